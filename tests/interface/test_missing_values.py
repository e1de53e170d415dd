"""However plain Python says that a point has no value, that point never wins."""

import numpy as np
import pytest
from helpers import Recorder
from scipy.optimize import NonlinearConstraint

import jaxswarm as js

LINE, SMALL = [(-1, 1)], js.algorithms.inertia(10)
MASKED = {
    "constant": lambda x: np.ma.masked if x[0] < 0 else 1 + x[0],
    "array": lambda x: np.ma.masked_less(x, 0) + 1,
    "list": lambda x: [np.ma.masked if x[0] < 0 else 1 + x[0]],
}


@pytest.mark.parametrize("function", MASKED.values(), ids=MASKED)
def test_a_masked_value_is_nan(function):
    result = js.minimize(js.host(function), LINE, SMALL, max_iters=20)
    assert result.x[0] >= 0 and result.fun == 1 + result.x[0]
    limit = NonlinearConstraint(js.host(function), -np.inf, 3)
    assert js.minimize(js.host(sum), LINE, SMALL, constraints=limit, max_iters=20).x[0] >= 0


@pytest.mark.parametrize("form", [lambda rows: rows, list], ids=["array", "list"])
def test_tell_takes_masked_values_as_nan(form):
    x, state = js.ask(SMALL, js.init(SMALL, LINE, constraints="measured"))
    x = np.asarray(x)[:, 0]
    masked = form(np.ma.masked_less(x, 0) - 1)
    for values, constraints in ((masked, x - 2), (x - 1, masked)):
        assert js.tell(SMALL, state, values, constraints).result.x == x[x >= 0].min()


@pytest.mark.parametrize("count", [2, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.usefixtures("unoptimised")
def test_one_nan_stands_for_all_objectives(count):
    function = Recorder(lambda x: np.nan if x[0] < 0 else (x[0], 1 - x[0], x[0] ** 2)[:count])
    front = js.pareto(js.host(function), LINE, js.algorithms.smpso(10), max_evals=40, x0=[-1])
    assert front.valid.sum() > 3 and (front.x >= 0).all() and front.fun.shape[1] == count
    np.testing.assert_array_equal(front.fun[:, 0], front.x[:, 0])
    assert len(function.points) == front.nfev == 40


def test_a_constraint_without_a_return_is_named():
    with pytest.raises(TypeError, match="A constraint returns a number"):
        js.minimize(js.host(sum), LINE, SMALL, constraints=js.host(lambda x: None), max_iters=20)
