import functools
import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import Recorder
from scipy import optimize

import jaxswarm as js
from jaxswarm.engine.score import Score
from jaxswarm.strategies.refine.known_optima import is_hill

BOX = [(-5, 5)] * 2


def himmelblau(x):
    return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2


def rastrigin(x):
    return (x**2 + 10 - 10 * jnp.cos(2 * np.pi * x)).sum()


# x = 7 - y^2, where (7 - y^2)^2 + y - 11 = 0.
MINIMA = np.array([(7 - y**2, y) for y in np.roots([1, 0, -14, 1, 38])])
CORNERS = np.array(list(itertools.product((-5, 5), repeat=2)))
LANDSCAPES = {  # with their minima, and how well those are defined
    "himmelblau": (himmelblau, MINIMA, 1e-4),
    "one valley": (lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, [(1, 1)], 1e-3),
    "corners": (lambda x: -x @ x, CORNERS, 1e-5),
    "plateaus": (lambda x: jnp.maximum(himmelblau(x), 1), MINIMA, 0.3),
    "far apart from NaN": (
        lambda x: jnp.where(x[0] * x[1] > 0, himmelblau(x), jnp.nan),
        MINIMA[MINIMA.prod(axis=1) > 0],
        1e-4,
    ),
    "at an edge of NaN": (
        lambda x: jnp.where(x @ x > 8, (x - 1) @ (x - 1), jnp.nan),
        [(2, 2)],
        0.01,
    ),
    "close together": (lambda x: himmelblau(400 * x), MINIMA / 400, 1e-4),
    "rough": (lambda x: himmelblau(x) + 1e-5 * jnp.sin(1e7 * (x[0] + x[1] ** 2)), MINIMA, 0.01),
    "large offset": (lambda x: himmelblau(x) + 1e4, MINIMA, 0.05),
}


def landscape(x, which):
    """So that all share one compiled program."""
    functions = [one for one, _, _ in LANDSCAPES.values()] + [rastrigin]
    return jnp.stack([one(x) for one in functions])[which]


def assert_same_points(found, expected, tolerance):
    gaps = np.abs(np.asarray(found)[:, None] - np.asarray(expected)[None]).max(axis=2)
    assert len(found) == len(expected) and gaps.min(axis=0).max() < tolerance, found


@pytest.mark.parametrize(("which", "name"), list(enumerate(LANDSCAPES)))
def test_each_minimum_comes_once(which, name):
    # About one run in ten misses one of the close minima, so there the median of five is judged.
    seeds = range(5 if name == "close together" else 1)
    runs = [js.optima(landscape, BOX, args=np.int32(which), seed=seed) for seed in seeds]
    found = sorted(runs, key=lambda run: int(run.valid.sum()))[len(runs) // 2]
    assert_same_points(found.x[found.valid], *LANDSCAPES[name][1:])
    assert found.success and found.nfev == 50_000 and found.x.shape == (20, 2)
    assert (np.diff(found.fun[found.valid]) >= 0).all()
    assert (np.asarray(found.x[~found.valid]) == np.asarray(found.x[0])).all()


def test_of_too_many_minima_the_best_are_kept():
    found = js.optima(landscape, BOX, args=np.int32(len(LANDSCAPES)))
    slope = lambda x: 2 * x + 20 * np.pi * np.sin(2 * np.pi * x)  # noqa: E731
    line = [optimize.brentq(slope, k - 0.2, k + 0.2) for k in range(-3, 4)]
    values = sorted(rastrigin(np.array(one)) for one in itertools.product(line, line))
    np.testing.assert_allclose(found.fun, values[:20], atol=1e-4)
    assert len(np.unique(np.round(found.x).astype(int), axis=0)) == 20


def test_a_budget_too_short_to_refine_says_so():
    found = js.optima(landscape, BOX, 60, args=np.int32(0))
    assert not found.valid.any() and not found.success and "No optimum" in found.message
    assert found.fun[0] == pytest.approx(float(himmelblau(found.x[0])), rel=1e-4)
    assert "optima: 0 of 20" in repr(found)


def test_a_hill_is_worse_than_both_ends():
    between, ends = Score(jnp.array([0.5, 2.05, 2.2, jnp.inf])), map(Score, jnp.array([1.0, 2]))
    assert is_hill(between, *ends, jnp.array(0.1), 0.1).tolist() == [False, False, True, True]


@pytest.mark.parametrize(
    ("fun", "options", "cause"),
    [
        (js.stochastic(lambda x, key: x[0]), {}, "noise"),
        (js.host(sum, wait=False), {}, "wait=True"),
        (himmelblau, {"bounds": js.Permutation(4)}, "Permutation"),
        (himmelblau, {"target": 0}, "one answer"),
        (himmelblau, {"size": 0}, "size"),
        (himmelblau, {"algorithm": "smpso"}, "several objectives"),
        (himmelblau, {"algorithm": js.algorithms.inertia(3)}, "at least 8 particles"),
    ],
)
def test_what_cannot_work_is_refused(fun, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        js.optima(fun, **{"bounds": BOX} | options)


def test_the_plot_shows_the_valid_rows_of_one_trial():
    from matplotlib.figure import Figure

    x = np.array([[[1.0, 2], [3, 4]], [[0.1, -2], [0.1, -2]]])
    valid, rest = np.array([[True, True], [True, False]]), [np.zeros(2)] * 4
    found = js.Optima({"a": x[..., 0], "b": x[..., 1]}, x.sum(2), valid, 0 * valid, *rest)
    bounds, axes = {"a": js.Log(0.01, 5), "b": (-5, 5)}, Figure().add_subplot()
    js.plot.optima(found, js.host(lambda x, c: c * x["b"]), bounds, axes, args=2, trial=1)
    assert axes.lines[0].get_xydata().tolist() == [[0.1, -2]]
    assert (axes.get_xlabel(), axes.get_xscale(), len(axes.collections)) == ("a", "log", 1)
    with pytest.raises(ValueError, match="no trial 2"):
        js.plot.optima(found, trial=2)
    with pytest.raises(ValueError, match="4 variables"):
        js.plot.optima(found.replace(x=[x, x]))


@pytest.mark.slow
def test_host_maxima_among_integers_with_a_log(tmp_path, unoptimised):
    def height(x):
        return -himmelblau([x["a"] / 4, x["b"] / 4])

    bounds = dict.fromkeys("ab", js.Integer(-20, 20))
    search = functools.partial(js.optima, bounds=bounds, max_evals=2500, maximize=True)
    found = search(js.host(height, log=tmp_path / "log"))
    grid = height(dict(zip("ab", np.mgrid[-20:21, -20:21], strict=True)))
    peaks = [
        (a - 20, b - 20)
        for a, b in itertools.product(range(1, 40), repeat=2)
        if grid[a, b] == grid[a - 1 : a + 2, b - 1 : b + 2].max()
    ]
    assert_same_points(np.stack([found.x["a"], found.x["b"]], 1)[found.valid], peaks, 1e-9)
    assert found.fun[0] == grid.max() and found.x["a"].dtype == np.int64
    again = Recorder(height)
    assert (search(js.host(again, log=tmp_path / "log")).fun == found.fun).all()
    assert not again.values


@pytest.mark.slow
def test_an_equality_under_jit_and_vmap(unoptimised):
    def search(radius):
        circle = js.equality(lambda x: x @ x - radius**2, tol=1e-4)
        return js.optima(lambda x: x[0] * x[1], BOX, size=4, max_evals=30_000, constraints=circle)

    radii = jnp.array([2.0, 4.0])
    found = jax.jit(jax.vmap(search))(radii)
    for radius, x, valid in zip(radii, found.x, found.valid, strict=True):
        assert_same_points(x[valid], radius / 2**0.5 * np.array([(1, -1), (-1, 1)]), 0.01)


@pytest.mark.slow
def test_minimize_favours_the_wider_minimum_and_no_place(unoptimised):
    def wells(x, centres, widths):
        return jnp.min(jnp.sum((x[None] - centres) ** 2, axis=1) / widths**2)

    def counts(widths):
        centres = 2.5 * np.sign(CORNERS)
        options = dict(args=(centres, np.array(widths)), trials=400, target=1e-3)
        x = np.asarray(js.minimize(wells, BOX, **options).x)
        return np.bincount(np.abs(x[:, None] - centres).sum(axis=2).argmin(axis=1), minlength=4)

    assert np.abs(counts([1.0, 1, 1, 1]) - 100).max() < 30  # 3.5 deviations
    assert counts([1.0, 1.3, 1, 1])[1] > 160
