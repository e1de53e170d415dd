"""Time limits, callbacks, Ctrl-C and exceptions. Each leaves the best point within reach."""

import _thread
import concurrent.futures
import contextlib
import signal
import threading
import time
import traceback
from multiprocessing.pool import ThreadPool

import chex
import jax
import numpy as np
import pytest
from helpers import Recorder, nothing_compiled, python, sphere

import jaxswarm as js
from jaxswarm.hosts import calls as host_calls
from jaxswarm.runner.batch import Batch

SQUARE = [(-5, 5)] * 2
SMALL = js.algorithms.inertia(10)
ENDLESS = {"max_iters": 10**9, "history": 4}
KINDS = {
    "traced": (sphere, None),
    "host": (js.host(lambda x: x @ x), 3),
    "several batches": (sphere, 7000),
}
each_kind = pytest.mark.parametrize(("function", "trials"), KINDS.values(), ids=KINDS)


def check_best_so_far(result, trials, status):
    result = jax.tree.map(np.asarray, result)
    lead = () if trials is None else (trials,)
    assert result.x.shape == (*lead, 2) and result.history.fun.shape == (*lead, 4)
    assert (result.status == status).all() and (result.nfev > 0).all()
    assert (result.success == (status == js.Status.MAX_TIME)).all()
    np.testing.assert_allclose(result.fun, np.sum(result.x**2, axis=-1), rtol=1e-5, atol=1e-30)
    assert (result.history.fun[..., -1] == result.fun).all()


@each_kind
def test_max_time(function, trials):
    result = js.minimize(function, SQUARE, SMALL, trials=trials, max_time=0.2, **ENDLESS)
    check_best_so_far(result, trials, js.Status.MAX_TIME)


@each_kind
@pytest.mark.parametrize("answer", [True, np.True_, StopIteration])
def test_a_callback_sees_each_iteration_and_ends_the_run(function, trials, answer):
    seen = []

    def callback(result):
        seen.append(int(np.max(result.nit)))
        if len(seen) == 3 and answer is StopIteration:
            raise StopIteration
        return answer if len(seen) == 3 else "a logger's receipt"

    result = js.minimize(function, SQUARE, SMALL, trials=trials, callback=callback, **ENDLESS)
    check_best_so_far(result, trials, js.Status.STOPPED)
    assert seen == [1, 2, 3] and (np.asarray(result.nfev) == 40).all()


@pytest.fixture
def interruptible():
    """A shell starts its background jobs with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@each_kind
def test_ctrl_c(function, trials, monkeypatch, interruptible):
    advance, interrupted = Batch.advance, threading.Lock()

    def interrupting(batch, seconds):
        if batch.report and batch.report.steps and interrupted.acquire(blocking=False):
            _thread.interrupt_main()
        advance(batch, seconds)

    monkeypatch.setattr(Batch, "advance", interrupting)
    with pytest.raises(KeyboardInterrupt) as caught:
        js.minimize(function, SQUARE, SMALL, trials=trials, **ENDLESS)
    check_best_so_far(caught.value.result, trials, js.Status.STOPPED)


@each_kind
def test_watching_changes_no_bit_and_compiles_nothing(function, trials, monkeypatch):
    options = {"trials": trials, "max_iters": 40, "history": 4}
    plain = js.minimize(function, SQUARE, SMALL, **options)
    with nothing_compiled():
        for watch in ({"max_time": 1e4}, {"callback": lambda _: False}):
            watched = js.minimize(function, SQUARE, SMALL, **options, **watch)
            chex.assert_trees_all_equal(*jax.device_get((watched, plain)))
        monkeypatch.setattr("jaxswarm.interface.watch._MOST_LIVE_BYTES", 1)
        in_waves = js.minimize(function, SQUARE, SMALL, **options)
        chex.assert_trees_all_equal(*jax.device_get((in_waves, plain)))


def test_a_long_history_is_that_of_the_one_compiled_loop(float64):
    def run():
        return js.minimize(sphere, SQUARE, SMALL, max_iters=200, target=1e-12, history=True)

    chex.assert_trees_all_close(run(), jax.jit(run)(), rtol=1e-6, atol=1e-20)


def test_an_exception_in_the_callback_carries_the_best():
    with pytest.raises(ZeroDivisionError) as caught:
        js.minimize(sphere, SQUARE, SMALL, callback=lambda _: 1 / 0, **ENDLESS)
    check_best_so_far(caught.value.result, None, js.Status.STOPPED)


@pytest.mark.parametrize("option", [{"max_time": 1}, {"callback": print}])
def test_under_jit_they_are_refused(option):
    with pytest.raises(TypeError, match="cannot be used under jit"):
        jax.jit(lambda: js.minimize(sphere, SQUARE, **option))()


def failing_at(call, error):
    def fail(x):
        if len(function.points) == call:
            raise error
        return x @ x

    function = Recorder(fail)
    return function


@pytest.mark.parametrize("call", [2, 12, 30])
@pytest.mark.parametrize("workers", [None, 1, map, lambda work, jobs: map(work, jobs)])
def test_stop_iteration_in_a_host_function_ends_the_run(call, workers):
    function = failing_at(call, StopIteration)
    result = js.minimize(js.host(function, workers), SQUARE, SMALL, max_iters=2, history=4)
    check_best_so_far(result, None, js.Status.STOPPED)
    assert len(function.points) == call and result.nfev == call - 1 == result.history.nfev[-1]
    assert result.fun == min(function.values)


@pytest.mark.parametrize("kind", [KeyError, KeyboardInterrupt])
def test_an_exception_keeps_its_traceback_and_the_best(kind):
    function = failing_at(25, kind("no such valve"))
    with pytest.raises(kind, match="no such valve") as caught:
        js.minimize(js.host(function), SQUARE, SMALL, **ENDLESS)
    assert traceback.extract_tb(caught.value.__traceback__)[-1].name == "fail"
    assert len(function.points) == 25 and caught.value.result.fun == min(function.values)


def test_the_best_survives_a_stop_while_it_is_measured_again():
    function = failing_at(11, StopIteration)
    algorithm = SMALL.replace(refine=js.strategies.Reevaluate())
    result = js.minimize(js.host(function), SQUARE, algorithm)
    assert result.fun == min(function.values) == result.x @ result.x and result.nfev == 10


def test_a_slow_host_function_is_stopped_between_points():
    function = Recorder(lambda x: time.sleep(0.02) or x @ x)
    result = js.minimize(js.host(function), SQUARE, SMALL, max_time=0, **ENDLESS)
    assert result.nfev == len(function.points) == 1 and result.status == js.Status.MAX_TIME


def test_a_host_function_runs_on_the_callers_thread_and_may_search_too():
    def outer(x):
        assert threading.current_thread() is threading.main_thread()
        assert not jax.config.jax_enable_x64
        return js.minimize(js.host(lambda y: x @ x), SQUARE, SMALL, max_iters=0).fun

    result = js.minimize(js.host(outer), SQUARE, SMALL, max_iters=0)
    assert result.fun == result.x @ result.x


def test_workers_as_in_scipy():
    def best(workers):
        return js.minimize(js.host(np.linalg.norm, workers), SQUARE, SMALL, max_iters=5).fun

    assert best(None) == best(-1) == best(map) == best(lambda f, xs: [f(x) for x in xs])
    with pytest.raises(ValueError, match="-1 for one on each core"):
        best(0)
    with pytest.raises(ValueError, match="returned 0 values for 10 points"):
        best(lambda f, xs: [])


@pytest.mark.slow
def test_an_exception_in_another_process_keeps_its_traceback():
    import multiprocessing

    context = multiprocessing.get_context("spawn")
    with (
        concurrent.futures.ProcessPoolExecutor(1, context) as pool,
        pytest.raises(np.linalg.LinAlgError, match=r"(?s)In the worker process.*in inv"),
    ):
        js.minimize(js.host(np.linalg.inv, pool), SQUARE, SMALL)


@pytest.mark.parametrize("pool", [None, concurrent.futures.ThreadPoolExecutor, ThreadPool])
def test_ctrl_c_keeps_what_workers_have_finished_behind_a_slow_point(pool, monkeypatch):
    release, taken, outcomes = threading.Event(), [], host_calls.outcomes

    def until_five(*given):
        for outcome in outcomes(*given):
            yield outcome
            taken.append(outcome[1].item())
            if len(taken) == 5:
                raise KeyboardInterrupt

    def function(x):
        return release.wait(60) if (x == 1).all() else x @ x

    monkeypatch.setattr(host_calls, "outcomes", until_five)
    with pool(2) if pool else contextlib.nullcontext(2) as workers:
        with pytest.raises(KeyboardInterrupt) as caught:
            js.minimize(js.host(function, workers), SQUARE, SMALL, x0=[1, 1])
        release.set()
    assert caught.value.result.nfev == 5 and caught.value.result.fun == min(taken)


@pytest.mark.slow
def test_a_thread_that_outlives_the_script():
    script = """
import threading, jaxswarm as js
def work():
    threading.main_thread().join()
    print(int(js.minimize(js.host(sum), [(0, 1)], "inertia", max_evals=100).nfev))
threading.Thread(target=work).start()
"""
    assert python("-c", script).stdout == "100\n"
