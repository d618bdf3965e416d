"""Small bundled series, and readers for public data files."""

from fastregime.datasets._bundled import load_macro, load_nile

__all__ = ["load_macro", "load_nile"]
