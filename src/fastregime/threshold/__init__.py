"""Regressions whose coefficients change at a boundary or a break."""
