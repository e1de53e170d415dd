"""Names for the kinds of value that users pass in."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from jax import Array

Number = float | Array  # under jit and vmap it may be traced
Count = int | float | Array  # a whole number, which may be written as 1e5
Seed = int | Array | np.ndarray  # an int or a JAX key
Flags = bool | Sequence[bool] | np.ndarray  # one for all, or one for each
PyTree = Any  # arrays in tuples, lists, dicts or registered classes; Python has no type for it


class HasLimits(Protocol):
    """SciPy's `Bounds` and constraints."""

    lb: Any
    ub: Any
