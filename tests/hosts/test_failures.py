"""Failed and hung calls, functions of a stack, and choices among objects."""

import concurrent.futures
import itertools
import threading

import numpy as np
import pytest
from helpers import Recorder

import jaxswarm as js
from jaxswarm.hosts.account import HOPELESS

SQUARE, SMALL = [(-5, 5)] * 2, js.algorithms.inertia(particles=10)
WAITS = pytest.mark.parametrize("wait", [True, False])


def bowl(x):
    return (x[0] - 1) ** 2 + x[1] ** 2


def fragile(x):
    if x[0] < -1:
        raise KeyError("no mesh")
    return bowl(x)


def search(objective, max_evals=100, **options):
    return js.minimize(objective, SQUARE, SMALL, max_evals=max_evals, **options)


@WAITS
def test_a_failure_costs_what_nan_would(wait, capsys):
    with_nan = Recorder(lambda x: np.nan if x[0] < -1 else bowl(x))
    expected = search(js.host(with_nan, wait=wait))
    result = search(js.host(fragile, wait=wait, failures="skip"))
    assert (result.x == expected.x).all() and result.nfev == 100 and result.success
    assert result.failures == np.isnan(with_nan.values).sum() > 1
    assert (expected.failures, expected.traceback) == (0, None)
    assert "in fragile" in result.traceback and "at x =" in result.traceback
    assert f"failures: {result.failures}; the first: KeyError: 'no mesh'" in repr(result)
    assert capsys.readouterr().err.count("no mesh") == 1


@WAITS
def test_by_default_a_failure_ends_the_run_with_the_best(wait):
    function = Recorder(fragile)
    with pytest.raises(KeyError, match="no mesh") as caught:
        search(js.host(function, wait=wait), x0=[2, 2])
    assert len(function.points) == len(function.values) + 1
    assert caught.value.result.fun == min(function.values)


@WAITS
def test_a_run_whose_calls_all_fail_stops_early(wait):
    function = Recorder(lambda x: x.no_such_thing)
    with pytest.raises(RuntimeError, match=r"(?s)all failed.*no_such_thing") as caught:
        search(js.host(function, wait=wait, failures="skip"), 1000)
    assert len(function.points) == HOPELESS == caught.value.result.failures


def test_quick_failures_do_not_stop_a_run_while_a_slow_call_is_under_way():
    count, enough = itertools.count(), threading.Event()

    def function(x):
        if (x == 2).all():
            return enough.wait(60) * 3.0
        if next(count) == 2 * HOPELESS:
            enough.set()
        raise KeyError

    result = search(js.host(function, 2, wait=False, failures="skip"), 60, x0=[2, 2])
    assert (result.fun, result.failures) == (3, 59)


@WAITS
@pytest.mark.parametrize("workers", [None, 2, concurrent.futures.ThreadPoolExecutor])
def test_a_hung_call_is_left_behind(wait, workers):
    release, threads = threading.Event(), []

    def function(x):
        if (x == 2).all():
            threads.append(threading.current_thread())
            release.wait(60)
        return bowl(x)

    workers = workers(1) if callable(workers) else workers
    objective = js.host(function, workers, wait=wait, timeout=0.4, failures="skip")
    result = search(objective, 30, x0=[2, 2])
    assert result.failures == 1 and "timeout=0.4" in result.traceback and result.nfev == 30
    assert threads[0].is_alive() and threads[0].daemon
    release.set()


def test_a_timeout_raises_and_ends_an_endless_loop():
    threads = []

    def endless(x):
        threads.append(threading.current_thread())
        while True:
            pass

    with pytest.raises(TimeoutError, match="did not end within"):
        search(js.host(endless, timeout=0.05))
    threads[0].join(60)
    assert not threads[0].is_alive()


@WAITS
def test_a_wish_to_stop_is_no_failure(wait):
    values = iter(range(25))
    result = search(js.host(lambda x: next(values), wait=wait, failures="skip"))
    assert (result.status, result.nfev, result.failures) == (js.Status.STOPPED, 25, 0)


@WAITS
def test_an_executor_that_was_shut_down_is_an_error_and_no_failure(wait):
    pool = concurrent.futures.ThreadPoolExecutor(2)
    pool.shutdown()
    with pytest.raises(RuntimeError, match="after shutdown"):
        search(js.host(bowl, pool, wait=wait, failures="skip"))


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"failures": "ignore"}, ValueError, "raise, skip"),
        ({"timeout": 0}, ValueError, "above 0"),
        ({"timeout": "30s"}, ValueError, "timeout must be"),
        ({"wait": "no"}, TypeError, "True or False"),
        ({"log": True}, TypeError, "path of a file"),
        ({"workers": map, "wait": False}, TypeError, "a map cannot"),
    ],
)
def test_bad_options(options, error, words):
    with pytest.raises(error, match=words):
        js.host(bowl, **options)


@pytest.mark.parametrize(("workers", "sizes"), [(None, {10}), (3, {3, 4})])
def test_a_function_of_the_whole_swarm(workers, sizes):
    function = Recorder(lambda xs: bowl(xs.T))
    result = search(js.host(js.batched(function), workers))
    assert (result.x == search(js.host(bowl)).x).all()
    assert {len(stack) for stack in function.points} == sizes


def test_a_function_of_a_stack_must_return_a_value_for_each_point():
    with pytest.raises(ValueError, match=r"shape \(\) for 10 points"):
        search(js.host(js.batched(np.sum)))
    with pytest.raises(TypeError, match=r"js.host\(js.batched"):
        js.batched(js.host(bowl))
    assert js.host(js.batched(lambda xs: xs.sum(axis=1)))(np.array([1.0, 2.0])) == 3


@pytest.mark.parametrize(("workers", "particles"), [(1, 10), (8, 16), (32, 32)])
def test_default_leaves_no_worker_without_a_point(workers, particles):
    from jaxswarm.runner.setup import Options, set_up, stopping_rules

    def size(algorithm, workers):
        options = Options(js.host(bowl, workers), SQUARE, algorithm, stopping_rules(100))
        return set_up(options).algorithm.size

    with concurrent.futures.ThreadPoolExecutor(workers) as pool:
        assert size(js.algorithms.default(), pool) == particles
    assert size(js.algorithms.default(), workers) == particles
    assert size(js.algorithms.default(particles=12), workers) == 12


THINGS = ["relu", None, np.tanh, (64, 64), [1]]


def test_a_choice_among_objects(tmp_path):
    seen = []

    def function(x):
        seen.append(x["thing"])
        return (x["thing"] is not np.tanh) + x["rate"]

    space, log = {"thing": js.Choice(THINGS), "rate": (0, 1)}, tmp_path / "run.log"
    start = {"thing": (64, 64), "rate": 0.5}
    result = js.minimize(js.host(function, log=log), space, SMALL, max_evals=60, x0=start)
    assert result.x["thing"] is np.tanh and "tanh" in repr(result)
    assert seen[0] is THINGS[3] and {id(one) for one in seen} == set(map(id, THINGS))
    assert set(js.load_calls(log).thing) == {"relu", None, "tanh", "(64, 64)", "[1]"}


def test_objects_need_plain_python():
    space = [js.Choice(["a", "b"])]
    for call in (
        lambda: js.minimize(lambda x: x[0], space),
        lambda: js.init(None, space),
        lambda: js.problems.define(js.host(len), space),
    ):
        with pytest.raises(TypeError, match="needs plain Python"):
            call()
    with pytest.raises(ValueError, match="'c' is not one of the choices"):
        js.minimize(js.host(len), space, x0=["c"])
    for empty in ([], "abc"):
        with pytest.raises(ValueError, match="a list of one or more"):
            js.Choice(empty)
