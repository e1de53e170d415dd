"""Full precision where the values come from Python, and a warning where float32 is too coarse."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import bowl
from scipy.optimize import rosen

import jaxswarm as js

SQUARE = [(-5, 5)] * 2
SMALL = js.algorithms.inertia(10)
HARD_FOR_FLOAT32 = [
    lambda x: rosen(np.asarray(x, float)) + 1e9,
    lambda x: rosen(np.asarray(x, float)) * 1e-40,
    lambda x: rosen(np.asarray(x, float)) * 1e60,
]


@pytest.mark.parametrize("function", HARD_FOR_FLOAT32)
def test_a_host_function_is_searched_in_float64(function):
    result = js.minimize(js.host(function), SQUARE, SMALL, max_evals=4000)
    np.testing.assert_allclose(result.x, 1, atol=0.01)
    assert result.fun == function(result.x) and not jax.config.jax_enable_x64


@pytest.mark.slow
def test_a_large_integer_is_exact_and_stays_so_in_the_callers_hands():
    function = js.host(lambda x: abs(x[0] - 123456789) + abs(x[1] - 1.7e9 - 0.25))
    result = js.minimize(function, [js.Integer(0, 10**9), (1.7e9, 1.7e9 + 1)], SMALL, max_evals=6e3)
    assert int(result.x[0]) == 123456789 and result.x[1] == pytest.approx(1.7e9 + 0.25, abs=1e-3)
    assert result.fun.block_until_ready() < 1e-3 and result.x.at[0].set(1)[0] == 1
    assert type(result.x + 1) is np.ndarray and round(result.fun, 2) == 0 and result.x.devices()
    assert jax.jit(lambda index: result.x[index])(0) == np.float32(123456789)


def test_a_box_a_constraint_and_a_schedule_in_float32_suit_a_host_function():
    def limit(x):
        return jax.lax.fori_loop(0, 1, lambda _, y: y + x[0], jnp.float32(-0.5))

    def w(progress):
        return jax.lax.cond(progress < 0.5, lambda: jnp.float32(0.7), lambda: 1 - progress)

    algorithm = js.algorithms.inertia(10, w)
    box = js.Box(np.zeros(2, np.float32), np.ones(2, np.float32))
    result = js.maximize(
        js.host(lambda x: 1e9 + x[0]), box, algorithm, constraints=limit, max_iters=99
    )
    assert result.x.dtype == np.float64 and result.x[0] == pytest.approx(0.5, abs=1e-4)


def driven(state, function, steps):
    for _ in range(steps):
        points, state = js.ask(SMALL, state)
        assert points.dtype == np.float32
        state = js.tell(SMALL, state, [function(x) for x in np.asarray(points)])
    return state


@pytest.mark.parametrize("function", HARD_FOR_FLOAT32)
def test_tell_keeps_the_order_of_float64_values(function, tmp_path):
    first = js.init(SMALL, SQUARE, max_evals=4000)
    js.save_state(tmp_path / "state.npz", driven(first, function, 20))
    result = driven(js.load_state(tmp_path / "state.npz", first), function, 380).result
    np.testing.assert_allclose(result.x, 1, atol=0.01)
    assert result.fun == function(result.x)


def test_a_state_that_jit_rounds_says_so():
    state = js.init(SMALL, SQUARE)
    with pytest.warns(UserWarning, match="float32 cannot resolve.*jax_enable_x64"):
        for _ in range(2):
            points, state = jax.jit(js.ask)(SMALL, state)
            state = js.tell(SMALL, state, 1e9 + np.asarray(points, float)[:, 0])


@pytest.mark.parametrize("odd", [None, "1.5", 2j])
def test_tell_names_a_value_that_is_no_number(odd):
    _, state = js.ask(SMALL, js.init(SMALL, SQUARE))
    with pytest.raises(TypeError, match="Give NaN"):
        js.tell(SMALL, state, [odd] + [1.0] * 9)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([js.Integer(0, 10**9), (0, 1)], "every integer in coordinate 0"),
        ([(0, 1), (1.7e9, 1.7e9 + 1000)], "the range of coordinate 1"),
        ([(0, 1e-40), (0, 1)], "the range of coordinate 0"),
    ],
)
def test_a_side_that_float32_cannot_resolve(bounds, message):
    with pytest.warns(UserWarning, match=f"float32 cannot resolve {message}.*jax_enable_x64"):
        js.init(SMALL, bounds)


@pytest.mark.parametrize(("scale", "offset"), [(1, 1e9), (1, -1e6), (1e-6, 1), (1e-40, 0)])
@pytest.mark.parametrize("search", [js.minimize, js.maximize])
def test_values_that_float32_cannot_resolve(search, scale, offset):
    with pytest.warns(UserWarning, match="float32 cannot resolve the differences.*jax_enable_x64"):
        search(bowl, SQUARE, SMALL, (1.0, float(scale), float(offset)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1, 1000), (1e-20, 0), (0, 0), (0, 7)])
def test_ordinary_and_constant_values_get_no_warning(scale, offset):
    result = js.minimize(bowl, SQUARE, SMALL, (1.0, float(scale), float(offset)))
    assert result.fun == pytest.approx(offset, abs=1e-9)


def test_a_host_function_under_jit_has_to_use_float32():
    likelihood = js.host(lambda x: -math.exp(-200 - np.sum(x**2)))
    with pytest.warns(UserWarning, match="jax_enable_x64"):
        jax.jit(lambda: js.minimize(likelihood, SQUARE, SMALL, max_iters=1))().fun.item()


@pytest.mark.filterwarnings("error")
def test_a_flat_valley_warns_at_the_callers_line_and_a_true_plateau_does_not():
    with pytest.warns(UserWarning, match="cannot resolve the differences") as caught:
        js.minimize(lambda x: 1e6 + 100 * (x[1] - x[0] ** 2) ** 2 + (x[0] - 1) ** 2, SQUARE, SMALL)
    assert caught[0].filename == __file__
    assert js.minimize(lambda x: jnp.maximum(jnp.exp(x[0]) - 50, 0), SQUARE, SMALL).fun == 0
    assert js.minimize(lambda x: 5000 + abs(x - 1).sum(), [js.Integer(0, 3)] * 2, SMALL).fun == 5000


def test_a_front_warns_if_float32_flattens_one_objective():
    with pytest.warns(UserWarning, match="float32 cannot resolve.* near 1e\\+08"):
        js.pareto(lambda x: (1e8 + x[0] ** 2, (x[0] - 1) ** 2), [(0, 1)], "smpso", max_iters=1)
