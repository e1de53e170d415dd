import importlib.util
import itertools
import pathlib

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import Recorder

import jaxswarm as js
from jaxswarm.engine.random import Random
from jaxswarm.engine.state import Orderings
from jaxswarm.spaces.space import search_space, starting_positions
from jaxswarm.strategies.discrete import orderings

HOURS = np.array([3.0, 1, 4, 1.5, 9])


def waiting(order):
    """Least if the shortest job is first."""
    return HOURS[order].cumsum().sum()


def test_keys_decode_to_orderings_among_other_variables():
    bounds = {"a": js.Permutation(3), "b": (0, 1), "c": js.Permutation(1), "d": js.Permutation(2)}
    space, box = search_space(bounds)
    x = space.decode(jnp.array([2.2, -0.5, -0.5, 0.3, 0.4, 0.9, 0.8]))
    assert [x[name].tolist() for name in "acd"] == [[1, 2, 0], [0], [1, 0]]
    assert (x["a"].dtype, x["b"].dtype) == (np.int32, np.float32)
    again = space.decode(jnp.asarray(starting_positions(x, bounds, space, box)[0]))
    assert jax.tree.all(jax.tree.map(np.array_equal, x, again))


def test_digits_number_the_orderings():
    every, blocks = np.array(list(itertools.permutations(range(4))), float), Orderings(((0, 4),))
    digits = jax.jit(orderings.to_digits)(blocks, every)
    assert (np.asarray(digits) @ [6, 2, 1, 0]).tolist() == list(range(24))
    assert (jax.jit(orderings.from_digits)(blocks, digits) == every).all()


def test_each_kind_of_move_changes_one_ordering_into_another():
    blocks, rng = Orderings(((0, 7), (8, 2))), np.random.default_rng(0)
    own = np.array([[*rng.permutation(7), 0.3, *rng.permutation(2)] for _ in range(300)], "f")

    def move(own):
        random = Random(jnp.array([1, 2], jnp.uint32), 0, 0, own.dtype, "inline")
        return orderings.reordered(blocks, own, own, 300, jnp.arange(300) % 2, random)

    new = np.asarray(jax.jit(move)(own))
    assert (np.sort(new[:, :7]) == np.arange(7)).all() and (new[:, 8:].sum(axis=1) == 1).all()
    first, real, second = (part.any(axis=1) for part in np.split(new != own, [7, 8], axis=1))
    assert not real.any() and not (first & second).any() and second.any()
    assert (first.reshape(150, 2).mean(axis=0) > 0.6).all()


def test_default_tries_each_ordering_once():
    recorder = Recorder(waiting)
    result = js.minimize(js.host(recorder), js.Permutation(5), x0=[4, 2, 0, 1, 3], max_evals=500)
    assert sorted(map(tuple, recorder.points)) == list(itertools.permutations(range(5)))
    assert recorder.points[0].tolist() == [4, 2, 0, 1, 3] and result.x.dtype == np.int64
    assert result.status == js.Status.EXHAUSTED and (result.x == HOURS.argsort()).all()


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: js.Permutation(0), "whole number"),
        (lambda: js.minimize(waiting, [js.Permutation(5), (0, 1)]), "alone, or in a dict"),
        (lambda: js.minimize(waiting, {"a": [js.Permutation(5)] * 2}), "one js.Permutation"),
        (lambda: js.minimize(waiting, js.Permutation(3), x0=[0, 2, 2]), "each of 0 to 2 once"),
        (lambda: js.minimize(waiting, js.Permutation(3), x0=[0, 0.5, 2]), "each of 0 to 2 once"),
        (lambda: js.problems.define(waiting, js.Permutation(5)), "cannot be a js.Permutation"),
    ],
)
def test_mistakes_are_named(attempt, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        attempt()


@pytest.mark.slow
def test_a_tour_and_an_assignment_end_near_the_exact_answer():
    path = pathlib.Path(__file__).parents[2] / "scripts" / "orderings.py"
    script = importlib.util.module_from_spec(
        spec := importlib.util.spec_from_file_location("s", path)
    )
    spec.loader.exec_module(script)
    for function, matrix, least in (script.tour(7), script.assignment(7)):
        bounds = js.Permutation(len(matrix))
        x = np.asarray(js.minimize(function, bounds, args=matrix, max_evals=50_000, trials=3).x)
        assert (np.sort(x) == np.arange(bounds.n)).all()
        assert least - 1e-9 <= np.median(function(x, matrix)) < 1.01 * least


@pytest.mark.slow
def test_a_front_of_orderings_lies_on_the_exact_one(unoptimised):
    costs = np.random.default_rng(0).integers(1, 50, (2, 7, 7)).astype("f")

    def both(x, costs):
        return costs[:, np.arange(7), x].sum(axis=-1)

    front = js.pareto(both, js.Permutation(7), args=costs, max_evals=3000)
    every = both(np.array(list(itertools.permutations(range(7)))), costs).T
    every = every[np.lexsort(every.T[::-1])]
    is_best = every[:, 1] < np.minimum.accumulate(np.r_[np.inf, every[:-1, 1]])
    found, exact = (set(map(tuple, it.tolist())) for it in (front.fun[front.valid], every[is_best]))
    assert found <= exact and len(found) >= len(exact) - 1


@pytest.mark.slow
def test_one_point_at_a_time_beside_a_real_under_a_constraint(unoptimised):
    bounds = {"order": js.Permutation(5), "speed": (0, 1)}
    optimizer = js.Optimizer(bounds, max_evals=400, constraints=lambda x: 2 - x["order"][0])
    with pytest.raises(ValueError, match="each of 0 to 4 once"):
        optimizer.tell({"order": [0, 0, 1, 2, 3], "speed": 0.5}, 1.0)
    while (x := optimizer.ask()) is not None:
        optimizer.tell(x, waiting(x["order"]) + (x["speed"] - 0.3) ** 2)
    x = optimizer.result.x
    assert x["order"].tolist() == [3, 1, 0, 2, 4] and x["speed"] == pytest.approx(0.3, abs=0.05)
