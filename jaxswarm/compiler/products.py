"""Matrix products as plain arithmetic, for one kernel.

There, XLA has a slow loop for most of them, and from JAX 0.12 on it gives up the kernel for any.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.compiler.jaxprs import equations
from jaxswarm.engine.compat import compute_once

# Multiplications. Beyond them, XLA's libraries repay the cost of calling them.
_MOST_IN_MATRICES, _MOST_IN_OTHERS = 2**18, 2**13
_MOST_TERMS = 10  # in one pass over the result; each is compiled on its own


def are_in(jaxpr: Any) -> bool:
    return any(one.primitive.name == "dot_general" for one in equations(jaxpr))


def terms_of(dot: Any) -> int:
    """In the sum for each number of the result."""
    (summed, _), _ = dot.params["dimension_numbers"]
    return math.prod(dot.invars[0].aval.shape[axis] for axis in summed)


def is_small(dot: Any, of_any_size: bool = False) -> bool:
    result, terms = dot.outvars[0].aval, terms_of(dot)
    most: float = _MOST_IN_MATRICES if is_of_matrices(dot) else _MOST_IN_OTHERS
    most = math.inf if of_any_size else most
    return 0 < result.size * terms <= most and jnp.issubdtype(result.dtype, jnp.number)


def is_of_matrices(dot: Any) -> bool:
    (summed, _), (paired, _) = dot.params["dimension_numbers"]
    return len(summed) == 1 and not paired and all(one.aval.ndim == 2 for one in dot.invars)


def of_matrices(left: Array, axis: int, right: Array) -> Array:
    """The sum of the outer products of `left`'s slices along `axis` with `right`'s rows."""
    count = len(right)
    passes = math.ceil(count / _MOST_TERMS)
    each = count // passes

    def added(total: Any, first: Any, terms: int) -> Array:
        lefts = lax.dynamic_slice_in_dim(left, first, terms, axis)
        rights = lax.dynamic_slice_in_dim(right, first, terms)
        for k in range(terms):
            column = lax.reshape(lax.index_in_dim(lefts, k, axis), (zeros.shape[0], 1))
            term = lax.mul(column, lax.index_in_dim(rights, k))
            total = term if total is None else lax.add(total, term)
        return total

    zeros = jnp.zeros((left.shape[1 - axis], right.shape[1]), right.dtype)
    if passes == 1:  # stored, or the operands would be computed again for each row
        return compute_once(lambda: added(None, jnp.uint32(0), count), zeros)
    total = lax.fori_loop(
        jnp.uint32(0), jnp.uint32(passes), lambda k, total: added(total, k * each, each), zeros
    )
    return added(total, jnp.uint32(passes * each), count % passes) if count % passes else total


def as_sum(dot: Any) -> Any:
    """A closed jaxpr that multiplies the broadcast operands, and adds up."""
    summed, paired = dot.params["dimension_numbers"]
    result = dot.outvars[0].aval
    terms = tuple(dot.invars[0].aval.shape[axis] for axis in summed[0])

    def product(*operands: Array) -> Array:
        factors, free = [], iter(range(len(paired[0]), result.ndim))
        for one, own_summed, own_paired in zip(operands, summed, paired, strict=True):
            places = {axis: place for place, axis in enumerate(own_paired)}
            places |= {axis: result.ndim + place for place, axis in enumerate(own_summed)}
            places |= {axis: next(free) for axis in range(one.ndim) if axis not in places}
            one = lax.transpose(one.astype(result.dtype), sorted(places, key=places.__getitem__))
            factors.append(lax.broadcast_in_dim(one, result.shape + terms, sorted(places.values())))
        return jnp.sum(lax.mul(*factors), range(-len(terms), 0), dtype=result.dtype)

    def stored(*operands: Array) -> Array:
        return compute_once(lambda: product(*operands), jnp.zeros(result.shape, result.dtype))

    operands = (jax.ShapeDtypeStruct(one.aval.shape, one.aval.dtype) for one in dot.invars)
    return jax.make_jaxpr(stored if is_of_matrices(dot) else product)(*operands)
