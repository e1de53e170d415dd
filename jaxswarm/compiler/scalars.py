"""The body of a small loop, such as an ODE's step, with each number in an array of its own.

Under `vmap`, every array is then a row of particles, and fills whole vectors. As written, the body
slices and joins a state of a few numbers, and XLA does that one number at a time.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxswarm.compiler import products
from jaxswarm.compiler.jaxprs import CALLS, bind, equations
from jaxswarm.compiler.one_kernel import ELEMENTWISE

_MOST_OPERATIONS = 600  # after splitting; each is compiled on its own
_TYPES = ("bool", "int", "uint", "float32", "float64", "complex")
_SINE = 50  # ours compiles as slowly as so many operations
_JOINS = {
    "reduce_sum": lax.add,
    "reduce_prod": lax.mul,
    "reduce_max": lax.max,
    "reduce_min": lax.min,
}


def suits(body: Any) -> bool:
    """Whether a closed jaxpr has arrays to split, few numbers in them, and a rule for each step."""
    steps = [one for one in equations(body) if one.primitive.name not in CALLS]
    outer = [*body.in_avals, *body.out_avals, *(one.aval for one in body.jaxpr.constvars)]
    every = [*outer, *(one.aval for step in steps for one in step.invars + step.outvars)]
    if body.effects or not all(map(_can_split, every)):
        return False
    cost = sum(one.size for one in outer) + sum(map(_cost, steps))
    return cost <= _MOST_OPERATIONS and any(one.size > 1 for one in every)


def _can_split(aval: Any) -> bool:
    """Not narrow floats, whose sums XLA makes in more bits than they have."""
    name = str(getattr(aval, "dtype", ""))
    return name.startswith(_TYPES) and 0 < aval.size <= _MOST_OPERATIONS


def _cost(equation: Any) -> float:
    name, size = equation.primitive.name, sum(one.aval.size for one in equation.outvars)
    if name in _MOVES:
        return math.inf if name == "reshape" and equation.params["dimensions"] else 0
    if name == "dot_general":
        _, (paired, _) = equation.params["dimension_numbers"]
        first, *others = {one.aval.dtype for one in equation.invars + equation.outvars}
        return (
            math.inf
            if paired or others or first.kind == "b"
            else 2 * size * products.terms_of(equation)
        )
    if name in _JOINS and equation.outvars[0].aval.dtype.kind != "b":
        return equation.invars[0].aval.size
    if name in ELEMENTWISE and name != "bitcast_convert_type":
        return size * (_SINE if name == "jaxswarm_sine" else 1)
    return math.inf


def scan(
    body: Any, fixed: list[Any], first: list[Any], rows: list[Any], **options: Any
) -> list[Any]:
    """As `lax.scan`, for a closed jaxpr of these three lists that `suits`."""
    constants = list(map(_split, fixed))
    shapes = [one.shape for one in body.out_avals]

    def tick(carry: list[list[Any]], row: list[Any]) -> tuple[list[Any], list[Any]]:
        state = [_objects(one, shape) for one, shape in zip(carry, shapes, strict=False)]
        outputs = [list(one.flat) for one in _run(body, [*constants, *state, *map(_split, row)])]
        return outputs[: len(first)], outputs[len(first) :]

    last, stacked = lax.scan(tick, [list(_split(one).flat) for one in first], rows, **options)
    return [
        jnp.stack(parts, axis=-1).reshape(parts[0].shape + shape)
        for parts, shape in zip(last + stacked, shapes, strict=True)
    ]


def _objects(numbers: Sequence[Any], shape: tuple[int, ...]) -> np.ndarray:
    """NumPy only moves JAX's scalars about, and must not look into them."""
    return np.fromiter(numbers, object, len(numbers)).reshape(shape)


def _split(array: Any) -> np.ndarray:
    shape = np.shape(array)
    return _objects(list(jnp.ravel(array)) if shape else [array], shape)


def _run(program: Any, inputs: list[np.ndarray]) -> list[np.ndarray]:
    jaxpr = program.jaxpr
    values = dict(zip(jaxpr.constvars, map(_split, program.consts), strict=True))
    values.update(zip(jaxpr.invars, inputs, strict=True))

    def read(atom: Any) -> np.ndarray:
        return (
            _split(np.asarray(atom.val, atom.aval.dtype)) if hasattr(atom, "val") else values[atom]
        )

    for equation in jaxpr.eqns:
        with equation.ctx.manager:
            results = _apply(equation, list(map(read, equation.invars)))
        values.update(zip(equation.outvars, results, strict=True))
    return list(map(read, jaxpr.outvars))


def _apply(equation: Any, given: list[np.ndarray]) -> list[np.ndarray]:
    name, params = equation.primitive.name, equation.params
    if name in CALLS:
        return _run(params[CALLS[name]], given)
    shape = equation.outvars[0].aval.shape
    if name in _MOVES:
        numbers = [one for array in given for one in array.flat]
        ends = np.cumsum([one.size for one in given])
        places = [
            np.arange(end - one.size, end).reshape(one.shape)
            for one, end in zip(given, ends, strict=True)
        ]
        moved = _MOVES[name](places, **params)
        pairs = zip(moved if isinstance(moved, list) else [moved], equation.outvars, strict=True)
        return [_objects([numbers[k] for k in np.ravel(one)], out.aval.shape) for one, out in pairs]
    if name == "dot_general":
        left, right = map(_rows, given, params["dimension_numbers"][0])
        sums = [functools.reduce(lax.add, map(lax.mul, a, b)) for a in left for b in right]
        return [_objects(sums, shape)]
    if name in _JOINS:
        rows = _rows(given[0], params["axes"])
        return [_objects([functools.reduce(_JOINS[name], row) for row in rows], shape)]
    operands = zip(*(np.broadcast_to(one, shape).flat for one in given), strict=True)
    return [_objects([bind(equation.primitive, list(one), params)[0] for one in operands], shape)]


def _rows(array: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """Each row runs along these axes."""
    moved = np.moveaxis(array, axes, range(-len(axes), 0))
    return moved.reshape(-1, math.prod(array.shape[axis] for axis in axes))


def _broadcast(given: list[np.ndarray], shape: Any, broadcast_dimensions: Any, **_: Any) -> Any:
    sizes = dict(zip(broadcast_dimensions, given[0].shape, strict=True))
    return np.broadcast_to(given[0].reshape([sizes.get(k, 1) for k in range(len(shape))]), shape)


def _slice(given: list[np.ndarray], start_indices: Any, limit_indices: Any, strides: Any) -> Any:
    return given[0][tuple(map(slice, start_indices, limit_indices, strides or [1] * given[0].ndim))]


# Operations that only move numbers, as NumPy does them on the numbers' places.
_MOVES: dict[str, Callable[..., Any]] = {
    "broadcast_in_dim": _broadcast,
    "concatenate": lambda given, dimension: np.concatenate(given, dimension),
    "reshape": lambda given, **_: given[0],
    "rev": lambda given, dimensions: np.flip(given[0], dimensions),
    "slice": _slice,
    "split": lambda given, sizes, axis: np.split(given[0], np.cumsum(sizes)[:-1], axis),
    "squeeze": lambda given, dimensions: given[0],
    "stack": lambda given, axis: np.stack(given, axis),
    "transpose": lambda given, permutation: given[0].transpose(permutation),
    "unstack": lambda given, axis: list(np.moveaxis(given[0], axis, 0)),
}
