"""Searching around `x0` where the box has no side, or no bounds were given at all."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.engine.checks import PyTree, is_traced
from jaxswarm.engine.state import Bounds
from jaxswarm.spaces.box import Box, as_arrays, as_box, coordinate_name, flatten, is_scalar
from jaxswarm.spaces.space import Space, search_space, starting_positions
from jaxswarm.spaces.variables import plain_bounds

_REACH = 2  # the swarm starts within so many scales of x0
_USUAL_SCALE = 0.1  # of each coordinate of x0, or of 1 if that is more

Vector = Array | np.ndarray


class Region(NamedTuple):
    space: Space
    box: Bounds
    x0: Vector | None  # rows of positions
    spread: Vector | None  # for each coordinate, where `scale` decides it


def search_region(
    bounds: Any, integrality: Any, start: Any, dtype: Any, x0: PyTree, scale: PyTree
) -> Region:
    """As `search_space`. A coordinate with an open side gets a box around `x0`, and far walls."""
    if x0 is None:
        if scale is not None:
            raise ValueError("scale says how far from x0 the swarm starts, so it needs x0.")
        if bounds is None:
            raise ValueError("Give bounds, or a starting point as x0.")
        return Region(*search_space(bounds, integrality, start, dtype), None, None)
    bounds = _shaped(Box(-np.inf, np.inf) if bounds is None else bounds, x0)
    given = as_box(plain_bounds(bounds))
    is_open = _is_infinite(given.low) | _is_infinite(given.high)
    space, limits = search_space(bounds, integrality, start, dtype, may_be_open=True)
    rows = starting_positions(x0, bounds, space, limits)
    if scale is None and not is_open.any():
        return Region(space, limits, rows, None)
    if scale is not None and space.logarithmic is not None:
        raise ValueError("scale has no meaning for a js.Log. Give spread instead, or neither.")
    xp, kind = jnp if is_traced((rows, limits, scale)) else np, limits.low.dtype
    if scale is None:
        scales = _USUAL_SCALE * xp.maximum(xp.abs(rows).max(axis=0), 1)
    else:
        scales = _scales(scale, given.low, rows)
    reach, box = (_REACH * scales).astype(kind), limits
    if is_open.any():
        low = xp.where(is_open, xp.maximum(rows.min(axis=0) - reach, limits.low), limits.low)
        high = xp.where(is_open, xp.minimum(rows.max(axis=0) + reach, limits.high), limits.high)
        box = Bounds(low, high, low, high, (limits.low, limits.high))
    spread = reach / xp.where(box.width > 0, box.width, reach)
    spread = xp.where(is_open | (scale is not None), xp.minimum(spread, 1), 1)
    return Region(space, box, rows, spread)


def _shaped(bounds: Any, x0: PyTree) -> Any:
    """An open `Box` of two numbers takes the structure and the precision of `x0`."""
    if not isinstance(bounds, Box) or not is_scalar(bounds.low):
        return bounds
    if not (_is_infinite(bounds.low) | _is_infinite(bounds.high)).any():
        return bounds

    def filled(edge: Vector, leaf: Vector) -> Vector:
        kind = leaf.dtype if jnp.issubdtype(leaf.dtype, jnp.floating) else float
        return (jnp if is_traced(edge) else np).full(leaf.shape, edge, kind)

    like = as_arrays(x0, "x0")
    edges = bounds.low, bounds.high
    return Box(*(jax.tree.map(lambda leaf, it=it: filled(it, leaf), like) for it in edges))


def _is_infinite(edge: PyTree) -> np.ndarray:
    """For each coordinate. A traced bound counts as finite."""
    leaves = jax.tree.leaves(edge)
    known = [np.zeros(np.shape(leaf)) if is_traced(leaf) else leaf for leaf in leaves]
    return np.isinf(flatten(known)) if leaves else np.zeros(0, bool)


def _scales(scale: PyTree, like: PyTree, rows: Vector) -> Vector:
    """One for each coordinate, from a number, or from a pytree with one for each part of `like`."""
    xp = jnp if is_traced(scale) else np

    def filled(part: Vector, subtree: PyTree) -> PyTree:
        return jax.tree.map(lambda leaf: xp.broadcast_to(part, np.shape(leaf)), subtree)

    try:
        scales = flatten(jax.tree.map(filled, as_arrays(scale, "scale"), like))
    except ValueError as error:
        raise ValueError(f"scale must be a number, or have the shape of x0: {error}") from None
    if not is_traced((scales, rows)):
        sizes = np.abs(rows).max(axis=0)
        for fault, cause in (
            (~((scales > 0) & np.isfinite(scales)), "it must be finite and above 0"),
            (scales < np.spacing(sizes), f"{rows.dtype} cannot resolve so small a change of x0"),
        ):
            for index in np.flatnonzero(fault)[:1]:
                name = coordinate_name(like, index)
                raise ValueError(f"scale is {scales[index]:g} in {name}: {cause}.")
    return scales
