import jax.numpy as jnp
import numpy as np
import pytest
from helpers import sphere
from scipy import optimize

import jaxswarm as js

SQUARE = [(-5, 5)] * 2


def line(x):
    return x[0] + x[1] - 2


@pytest.mark.parametrize("algorithm", ["default", "inertia"])
@pytest.mark.slow
def test_an_equality(algorithm, precision):
    result = js.minimize(sphere, SQUARE, algorithm, constraints=[js.equality(line)], trials=10)
    assert result.success.all() and (result.violation == 0).all()
    assert np.abs(result.x.sum(axis=1) - 2).max() < 1.3e-6
    errors = np.abs(result.x - 1).max(axis=1)
    # Pulls along the coordinates find their way along a slanting line only roughly.
    assert (errors.max() if algorithm == "default" else np.median(errors)) < 0.02


def test_constraints_that_cannot_be_met():
    result = js.minimize(sphere, SQUARE, constraints=[lambda x: (x - 3) ** 2 + 1])
    assert not result.success and result.status == js.Status.INFEASIBLE
    assert result.violation == pytest.approx(2) and "violation: 2" in repr(result)
    np.testing.assert_allclose(result.x, 3, atol=0.01)


@pytest.mark.parametrize(
    "constraint",
    [
        lambda x: -line(x),
        lambda x: jnp.where(line(x) < 0, jnp.nan, -1),
        {"type": "ineq", "fun": lambda x, least: x.sum() - least, "args": (2,)},
        optimize.LinearConstraint([[1, 1]], 2, 2),
        optimize.NonlinearConstraint(line, 0, np.inf),
        optimize.Bounds([1, 1], [4, 4]),
        js.host(lambda x: 2 - float(np.sum(x))),
    ],
)
@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_each_form_of_constraint(constraint):
    result = js.minimize(sphere, SQUARE, constraints=constraint)
    assert result.success and result.fun == pytest.approx(2, abs=1e-2)


@pytest.mark.slow
def test_integrality_reaches_both_ends():
    result = js.minimize(
        lambda x: x[0] - x[1] + (x[2] - 0.3) ** 2 - x[3],
        [(2.5, 10), (3, 10), (0, 1), js.Binary()],
        integrality=[1, 1, 0, 0],
    )
    np.testing.assert_allclose(result.x, [3, 10, 0.3, 1], atol=2e-3)
