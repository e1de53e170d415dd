"""A host function is not asked twice at the same discrete point."""

import jax
import numpy as np
import pytest
from helpers import Recorder

import jaxswarm as js
from jaxswarm.hosts import known_values

SMALL = js.algorithms.inertia(8)
GRID = [js.Integer(0, 9)] * 3


def bowl(x, centre=3):
    return float(np.sum((x - centre) ** 2))


def calls(recorder):
    return [tuple(point) for point in recorder.points]


def test_the_search_is_the_same_and_only_the_repeats_are_spared():
    once, always = Recorder(bowl), Recorder(bowl)
    spared = js.minimize(js.host(once), GRID, SMALL, max_evals=300)
    plain = js.minimize(js.host(always, reevaluate=True), GRID, SMALL, max_evals=300)
    assert len(calls(always)) == plain.nfev == spared.nfev == 300
    assert calls(once) == list(dict.fromkeys(calls(always))) and len(calls(once)) < 200
    assert np.array_equal(spared.x, plain.x) and (spared.fun, spared.nit) == (plain.fun, plain.nit)


def test_threads_and_points_without_a_value_are_no_exception():
    seen = []
    failing = js.host(lambda x: seen.append(tuple(x)) or (np.nan if x[0] > 4 else bowl(x)), 3)
    assert js.minimize(failing, GRID, SMALL, max_evals=300).fun == 0
    assert len(seen) == len(set(seen)) and any(point[0] > 4 for point in seen)


def test_nothing_is_kept_from_one_run_to_the_next():
    centre = [3]
    function = js.host(lambda x: bowl(x, centre[0]))
    for centre[0] in (3, 6):
        assert (js.minimize(function, GRID, SMALL, max_evals=300).x == centre[0]).all()


def test_the_longest_unused_value_is_forgotten(monkeypatch):
    monkeypatch.setattr(known_values, "MOST_KNOWN", 2)
    known = known_values.KnownValues()
    known.keep(b"a", np.array([1.0]))
    known.keep(b"b", np.array([2.0]))
    known.get(b"a")
    known.keep(b"c", np.array([3.0]))
    assert (known.get(b"a"), known.get(b"b"), known.get(b"c")) == (1, None, 3)


def test_reevaluate_is_a_flag_that_wrapping_keeps():
    assert js.host(js.host(bowl, reevaluate=True), workers=2).reevaluate
    with pytest.raises(TypeError, match="reevaluate must be True or False"):
        js.host(bowl, reevaluate="no")


@pytest.mark.slow
def test_trials_share_the_values_of_the_objective_and_of_constraints():
    objective, limit = Recorder(bowl), Recorder(lambda x: 5 - x[0])
    result = js.minimize(
        js.host(objective), GRID, SMALL, constraints=js.host(limit), max_evals=300, trials=3
    )
    assert (result.fun == 4).all()
    assert calls(objective) == calls(limit) == list(dict.fromkeys(calls(limit)))


@pytest.mark.slow
def test_an_algorithm_that_measures_again_gets_new_values():
    recorder = Recorder(bowl)
    algorithm = js.algorithms.inertia(8, refine=js.strategies.Reevaluate())
    assert js.minimize(js.host(recorder), GRID, algorithm, max_evals=300).nfev == 300
    assert len(calls(recorder)) == 300


@pytest.mark.slow
def test_under_jit_values_belong_to_one_execution_and_to_their_args():
    shift, seen = [0], []

    def function(x, centre):
        seen.append((*x, float(centre)))
        return bowl(x, centre + shift[0])

    search = jax.jit(
        jax.vmap(lambda c: js.minimize(js.host(function), GRID, SMALL, (c,), max_evals=400).x)
    )
    for shift[0] in (0, 2):
        seen.clear()
        found = np.asarray(search(np.array([2.0, 5.0])))
        assert (found == np.array([[2], [5]]) + shift[0]).all() and len(seen) == len(set(seen))


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.usefixtures("unoptimised")
def test_a_study_spares_calls_unless_it_finds_the_function_noisy(noise, tmp_path):
    random = np.random.default_rng(0)
    recorder = Recorder(lambda x: bowl(x) + noise * random.random())
    problem = js.problems.define(js.host(recorder), [js.Integer(2, 4)] * 3, name="grid")
    plain = js.problems.get("sphere", 3)
    data = js.Study({"a": SMALL, "b": "default"}, [problem, plain], 2, 100).run(tmp_path)
    nfev, probes = data.nfev.sel(problem="grid"), 6
    assert (nfev.sel(algorithm="a") == 100).all()
    assert (nfev.sel(algorithm="b") == (100 if noise else 27)).all()
    assert len(recorder.points) == probes + (400 if noise else 27)
