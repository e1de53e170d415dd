"""Derivatives of a result, against those worked by hand."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import sphere

import jaxswarm as js

pytestmark = pytest.mark.usefixtures("float64")
SQUARE, SWARM = [(-2, 2)] * 2, js.algorithms.inertia(10)


def solve(function, bounds=SQUARE, search=js.minimize, **options):
    return search(function, bounds, SWARM, max_iters=300, **options)


def tilted(x, c):
    """Least at (c / 2, -c / 4) where both are free, with the value -7 c^2 / 16."""
    return 2 * x[0] ** 2 + x[0] * x[1] + x[1] ** 2 - 1.75 * c * x[0]


def answer(c, high=2.0):
    result = solve(tilted, [(-2.0, high), (-2.0, 2.0)], args=(c,))
    return jnp.append(result.x, result.fun)


@pytest.mark.parametrize("jacobian", [jax.jacfwd, jax.jacrev])
def test_at_a_free_optimum_and_at_a_bound(jacobian):
    both = jax.jit(jacobian(answer, (0, 1)))
    np.testing.assert_allclose(both(1.0, 2.0), [[0.5, -0.25, -0.875], [0, 0, 0]], atol=1e-6)
    # On the bound h, x is (h, -h / 2) and the value is 1.75 h (h - c).
    np.testing.assert_allclose(both(1.0, 0.2), [[0, 0, -0.35], [1, -0.5, -1.05]], atol=1e-6)


@pytest.mark.slow
def test_a_second_derivative_and_one_around_jit():
    value = jax.jit(lambda c: answer(c, 2.0)[2])
    assert float(jax.jit(jax.grad(jax.grad(value)))(1.0)) == pytest.approx(-0.875)


@pytest.mark.slow
@pytest.mark.parametrize("path", ["1", "0"])
def test_a_closure_with_named_variables_trials_and_maximize(monkeypatch, path):
    monkeypatch.setenv("JAXSWARM_FAST_PATH", path)

    def found(c):
        def height(x):
            return c**2 - jnp.log(x["rate"] / c) ** 2

        result = solve(height, {"rate": js.Log(0.1, 9)}, js.maximize, trials=2)
        return result.x["rate"], result.fun

    np.testing.assert_allclose(jax.jit(jax.jacrev(found))(3.0), [[1, 1], [6, 6]], rtol=1e-6)


@pytest.mark.slow
def test_a_function_with_only_a_reverse_rule():
    twice = jax.custom_vjp(lambda c: 2 * c)
    twice.defvjp(lambda c: (2 * c, None), lambda _, change: (2 * change,))
    slope = jax.jit(jax.grad(lambda c: solve(lambda x: sphere(x - twice(c))).x[0]))(0.3)
    assert float(slope) == pytest.approx(2)


def shifted(x, c):
    return sphere(x - c) + c


NO_DERIVATIVE = {
    "singular": (lambda x, c: (x[0] + x[1] - c) ** 2 + c, {}, 1),
    "kink": (lambda x, c: sphere(x - c) + 9 * jnp.abs(x).sum(), {}, 1),
    "integer": (shifted, {"integrality": [True, False]}, 1.5),
    "constraint": (shifted, {"constraints": [lambda x: x[0]]}, np.nan),
    "host": (js.host(lambda x, c: np.sum((x - c) ** 2)), {}, np.nan),
}


@pytest.mark.parametrize(
    "name",
    ["singular", *(pytest.param(one, marks=pytest.mark.slow) for one in list(NO_DERIVATIVE)[1:])],
)
def test_what_has_none_is_nan(name):
    function, options, of_fun = NO_DERIVATIVE[name]

    def found(c):
        result = solve(function, args=(c,), **options)
        return result.x[0], result.fun

    slopes = jax.jit(jax.jacfwd(found))(0.25)
    assert np.isnan(slopes[0])
    np.testing.assert_allclose(slopes[1], of_fun, atol=1e-5)


@pytest.mark.parametrize(
    "differentiate", [jax.grad, pytest.param(jax.jacfwd, marks=pytest.mark.slow)]
)
def test_outside_jit_too_a_limit_has_no_derivative(differentiate):
    def value(least):
        return solve(sphere, constraints=lambda x: least - x.sum()).fun

    assert np.isnan(differentiate(value)(0.25))


def test_the_value_keeps_its_derivative_where_the_point_has_none():
    def value(c):
        return solve(NO_DERIVATIVE["singular"][0], args=(c,)).fun

    assert float(jax.grad(value)(0.25)) == pytest.approx(1)


def test_a_call_that_is_not_differentiated_has_no_solver():
    assert "lapack" not in jax.jit(answer).lower(1.0).as_text()
    assert "lapack" in jax.jit(jax.jacrev(answer)).lower(1.0).as_text()
