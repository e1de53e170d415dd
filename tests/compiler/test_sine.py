"""The vectorised sine and cosine, against the C library's."""

import math
from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.compiler import sine
from jaxswarm.compiler.jaxprs import equations
from jaxswarm.engine.compat import float64_scope
from jaxswarm.interface import launch
from jaxswarm.runner.compiling import Compiler

PAIRS = pytest.mark.parametrize(("ours", "exact"), [(sine.sin, np.sin), (sine.cos, np.cos)])


def arguments(dtype):
    random = np.random.default_rng(0)
    largest = sine.PRECISIONS[dtype.__name__].largest
    spread = random.choice([-1, 1], 200_000) * 10 ** random.uniform(-30, 6, 200_000)
    # All the zeros and peaks in range. 29 quarter turns are known to be nearest to a float64.
    nearest = (np.arange(1, 667_000, dtype=np.longdouble) * np.arccos(np.longdouble(0))).astype(
        dtype
    )
    around = [np.nextafter(nearest[:9999], dtype(way)) for way in (0, np.inf)]
    wide = random.uniform(-largest, largest, 200_000)
    return np.concatenate([spread, nearest, *around, wide, wide * 10 / largest]).astype(dtype)


@PAIRS
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("optimised", [0, 3])  # which fuses products and sums
def test_within_two_units_in_the_last_place(ours, exact, dtype, optimised):
    x = arguments(dtype)
    with float64_scope(dtype == np.float64):
        found = jax.jit(ours).lower(x).compile({"xla_backend_optimization_level": optimised})(x)
    wanted = exact(x.astype(np.longdouble))
    assert found.dtype == dtype
    assert np.max(np.abs(np.asarray(found) - wanted) / np.spacing(np.abs(wanted).astype(dtype))) < 2


@PAIRS
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_odd_arguments_are_right_and_change_no_other_result(ours, exact, dtype):
    usual = np.linspace(-9, 9, 64, dtype=dtype)
    odd = np.array([0.0, -0.0, np.nan, np.inf, -np.inf, 1e7, -3e22, np.finfo(dtype).max], dtype)
    with float64_scope(dtype == np.float64), np.errstate(invalid="ignore"):
        alone = jax.jit(ours)(np.concatenate([usual, usual[:8]]))
        mixed = np.asarray(jax.jit(ours)(np.concatenate([usual, odd])))
        np.testing.assert_allclose(mixed[64:], exact(odd), rtol=4 * np.finfo(dtype).eps)
        assert np.isnan(jax.jit(ours)(np.full(72, np.nan, dtype))).all()
    np.testing.assert_array_equal(mixed[:64], np.asarray(alone)[:64])
    assert np.signbit(mixed[65]) == (exact is np.sin)


def test_a_quarter_turn_is_machins():
    def arctangent(inverse):
        return sum(Fraction((-1) ** k, (2 * k + 1) * inverse ** (2 * k + 1)) for k in range(50))

    quarter = 8 * arctangent(5) - 2 * arctangent(239)
    assert abs(sum(map(Fraction, sine._pieces(33))) - quarter) < 2.0**-152


def test_derivatives(float64):
    x = np.linspace(-20, 20, 99)
    slope = jax.grad(lambda x: sine.sin(x) + 2 * sine.cos(x))
    both = jax.jit(jax.vmap(lambda x: (slope(x), jax.grad(slope)(x))))(x)
    expected = np.cos(x) - 2 * np.sin(x), -np.sin(x) - 2 * np.cos(x)
    np.testing.assert_allclose(both, expected, atol=1e-15)


def ripple(x):
    return jnp.sum(x * x - jnp.cos(2 * math.pi * x))


def in_a_loop(x):
    return jax.lax.fori_loop(0, 2, lambda _, total: total + ripple(x) / 2, 0.0)


@pytest.mark.parametrize(
    ("function", "is_swapped"),
    [
        (ripple, True),
        (jax.jit(in_a_loop), True),
        (js.native_math(jax.jit(in_a_loop)), False),
        (js.native_math(js.problems.define(ripple, [(-2, 3)] * 3)), False),
    ],
    ids=["plain", "nested", "native", "native problem"],
)
def test_an_objective_gets_them_unless_it_declines(monkeypatch, float64, function, is_swapped):
    names, lower = set(), jax.stages.Traced.lower

    def noting(traced, *given, **named):
        if traced.fun_name == "advance":
            names.update(one.primitive.name for one in equations(traced))
        return lower(traced, *given, **named)

    monkeypatch.setattr(jax.stages.Traced, "lower", noting)
    monkeypatch.setattr(launch, "_COMPILER", Compiler(most=1))
    result = js.minimize(function, [(-2, 3)] * 3, "inertia", max_iters=20)
    assert ("jaxswarm_sine" in names, "cos" in names) == (is_swapped, not is_swapped)
    x = np.asarray(result.x)
    np.testing.assert_allclose(result.fun, np.sum(x * x - np.cos(2 * np.pi * x)), rtol=1e-14)
