"""The types of what users pass in, and checks on it, shared by every layer."""

import difflib
import numbers
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeVar

import jax
import numpy as np
from jax import Array

T = TypeVar("T")

LARGEST_COUNT = 2**31 - 2**24  # counters are int32, and shares of them round in float32
FLOAT64_CURE = 'call jax.config.update("jax_enable_x64", True) first'
Number = float | Array  # under jit and vmap it may be traced
Count = int | float | Array  # a whole number, which may be written as 1e5
Seed = int | Array | np.ndarray  # an int or a JAX key
Flags = bool | Sequence[bool] | np.ndarray  # one for all, or one for each
PyTree = Any  # arrays in tuples, lists, dicts or registered classes; Python has no type for it


class HasLimits(Protocol):
    """SciPy's `Bounds` and constraints."""

    lb: Any
    ub: Any


def is_traced(tree: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def callers_level() -> int:
    """The `stacklevel` that points a warning at the user's own line."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("jaxswarm."):
        frame, level = frame.f_back, level + 1
    return level


def unmasked(value: Any) -> Any:
    """With NaN for what NumPy has masked. As a plain array, it would hold 0 or any other number."""
    if isinstance(value, list | tuple):
        return list(map(unmasked, value))
    is_masked = isinstance(value, np.ndarray) and np.ma.is_masked(value)
    return value.astype(float).filled(np.nan) if is_masked else value


def unknown_name(kind: str, name: Any, known: Iterable[str]) -> str:
    """A message for a name that does not exist, with the nearest one that does."""
    known = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), known, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"Unknown {kind} {name!r}.{hint} Choices: {', '.join(known)}."


def look_up(kind: str, name: Any, table: Mapping[str, T]) -> T:
    if not isinstance(name, str) or name not in table:
        raise ValueError(unknown_name(kind, name, table))
    return table[name]


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """`value` as an int. Floats such as 1e5 are welcome."""
    if is_traced(value):
        raise TypeError(f"{name} decides array shapes, so it cannot be a traced value.")
    number = value.item() if getattr(value, "shape", None) == () else value
    is_number = isinstance(number, numbers.Real) and not isinstance(number, bool)
    if not is_number or not least <= number <= LARGEST_COUNT or number != int(number):
        raise ValueError(
            f"{name} must be a whole number from {least} to {LARGEST_COUNT:,}, not {value!r}."
        )
    return int(number)


def real_number(name: str, value: Any, least: float = -np.inf) -> Any:
    """`value` as a float, so that 2 and 2.0 share a program. Traced values pass unchecked."""
    if is_traced(value):
        return value * 1.0
    array = np.asarray(value)
    if array.dtype.kind not in "fiu" or array.shape != () or not np.isfinite(array):
        raise ValueError(f"{name} must be one finite number, not {value!r}.")
    if array < least:
        raise ValueError(f"{name} must be at least {least:g}, not {value!r}.")
    return float(array)
