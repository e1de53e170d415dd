"""A small network, or a like model of many rows of data, for one point at a time.

Under `vmap` its products are a stack of tall, narrow matrices, which suit neither XLA's libraries
nor its vectors. With the rows on the last axis, each product is a few passes over whole vectors.
"""

from collections.abc import Callable

import jax
from jax import Array, lax

from jaxswarm.compiler import one_kernel, particles_last, products
from jaxswarm.compiler.fast_path import LOG, or_as_written
from jaxswarm.compiler.jaxprs import Program, equations

_FEWEST_ROWS, _WIDEST = 32, 32  # a wider layer is as quick in XLA's libraries
_MOST_PRODUCTS = 8  # each is compiled as several loops
_LOOPS = {"scan", "while", "custom_vmap_call"}  # these gain from `vmap`


def each(function: Callable[..., Array], points: Array, keys: Array, iteration: Array) -> Array:
    """As `vmap` over the points and, unless there is one for all, the keys."""
    like = (jax.ShapeDtypeStruct(one.shape[1:], one.dtype) for one in (points, keys))
    program = Program(function, *like, iteration)
    with or_as_written("A network"):
        if rows := _rows_of(program):
            LOG.info("Points are evaluated one at a time, with their %d rows last.", rows)
            turned = particles_last.as_function(program.jaxpr, rows)
            if not keys.ndim:
                return lax.map(lambda point: turned([point, keys, iteration])[0], points)
            return lax.map(lambda one: turned([*one, iteration])[0], (points, keys))
    return jax.vmap(program, (0, 0 if keys.ndim else None, None))(points, keys, iteration)


def _rows_of(program: Program) -> int | None:
    """The long side that all its products of two matrices share, if their others are short."""
    steps = list(equations(program))
    dots = [one for one in steps if one.primitive.name == "dot_general"]
    of_matrices = list(filter(products.is_of_matrices, dots))
    if (
        not of_matrices
        or len(dots) > _MOST_PRODUCTS
        or any(one.primitive.name in _LOOPS for one in steps)
    ):
        return None
    sides = [sorted(one.outvars[0].aval.shape) for one in of_matrices]
    rows = sides[0][1]
    is_narrow = all(short <= _WIDEST and long == rows for short, long in sides)
    is_narrow &= all(products.terms_of(one) <= _WIDEST for one in of_matrices)
    is_known = one_kernel.obstacle(program, of_any_size=True) is None
    is_flat = all(one.ndim <= 1 for one in (*program.jaxpr.in_avals, *program.jaxpr.out_avals))
    return rows if rows >= _FEWEST_ROWS and is_narrow and is_known and is_flat else None
