"""Points as plain Python gets and gives them: with ints, floats and the objects of a `Choice`."""

import math
import re
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from jaxswarm.engine.state import Bounds
from jaxswarm.spaces.space import Space, Structure
from jaxswarm.spaces.variables import Objects


def with_objects(x: Any, structure: Structure, objects: Objects) -> Any:
    """`x`, or a stack of them, with the chosen objects in place of their indices."""
    if not objects:
        return x
    leaves = []
    for leaf, (first, shape) in zip(jax.tree.leaves(x), _starts(structure), strict=True):
        if own := [at for at in range(math.prod(shape)) if first + at in objects]:
            rows = np.array(leaf).astype(object).reshape(-1, math.prod(shape))
            for row in rows:
                for at in own:
                    row[at] = objects[first + at][int(row[at])]
            leaf = rows.reshape(np.shape(leaf))[()]
        leaves.append(leaf)
    return jax.tree.unflatten(structure.tree, leaves)


def with_indices(x: Any, structure: Structure, objects: Objects) -> Any:
    """The inverse of `with_objects`."""

    def number(item: Any, coordinate: int) -> float:
        return _index(item, objects[coordinate]) if coordinate in objects else float(item)

    def one(leaf: Any, first: int, shape: tuple[int, ...]) -> Any:
        if not shape:
            return number(leaf, first)
        return [number(item, first + at) for at, item in zip(range(shape[0]), leaf, strict=True)]

    def one_or_stack(leaf: Any, first: int, shape: tuple[int, ...]) -> Any:
        try:
            return np.array(one(leaf, first, shape))
        except (ValueError, TypeError):
            if not isinstance(leaf, list | tuple | np.ndarray):
                raise
        return np.array([one(row, first, shape) for row in leaf])

    if not objects:
        return x
    pairs = zip(structure.tree.flatten_up_to(x), _starts(structure), strict=True)
    return jax.tree.unflatten(structure.tree, [one_or_stack(leaf, *at) for leaf, at in pairs])


def described(space: Space, box: Bounds, objects: Objects) -> list[dict[str, Any]]:
    """Each coordinate's name, its kind, and its ends or its choices, as JSON can hold them."""
    discrete, logarithmic, variables = space.discrete, space.logarithmic, []
    has_table = discrete is not None and discrete.table is not None
    chosen = (
        dict(zip(discrete.chosen, discrete.table, strict=True)) if discrete and has_table else {}
    )
    for at, name in enumerate(_names(space.structure)):
        values: list[Any]
        if at in objects:
            kind, values = "object", list(map(_label, objects[at]))
        elif discrete is not None and at in chosen:
            kind, values = "choice", chosen[at][: int(discrete.most[at]) + 1].tolist()
            values = list(map(int, values)) if all(map(float.is_integer, values)) else values
        elif discrete is not None and discrete.whole[at]:
            kind, values = "integer", [int(discrete.least[at]), int(discrete.most[at])]
        elif logarithmic is not None and logarithmic.mask[at]:
            kind, values = "log", [float(logarithmic.low[at]), float(logarithmic.high[at])]
        else:
            kind, values = "real", [float(edge[at]) for edge in box.limits]
        variables.append({"name": name, "kind": kind, "values": values})
    return variables


def row_of(
    x: Any, structure: Structure, objects: Objects, variables: list[dict[str, Any]]
) -> np.ndarray:
    """The flat form of one point, which must be legal for these `described` variables."""
    leaves = structure.tree.flatten_up_to(with_indices(x, structure, objects))
    if (shapes := tuple(map(np.shape, leaves))) != structure.shapes:
        raise ValueError(f"x must be one point, of shapes {structure.shapes}, not {shapes}.")
    row = np.concatenate([np.ravel(leaf) for leaf in leaves], dtype=float)
    for number, variable in zip(row.tolist(), variables, strict=True):
        name, kind, values = variable.values()
        if kind == "choice":
            is_legal = number in values
        else:
            is_legal = kind == "object" or values[0] <= number <= values[1]
        if not is_legal or (kind == "integer" and not number.is_integer()):
            raise ValueError(f"{name} is {number!r}, which its bounds ({kind}: {values}) exclude.")
    return row


def _starts(structure: Structure) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Each leaf's first coordinate, and its shape."""
    first = 0
    for shape in structure.shapes:
        yield first, shape
        first += math.prod(shape)


def _names(structure: Structure) -> Iterator[str]:
    leaves = jax.tree.leaves_with_path(structure.tree.unflatten(range(len(structure.shapes))))
    for (path, _), shape in zip(leaves, structure.shapes, strict=True):
        name = jax.tree_util.keystr(path, simple=True, separator=".") or "x"
        yield from (f"{name}{list(place) or ''}" for place in np.ndindex(shape))


def _index(item: Any, choices: tuple[Any, ...]) -> int:
    same = [at for at, one in enumerate(choices) if one is item]
    same = same or [at for at, one in enumerate(choices) if _label(one) == _label(item)]
    if not same:
        raise ValueError(f"{item!r} is not one of the choices {list(choices)!r}.")
    return same[0]


def _label(item: Any) -> Any:
    """The same in every process, so without addresses, and with sets in order."""
    item = item.item() if isinstance(item, np.generic) else item
    if isinstance(item, str | int | None) or (isinstance(item, float) and math.isfinite(item)):
        return item
    if isinstance(item, set | frozenset):
        return "{" + ", ".join(sorted(map(repr, item))) + "}"
    return getattr(item, "__name__", None) or re.sub(r" at 0x[0-9a-fA-F]+", "", repr(item))
