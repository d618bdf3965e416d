"""The papers' data-generating processes, each returned with its true parameters."""

from fastregime.simulate._lee import TwoRegimeData, two_regime
from fastregime.simulate._yan_chen import FourRegimeData, four_regime

__all__ = [
    "FourRegimeData",
    "TwoRegimeData",
    "four_regime",
    "two_regime",
]
