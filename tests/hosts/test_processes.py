"""Real processes and a real Dask cluster: workers die, calls hang, and the search is killed."""

import collections
import concurrent.futures
import logging
import multiprocessing
import os
import signal
import subprocess
import sys
import time

import loky
import numpy as np
import psutil
import pytest
from helpers import Recorder, python

import jaxswarm as js

pytestmark = pytest.mark.slow
SQUARE, SMALL = [(-5, 5)] * 2, js.algorithms.inertia(particles=10)
DIES, HANGS, RAISES = [1, 1], [2, 2], [3, 3]


def simulation(folder):
    """A closure, which pickle cannot send. It notes each call that begins."""

    class Odd(Exception):
        def __init__(self, code, reason):  # which pickle cannot call
            super().__init__(reason)

    def function(x):
        with open(folder / "begun", "a") as file:
            file.write(f"{x.tolist()}\n")
        if x.tolist() == DIES:
            os.kill(os.getpid(), signal.SIGKILL)
        if x.tolist() == HANGS:
            solver = subprocess.Popen(["sleep", "60"])
            (folder / "solver").write_text(str(solver.pid))
            solver.wait()
        if x.tolist() == RAISES:
            raise Odd(7, "no mesh")
        time.sleep(0.02)
        return x @ x

    return function


def begun(folder):
    return collections.Counter((folder / "begun").read_text().splitlines())


def has_ended(pid):
    for _ in range(600):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.05)
    return False


def forking(count):
    return concurrent.futures.ProcessPoolExecutor(count, multiprocessing.get_context("fork"))


@pytest.mark.filterwarnings("ignore")  # JAX's and Python's, about a fork; these workers need no JAX
@pytest.mark.parametrize(
    ("kind", "count", "wait"), [(loky.ProcessPoolExecutor, 1, True), (forking, 3, False)]
)
def test_a_dead_or_hung_process_costs_one_point(kind, count, wait, tmp_path):
    log, start = tmp_path / "run.log", [HANGS, RAISES, DIES]
    with kind(count) as pool:
        objective = js.host(
            simulation(tmp_path), pool, wait=wait, timeout=1.5, failures="skip", log=log
        )
        result = js.minimize(objective, SQUARE, SMALL, x0=start, max_evals=10)
    outcomes = collections.Counter(js.load_calls(log).outcome)
    assert outcomes == {"ok": 7, "died": 1, "timeout": 1, "error": 1} and result.failures == 3
    assert list(begun(tmp_path).values()) == [1] * 10
    assert has_ended(int((tmp_path / "solver").read_text()))


@pytest.mark.filterwarnings("ignore")
def test_a_lambda_in_a_process_pool_and_a_death_that_is_not_skipped():
    with forking(1) as pool:
        result = js.minimize(js.host(lambda x: x @ x, pool), SQUARE, SMALL, max_evals=20)
        assert result.fun == result.x @ result.x
        with pytest.raises(concurrent.futures.BrokenExecutor) as caught:
            js.minimize(js.host(lambda x: os._exit(1), pool), SQUARE, SMALL, max_evals=20)
    assert 'failures="skip"' in caught.value.__notes__[0]


@pytest.mark.filterwarnings("ignore")  # Dask's, about the workers that it restarts
@pytest.mark.usefixtures("unoptimised")
def test_a_dask_cluster(tmp_path):
    distributed, dask = pytest.importorskip("distributed"), pytest.importorskip("dask")
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    local |= {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    log = tmp_path / "run.log"
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):

        def search(workers, wait, start, log):
            options = {"wait": wait, "timeout": 1.5, "failures": "skip", "log": log}
            objective = js.host(simulation(tmp_path), workers, **options)
            return js.minimize(objective, SQUARE, SMALL, x0=start, max_evals=40)

        result = search(client.get_executor(), False, [DIES], log)
        assert collections.Counter(js.load_calls(log).outcome) == {"ok": 39, "died": 1}
        assert result.failures == 1 and list(begun(tmp_path).values()) == [1] * 40
        client.wait_for_workers(2, timeout=60)
        result = search(client, True, [HANGS, RAISES], log := tmp_path / "waiting.log")
        os.kill(int((tmp_path / "solver").read_text()), signal.SIGKILL)
        # Either may fail first, since a restarted worker is slow to begin.
        errors = js.load_calls(log).set_index("outcome").error
        assert "no mesh" in errors["error"] and "timeout=1.5" in errors["timeout"]
        assert result.failures == 2 and result.nfev == 40


SCRIPT = """
import multiprocessing, sys, time, concurrent.futures as futures
import jaxswarm as js

def function(x):
    time.sleep(0.02 * (x[0] % 1))
    with open("ended", "a") as file:
        file.write(f"{x.tolist()}\\n")
    return x @ x

wait, workers = sys.argv[1] == "True", 3
if not wait:  # forked workers inherit the open log
    workers = futures.ProcessPoolExecutor(3, multiprocessing.get_context("fork"))
objective = js.host(function, workers, wait=wait, failures="skip", log="run.log")
js.minimize(objective, [(-5, 5)] * 2, js.algorithms.inertia(particles=10), max_evals=200)
"""


@pytest.mark.parametrize(("wait", "count"), [(True, 1), (False, 2)])
def test_a_search_that_is_killed_loses_and_repeats_no_logged_call(wait, count, tmp_path):
    command = [sys.executable, "-W", "ignore", "-c", SCRIPT, str(wait)]
    log, ended, random = tmp_path / "run.log", tmp_path / "ended", np.random.default_rng()
    logged, kills = [], sorted(random.integers(2, 120, count))

    def logged_points():
        return [str(x) for x in js.load_calls(log)[["x[0]", "x[1]"]].to_numpy().tolist()]

    def check_new_calls(before):
        made, now = ended.read_text().splitlines(), logged_points()
        assert now[: len(before)] == before and not set(made) & set(before)
        assert set(now[len(before) :]) <= set(made)
        ended.write_text("")
        return now, len(made) - (len(now) - len(before))

    for lines in kills:
        with subprocess.Popen(command, cwd=tmp_path) as run:
            while not log.exists() or log.read_bytes().count(b"\n") <= max(lines, len(logged) + 1):
                assert run.poll() is None
                time.sleep(0.01)
            time.sleep(random.uniform(0, 0.02))
            workers = psutil.Process(run.pid).children()
            run.kill()
        assert all(has_ended(one.pid) for one in workers) and (wait or workers)
        logged, unlogged = check_new_calls(logged)
        assert unlogged <= 3, kills  # those that were under way
    function = Recorder(lambda x: x @ x)
    result = js.minimize(js.host(function, wait=wait, log=log), SQUARE, SMALL, max_evals=200)
    ended.write_text("".join(f"{x.tolist()}\n" for x in function.points))
    logged, unlogged = check_new_calls(logged)
    assert (len(logged), unlogged, result.nfev) == (200, 0, 200)
    assert result.fun == js.load_calls(log).value.min()


def test_python_exits_despite_a_hung_thread_and_a_forked_search_says_spawn():
    script = """
import os, threading, warnings, jaxswarm as js
warnings.simplefilter("ignore")
def search(function):
    objective = js.host(function, 2, timeout=0.5, failures="skip")
    small = js.algorithms.inertia(particles=10)
    return js.minimize(objective, [(-5, 5)] * 2, small, x0=[1, 1], max_evals=20)
print(search(lambda x: threading.Event().wait() if x[0] == 1 else 0).failures, flush=True)
if not os.fork():
    try:
        search(sum)
    except RuntimeError as error:
        print(error, flush=True)
    os._exit(0)
os.wait()
"""
    failures, message = python("-c", script).stdout.splitlines()
    assert failures == "1" and '"spawn"' in message
