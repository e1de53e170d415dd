"""The map between the engine's flat vectors and the user's `x`."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.engine.checks import FLOAT64_CURE, HasLimits, Number, callers_level, is_traced
from jaxswarm.engine.pytree import Pytree, static
from jaxswarm.engine.state import Bounds, Orderings, Variables
from jaxswarm.spaces.box import Box, as_box, coordinate_name, flat_edges, flatten
from jaxswarm.spaces.logarithmic import Log, Logarithmic
from jaxswarm.spaces.variables import (
    Choice,
    Discrete,
    Integer,
    Permutation,
    discrete_variables,
    entries_of,
    is_named,
    named_variables,
    ordering_leaves,
    plain_bounds,
)

_HALVES = jnp.float16, jnp.bfloat16
_FEWEST_VALUES = 100  # floats between a coordinate's bounds; fewer give a warning

Variable = Sequence[Number] | Log | Integer | Choice  # the first is (low, high)
BoundsLike = (
    Sequence[Variable] | Mapping[str, Any] | Permutation | Box | HasLimits | np.ndarray | Array
)


class Structure(Pytree):
    """How `x` is made from a flat vector."""

    tree: Any = static()
    shapes: tuple[tuple[int, ...], ...] = static()
    integers: tuple[bool, ...] | None = static(default=None)  # for each named variable
    dtypes: tuple[str | None, ...] | None = static(default=None)  # where not the search's

    def unflatten(self, flat: Any) -> Any:
        """`x` from its coordinates on the last axis, of a JAX or a NumPy array."""
        if self.shapes == (flat.shape[-1:],) and not self.dtypes:  # this is quicker to trace
            return jax.tree.unflatten(self.tree, [flat])
        leaves, first = [], 0
        for shape in self.shapes:
            last = first + math.prod(shape)
            leaves.append(flat[..., first:last].reshape(flat.shape[:-1] + shape))
            first = last
        if self.dtypes:
            pairs = zip(leaves, self.dtypes, strict=True)
            leaves = [leaf.astype(kind) if kind else leaf for leaf, kind in pairs]
        return jax.tree.unflatten(self.tree, leaves)

    def with_integers(self, x: Any) -> Any:
        """NumPy's `x` with its named integer variables as integers."""
        if self.integers is None:
            return x
        pairs = zip(jax.tree.leaves(x), self.integers, strict=True)
        leaves = [leaf.astype(np.int64) if whole else leaf for leaf, whole in pairs]
        return jax.tree.unflatten(self.tree, leaves)

    def for_python(self, flat: np.ndarray) -> Any:
        """One point for a host function. A named variable is a plain int or float."""
        x = self.with_integers(self.unflatten(flat))
        if self.integers is None:
            return x
        return jax.tree.map(lambda leaf: leaf if leaf.ndim else leaf.item(), x)


class Space(Pytree):
    structure: Structure
    discrete: Discrete | None = None
    logarithmic: Logarithmic | None = None

    def legal(self, positions: Array) -> Array:
        if self.logarithmic is not None:
            positions = self.logarithmic.decode(positions)
        return positions if self.discrete is None else self.discrete.decode(positions)

    def decode(self, positions: Array) -> Any:
        return self.structure.unflatten(self.legal(positions))

    @property
    def has_discrete(self) -> bool:
        return self.discrete is not None and bool(np.any(self.discrete.whole))

    @property
    def is_all_discrete(self) -> bool:
        return self.discrete is not None and bool(np.all(self.discrete.whole))

    @property
    def orderings(self) -> Orderings | None:
        return None if self.discrete is None else self.discrete.orderings

    def variables(self, repeatable: bool) -> Variables | None:
        if self.discrete is None or not self.has_discrete:
            return None
        return Variables(self.discrete.whole, np.bool_(repeatable), self.orderings)


def search_space(
    bounds: Any,
    integrality: Any = None,
    start: Any = None,
    dtype: Any = None,
    may_be_open: bool = False,
) -> tuple[Space, Bounds]:
    """What the user's bounds mean for `x`, and the box in which the swarm moves.

    Unless a `dtype` is given, it is JAX's, or float32 for a box given in float32. An open side
    is put as far away as squares of positions allow.
    """
    box = as_box(plain_bounds(bounds))
    low, high = flat_edges(box, may_be_open)
    discrete = discrete_variables(bounds, integrality, box)
    if discrete is not None:
        low, high = discrete.edges(low, high)
    if dtype is None:
        single = all(leaf.dtype in (np.float32, *_HALVES) for leaf in jax.tree.leaves(box))
        dtype = np.float32 if single else jnp.result_type(float)
    kinds: tuple[str | None, ...] | None = None
    if may_be_open and not is_traced((low, high)) and np.isinf([low, high]).any():
        kinds = _narrower(box.low, np.dtype(dtype))
        if discrete is not None and (endless := np.isinf(high - low) & discrete.whole).any():
            name = coordinate_name(box.low, int(np.argmax(endless)))
            raise ValueError(f"An integer needs finite bounds: {name}.")
    if any(ordered := ordering_leaves(bounds)):
        pairs = zip(ordered, kinds or [None] * len(ordered), strict=True)
        kinds = tuple("int32" if is_ordering else kind for is_ordering, kind in pairs)
    if may_be_open:
        far, xp = float(np.finfo(dtype).max) ** 0.5 / 2, jnp if is_traced((low, high)) else np
        low, high = xp.where(low == -np.inf, -far, low), xp.where(high == np.inf, far, high)
    if discrete is not None and not is_traced(discrete):
        discrete.check_fits(np.dtype(dtype))
    if not is_traced((low, high)):
        _warn_if_coarse(low, high, box, discrete, np.dtype(dtype))
    logarithmic = None
    if logs := entries_of(bounds, Log):
        mask = np.isin(np.arange(len(low)), list(logs))
        logarithmic = Logarithmic(mask, *_representable(low, high, box, np.dtype(dtype)))
        if not is_traced(logarithmic) and (logarithmic.low[mask] < np.finfo(dtype).tiny).any():
            raise ValueError(f"A js.Log goes below {np.dtype(dtype)}'s range: {FLOAT64_CURE}.")
        low, high = logarithmic.encode(low), logarithmic.encode(high)
    low, high = _representable(low, high, box, np.dtype(dtype))
    if start is None:
        start = high - (high - low) / 4, high
    start_low, start_high = (edge.astype(low.dtype) for edge in start)
    leaves, tree = jax.tree.flatten(box.low)
    structure = Structure(tree, tuple(np.shape(leaf) for leaf in leaves), _integers(bounds), kinds)
    return Space(structure, discrete, logarithmic), Bounds(low, high, start_low, start_high)


def starting_positions(x0: Any, bounds: Any, space: Space, box: Bounds) -> Any:
    """`x0`, one point or a stack of them, as rows of positions."""
    user_box = as_box(plain_bounds(bounds))
    try:
        given = space.structure.tree.flatten_up_to(x0)
    except ValueError as error:
        raise ValueError(f"x0 does not have the structure of the bounds: {error}") from None
    xp = jnp if is_traced((x0, box, space)) else np
    columns = []
    for leaf, shape in zip(map(xp.asarray, given), space.structure.shapes, strict=True):
        if shape not in (leaf.shape, leaf.shape[1:]) or not leaf.size:
            raise ValueError(
                f"x0 has shape {leaf.shape} where the bounds have {shape}; a leading axis is "
                "allowed, for several points."
            )
        leaf = leaf.astype(np.float32) if leaf.dtype in _HALVES else leaf
        columns.append(leaf.reshape(-1, math.prod(shape)) * 1.0)
    if len({len(column) for column in columns}) > 1:
        raise ValueError("The leaves of x0 hold different numbers of points.")
    rows = xp.concatenate(columns, axis=1)
    if xp is np:
        _check_inside(rows, user_box)
    if space.discrete is not None:
        rows = space.discrete.encode(rows)
    if space.logarithmic is not None:
        rows = space.logarithmic.encode(rows)
    rows = rows.astype(box.low.dtype)
    return np.clip(rows, box.low, box.high) if xp is np else rows


def _narrower(like: Any, dtype: np.dtype) -> tuple[str, ...] | None:
    """The type of each leaf, if some are floats with fewer bits than `dtype`."""
    kinds = [
        leaf.dtype if leaf.dtype in (np.float32, *_HALVES) else dtype
        for leaf in jax.tree.leaves(like)
    ]
    is_mixed = any(kind != dtype for kind in kinds)
    return tuple(kind.name for kind in kinds) if is_mixed else None


def _integers(bounds: Any) -> tuple[bool, ...] | None:
    def is_whole(entry: Any) -> bool:
        return isinstance(entry, Integer) or (isinstance(entry, Choice) and entry.are_integers)

    if not is_named(bounds):
        return None
    return tuple(all(map(is_whole, entries)) for entries in named_variables(bounds))


def _check_inside(rows: np.ndarray, box: Box) -> None:
    low, high = (flatten(edge).astype(rows.dtype) for edge in (box.low, box.high))
    for row, index in np.argwhere(~((rows >= low) & (rows <= high) & np.isfinite(rows)))[:1]:
        raise ValueError(
            f"x0 is {rows[row, index]:g} in {coordinate_name(box.low, index)}, outside its bounds "
            f"({low[index]:g}, {high[index]:g})."
        )


def _warn_if_coarse(low: Any, high: Any, box: Box, discrete: Discrete | None, dtype: Any) -> None:
    with np.errstate(over="ignore", invalid="ignore"):
        largest = np.maximum(np.abs(low), np.abs(high))
        gap = np.maximum(np.spacing(largest.astype(dtype)), np.finfo(dtype).tiny).astype(float)
    whole = np.zeros(len(low), bool) if discrete is None else discrete.whole
    too_few = (high > low) & (high - low < _FEWEST_VALUES * gap)
    for index in np.flatnonzero(np.where(whole, gap > 1, too_few))[:1]:
        what = "every integer in" if whole[index] else "the range of"
        cure = f", or {FLOAT64_CURE} and give the bounds in float64" if dtype == np.float32 else ""
        warnings.warn(
            f"{dtype} cannot resolve {what} {coordinate_name(box.low, index)}: its numbers are "
            f"up to {gap[index]:.3g} apart there. Shift or rescale that variable{cure}.",
            stacklevel=callers_level(),
        )


def _representable(low: Any, high: Any, box: Box, dtype: Any) -> tuple[Any, Any]:
    if is_traced((low, high)):
        return jnp.asarray(low, dtype), jnp.asarray(high, dtype)
    with np.errstate(over="ignore", invalid="ignore"):
        near_low, near_high = low.astype(dtype), high.astype(dtype)
        for index in np.flatnonzero(~np.isfinite(near_high - near_low))[:1]:
            raise ValueError(f"The range of {coordinate_name(box.low, index)} overflows {dtype}.")
    # Round inward, so that a point on a wall is inside the box as the user wrote it.
    inner_low = np.where(near_low < low, np.nextafter(near_low, dtype.type(np.inf)), near_low)
    inner_high = np.where(near_high > high, np.nextafter(near_high, dtype.type(-np.inf)), near_high)
    room = inner_low <= inner_high
    return np.where(room, inner_low, near_low), np.where(room, inner_high, near_high)
