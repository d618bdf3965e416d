"""Small bundled series, and readers for public data files."""

from fastregime.datasets._bundled import load_macro, load_nile
from fastregime.datasets._fred import read_fred_md

__all__ = ["load_macro", "load_nile", "read_fred_md"]
