"""Compiled hot loops: arrays and scalars in, arrays out."""
