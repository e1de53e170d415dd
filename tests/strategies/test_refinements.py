import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from helpers import Recorder, Scripted, context_of, sphere, swarm_of

import jaxswarm as js
from jaxswarm import strategies
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Tools
from jaxswarm.engine.state import State
from jaxswarm.strategies.refine.restart import FLY, PROBE, REGROUP, SCATTER

pytestmark = pytest.mark.usefixtures("float64")
LBFGS = optax.lbfgs()


@pytest.mark.parametrize(("value", "state"), [(0.5, 2), (7.0, 2), (0.5, 1)])
def test_elitist_learning(value, state):
    swarm = swarm_of([[1, 1], [2, 2], [3, 3]], [1, 9, 5], best_values=[1, 2, 3])
    context = context_of(swarm, jnp.int32(state), Scripted(1, 0.25), progress=0.5)
    tools = Tools(
        True, None, lambda state, _, wanted: (state, Score(jnp.array([value])), wanted[None]), None
    )
    after = strategies.ElitistLearning()(
        State(swarm, {}, None, context.bounds, None, None, None), tools, context
    ).swarm
    probe = [1, 1 + 20 * 0.55 * 0.25]
    better, worse = state == 2 and value < 1, state == 2 and value > 1
    np.testing.assert_allclose(after.leader.position, probe if better else [1, 1])
    np.testing.assert_allclose(
        after.particles.best.position, [probe if better else [1, 1], [2, 2], [3, 3]]
    )
    np.testing.assert_allclose(
        after.particles.position, [[1, 1], probe if worse else [2, 2], [3, 3]]
    )


def test_parts_of_different_papers_combine():
    limit, elitist = strategies.Clamp(0.5, "h2"), strategies.ElitistLearning()
    algorithm = js.algorithms.mpso(topology="ring", limit=limit, refine=elitist)
    result = js.minimize(sphere, [(-5, 5)] * 3, algorithm, max_iters=100)
    assert result.fun < 1e-6 and 30 * 101 < result.nfev <= 31 * 101


def test_a_restart_scatters_the_swarm_and_keeps_the_result():
    algorithm = js.algorithms.inertia(10, w=0.3, refine=strategies.Restart(patience=30))
    history = js.minimize(
        lambda x: jnp.floor(sphere(x)),
        [(-5, 5)] * 2,
        algorithm,
        x0=[0, 0],
        max_iters=70,
        history=True,
    ).history
    scattered = np.flatnonzero(np.diff(history.diversity) > 0.1) + 1
    assert scattered[0] == 31 and len(scattered) == 2 and (history.fun == 0).all()


@pytest.mark.slow
def test_probes_move_one_coordinate_and_lead_to_a_regrouping():
    problem = js.problems.shifted(js.problems.get("rastrigin", 8))
    result = js.minimize(problem, max_evals=30_000, history=js.Record(positions=True, memory=True))
    actions = np.array(result.history.memory["refine0"].action)
    assert actions[np.flatnonzero(np.diff(actions))[:3] + 1].tolist() == [PROBE, REGROUP, FLY]
    probes = np.array(result.history.positions[np.argmax(actions == PROBE)])
    assert ((probes != np.median(probes, axis=0)).sum(axis=1) == 1).all()
    assert np.ptp(result.history.positions[np.argmax(actions == REGROUP)], axis=0).max() < 0.05
    assert result.fun < 1e-8


@pytest.mark.slow
def test_probes_that_fail_are_not_tried_again():
    history = js.minimize(
        lambda x: 1 + sphere(x), [(-1, 1)] * 2, history=js.Record(memory=True)
    ).history
    actions = np.array(history.memory["refine0"].action)
    scattered = np.flatnonzero(actions == SCATTER)
    assert len(scattered) > 1 and actions[scattered[0] - 1] == PROBE
    assert PROBE not in actions[scattered[0] :]


@pytest.mark.slow
def test_reevaluation_follows_an_optimum_that_moves():
    def moving(x, iteration):
        return jnp.sum((x - 0.01 * iteration) ** 2) + 0.01 * iteration

    def error(refine):
        algorithm = js.algorithms.inertia(20, refine=refine)
        return abs(
            js.minimize(js.timed(moving), [(-5, 5)] * 2, algorithm, max_iters=200).x - 2
        ).max()

    assert error(strategies.Reevaluate()) < 0.1 < 1 < error(())


def test_reevaluation_averages_and_is_counted():
    values = iter([10.0, 20.0, 99.0, 20.0, 99.0])
    function = Recorder(lambda x: next(values))
    algorithm = js.algorithms.inertia(1, refine=strategies.Reevaluate(rate=0.5))
    result = js.minimize(js.host(function), [(0, 1)], algorithm, max_iters=2)
    assert result.fun == 17.5 and result.nfev == len(function.points) == 5


@pytest.mark.slow
def test_lbfgs_polishes_within_the_budget():
    problem = js.problems.get("rosenbrock", 5, (-2, 2))
    plain, polished = (
        js.minimize(problem, None, "inertia", max_evals=2000, polish=one) for one in (None, LBFGS)
    )
    assert plain.fun > 1e-3 and polished.fun < 1e-12 and polished.nfev <= 2000
    assert polished.fun == pytest.approx(float(problem(polished.x)), abs=1e-15)


@pytest.mark.parametrize("optimizer", [LBFGS, optax.adam(0.1), optax.sgd(1e6)])
def test_descent_is_counted_stays_inside_and_never_worsens(optimizer):
    seen = []

    def function(x):
        jax.debug.callback(lambda point: seen.append(np.array(point)), x)
        return jnp.sum((x - jnp.array([3.0, 0.3])) ** 4)

    algorithm = js.algorithms.inertia(
        5, refine=strategies.Descent(optimizer, steps=4, every=2, count=2)
    )
    result = js.minimize(function, [(-1, 1)] * 2, algorithm, max_iters=4, history=True)
    jax.effects_barrier()
    probes = result.nfev - 25 - 2 * 2 * 4  # beyond the swarm's evaluations and the steps
    assert probes > 0 if optimizer is LBFGS else probes <= 0
    # Under vmap a line search computes both of its branches, and uses one.
    assert len(seen) == result.nfev + max(probes, 0) > 25
    assert np.abs(seen).max() <= 1 and (np.diff(result.history.fun) <= 0).all()


def test_descent_needs_a_traceable_objective():
    with pytest.raises(ValueError, match="needs gradients"):
        js.minimize(js.host(np.sum), [(0, 1)], polish=optax.adam(0.1))
