"""Warnings for objectives whose values float32 cannot tell apart."""

import warnings
from typing import Any

import jax
import numpy as np

from jaxswarm.compiler.traced import Traced
from jaxswarm.engine.checks import FLOAT64_CURE, callers_level

# Near a smooth minimum, n distinct values locate x to about 1 / sqrt(n) of the box.
_FEWEST_LEVELS = 10_000
_MAKES_PLATEAUS = {"max", "min", "clamp", "floor", "ceil", "round", "sign", "lt", "le", "gt", "ge"}


def in_float32(exact: np.ndarray) -> np.ndarray:
    """As a float32 search would hold these values."""
    with np.errstate(over="ignore"):
        rounded = exact.astype(np.float32)
    rounded[np.abs(rounded) < np.finfo(np.float32).tiny] = 0  # as XLA does on a CPU
    return rounded


def warn_if_flattened(exact: np.ndarray, dtype: Any) -> None:
    """For float64 values that are about to be rounded to `dtype`."""
    exact = exact[np.isfinite(exact)]
    if dtype != np.float32 or len(np.unique(exact)) < 2:
        return
    rounded = in_float32(exact)
    spread = np.median(exact - exact.min())
    if len(np.unique(rounded)) == 1 or 0 < spread < _FEWEST_LEVELS * np.spacing(abs(rounded.min())):
        _warn(exact.min(), np.ptp(exact))


def tied_span(positions: np.ndarray, values: np.ndarray, width: Any) -> float:
    """The largest share of a side of the box that the points with the best value span."""
    tied = positions[values == values.min()]
    return float(np.max(np.ptp(tied, axis=0) / np.where(width > 0, width, 1)))


def warn_if_coarse(first: np.ndarray, best: np.ndarray, tied: float, function: Any) -> None:
    """For a float32 search, from its starting values, its best value and its last `tied_span`."""
    first = first[np.isfinite(first)]
    if first.dtype != np.float32 or len(first) < 2 or not np.isfinite(best):
        return
    spread, gap = np.median(np.abs(first.astype(float) - best)), np.spacing(np.abs(best))
    is_smooth = isinstance(function, Traced) and not function.form.uses & _MAKES_PLATEAUS
    if spread == 0:  # the function may truly be flat
        is_coarse = gap >= 1 or (best == 0 and is_smooth and _may_underflow(function))
    else:  # ties that lie far apart show a flat valley, which needs more levels
        levels = spread / float(gap)
        is_coarse = levels < _FEWEST_LEVELS or (is_smooth and tied > 0.01 and levels < 1e6)
    if is_coarse:
        _warn(best, spread)


def _may_underflow(function: Traced) -> bool:
    floats = [np.abs(one) for one in jax.tree.leaves(function) if one.dtype == np.float32]
    tiny = np.finfo(np.float32).tiny
    return "exp" in function.form.uses or any(((one > 0) & (one < tiny)).any() for one in floats)


def _warn(value: Any, spread: Any) -> None:
    warnings.warn(
        f"float32 cannot resolve the differences between the objective's values: they are near "
        f"{value:.6g}, and differ by about {spread:.2g}. The result may be far from the optimum. "
        f"Subtract the constant part or rescale the values, or {FLOAT64_CURE}.",
        stacklevel=callers_level(),
    )
