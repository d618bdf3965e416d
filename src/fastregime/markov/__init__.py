"""Markov switching models."""
