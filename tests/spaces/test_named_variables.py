import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

import jaxswarm as js

SMALL = js.algorithms.inertia(20)
NAMED = {
    "rate": js.Log(1e-5, 1),
    "depth": js.Integer(1, 8),
    "bias": (-1, 1),
    "layer": {"width": js.Choice([16, 64, 32]), "gains": [(0, 1), js.Log(1, 100)]},
}
BEST = {"rate": 3e-4, "depth": 3, "bias": 0.5, "layer": {"width": 64, "gains": np.array([1, 10.0])}}


def loss(x):
    ratios = jax.tree.map(lambda own, best: (abs(own / best - 1) ** 2).sum(), x, BEST_ARRAYS)
    return sum(jax.tree.leaves(ratios))


BEST_ARRAYS = jax.tree.map(lambda one: np.array(one, float)[()], BEST)


def check_found(x):
    jax.tree.map(lambda a, b: np.testing.assert_allclose(a, b, rtol=0.01), x, BEST)


def test_a_jax_function_gets_a_dict_also_under_jit():
    check_found(js.minimize(loss, NAMED, SMALL).x)
    high = jax.jit(lambda top: js.maximize(lambda x: x["a"], {"a": js.Log(1e-3, top)}, SMALL).x)
    assert 6.9999 < high(7.0)["a"] <= 7


def test_a_host_function_gets_plain_numbers_spread_over_the_decades():
    seen = []
    result = js.minimize(
        js.host(lambda x: seen.append(x) or loss(x)), NAMED, SMALL, trials=20, max_iters=0
    )
    kinds = {name: type(one) for name, one in (seen[0] | seen[0]["layer"]).items()}
    assert [kinds[name] for name in ("rate", "depth", "width")] == [float, int, int]
    decades = np.histogram([np.log10(x["rate"]) for x in seen], range(-5, 1))[0]
    assert decades.sum() == 400 and decades.min() > 55
    assert result.x["depth"].dtype == np.int64 and result.x["rate"].shape == (20,)


def test_x0_and_ask_speak_of_values_and_not_of_logarithms():
    points, _ = js.ask(SMALL, js.init(SMALL, NAMED, x0=BEST))
    check_found(jax.tree.map(lambda rows: np.asarray(rows)[0], points))


@pytest.mark.slow
@pytest.mark.parametrize("search", [js.minimize, js.maximize])
def test_rounding_never_crosses_a_wall(search, precision):
    bounds = [js.Log(1e-7, 0.3), js.Log(0.1, 1e9), js.Log(1, 1000)]
    options = {"integrality": [False, False, True], "max_iters": 60}
    x = np.asarray(search(lambda x: jnp.log(x).sum(), bounds, SMALL, **options).x, float)
    assert (x >= [1e-7, 0.1, 1]).all() and (x <= [0.3, 1e9, 1000]).all() and x[2] in (1, 1000)
    np.testing.assert_allclose(x[:2], [1e-7, 0.1] if search is js.minimize else [0.3, 1e9], 1e-5)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: js.Log(-5, 0), "values themselves"),
        (lambda: js.init(SMALL, {"a": js.Log(2, 1)}), r"x\['a'\].*low is above high"),
        (lambda: js.init(SMALL, {"a": (0, 1), "b": 3}), r"x\['b'\] are 3. Give a pair"),
        (lambda: js.init(SMALL, {"a": [1, 2, 3]}), r"x\['a'\].*js.Choice"),
        (lambda: js.init(SMALL, {"a": None}), r"x\['a'\] are None"),
        (lambda: js.init(SMALL, {}), "no coordinate"),
        (lambda: js.init(SMALL, [js.Log(1e-50, 1)]), "jax_enable_x64"),
        (lambda: js.init(SMALL, {"a": js.Log(1, 2)}, x0={"a": 0.5}), "outside its bounds"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constraints": LinearConstraint([[1, 0]], 0, 1)}, "need x to be a vector.* a dict"),
        ({"constraints": Bounds(0, 1)}, "need x to be a vector.* a dict"),
        ({"integrality": [True, False]}, "the structure of the bounds"),
    ],
)
def test_what_needs_a_vector_says_so_for_named_variables(options, message):
    with pytest.raises(ValueError, match=message):
        js.minimize(lambda x: x["a"], {"b": (0, 1), "a": (0, 1)}, "inertia", **options)
