"""A sine and a cosine that a CPU computes for many numbers at once.

XLA calls the C library for each one, at several times the cost of the rest of a step. Here the
argument is reduced by quarter turns, and Taylor's series does the rest, within 2 units in the last
place. Arguments too large for that reduction go to XLA's own functions, as all do on other devices.
"""

import functools
import math
from fractions import Fraction
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from jaxswarm.engine.compat import float64_scope

LARGEST = 2.0**20  # a count of quarter turns below this, times a piece of 33 bits, is exact
_QUARTER_TURN = Fraction("3.14159265358979323846264338327950288419716939937510582097494459") / 2
_TERMS = {"float64": 8, "float32": 5}  # after the first; the rest is below a tenth of a unit
_FEWEST = 32  # numbers; XLA's functions take no longer for so few


def takes(x: Any) -> bool:
    """Whether ours are faster for this type. From JAX 0.12 on, XLA's match them in float32."""
    dtype = jnp.result_type(x)
    return dtype == jnp.float64 or (dtype == jnp.float32 and jax.__version_info__ < (0, 12))


def sin(x: Array) -> Array:
    return _sine.bind(x, is_cosine=False)


def cos(x: Array) -> Array:
    return _sine.bind(x, is_cosine=True)


def _native(x: Array, is_cosine: bool) -> Array:
    return lax.cos(x) if is_cosine else lax.sin(x)


def _on_cpu(x: Array, is_cosine: bool) -> Array:
    if x.size < _FEWEST:
        return _native(x, is_cosine)

    def mixed(flat: Array) -> Array:  # so that no result depends on the other arguments
        is_huge = lax.abs(flat) > LARGEST
        return lax.select(is_huge, _native(flat, is_cosine), _by_series(flat, is_cosine))

    flat = x.reshape(-1)  # the end of each row would be computed one number at a time
    usual = functools.partial(_by_series, is_cosine=is_cosine)
    return lax.cond((lax.abs(flat) > LARGEST).any(), mixed, usual, flat).reshape(x.shape)


def _by_series(x: Array, is_cosine: bool) -> Array:
    quarters, rest = _reduced(x)
    quarters, square, terms = quarters + int(is_cosine), rest * rest, _TERMS[x.dtype.name]
    is_odd, is_negative = quarters & 1 == 1, quarters & 2 == 2
    sine = rest + rest * square * _series(square, 3, terms)
    value = lax.select(is_odd, 1 + square * _series(square, 2, terms), sine)
    value = lax.select(is_negative, -value, value)
    return value if is_cosine else lax.select(x == 0, x, value)  # as for -0


def _series(square: Array, power: int, terms: int) -> Array:
    """-1 / power! + square / (power + 2)! - ..."""
    total: Any = 0
    for k in reversed(range(terms)):
        term = (-1) ** (k + 1) / math.factorial(power + 2 * k)
        total = term if k == terms - 1 else total * square + term
    return total


def _reduced(x: Array) -> tuple[Array, Array]:
    """The nearest whole number of quarter turns, and the angle that is left (Cody and Waite)."""
    count = lax.round(x * float(1 / _QUARTER_TURN), lax.RoundingMethod.TO_NEAREST_EVEN)
    quarters = count.astype(jnp.int32)
    if x.dtype == jnp.float32:
        with float64_scope():
            wide, count = x.astype(jnp.float64), count.astype(jnp.float64)
            for piece in _pieces(3):
                wide -= count * piece
            return quarters, wide.astype(jnp.float32)
    first, second, third, last = (count * piece for piece in _pieces(4))
    # Near a zero the differences are exact. Elsewhere they round, and what they lose is put back.
    rough = x - first
    finer = rough - second
    finest = finer - third
    return quarters, finest + ((rough - finer - second) + (finer - finest - third) - last)


@functools.cache
def _pieces(count: int) -> list[float]:
    """Numbers that add up to a quarter turn. All but the last have 33 bits."""
    pieces, left = [], _QUARTER_TURN
    for _ in range(count - 1):
        unit = Fraction(2) ** (math.frexp(left)[1] - 33)
        pieces.append(float(round(left / unit) * unit))
        left -= Fraction(pieces[-1])
    return [*pieces, float(left)]


# A primitive, so that the choices above are made for the whole batch, and for the right device.
_sine = Primitive("jaxswarm_sine")
_sine.def_impl(_native)
_sine.def_abstract_eval(lambda x, is_cosine: x)
batching.defvectorized(_sine)
ad.defjvp(_sine, lambda tangent, x, is_cosine: tangent * (-sin(x) if is_cosine else cos(x)))
mlir.register_lowering(_sine, mlir.lower_fun(_native, multiple_results=False))
mlir.register_lowering(_sine, mlir.lower_fun(_on_cpu, multiple_results=False), platform="cpu")
