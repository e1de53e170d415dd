"""`wait=False` and `Optimizer`."""

import itertools
import threading
import time

import jax
import numpy as np
import pytest
from helpers import Recorder, nothing_compiled
from scipy.optimize import NonlinearConstraint

import jaxswarm as js

SQUARE, SMALL = [(-5, 5)] * 2, js.algorithms.inertia(particles=10)


def bowl(x):
    return (x[0] - 1) ** 2 + x[1] ** 2


def shuffled(optimizer, function, workers, **told):
    """Keeps so many points under way, and tells a random one of them. Returns all the points."""
    random, under_way, points = np.random.default_rng(0), [], []
    while not optimizer.done:
        while len(under_way) < workers and (x := optimizer.ask()) is not None:
            under_way.append(x)
        if under_way:
            points.append(x := under_way.pop(random.integers(len(under_way))))
            optimizer.tell(x, function(x), **{name: one(x) for name, one in told.items()})
    return points


def test_a_slow_call_holds_up_no_other():
    count, others_ended = itertools.count(1), threading.Event()

    def function(x):
        if (x == 1).all():
            return -1.0 * others_ended.wait(60)
        if next(count) == 99:
            others_ended.set()
        return bowl(x)

    result = js.minimize(js.host(function, 2, wait=False), SQUARE, SMALL, x0=[1, 1], max_evals=100)
    assert (result.fun, result.nfev, result.status) == (-1, 100, js.Status.MAX_EVALS)


def test_calls_that_are_under_way_at_an_error_still_count():
    has_failed = threading.Event()

    def function(x):
        if (x == 1).all():
            has_failed.wait(60)
            time.sleep(0.1)
            return -1.0
        has_failed.set()
        raise KeyError

    with pytest.raises(KeyError) as caught:
        js.minimize(js.host(function, 2, wait=False), SQUARE, SMALL, x0=[1, 1], max_evals=100)
    assert caught.value.result.fun == -1


def test_more_workers_than_particles_all_get_points_of_their_own():
    together, points = threading.Barrier(32), []

    def function(x):
        points.append(tuple(x))
        together.wait(60)
        return bowl(x)

    result = js.minimize(js.host(function, 32, wait=False), SQUARE, SMALL, max_evals=128)
    assert len(set(points)) == len(points) == 128 and result.fun == min(map(bowl, points))


def test_the_ways_to_end_and_to_watch(capsys):
    def search(**options):
        function = Recorder(bowl)
        result = js.minimize(js.host(function, wait=False), SQUARE, SMALL, **options)
        assert result.nfev == len(function.values) and result.fun == min(function.values)
        return result, function.values

    result, values = search(max_evals=1000, target=0.5)
    assert result.status == js.Status.TARGET and min(values[:-1]) > 0.5 >= values[-1]
    result, _ = search(max_evals=1000, callback=lambda result: result.nit == 3)
    assert (result.status, result.nfev) == (js.Status.STOPPED, 40)
    assert search(max_evals=1000, max_time=0)[0].status == js.Status.MAX_TIME
    result, values = search(max_evals=45, history=True, progress=True)
    assert list(result.history.nfev) == [10, 20, 30, 40, 45]
    assert list(result.history.fun) == [min(values[:count]) for count in result.history.nfev]
    assert f"left, best {result.fun:.6g}" in capsys.readouterr().err
    with pytest.raises(TypeError, match="one trial"):
        search(trials=2)
    with pytest.raises(TypeError, match="outside jit"):
        jax.jit(search)()


def test_the_bar_of_a_run_that_waits_shows_the_best(capsys):
    result = js.minimize(js.host(bowl), SQUARE, SMALL, max_evals=50, progress=True)
    assert f"left, best {result.fun:.6g}" in capsys.readouterr().err


def test_values_in_any_order_and_points_from_elsewhere():
    optimizer = js.Optimizer(SQUARE, SMALL, max_evals=600)
    optimizer.tell([4, 4], bowl([4, 4]))
    assert optimizer.result.fun == 25 and not optimizer.done
    points = shuffled(optimizer, bowl, 7)
    assert len(set(map(tuple, points))) == len(points) == 599 and optimizer.ask() is None
    assert optimizer.result.fun == min(map(bowl, points)) < 1e-2
    with nothing_compiled():
        shuffled(js.Optimizer([(0, 1), (2, 3)], SMALL, max_evals=30, seed=5), bowl, 3)


def test_noise_is_owned_up_to():
    result = js.minimize(js.host(bowl, wait=False, reevaluate=True), SQUARE, SMALL, max_evals=20)
    assert "luckiest" in result.message


@pytest.mark.slow
def test_a_side_that_is_open(tmp_path):
    def search(function, start):
        objective = js.host(function, wait=False, log=tmp_path / "run.log")
        space = {"a": (0, None), "b": (None, None)}
        free = js.algorithms.inertia(particles=10, vmax=None)
        return js.minimize(objective, space, free, x0=start, scale=1, max_evals=600)

    result = search(lambda x: (x["a"] + 1) ** 2 + (x["b"] + 6) ** 2, {"a": 1, "b": 0})
    assert result.x["a"] >= 0 and result.fun == pytest.approx(1, abs=0.1)
    assert search(pytest.fail, {"a": 2, "b": 2}).x == result.x


def test_the_budget_counts_points_that_are_under_way():
    optimizer = js.Optimizer(SQUARE, SMALL, max_evals=2)
    first, second = optimizer.ask(), optimizer.ask()
    assert optimizer.ask() is None and not optimizer.done
    optimizer.tell(second, np.nan)
    optimizer.tell(first, np.nan)
    assert optimizer.done and optimizer.result.status == js.Status.NO_FINITE_VALUE
    optimizer.tell([0, 0], 1.0)
    assert optimizer.result.success and optimizer.result.fun == 1


@pytest.mark.parametrize(
    ("told", "error", "words"),
    [
        (([0, 6], 1.0), ValueError, r"x\[1\] is 6.0"),
        (([0, np.nan], 1.0), ValueError, r"x\[1\] is nan"),
        (([[0, 0]], 1.0), ValueError, "one point"),
        (([0, 0], [1.0, 2.0]), ValueError, "objectives="),
        (([0, 0], None), TypeError, "NaN for a failed point"),
        (([0, 0], 1.0, 0.0), ValueError, "measured"),
    ],
)
def test_what_cannot_be_told(told, error, words):
    optimizer = js.Optimizer(SQUARE, SMALL)
    with pytest.raises(error, match=words):
        optimizer.tell(*told)
    assert optimizer.result.nfev == 0


@pytest.mark.slow
def test_the_model_works_out_of_order_and_a_restart_holds():
    optimizer = js.Optimizer(SQUARE, max_evals=900)
    values = np.array([1 + bowl(x) for x in shuffled(optimizer, lambda x: 1 + bowl(x), 16)])
    settled = np.argmax(values < 1 + 1e-12)
    assert 0 < settled < 100  # no swarm is so quick without the model
    assert (values[settled:] > 10).sum() > 10 and optimizer.result.fun == values.min()


@pytest.mark.slow
def test_a_discrete_space_is_tried_once_and_in_full():
    space = {"count": js.Integer(1, 9), "word": js.Choice(["a", "bb", None])}
    optimizer = js.Optimizer(
        space,
        js.algorithms.inertia(particles=10, discrete=js.strategies.DiscreteMoves()),
        maximize=True,
    )
    points = shuffled(optimizer, lambda x: x["count"] * len(x["word"] or ""), 8)
    assert len({tuple(x.values()) for x in points}) == len(points) == 27
    result = optimizer.result
    assert (result.x, result.fun) == ({"count": 9, "word": "bb"}, 18)
    assert result.status == js.Status.EXHAUSTED


@pytest.mark.slow
def test_constraints():
    function, right = Recorder(bowl), NonlinearConstraint(lambda x: x[0], 2, 9, keep_feasible=True)
    objective = js.host(function, wait=False)
    result = js.minimize(objective, SQUARE, SMALL, constraints=right, max_evals=800)
    assert min(x[0] for x in function.points) >= 2 and result.nfev == len(function.points) < 800
    assert result.fun == pytest.approx(1, abs=0.02)

    optimizer = js.Optimizer(SQUARE, SMALL, max_evals=800, constraints="measured")
    shuffled(optimizer, bowl, 4, constraints=lambda x: [2 - x[0], -9])
    assert optimizer.result.x[0] >= 2 and optimizer.result.fun == pytest.approx(1, abs=0.05)


@pytest.mark.slow
def test_a_front_whose_number_of_objectives_only_a_call_shows(tmp_path):
    def three(x):
        if x[0] > 4:
            raise KeyError
        return x[0] ** 2, (x[0] - 2) ** 2, x[1] ** 2 + 1, {"note": "fine"}

    def search(function):
        objective = js.host(function, 4, wait=False, failures="skip", log=tmp_path / "run.log")
        algorithm = js.algorithms.smpso(10)
        return js.pareto(objective, SQUARE, algorithm, max_evals=300, size=20, x0=[5, 0])

    front, calls = search(three), js.load_calls(tmp_path / "run.log")
    assert front.nfev == len(calls) == 300 and front.failures == (calls["x[0]"] > 4).sum()
    assert front.valid.sum() > 10 and (front.fun.min(axis=0) < np.array([0.05, 0.05, 1.05])).all()
    assert np.array_equal(front.fun, [three(x)[:3] for x in front.x])
    assert np.array_equal(search(pytest.fail).fun.min(axis=0), front.fun.min(axis=0))
