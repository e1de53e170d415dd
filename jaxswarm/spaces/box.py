"""Bounds, in each form that users write them."""

import numbers
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxswarm.engine.checks import PyTree, is_traced
from jaxswarm.engine.pytree import Pytree

_HOW = "Give [(low, high), ...], one pair for each coordinate; a dict; or js.Box(low, high)."


class Box(Pytree):
    """Bounds as two arrays, or two pytrees of arrays. `x` then has that structure.

    A number in place of an array, or of the whole tree, bounds all of it. None leaves a side open.

    Args:
        low: the least value of each coordinate.
        high: the greatest value of each.

    Example:
        >>> js.Box({"bias": 0, "weights": [-1, -2]}, 3).high["weights"].tolist()
        [3, 3]
    """

    low: PyTree
    high: PyTree

    def __post_init__(self) -> None:
        low, high = as_arrays(_opened(self.low, -np.inf)), as_arrays(_opened(self.high, np.inf))
        if is_scalar(low):
            low = jax.tree.map(lambda _: low, high)
        if is_scalar(high):
            high = jax.tree.map(lambda _: high, low)
        structures: Any = jax.tree.structure(low), jax.tree.structure(high)
        if structures[0] != structures[1]:
            raise ValueError("low and high differ in structure: {} and {}.".format(*structures))
        object.__setattr__(self, "low", jax.tree_util.tree_map_with_path(_widened, low, high))
        object.__setattr__(self, "high", jax.tree_util.tree_map_with_path(_widened, high, low))

    @staticmethod
    def around(centre: PyTree, radius: ArrayLike) -> "Box":
        """A box with the structure of a point.

        Args:
            centre: an array, or a pytree of arrays.
            radius: how far each coordinate may go to either side.

        Returns:
            The box from `centre - radius` to `centre + radius`.

        Example:
            >>> js.Box.around([1.0, 5.0], 0.5).low.tolist()
            [0.5, 4.5]
        """
        centre = as_arrays(centre)
        return Box(*(jax.tree.map(lambda c, s=s: c + s * radius, centre) for s in (-1, 1)))


def as_box(bounds: Any) -> Box:
    """A `Box` from a `Box`, a `scipy.optimize.Bounds` or a sequence of pairs."""
    if isinstance(bounds, Box):
        return bounds
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        return Box(bounds.lb, bounds.ub)
    if _looks_like_low_and_high(bounds):
        raise ValueError(
            "These bounds look like (lows, highs); write js.Box(lows, highs) for that. Pairs are "
            "written as a list of tuples: [(low, high), ...]."
        )
    if isinstance(bounds, np.ndarray | jax.Array):
        if bounds.ndim != 2 or bounds.shape[1] != 2:
            raise ValueError(f"An array of bounds needs shape (dim, 2), not {bounds.shape}. {_HOW}")
        return Box(bounds[:, 0], bounds[:, 1])
    if not isinstance(bounds, list | tuple) or not bounds:
        raise ValueError(f"Cannot read the bounds {bounds!r}. {_HOW}")
    for index, pair in enumerate(bounds):
        if not isinstance(pair, list | tuple | np.ndarray | jax.Array) or len(pair) != 2:
            raise ValueError(f"The bounds of coordinate {index} are {pair!r}, not a pair. {_HOW}")
        if not all(edge is None or is_scalar(edge) for edge in pair):
            raise ValueError(f"Coordinate {index} needs two numbers as bounds: {pair!r}.")
    return Box([pair[0] for pair in bounds], [pair[1] for pair in bounds])


def flatten(tree: PyTree) -> Any:
    """All leaves as one vector: of NumPy's float64, unless a leaf is traced."""
    leaves = jax.tree.leaves(tree)
    if is_traced(leaves):
        return jnp.concatenate([jnp.ravel(leaf) for leaf in leaves]) * 1.0
    return np.concatenate([np.ravel(np.asarray(leaf, float)) for leaf in leaves])


def flat_edges(box: Box, may_be_open: bool = False) -> tuple[Any, Any]:
    """The low and the high vector, checked unless they are traced."""
    if not sum(np.size(leaf) for leaf in jax.tree.leaves(box.low)):
        raise ValueError("The bounds have no coordinate.")
    low, high = flatten(box.low), flatten(box.high)
    if not is_traced((low, high)):
        for fault, cause in (
            (np.isnan(low) | np.isnan(high), "a bound is finite or infinite, but not NaN"),
            ((low > high) | (low == np.inf) | (high == -np.inf), "low is above high"),
            (
                (np.isinf(low) | np.isinf(high)) & (not may_be_open),
                "a search needs finite bounds, or x0 as a point to start from",
            ),
        ):
            for index in np.flatnonzero(fault)[:1]:
                raise ValueError(
                    f"The bounds of {coordinate_name(box.low, index)} are "
                    f"({low[index]:g}, {high[index]:g}): {cause}."
                )
    return low, high


def coordinate_name(tree: PyTree, index: int) -> str:
    """How a message refers to an entry of the flattened `tree`."""
    for path, leaf in jax.tree_util.tree_leaves_with_path(tree):
        if index < np.size(leaf):
            place = ", ".join(map(str, np.unravel_index(index, np.shape(leaf) or (1,))))
            return f"coordinate {place}" + (f" of x{jax.tree_util.keystr(path)}" if path else "")
        index -= np.size(leaf)
    raise IndexError(index)


def _looks_like_low_and_high(bounds: Any) -> bool:
    if isinstance(bounds, np.ndarray):
        return bounds.shape == (2, 2) and bool((bounds[:, 0] == bounds[:, 1]).all())
    if not isinstance(bounds, list | tuple) or len(bounds) != 2:
        return False
    if not all(_is_numbers(row) and not is_scalar(row) for row in bounds):
        return False
    if all(len(row) != 2 for row in bounds) or any(hasattr(row, "shape") for row in bounds):
        return True
    rows = {type(row) for row in bounds}
    if is_traced(bounds) or (type(bounds), rows) == (list, {tuple}):
        return False
    # Two coordinates that are both fixed would leave nothing to search.
    return (type(bounds), rows) == (tuple, {list}) or all(row[0] == row[-1] for row in bounds)


def is_scalar(node: Any) -> bool:
    return isinstance(node, numbers.Real) or getattr(node, "shape", None) == ()


def _is_numbers(node: Any) -> bool:
    """An array, or what people type for one: a number, or nested lists of numbers."""

    def typed(part: Any) -> bool:
        if isinstance(part, list | tuple):
            return bool(part) and not hasattr(part, "_fields") and all(map(typed, part))
        return is_scalar(part)

    return isinstance(node, np.ndarray | jax.Array) or typed(node)


def _opened(edge: PyTree, infinity: float) -> PyTree:
    """With `infinity` for None, alone or in a list of numbers. Elsewhere None is an empty tree."""
    if type(edge) in (list, tuple) and all(one is None or is_scalar(one) for one in edge):
        return [_opened(one, infinity) for one in edge]
    return infinity if edge is None else edge


def as_arrays(tree: PyTree, what: str = "Bounds") -> PyTree:
    """With an array for each number, and for each list of numbers."""
    return jax.tree.map(lambda leaf: _array(leaf, what), tree, is_leaf=_is_numbers)


def _array(leaf: Any, what: str) -> Any:
    if not _is_numbers(leaf):
        raise TypeError(
            f"{what} must be numbers, not {leaf!r}. For an Equinox model, give the arrays "
            "of eqx.partition(model, eqx.is_array)."
        )
    if isinstance(leaf, jax.Array):
        return leaf
    return jnp.asarray(leaf) if is_traced(leaf) else np.asarray(leaf)


def _widened(path: Any, edge: Any, other: Any) -> Any:
    if edge.shape == other.shape or other.shape == ():
        return edge
    if edge.shape == ():
        return (jnp if is_traced(edge) else np).full(other.shape, edge)
    lone = min(edge.size, other.size)
    raise ValueError(
        f"low and high of x{jax.tree_util.keystr(path)} have the shapes {edge.shape} and "
        f"{other.shape}" + (f": coordinate {lone} has one bound only." if edge.ndim == 1 else ".")
    )
