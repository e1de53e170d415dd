"""Searches from `x0`, with sides missing or no bounds at all."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import PRESETS, Recorder, sphere

import jaxswarm as js


def distance(x, goal):
    return jnp.sum((x - goal) ** 2)


@pytest.mark.parametrize("goal", [0.05, -500.0])
def test_the_search_travels_thousands_of_scales(goal):
    result = js.minimize(distance, x0=np.zeros(5), scale=0.1, args=(goal,))
    np.testing.assert_allclose(result.x, goal, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("dim", [40, 150])
def test_it_also_travels_in_many_dimensions(dim):
    result = js.minimize(distance, x0=np.zeros(dim), scale=0.1, args=(300.0,), max_evals=60_000)
    np.testing.assert_allclose(result.x, 300, rtol=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize("missing", [None, np.inf])
@pytest.mark.usefixtures("unoptimised")
def test_the_sides_that_are_given_hold(missing):
    seen = Recorder(lambda x: float(((x - [-3, 80, 7]) ** 2).sum()))
    bounds = [(0, missing), (0, missing), (missing and -missing, 2)]
    result = js.minimize(js.host(seen), bounds, x0=[1, 1, 1], max_evals=4000)
    np.testing.assert_allclose(result.x, [0, 80, 2], atol=0.05)
    assert np.min(seen.points, 0)[:2].min() >= 0 and np.max(seen.points, 0)[2] <= 2


def test_the_swarm_starts_within_two_scales_of_each_part():
    start = {"a": np.full(2, 5.0), "b": 0.0}
    state = js.init(None, x0=start, scale={"a": 0.01, "b": 100.0})
    x, _ = js.ask(None, state)
    assert 0.01 < abs(x["a"] - 5).max() <= 0.0201 and 100 < abs(x["b"]).max() <= 200


@pytest.mark.parametrize(
    "given, message",
    [
        ({}, "bounds, or a starting point"),
        ({"bounds": [(0, np.inf)]}, "x0"),
        ({"bounds": [(0, 1)], "scale": 1}, "needs x0"),
        ({"x0": [1.0, 2.0], "scale": [1, 0]}, "above 0"),
        ({"x0": [1.0, 2.0], "scale": [1, 1, 1]}, "shape of x0"),
        ({"x0": [1e6], "scale": 1e-6}, "cannot resolve"),
        ({"x0": [np.nan]}, "x0"),
        ({"x0": [-1.0], "bounds": [(0, None)]}, "x0"),
        ({"x0": [1], "bounds": [(0, None)], "integrality": [True]}, "finite bounds"),
    ],
)
def test_what_cannot_start_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        js.minimize(sphere, **given)


@pytest.mark.parametrize("boundary", ["periodic", "resample"])
def test_a_rule_that_needs_a_box_says_so(boundary):
    with pytest.raises(ValueError, match="box"):
        js.minimize(sphere, None, js.algorithms.inertia(vmax=None, boundary=boundary), x0=[1.0])


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
@pytest.mark.parametrize("preset", PRESETS)
def test_each_preset_leaves_its_first_box_or_says_that_it_needs_one(preset):
    try:
        result = js.minimize(distance, None, preset, x0=np.zeros(2), args=(3.0,), max_evals=20_000)
    except ValueError as error:
        assert "box" in str(error)
    else:
        assert (result.x > 0.25).all()


def assert_is_like(found, given):
    assert jax.tree.structure(found) == jax.tree.structure(given)
    for one, other in zip(jax.tree.leaves(found), jax.tree.leaves(given), strict=True):
        assert (one.shape, one.dtype) == (other.shape, other.dtype)


@pytest.mark.slow
def test_an_equinox_model_comes_out_as_it_went_in():
    eqx = pytest.importorskip("equinox")

    model = eqx.nn.MLP(1, 1, 12, 2, jnp.tanh, key=jax.random.key(0))
    weights, rest = eqx.partition(model, eqx.is_array)
    x = jnp.linspace(-1, 1, 16)[:, None]

    def loss(weights):
        return jnp.mean((jax.vmap(eqx.combine(weights, rest))(x) - x**2) ** 2)

    result = js.minimize(loss, x0=weights, scale=0.1, max_evals=10_000)
    assert_is_like(result.x, weights)
    assert result.fun == pytest.approx(float(loss(result.x)), rel=1e-3) and result.fun < 1e-3


@pytest.mark.slow
def test_flax_weights_keep_their_precisions():
    nn = pytest.importorskip("flax.linen")

    model = nn.Sequential([nn.Dense(3, param_dtype=jnp.bfloat16), nn.Dense(1)])
    weights = model.init(jax.random.key(0), jnp.ones(2))

    def loss(weights):
        return (model.apply(weights, jnp.ones(2))[0] - 2) ** 2

    result = js.minimize(loss, x0=weights, scale=0.1, max_evals=2000)
    assert_is_like(result.x, weights)
    assert loss(result.x) < 1e-3
