"""Type names shared by the package."""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, Any]
# User data: a NumPy array, a pandas or polars object, or a list.
Data: TypeAlias = Any
# A result that is a pandas object where the input was labelled, and an array otherwise.
Labelled: TypeAlias = Any
# Whatever numpy.random.default_rng accepts.
Seed: TypeAlias = Any
