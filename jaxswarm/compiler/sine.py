"""A sine and a cosine that a CPU computes for many numbers at once.

XLA calls the C library for each one, at several times the cost of the rest of a step. Here the
argument is reduced by quarter turns, and a short series does the rest, within 2 units in the last
place. Arguments too large for that reduction go to XLA's own functions, as all do on other devices.
"""

import functools
import math
from fractions import Fraction
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from numpy.polynomial import Chebyshev, Polynomial

_QUARTER_TURN = Fraction("3.14159265358979323846264338327950288419716939937510582097494459") / 2
_FEWEST = 32  # numbers; XLA's functions take no longer for so few


class _Precision(NamedTuple):
    largest: float  # a count of quarter turns below this, times a piece of so many `bits`, is exact
    bits: int
    terms: int  # of the sine after its first; the cosine has one more


PRECISIONS = {"float64": _Precision(2.0**20, 33, 6), "float32": _Precision(2.0**12, 12, 3)}


def takes(x: Any) -> bool:
    return jnp.result_type(x).name in PRECISIONS


def sin(x: Array) -> Array:
    return _sine.bind(x, is_cosine=False)


def cos(x: Array) -> Array:
    return _sine.bind(x, is_cosine=True)


def _native(x: Array, is_cosine: bool) -> Array:
    return lax.cos(x) if is_cosine else lax.sin(x)


def _on_cpu(x: Array, is_cosine: bool) -> Array:
    if x.size < _FEWEST:
        return _native(x, is_cosine)

    largest = PRECISIONS[x.dtype.name].largest

    def mixed(flat: Array) -> Array:  # so that no result depends on the other arguments
        is_huge = lax.abs(flat) > largest
        return lax.select(is_huge, _native(flat, is_cosine), _by_series(flat, is_cosine))

    flat = x.reshape(-1)  # the end of each row would be computed one number at a time
    usual = functools.partial(_by_series, is_cosine=is_cosine)
    return lax.cond((lax.abs(flat) > largest).any(), mixed, usual, flat).reshape(x.shape)


def _by_series(x: Array, is_cosine: bool) -> Array:
    _, bits, terms = PRECISIONS[x.dtype.name]
    quarters, rest = _reduced(x, _pieces(bits))
    quarters, square = quarters + int(is_cosine), rest * rest
    is_odd, is_negative = quarters & 1 == 1, quarters & 2 == 2
    sine = rest + rest * square * _polynomial(square, _series(3, terms))
    value = lax.select(is_odd, 1 + square * _polynomial(square, _series(2, terms + 1)), sine)
    value = lax.select(is_negative, -value, value)
    return value if is_cosine else lax.select(x == 0, x, value)  # as for -0


def _polynomial(x: Array, coefficients: list[float]) -> Array:
    total: Any = coefficients[-1]
    for term in reversed(coefficients[:-1]):
        total = total * x + term
    return total


def _reduced(x: Array, pieces: list[float]) -> tuple[Array, Array]:
    """The nearest whole number of quarter turns, and the angle that is left (Cody and Waite)."""
    count = lax.round(x * float(1 / _QUARTER_TURN), lax.RoundingMethod.TO_NEAREST_EVEN)
    first, second, third, last = (count * piece for piece in pieces)
    # Near a zero the differences are exact. Elsewhere they round, and what they lose is put back.
    rough = x - first
    finer = rough - second
    finest = finer - third
    rest = finest + ((rough - finer - second) + (finer - finest - third) - last)
    return count.astype(jnp.int32), rest


@functools.cache
def _series(power: int, terms: int) -> list[float]:
    """The coefficients of -1 / power! + square / (power + 2)! - ..., within an eighth of a turn.

    The terms that are left out are stood in for by their Chebyshev series, which saves two.
    """
    taylor = np.array([(-1) ** (k + 1) / math.factorial(power + 2 * k) for k in range(terms + 4)])
    tail = Polynomial(np.where(np.arange(len(taylor)) < terms, 0, taylor))
    shorter = tail.convert(kind=Chebyshev, domain=[0, (math.pi / 4) ** 2]).truncate(terms)
    return (taylor[:terms] + shorter.convert(kind=Polynomial).coef).tolist()


@functools.cache
def _pieces(bits: int) -> list[float]:
    """Four numbers that add up to a quarter turn. All but the last have so many bits."""
    pieces, left = [], _QUARTER_TURN
    for _ in range(3):
        unit = Fraction(2) ** (math.frexp(left)[1] - bits)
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
