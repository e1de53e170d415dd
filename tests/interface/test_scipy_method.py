"""What SciPy's own bounded methods do, `scipy_method` does too."""

import numpy as np
import pytest
from helpers import Recorder
from scipy import optimize

import jaxswarm as js

SQUARE = [(-5, 5)] * 2
OPTIONS = {"algorithm": js.algorithms.inertia(10), "maxiter": 80}


def bowl(x):
    return np.sum((x - 1) ** 2)


def solve(x0=(0, 0), bounds=SQUARE, function=bowl, options=(), **more):
    options = OPTIONS | dict(options)
    return optimize.minimize(
        function, x0, method=js.scipy_method, bounds=bounds, options=options, **more
    )


@pytest.mark.parametrize(
    "given",
    [
        {"x0": [9, -9]},
        {"bounds": [(-5, 5)]},
        {"bounds": optimize.Bounds(-5, 5)},
        {"bounds": ([-5, 5], [-5, 5])},
        {"bounds": zip([-5, -5], [5, 5], strict=True)},
        {"options": {"maxfev": None, "disp": False, "workers": 2, "future_parameter": None}},
        {"function": lambda x: (bowl(x), 2 * (x - 1)), "jac": True},
        {"function": lambda x: np.array([[bowl(x)]])},
    ],
)
def test_what_scipy_accepts(given):
    result = solve(**given)
    assert result.success and result.x == pytest.approx([1, 1], abs=1e-2)


def test_an_unknown_option_warns():
    with pytest.warns(optimize.OptimizeWarning, match="Unknown solver options: maxitr.*'maxiter'"):
        assert solve(options={"maxitr": 3}).nit == 80


def test_both_forms_of_callback():
    points, values = [], []

    def watch(intermediate_result):
        values.append(intermediate_result.fun)
        if len(values) == 5:
            raise StopIteration

    result = solve(callback=lambda xk: points.append(xk) or True)
    assert len(points) == result.nit == 80 and (points[-1] == result.x).all()
    stopped = solve(callback=watch)
    assert (stopped.nit, stopped.status, stopped.success) == (5, 99, False)
    assert values == [bowl(x) for x in points[:5]] and stopped.fun == values[-1]


def test_inside_basinhopping():
    local = {"method": js.scipy_method, "bounds": SQUARE, "options": OPTIONS}
    result = optimize.basinhopping(bowl, [0, 0], niter=3, stepsize=50, minimizer_kwargs=local)
    assert result.x == pytest.approx([1, 1], abs=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize("through_scipy", [True, False])
def test_keep_feasible_is_kept(through_scipy):
    function = Recorder(lambda x: np.sum((x - 2) ** 2))
    limit = optimize.LinearConstraint([[1, 1], [1, 0]], ub=[3, 1], keep_feasible=[True, False])
    if through_scipy:
        result = solve(function=function, constraints=limit)
    else:
        result = js.minimize(
            js.host(function), SQUARE, OPTIONS["algorithm"], constraints=limit, max_iters=80
        )
    points = np.array(function.points)
    assert points.sum(axis=1).max() <= 3 and points[:, 0].max() > 1
    assert len(points) == result.nfev < 810 and result.x == pytest.approx([1, 2], abs=0.05)


@pytest.mark.parametrize("limit", [-9.9, -11])
def test_a_swarm_finds_its_way_without_any_value(limit):
    kept = optimize.LinearConstraint([[1, 1], [1, 0]], ub=[limit, 9], keep_feasible=True)
    result = solve(constraints=kept)
    assert result.x == pytest.approx([-5, -5], abs=0.1) and result.success == (limit > -10)
    assert result.success or (result.status, result.nfev) == (js.Status.INFEASIBLE, 0)
