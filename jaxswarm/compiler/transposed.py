"""Arrays that are kept with their axes in another order, and JAX's operations on them."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxswarm.compiler.jaxprs import bind
from jaxswarm.compiler.one_kernel import ELEMENTWISE
from jaxswarm.engine.compat import compute_once

Order = tuple[int, ...]

_BANDS = 5
_JOINS: dict[str, Callable[[Any, Any], Any]] = {
    "reduce_and": lax.bitwise_and,
    "reduce_max": lax.max,
    "reduce_min": lax.min,
    "reduce_or": lax.bitwise_or,
    "reduce_prod": lax.mul,
    "reduce_sum": lax.add,
}


class Transposed:
    """The value whose `transpose(order)` is `array`."""

    def __init__(self, array: Any, order: Iterable[int]) -> None:
        self.array, self.order = array, tuple(order)
        self._in_order = {self.order: array}

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(np.shape(self.array)[place] for place in self.places(range(len(self.order))))

    def places(self, axes: Iterable[int]) -> Order:
        """Where the array has these axes of the value."""
        return tuple(self.order.index(axis) for axis in axes)

    def usual(self) -> Any:
        return self.to(tuple(range(len(self.order))))

    def to(self, order: Order) -> Any:
        if order not in self._in_order:
            self._in_order[order] = _rearranged(self.array, self.places(order))
        return self._in_order[order]


def unchanged(array: Any) -> Transposed:
    return Transposed(array, range(np.ndim(array)))


def _rearranged(array: Any, axes: Order) -> Any:
    shape = tuple(array.shape[axis] for axis in axes)
    moved = [axis for axis in axes if array.shape[axis] > 1]
    if moved == sorted(moved):
        return lax.reshape(array, shape)
    # Store the result, or XLA would fuse the transpose into its readers and not vectorise them.
    return compute_once(lambda: lax.transpose(array, axes), jnp.zeros_like(array, shape=shape))


# A rule takes an equation, its operands, and the order that is preferred for a shape.
# It may decline, with None.
Preferred = Callable[[tuple[int, ...]], Order]
Results = list[Transposed] | None


def _bound(equation: Any, operands: list[Any], order: Order, **changed: Any) -> Results:
    results = bind(equation.primitive, operands, equation.params | changed)
    return [Transposed(one, order) for one in results]


def _all_in(order: Order, given: Sequence[Transposed]) -> list[Any]:
    """Scalars stay as they are."""
    return [one.to(order) if one.order else one.array for one in given]


def _ranks(axes: Sequence[int]) -> Order:
    """The same order, with the axes numbered from 0 again."""
    return tuple(sorted(axes).index(axis) for axis in axes)


def _picked(each: Sequence[Any] | None, order: Order) -> Any:
    return each and tuple(each[axis] for axis in order)


def _elementwise(equation: Any, given: list[Transposed], preferred: Preferred) -> Results:
    order = preferred(equation.outvars[0].aval.shape)
    if equation.primitive.name == "bitcast_convert_type" and len(given[0].order) != len(order):
        return None
    return _bound(equation, _all_in(order, given), order)


def _broadcast(equation: Any, given: list[Transposed], preferred: Preferred) -> Results:
    shape = equation.params["shape"]
    order = preferred(shape)
    places = [order.index(axis) for axis in equation.params["broadcast_dimensions"]]
    source = given[0].to(tuple(places.index(place) for place in sorted(places)))
    return [Transposed(lax.broadcast_in_dim(source, _picked(shape, order), sorted(places)), order)]


def _iota(equation: Any, given: list[Transposed], preferred: Preferred) -> Results:
    shape, axis, dtype = (equation.params[key] for key in ("shape", "dimension", "dtype"))
    order = preferred(shape)
    return [
        Transposed(lax.broadcasted_iota(dtype, _picked(shape, order), order.index(axis)), order)
    ]


def _transpose(equation: Any, given: list[Transposed], preferred: Preferred) -> Results:
    return [Transposed(given[0].array, map(equation.params["permutation"].index, given[0].order))]


def _reshape(equation: Any, given: list[Transposed], preferred: Preferred) -> Results:
    """One that leaves the first axis alone can leave it last."""
    old, new = given[0].shape, equation.params["new_sizes"]
    before, after = ((*range(1, len(shape)), 0) for shape in (old, new))
    if old[:1] != new[:1] or equation.params["dimensions"] or given[0].order != before:
        return None
    return [Transposed(lax.reshape(given[0].array, _picked(new, after)), after)]


def _dropping(key: str, equation: Any, given: list[Transposed], preferred: Preferred) -> Results:
    """The parameter `key` names the axis or axes that the results lack."""
    source, named = given[0], equation.params[key]
    axes = named if isinstance(named, tuple) else (named,)
    places = tuple(sorted(source.places(axes)))
    left = _ranks([axis for axis in source.order if axis not in axes])
    return _bound(equation, [source.array], left, **{key: places if axes is named else places[0]})


def _reduction(equation: Any, given: list[Transposed], preferred: Preferred) -> Results:
    """XLA may reduce one column at a time. So first combine a few bands of rows elementwise."""
    source, join = given[0], _JOINS[equation.primitive.name]
    places = source.places(equation.params["axes"])
    if places != (0,) or source.order[-1] != 0 or len(source.order) == 1 or not source.array.size:
        return _dropping("axes", equation, given, preferred)
    array, order = source.array, _ranks(source.order[1:])
    height = len(array) // _BANDS
    rows = [lax.index_in_dim(array, row, 0, False) for row in range(height * _BANDS, len(array))]
    if height:
        bands = (lax.slice_in_dim(array, k * height, (k + 1) * height) for k in range(_BANDS))
        joined, params = functools.reduce(join, bands), equation.params | {"axes": (0,)}
        like = jnp.zeros_like(array, shape=array.shape[1:])
        rows.append(compute_once(lambda: bind(equation.primitive, [joined], params)[0], like))
    return [Transposed(functools.reduce(join, rows), order)]


def _along(key: str, equation: Any, given: list[Transposed], preferred: Preferred) -> Results:
    """The parameter `key` names the axis or axes that it works along."""
    order, named = preferred(given[0].shape), equation.params[key]
    places = tuple(map(order.index, named)) if isinstance(named, tuple) else order.index(named)
    return _bound(equation, _all_in(order, given), order, **{key: places})


def _stack(equation: Any, given: list[Transposed], preferred: Preferred) -> Results:
    order, axis = preferred(equation.outvars[0].aval.shape), equation.params["axis"]
    parts = _all_in(_ranks([one for one in order if one != axis]), given)
    return _bound(equation, parts, order, axis=order.index(axis))


def _for_each_axis(
    keys: tuple[str, ...], equation: Any, given: list[Transposed], preferred: Preferred
) -> Results:
    """These parameters have an entry for each axis, and so have the indices of a dynamic slice."""
    order = given[0].order
    operands = _all_in(order, given)
    if equation.primitive.name.startswith("dynamic"):
        operands[-len(order) :] = _picked(operands[-len(order) :], order)
    changed = {key: _picked(equation.params[key], order) for key in keys}
    return _bound(equation, operands, order, **changed)


def _gather(equation: Any, given: list[Transposed], preferred: Preferred) -> Results:
    source, old = given[0], equation.params["dimension_numbers"]
    if old.operand_batching_dims:
        return None
    numbers = lax.GatherDimensionNumbers(
        old.offset_dims,
        tuple(sorted(source.places(old.collapsed_slice_dims))),
        source.places(old.start_index_map),
    )
    sizes = _picked(equation.params["slice_sizes"], source.order)
    # The axes of a slice come out in the order that the source has them in.
    sliced = _ranks([axis for axis in source.order if axis not in old.collapsed_slice_dims])
    moved = dict(zip(old.offset_dims, _picked(old.offset_dims, sliced), strict=True))
    order = tuple(moved.get(axis, axis) for axis in range(equation.outvars[0].aval.ndim))
    changed = {"dimension_numbers": numbers, "slice_sizes": sizes, "indices_are_sorted": False}
    return _bound(equation, [source.array, given[1].usual()], order, **changed)


RULES: dict[str, Callable[[Any, list[Transposed], Preferred], Results]] = {
    **dict.fromkeys(ELEMENTWISE, _elementwise),
    **dict.fromkeys(("argmax", "argmin"), functools.partial(_dropping, "axes")),
    **dict.fromkeys(_JOINS, _reduction),
    **dict.fromkeys(("cummax", "cummin", "cumprod", "cumsum"), functools.partial(_along, "axis")),
    "broadcast_in_dim": _broadcast,
    "concatenate": functools.partial(_along, "dimension"),
    "dynamic_slice": functools.partial(_for_each_axis, ("slice_sizes",)),
    "dynamic_update_slice": functools.partial(_for_each_axis, ()),
    "gather": _gather,
    "iota": _iota,
    "pad": functools.partial(_for_each_axis, ("padding_config",)),
    "reshape": _reshape,
    "rev": functools.partial(_along, "dimensions"),
    "slice": functools.partial(_for_each_axis, ("start_indices", "limit_indices", "strides")),
    "split": functools.partial(_along, "axis"),
    "squeeze": functools.partial(_dropping, "dimensions"),
    "stack": _stack,
    "transpose": _transpose,
    "unstack": functools.partial(_dropping, "axis"),
}
