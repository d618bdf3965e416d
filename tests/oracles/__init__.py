"""Naive, independent versions of the kernels, to test them against."""
