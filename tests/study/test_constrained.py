"""Constraints, integers, choices and biases in a study."""

import numpy as np
import pytest
from helpers import Recorder

import jaxswarm as js

SMALL = {"a": js.algorithms.inertia(5)}


def total(x):
    return x.sum()


def test_the_results_are_those_of_a_loop_over_the_points_evaluated():
    cost = Recorder(lambda x: x[0] + x[1] + x[2])
    problem = js.problems.define(
        js.host(cost, reevaluate=True),  # so that it records every evaluation
        [(0, 1), js.Integer(1, 4), js.Choice([0.1, 0.7, 3.3])],
        constraints=js.host(lambda x: 7.6 - x.sum()),
        minimum=7.6,
    )
    data = js.Study(SMALL, [problem], 1, 100, curve_points=20, thresholds=[5, 0.5], seed=3).run()
    points, values = np.array(cost.points), np.array(cost.values)
    assert set(points[:, 1]) <= {1, 2, 3, 4} and set(points[:, 2]) <= {0.1, 0.7, 3.3}
    so_far = np.minimum.accumulate(np.where(points.sum(axis=1) >= 7.6, values - 7.6, np.inf))
    trial = data.isel(algorithm=0, problem=0, trial=0)
    assert so_far[4] == np.inf == trial.first_error and so_far[-1] < 0.5
    np.testing.assert_array_equal(trial.curve, so_far[4::5])
    hits = [5 * (1 + np.argmax(so_far[4::5] <= level)) for level in (5, 0.5)]
    assert trial.hit_nfev.values.tolist() == hits and trial.violation == 0
    assert trial.x.values.tolist() == points[so_far.argmin()].tolist()


@pytest.mark.slow
def test_problems_with_and_without_constraints_share_a_study():
    problems = {
        "impossible": js.problems.define(
            total, [(0, 1)] * 2, constraints=lambda x: 3 - x.sum(), minimum=5
        ),
        "truss": "three_bar_truss",
        "free": js.problems.get("sphere", 2),
    }
    data = js.Study(SMALL, problems, 2, 500, target=1e3).run().isel(algorithm=0)
    assert data.violation.dims == ("problem", "trial")
    lost = data.sel(problem="impossible")
    np.testing.assert_allclose(lost.violation, 3 - lost.x.sum("coordinate"))
    np.testing.assert_allclose(lost.best, lost.x.sum("coordinate"))
    assert (lost.status == js.Status.INFEASIBLE).all() and lost.hit_nfev.isnull().all()
    assert (lost.curve == np.inf).all() and (lost.error == np.inf).all()
    others = data.sel(problem=["truss", "free"])
    assert (others.violation == 0).all() and (others.status == js.Status.TARGET).all()
    assert (others.best.sel(problem="truss") > 263.8958).all()


@pytest.mark.slow
def test_designs_and_an_equality_reach_their_minima_from_the_feasible_side():
    circle = js.problems.define(
        total, [(-2, 2)] * 2, constraints=js.equality(lambda x: x @ x - 2, 1e-4), minimum=-2
    )
    problems = [circle, *map(js.problems.get, ("pressure_vessel", "welded_beam", "gear_train"))]
    data = js.Study(["inertia"], problems, 6, 20_000, precision="float32").run().isel(algorithm=0)
    assert (data.violation == 0).all()
    assert (data.error.min("trial") < [1e-2, 800, 0.05, 1e-8]).all()
    assert (data.x.sel(problem="pressure_vessel")[:, :2] * 16 % 1 == 0).all()
    assert (data.x.sel(problem="gear_train") % 1 == 0).all()


def test_a_logarithmic_variable_is_searched_by_decades():
    cost = Recorder(lambda x: abs(np.log10(x[0]) + 6) + x[1])
    problem = js.problems.define(js.host(cost), [js.Log(1e-8, 1), js.Integer(0, 2)])
    assert problem.bounds == [js.Log(1e-8, 1), js.Integer(0, 2)]
    rival = js.external(lambda f, bounds: f(np.mean(bounds, axis=1)))
    data = js.Study(SMALL | {"b": rival}, [problem], 1, 200).run().squeeze()
    np.testing.assert_allclose(data.x, [[1e-6, 0], [1e-4, 1]], rtol=0.1)
    np.testing.assert_allclose(data.best, list(map(cost, data.x.values)), atol=1e-12)
    with pytest.raises(TypeError, match="not a dict"):
        js.problems.define(total, {"rate": js.Log(1e-8, 1)})
    with pytest.raises(ValueError, match="several objectives"):
        js.Study(SMALL, ["zdt1"])


@pytest.mark.slow
def test_errors_are_finer_than_the_bias_would_allow():
    plain = js.problems.get("sphere", 2)
    biased = plain.replace(bias=1e12, minimum=1e12)
    one, other = (js.Study(SMALL, [it], 2, 1500, target=1e-8).run() for it in (plain, biased))
    assert ((other.error > 0) & (other.error <= 1e-8)).all() and "violation" not in other
    for name in ("error", "curve", "first_error", "hit_nfev", "status"):
        np.testing.assert_array_equal(one[name], other[name])
    assert (other.best == 1e12).all() and other.minimum == 1e12
    unknown = js.Study(SMALL, [biased.replace(minimum=None)], 2, 1500, target=1e12 + 1).run()
    assert (unknown.error == unknown.best).all() and (unknown.status == js.Status.TARGET).all()
