"""Running `minimize` outside any transformation, where Python can watch it and stop it.

Worker threads advance the batches in short legs. The caller's thread stays free for Ctrl-C, host
functions and the callback. Every run goes this way, so watching one changes none of its numbers.
"""

import concurrent.futures
import contextlib
import dataclasses
import math
import threading
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxswarm.engine.stopping import Status
from jaxswarm.interface.batches import Batch
from jaxswarm.interface.front import Front, ResultWithRows
from jaxswarm.interface.program import Job
from jaxswarm.interface.result import Result, cut_short, with_half_step
from jaxswarm.interface.wide_arrays import for_caller
from jaxswarm.objectives.host_calls import BoundHost, HostCalls
from jaxswarm.objectives.resolution import tied_span, warn_if_coarse
from jaxswarm.runtime.blas import one_blas_thread
from jaxswarm.runtime.errands import Errands, Inline
from jaxswarm.runtime.pacing import GRACE_SECONDS, LEG_SECONDS
from jaxswarm.runtime.progress import advance_bar, progress_bar

_MOST_LIVE_BYTES = 2**28  # of swarms; further batches wait, unless the run is watched


@dataclasses.dataclass(frozen=True)
class Watch:
    max_time: float | None
    callback: Callable[[Any], Any] | None
    progress: bool


class Driver:
    def __init__(
        self, job: Job, batches: list[Batch], trials: int | None, hosts: HostCalls, watch: Watch
    ) -> None:
        self._job, self._batches, self._trials = job, batches, trials
        self._hosts, self._watch = hosts, watch
        self._compiled = batches[0].compiled
        self._errands = Errands()
        self._legs: list[concurrent.futures.Future[None]] = []
        self._before: Result | None = None  # the last step, in case a host function cuts it short
        self._iterations_shown = 0

    def run(self) -> Any:
        """An exception carries the best so far as `result`; StopIteration just ends the run."""
        hosts, pool = self._hosts, Inline()
        if threading.main_thread().is_alive():  # after that, Python's executors refuse all work
            pool = concurrent.futures.ThreadPoolExecutor(self._compiled.threads)  # type: ignore[assignment]
            hosts.on_thread = self._errands.ask
        if self._watch.max_time is not None:
            hosts.deadline = time.monotonic() + self._watch.max_time
        with one_blas_thread() if self._compiled.calls_lapack else contextlib.nullcontext():
            try:
                self._go(pool)
            except BaseException as error:
                hosts.halt(error)
            finally:
                self._errands.close()
                pool.shutdown(wait=False, cancel_futures=True)
            concurrent.futures.wait([one for one in self._legs if not one.done()], GRACE_SECONDS)
        if hosts.error is None or isinstance(hosts.error, StopIteration):
            result = self._result(Status.MAX_TIME if hosts.error is None else Status.STOPPED)
            self._check_resolution()
            return result
        best = self._batches[0].standing and self._result(Status.STOPPED)
        if isinstance(
            getattr(hosts.error, "result", None), Result | Front | None
        ):  # else it is the user's
            vars(hosts.error)["result"] = best
        raise hosts.error

    def _go(self, pool: concurrent.futures.Executor) -> None:
        watch, hosts = self._watch, self._hosts
        is_watched = watch.max_time is not None or watch.callback is not None
        most = max(_MOST_LIVE_BYTES // self._compiled.state_bytes, self._compiled.threads)
        with progress_bar("jaxswarm") if watch.progress else contextlib.nullcontext() as bar:
            while live := [one for one in self._batches if not one.is_done]:
                live = live if is_watched else live[:most]
                if self._job.objective.calls_host and live[0].standing is not None:
                    self._before = live[0].standing.result
                seconds = self._leg_seconds(len(live))
                # Meeting after each leg is needed only to take turns, or to show progress.
                is_free = seconds > 0 and not (is_watched or watch.progress)
                is_free &= len(live) <= self._compiled.threads
                self._legs = [pool.submit(self._advance, one, seconds, is_free) for one in live]
                self._errands.serve_until(self._legs)
                for leg in self._legs:
                    leg.result()
                if bar is not None:
                    shares = [one.standing.share if one.standing else 0 for one in self._batches]
                    advance_bar(bar, float(np.mean(shares)))
                if hosts.error is not None or np.any(hosts.uncalled):
                    return
                self._call_back()
                if time.monotonic() > hosts.deadline:
                    return

    def _advance(self, batch: Batch, seconds: float, to_the_end: bool) -> None:
        batch.advance(seconds)
        while to_the_end and not batch.is_done and self._hosts.error is None:
            batch.advance(seconds)

    def _leg_seconds(self, batches: int) -> float:
        """Zero means one step."""
        if self._watch.callback is not None or self._job.objective.calls_host:
            return 0.0
        turns = math.ceil(batches / self._compiled.threads)
        return min(LEG_SECONDS, (self._hosts.deadline - time.monotonic()) / turns)

    def _call_back(self) -> None:
        if self._watch.callback is None:
            return
        result = self._result(Status.RUNNING)
        iterations = int(np.max(np.asarray(result.nit)))
        if iterations > self._iterations_shown:
            self._iterations_shown = iterations
            answer = self._watch.callback(result)
            # Only a truth value stops it: a lambda that logs may return anything.
            if getattr(answer, "dtype", type(answer)) == np.dtype(bool) and np.all(answer):
                raise StopIteration

    def _result(self, reason: Status) -> Any:
        """Trials that are still running end for this reason."""
        first = self._batches[0].result()
        parts = [
            one.result() if one.standing else _not_begun(first, self._job.objective.negate)
            for one in self._batches[1:]
        ]
        result = first
        if parts:
            result = jax.tree.map(lambda *rows: np.concatenate(rows)[: self._trials], first, *parts)
        if np.any(self._hosts.uncalled):
            result = with_half_step(
                result, self._before, self._hosts.uncalled, self._job.objective.negate
            )
        if reason != Status.RUNNING:
            result = cut_short(result, reason, self._job.outset.stopping.target is not None)
        if self._trials is None:
            result = jax.tree.map(lambda rows: rows[0, ...], result)
        result, objective = self._job.presented(result), self._job.objective
        if isinstance(objective.function, BoundHost):  # as the function itself gets it
            result = result.replace(x=objective.space.layout.with_integers(result.x))
        return for_caller(result)

    def _check_resolution(self) -> None:
        batch, objective = self._batches[0], self._job.objective
        if batch.standing is not None and not objective.calls_host and objective.maximized is None:
            sign, width = -1 if objective.negate else 1, self._job.outset.bounds.width
            best, bests = batch.standing.result.fun[0], batch.first_trials_bests()
            if not objective.space.is_all_discrete:
                spans = tied_span(*bests, width)
                warn_if_coarse(sign * batch.first_values, best, spans, objective.function)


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
