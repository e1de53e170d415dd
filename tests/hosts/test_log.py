"""The log of calls, and going on from it."""

import json
import pathlib
import shutil

import jax
import numpy as np
import pytest
from helpers import Recorder

import jaxswarm as js

SQUARE, SMALL = [(-5, 5)] * 2, js.algorithms.inertia(particles=10)
WAITS = pytest.mark.parametrize("wait", [True, False])
STORED = pathlib.Path(__file__).parents[1] / "stored" / "calls_v1.log"


def bowl(x, *_):
    return (x[0] - 1) ** 2 + x[1] ** 2


@pytest.fixture
def log(tmp_path):
    return tmp_path / "run.log"


def search(function, log, max_evals=50, bounds=SQUARE, wait=True, failures="raise", **options):
    objective = js.host(function, log=log, wait=wait, failures=failures)
    return js.minimize(objective, bounds, SMALL, max_evals=max_evals, **options)


def points(log):
    return js.load_calls(log)[["x[0]", "x[1]"]].to_numpy()


@WAITS
def test_each_call_is_there_before_the_next_begins(log, wait):
    function = Recorder(bowl)

    def with_info(x):
        assert len(log.read_text().splitlines()) == 1 + len(function.points)
        return function(x), {"mesh": np.arange(2), "value": len(js.load_calls(log)), "how": bowl}

    result = search(with_info, log, 12, wait=wait)
    calls = js.load_calls(log)
    assert (points(log) == function.points).all() and list(calls.value) == function.values
    assert list(calls["info.value"]) == list(range(12)) and calls.mesh[3] == [0, 1]
    assert (calls.outcome == "ok").all() and calls.started.is_monotonic_increasing
    assert result.fun == calls.value.min() and (calls.ended >= calls.started).all()


@pytest.mark.parametrize("stop", [0, 10, 34])
@WAITS
def test_a_rerun_makes_only_the_missing_calls(log, wait, stop):
    first, second = Recorder(bowl), Recorder(bowl)

    def interrupted(x):
        if len(first.points) == stop:
            raise KeyboardInterrupt
        return first(x)

    with pytest.raises(KeyboardInterrupt):
        search(interrupted, log, wait=wait)
    result, made = search(second, log, wait=wait), first.points + second.points
    assert len(made) == result.nfev == 50 and (points(log) == made).all()
    assert result.fun == min(first.values + second.values)
    if wait:
        search(unbroken := Recorder(bowl), None)
        assert np.array_equal(made, unbroken.points)
    else:
        assert len(np.unique(made, axis=0)) == 50
    assert search(pytest.fail, log, wait=wait, max_time=0).fun == result.fun


@pytest.mark.parametrize(
    ("before", "after", "seed"),
    [(True, True, 0), (True, True, 1), (True, False, 0), (False, True, 0)],
)
def test_a_larger_budget_extends_any_log(log, before, after, seed):
    short, function = search(bowl, log, 45, wait=before), Recorder(bowl)
    longer = search(function, log, 200, wait=after, seed=seed)
    assert len(function.points) == 155 and longer.nfev == len(points(log)) == 200
    assert longer.fun == js.load_calls(log).value.min() < short.fun
    assert search(pytest.fail, log, 200, wait=after, seed=seed).fun == longer.fun


@WAITS
def test_skipped_failures_are_not_repeated(log, wait):
    first = search(lambda x: bowl(x) if x[0] > 0 else {}[0], log, wait=wait, failures="skip")
    again = search(pytest.fail, log, wait=wait, failures="skip")
    calls = js.load_calls(log)
    assert (again.fun, again.traceback) == (first.fun, first.traceback)
    assert again.failures == (calls.outcome == "error").sum() == (calls["x[0]"] <= 0).sum() > 0
    assert calls.value.isna().equals(calls.error.notna()) and len(calls) == 50


@pytest.mark.parametrize("failures", ["raise", "skip"])
@WAITS
def test_a_failure_that_ended_the_run_is_tried_again(log, wait, failures):
    with pytest.raises((KeyError, RuntimeError)):
        search(lambda x: {}[0], log, wait=wait, failures=failures)
    mended = Recorder(bowl)
    assert search(mended, log, wait=wait, failures=failures).failures == 0
    assert len(mended.points) == 50
    assert search(pytest.fail, log, wait=wait, failures=failures).fun == min(mended.values)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bounds": [(-5, 5), (-5, 6)]}, r"another space.*x\[1\] \(real: \[-5.0, 6.0\]\)"),
        ({"bounds": [(-5, 5)] * 3}, "2 variables, and this search 3"),
        ({"bounds": [(-5, 5), js.Integer(-5, 5)]}, "integer"),
        ({"bounds": {"a": (-5, 5), "b": (-5, 5)}}, "another space"),
        ({"args": (np.ones(2),)}, "other args"),
    ],
)
def test_the_log_of_another_search_is_refused_untouched(log, options, words):
    search(bowl, log, 10)
    log.write_bytes(before := log.read_bytes()[:-9])
    with pytest.raises(ValueError, match=words):
        search(pytest.fail, log, **options)
    assert log.read_bytes() == before


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"solver started", "not a jaxswarm call log"),
        (b"x,y\n1,2\n", "not a jaxswarm call log"),
        (b'{"a": 1}\n', "not a jaxswarm call log"),
        (b'{"format": "jaxswarm call log", "version": 2}\n', "Upgrade"),
    ],
)
def test_another_file_is_refused_untouched(log, content, words):
    log.write_bytes(content)
    with pytest.raises(ValueError, match=words):
        search(pytest.fail, log)
    assert log.read_bytes() == content


def test_a_wrong_number_of_values_is_a_failure_and_spoils_no_log(log):
    with pytest.raises(ValueError, match="must return one number"):
        search(lambda x: x, log)
    result = search(lambda x: x if x[0] < 0 else bowl(x), log, failures="skip")
    assert result.failures > 0 and "returned shape (2,)" in result.traceback
    log.write_text(log.read_text().replace('"values": [', '"values": [0, ').replace("[0, -", "[-"))
    with pytest.raises(ValueError, match="holds 2 values for a call, and this search has 1"):
        search(pytest.fail, log)


def test_a_version_stands_for_the_function_and_its_args(log):
    def run(function, version, *args):
        objective = js.host(function, log=log, version=version)
        return js.minimize(objective, SQUARE, SMALL, args, max_evals=50)

    assert run(bowl, 1, "/scratch/a").fun == run(pytest.fail, 1, "/scratch/b").fun
    with pytest.raises(ValueError, match="version '1' of the function, not '2'"):
        run(bowl, 2)


def test_a_log_that_is_torn_anywhere_is_survived(log):
    expected = search(bowl, log, 12)
    whole, made = log.read_bytes(), points(log)
    ends = [at for at, byte in enumerate(whole) if byte == ord("\n")]
    for cut in (5, 40, ends[0], ends[0] + 1, ends[3] - 1, ends[3], ends[3] + 9, len(whole) - 2):
        for padding in (b"", b"\0" * 9 * (cut not in ends)):  # a power cut may leave zeros
            log.write_bytes(whole[:cut] + padding)
            kept, function = max(sum(end <= cut for end in ends) - 1, 0), Recorder(bowl)
            assert len(js.load_calls(log)) == kept
            assert search(function, log, 12).fun == expected.fun
            assert len(function.points) == 12 - kept and (points(log) == made).all()


def test_a_damaged_line_is_named_and_can_be_deleted(log):
    search(bowl, log)
    lines = log.read_text().splitlines(keepends=True)
    log.write_text("".join([*lines[:4], lines[4][:30] + "\n", *lines[5:]]))
    with pytest.raises(ValueError, match=r"Line 5 of .* is damaged"):
        search(pytest.fail, log)
    log.write_bytes(b"\xef\xbb\xbf" + "".join(lines[:4] + lines[5:]).replace("\n", "\r\n").encode())
    assert search(function := Recorder(bowl), log).nfev == 50 and len(function.points) == 1


def test_two_writers_cannot_mix(log):
    def second(result):
        with pytest.raises(BlockingIOError, match="Another search is writing"):
            search(pytest.fail, log)
        with log.open("a") as file:  # as one would that has no locks
            file.write("\n")

    with pytest.raises(OSError, match="Another program has changed") as caught:
        search(bowl, log, callback=second)
    assert caught.value.result.nfev == len(points(log)) == 20


def test_where_there_can_be_no_log(log):
    with pytest.raises(FileNotFoundError, match="no folder"):
        search(pytest.fail, log / "run.log")
    with pytest.raises(TypeError, match="outside jit"):
        jax.jit(lambda: search(pytest.fail, log))()
    with pytest.raises(TypeError, match="A constraint or a study"):
        search(pytest.fail, None, constraints=js.host(bowl, log=log))
    assert not log.exists()


def test_the_stored_log_opens_and_is_drawn(log):
    shutil.copy(STORED, log)
    calls = js.load_calls(log)
    assert calls.iloc[0, :6].tolist() == ["relu", 3, 0.01, 0.5, 16, 4.51]
    assert list(calls.outcome) == ["ok", "error", "timeout", "died", "ok"]
    assert calls.layers.dtype == calls.width.dtype == np.int64 and calls.epochs[4] == 7
    over_time, *against = js.plot.calls(log).axes
    assert over_time.lines[0].get_ydata().tolist() == [4.51] * 4 + [2.2]
    assert [axes.get_xlabel() for axes in against] == list(calls)[:5]
    assert against[2].get_xscale() == "log" and len(against[2].lines[0].get_xdata()) == 3

    from jaxswarm.hosts.log import Log
    from jaxswarm.spaces.points import described
    from jaxswarm.spaces.space import search_space
    from jaxswarm.spaces.variables import without_objects

    space = {"act": js.Choice(["relu", None, np.tanh]), "layers": js.Integer(1, 4)}
    space |= {"rate": js.Log(1e-4, 1), "share": (0, 1), "width": js.Choice([16, 64])}
    bounds, objects = without_objects(space)
    variables = described(*search_space(bounds, dtype=np.float64), objects)
    assert variables == json.loads(log.read_text().splitlines()[0])["variables"]
    Log(log, {"variables": variables, "function_version": "1"}).close()
    assert log.read_bytes() == STORED.read_bytes()
