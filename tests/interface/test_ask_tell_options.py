"""Constraints, maximising and more budget, when the user drives the swarm."""

import chex
import jax
import numpy as np
import pytest
from scipy import optimize

import jaxswarm as js

SQUARE = [(-5, 5)] * 2
SMALL = js.algorithms.inertia(10)


def hill(x):
    return 5 - ((x - 2) ** 2).sum(axis=-1)


def line(x):
    return x.sum(axis=-1) - 2


def driven(state, measure=None, seen=None):
    while not state.done:
        points, state = js.ask(SMALL, state)
        points = np.asarray(points)
        if seen is not None:
            seen.extend(points[np.asarray(state.wanted)])
        state = js.tell(SMALL, state, hill(points), measure and measure(points))
    return state


@pytest.mark.slow
@pytest.mark.parametrize(
    ("constraints", "measure", "like"),
    [
        ((), None, ()),
        (line, None, line),
        (js.host(line), None, line),
        ("measured", lambda points: np.stack([line(points), -np.ones(10)], 1), line),
        (js.equality(line, 1e-3), None, js.equality(line, 1e-3)),
    ],
)
def test_it_is_maximize(constraints, measure, like, float64, tmp_path):
    first = js.init(SMALL, SQUARE, max_iters=30, maximize=True, constraints=constraints)
    js.save_state(tmp_path / "state.npz", driven(first, measure))
    result = js.load_state(tmp_path / "state.npz", first).result
    direct = js.maximize(hill, SQUARE, SMALL, constraints=like, max_iters=30)
    chex.assert_trees_all_close(result, direct, rtol=1e-6)


def test_a_target_keeps_its_sign_and_so_does_a_checkpoint(tmp_path):
    state = driven(js.init(SMALL, SQUARE, target=4.9, maximize=True))
    assert state.result.status == js.Status.TARGET and 4.9 <= state.result.fun <= 5
    js.save_state(tmp_path / "state.npz", state)
    with pytest.raises(ValueError, match=r"saved with maximize=\[True\]"):
        js.load_state(tmp_path / "state.npz", js.init(SMALL, SQUARE, target=4.9))


def test_a_forbidden_point_is_not_wanted():
    seen, kept = [], optimize.LinearConstraint([1, 1], ub=2, keep_feasible=True)
    first = js.init(SMALL, SQUARE, max_iters=60, maximize=True, constraints=kept)
    result = driven(first, seen=seen).result
    assert line(np.array(seen)).max() <= 0 and len(seen) == result.nfev < 610
    assert result.fun == pytest.approx(3, abs=0.05)


def test_constraints_inside_a_scan():
    def iteration(state, _):
        points, state = js.ask(SMALL, state)
        return js.tell(SMALL, state, hill(points)), None

    first = js.init(SMALL, SQUARE, max_iters=60, maximize=True, constraints=line)
    assert jax.lax.scan(iteration, first, length=61)[0].result.fun == pytest.approx(3, abs=0.05)


@pytest.mark.parametrize(
    ("started", "told", "message"),
    [
        ((), np.zeros(10), "start with init"),
        ("measured", None, "give tell their values"),
        ("measured", np.zeros(9), "a row for each of 10"),
        ("measured", np.zeros(10) > 1, "not a bool"),
    ],
)
def test_mistakes_in_telling_constraints(started, told, message):
    _, state = js.ask(SMALL, js.init(SMALL, SQUARE, constraints=started))
    with pytest.raises((TypeError, ValueError), match=message):
        js.tell(SMALL, state, np.zeros(10), told)


def test_a_finished_checkpoint_goes_on_as_if_its_budget_had_been_larger(tmp_path):
    def begun(max_evals):
        return js.init(SMALL, SQUARE, max_evals=max_evals, maximize=True)

    js.save_state(tmp_path / "state.npz", js.ask(SMALL, driven(begun(100)))[1])
    finished = js.load_state(tmp_path / "state.npz", begun(100))
    chex.assert_trees_all_equal(driven(js.extend(finished, 300)), driven(begun(300)))
    assert driven(js.extend(finished, max_iters=12)).result.nfev == 130
    with pytest.raises(ValueError, match="new total, so it must be above the 100"):
        js.extend(finished, 100)
    with pytest.raises(ValueError, match="target was reached"):
        js.extend(driven(js.init(SMALL, SQUARE, target=4.9, maximize=True)), 10**6)
