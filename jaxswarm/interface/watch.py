"""Running `minimize` outside any transformation, where Python can watch it and stop it.

Every such run goes in segments, so watching one changes none of its numbers.
"""

import contextlib
import functools
import math
import time
from collections.abc import Callable
from typing import Any, NoReturn

import jax
import numpy as np

from jaxswarm.engine.checks import real_number
from jaxswarm.engine.compat import under_transformation
from jaxswarm.engine.stopping import Status
from jaxswarm.hosts.calls import BoundHost, HostCalls
from jaxswarm.interface.front import Front, ResultWithRows
from jaxswarm.interface.optima_result import Optima
from jaxswarm.interface.recorder import presented
from jaxswarm.interface.result import Record, Result, cut_short, history_options, with_half_step
from jaxswarm.interface.wide_arrays import for_caller
from jaxswarm.runner.batch import SEGMENT_SECONDS, Batch
from jaxswarm.runner.job import Job
from jaxswarm.runner.setup import optional_count
from jaxswarm.runner.sharding import fetched
from jaxswarm.runner.threads import Runner
from jaxswarm.spaces.points import with_objects
from jaxswarm.spaces.resolution import tied_span, warn_if_coarse
from jaxswarm.spaces.space import Structure
from jaxswarm.spaces.variables import Objects
from jaxswarm.system.devices import cores
from jaxswarm.system.progress import advance_bar, progress_bar

_MOST_LIVE_BYTES = 2**28  # of swarms; further batches wait, unless the run is watched closely


class Watch:
    """The arguments that say which trials the caller sees, and how; see `minimize`."""

    def __init__(
        self,
        trials: int | None,
        progress: bool,
        max_time: float | None,
        callback: Callable[[Any], object] | None,
        history: bool | int | Record | None = None,
    ) -> None:
        for name, given in (("max_time", max_time), ("callback", callback)):
            if given is not None and under_transformation():
                raise TypeError(
                    f"{name} needs Python between iterations, so it cannot be used under jit or "
                    "vmap. Call it outside them, with trials= for several runs."
                )
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function of the result so far, not {callback!r}.")
        if max_time is not None and max_time != np.inf:
            max_time = real_number("max_time", max_time, least=0)
        self.trials, self.history = optional_count("trials", trials), history_options(history)
        self.progress, self.max_time, self.callback = bool(progress), max_time, callback
        self.is_close = max_time is not None or callback is not None  # it may end the run


class Watcher:
    def __init__(self, job: Job, batches: list[Batch], hosts: HostCalls, watch: Watch) -> None:
        self._job, self._objective = job, job.objectives[0]
        self._batches, self._hosts, self._watch = batches, hosts, watch
        self._compiled = batches[0].compiled
        self._threads = cores() if self._compiled.can_share_cores else 1
        self._before: Result | None = None  # the last step, in case a host function cuts it short
        self._iterations_shown = 0

    def run(self) -> Any:
        """An exception carries the best so far as `result`; StopIteration just ends the run."""
        hosts = self._hosts
        if self._watch.max_time is not None:
            hosts.deadline = time.monotonic() + self._watch.max_time
        with Runner(self._threads, self._compiled.calls_lapack) as runner:
            hosts.on_thread = runner.on_callers_thread
            try:
                self._run_segments(runner)
            except BaseException as error:
                hosts.halt(error)
        if hosts.error is None or isinstance(hosts.error, StopIteration):
            result = self._result(Status.MAX_TIME if hosts.error is None else Status.STOPPED)
            self._check_resolution()
            return result
        raise_with(hosts.error, self._batches[0].report and self._result(Status.STOPPED))

    def _run_segments(self, runner: Runner) -> None:
        watch, hosts = self._watch, self._hosts
        most = max(_MOST_LIVE_BYTES // self._compiled.state_bytes, self._threads)
        with progress_bar("jaxswarm") if watch.progress else contextlib.nullcontext() as bar:
            while live := [one for one in self._batches if not one.is_done]:
                live = live if watch.is_close else live[:most]
                if self._job.calls_host and live[0].report is not None:
                    self._before = live[0].report.result
                seconds = self._segment_seconds(len(live))
                # Batches wait for each other only to take turns, or to be watched.
                is_free = seconds > 0 and not (watch.is_close or watch.progress)
                is_free &= len(live) <= self._threads
                runner.run(functools.partial(self._advance, one, seconds, is_free) for one in live)
                if bar is not None:
                    self._show_progress(bar)
                if hosts.error is not None or np.any(hosts.uncalled):
                    return
                self._call_back()
                if hosts.is_late():
                    return

    def _show_progress(self, bar: Any) -> None:
        share = float(np.mean([one.progress for one in self._batches]))
        is_maximized = bool(self._objective.negate)
        status = self._batches[0].report and bar_status(self._joined(Status.RUNNING), is_maximized)
        advance_bar(bar, share, status or "", is_free=self._hosts.has_only_read)

    def _advance(self, batch: Batch, seconds: float, to_the_end: bool) -> None:
        batch.advance(seconds)
        while to_the_end and not batch.is_done and self._hosts.error is None:
            batch.advance(seconds)

    def _segment_seconds(self, batches: int) -> float:
        """Zero means one step."""
        if self._watch.callback is not None or self._job.calls_host:
            return 0.0
        turns = math.ceil(batches / self._threads)
        return min(SEGMENT_SECONDS, (self._hosts.deadline - time.monotonic()) / turns)

    def _call_back(self) -> None:
        if self._watch.callback is None:
            return
        result = self._result(Status.RUNNING)
        iterations = int(np.max(np.asarray(result.nit)))
        if iterations > self._iterations_shown:
            self._iterations_shown = iterations
            if wants_to_stop(self._watch.callback(result)):
                raise StopIteration

    def _result(self, reason: Status) -> Any:
        result, objective = self._joined(reason), self._objective
        if isinstance(objective.function, BoundHost):
            return for_python(result, objective.space.structure, self._hosts.objects)
        return for_caller(result)

    def _joined(self, reason: Status) -> Any:
        """Trials that are still running end for this reason."""
        objective, trials = self._objective, self._watch.trials
        parts = [
            it.report and it.report.result.replace(history=it.history()) for it in self._batches
        ]
        result: Any = parts[0]
        if len(parts) > 1 or len(result.fun) > (trials or 1):
            parts = [one or _not_begun(result, objective.negate) for one in parts]
            result = jax.tree.map(lambda *rows: np.concatenate(rows)[:trials], *parts)
        if np.any(self._hosts.uncalled):
            result = with_half_step(result, self._before, self._hosts.uncalled, objective.negate)
        if reason != Status.RUNNING:
            result = cut_short(result, reason, self._job.setup.stopping.target is not None)
        result = presented(self._job, result, trials)
        account = self._hosts.account
        return result if account is None else result.replace(**account.summary())

    def _check_resolution(self) -> None:
        """From the first trial."""
        batch, objective = self._batches[0], self._objective
        if objective.calls_host or objective.space.is_all_discrete:
            return
        assert batch.report is not None and batch.first_scores is not None
        if objective.maximized is not None:
            for column in np.asarray(batch.first_scores.objectives)[0].T:
                warn_if_coarse(column, column.min(), 0, objective.function)
            return
        bests = fetched(batch.trials.state.swarm.particles.best)
        positions, values = bests.position[0], bests.score.value[0]
        span = tied_span(positions, values, self._job.setup.bounds.width)
        first = (-1 if objective.negate else 1) * np.asarray(batch.first_scores.value)[0]
        warn_if_coarse(first, batch.report.result.fun[0], span, objective.function)


def for_python(result: Any, structure: Structure, objects: Objects) -> Any:
    """A result in NumPy, with `x` as a host function gets it."""
    result = for_caller(result.replace(x=structure.with_integers(result.x)))
    return result.replace(x=with_objects(result.x, structure, objects))


def wants_to_stop(answer: Any) -> bool:
    """Only a callback's truth value stops a run: a lambda that logs may return anything."""
    return getattr(answer, "dtype", type(answer)) == np.dtype(bool) and bool(np.all(answer))


def raise_with(error: BaseException, result: Any) -> NoReturn:
    # An attribute of that name which holds anything else is the user's.
    if isinstance(getattr(error, "result", None), Result | Front | Optima | None):
        vars(error)["result"] = result
    raise error


def bar_status(result: Any, is_maximized: bool) -> str:
    failed = f", {result.failures} failed" if result.failures else ""
    if isinstance(result, Front):
        return f"front of {np.sum(result.valid, axis=-1).max()}{failed}"
    values = np.asarray(result.fun)[np.asarray(result.violation) <= 0]
    if not np.isfinite(values).any():
        return f"no usable point yet{failed}"
    return f"best {values.max() if is_maximized else values.min():.6g}{failed}"


def _not_begun(like: Result, negate: bool) -> Result:
    """Its `x` is legal, but has no value."""
    worst, zero = np.full_like(like.fun, -np.inf if negate else np.inf), np.zeros_like(like.nit)
    history = like.history and jax.tree.map(np.zeros_like, like.history).replace(
        fun=np.full_like(like.history.fun, worst[0])
    )
    running = {"status": zero + int(Status.RUNNING), "success": zero > 0}
    if isinstance(like, ResultWithRows):
        like = like.replace(rows=like.rows._replace(valid=np.zeros_like(like.rows.valid)))
    return like.replace(fun=worst, nfev=zero, nit=zero, history=history, **running)
