"""A batch: some trials of a compiled job, which advance together.

It runs in short segments, since Python cannot interrupt a compiled loop.
"""

import functools
import math
import time
from typing import Any

import jax
import numpy as np

from jaxswarm.engine.checks import PyTree
from jaxswarm.engine.compat import float64_scope
from jaxswarm.engine.score import Score
from jaxswarm.engine.state import Point
from jaxswarm.runner.advance import Report
from jaxswarm.runner.compiling import Compiled
from jaxswarm.runner.job import Job
from jaxswarm.runner.loops import Trial
from jaxswarm.runner.sharding import fetched
from jaxswarm.system.devices import cores, platform

# The size of a batch on a CPU, as trials x particles x dimensions: small enough that the cores
# share the work evenly, and large enough to fill a layout's groups. A loop over particles moves
# one of each trial at a time, so the asynchronous order needs more trials.
BATCH_COORDINATES = {"synchronous": 60_000, "asynchronous": 450_000}
_LEAST_SPLIT = 10_000  # coordinates; below this, threads gain less than they cost
_WORK_OF_A_MOVE = 20  # an objective computes about so many numbers while one coordinate moves
SEGMENT_SECONDS = 0.2  # starting a segment costs about a thousandth of this
_AGREED_STEPS = 100
_MOST_GROWTH = 32  # the steps that were timed may have been the cheap ones


class Pacer:
    """Chooses each segment's number of steps from the time of the last. It changes no result."""

    def __init__(self) -> None:
        self._most, self._seconds_each, self._began = 1, 1.0, 0.0

    def begin(self, seconds: float = SEGMENT_SECONDS) -> np.int32:
        """The number of steps that should take about this long."""
        self._began = time.perf_counter()
        return np.int32(max(min(seconds / self._seconds_each, self._most), 1))

    def end(self, steps_taken: int) -> None:
        if steps_taken:
            self._seconds_each = max(time.perf_counter() - self._began, 1e-6) / steps_taken
            self._most = _MOST_GROWTH * steps_taken


class Batch:
    """Only one thread at a time may advance it."""

    def __init__(
        self,
        compiled: Compiled,
        numbers: np.ndarray,
        streams: Any = 0,
        rows: int = 0,
        keep: bool = True,
    ) -> None:
        """`rows` is the length of the history. Unless it is to `keep` them, it frees its swarms."""
        self.compiled, self.is_done = compiled, False
        self.report: Report | None = None
        self.first_scores: Score | None = None  # of the particles, after the first segment
        self._numbers = numbers, np.broadcast_to(np.uint32(streams), numbers.shape)
        self._rows, self._keep, self._pacer = rows, keep, Pacer()
        self._history: PyTree = None
        self._records: Point | None = None
        self._rows_kept, self._has_ended = 0, False

    @functools.cached_property
    def trials(self) -> Trial:
        """Made on first use, so a batch that waits takes no memory. `advance` uses them up."""
        return self.compiled.programs.start(self.compiled.stages.start, *self._numbers)

    @property
    def records(self) -> Point:
        """Each trial's best point and score, before any polish."""
        return self._records or _copied(self.trials.state.swarm.record)

    @property
    def progress(self) -> float:
        """The share of its budget that the slowest trial has used."""
        return float(self.report.progress) if self.report else 0.0

    def advance(self, seconds: float = SEGMENT_SECONDS, goal: float = 1.0) -> bool:
        """For about so long, and at least one step. Returns whether all trials are at the goal."""
        compiled, first = self.compiled, self.report.next_row if self.report else 0
        with float64_scope(compiled.x64):
            if self._has_ended:
                return self._polish()
            given = self.trials, compiled.dtype.type(goal), np.int32(first)
            steps = self._pacer.begin(seconds)
            if compiled.spans_processes:  # their clocks differ, and their segments must not
                steps = np.int32(_AGREED_STEPS if seconds and self.report else 1)
            self.trials, report = compiled.programs.advance(compiled.stages.advance, *given, steps)
            report = jax.tree.map(np.asarray, report)
            self._pacer.end(int(report.steps))
            if self.first_scores is None:
                self.first_scores = _copied(self.trials.state.swarm.particles.score)
        self._store(report.rows, first, min(report.next_row + 1, self._rows))
        self.report, self._has_ended = report, bool(report.has_arrived) and goal >= 1
        if self._has_ended and compiled.stages.polish is None:
            self._finish()
        return bool(report.has_arrived)

    def history(self) -> PyTree:
        """So far, by trial and row. The rows that are yet to come repeat the last."""
        rows = np.minimum(np.arange(self._rows), self._rows_kept - 1)
        return jax.tree.map(lambda kept: kept[rows].swapaxes(0, 1), self._history)

    def _store(self, new: PyTree, first: int, end: int) -> None:
        if self._history is None:
            self._history = jax.tree.map(
                lambda rows: np.empty((self._rows, *rows.shape[1:]), rows.dtype), new
            )
        for kept, rows in zip(*map(jax.tree.leaves, (self._history, new)), strict=True):
            end = min(end, first + len(rows))
            kept[first:end] = rows[: end - first]
        self._rows_kept = end

    def _polish(self) -> bool:
        assert self.report is not None
        polished = self.compiled.programs.polish(self.compiled.stages.polish, self.trials.state)
        result, last = fetched(polished)
        self._store(jax.tree.map(lambda row: row[None], last), self._rows - 1, self._rows)
        self.report = self.report.replace(result=result)
        self._finish()
        return True

    def _finish(self) -> None:
        self.is_done = True
        if not self._keep:
            self._records = self.records
            del self.trials


def _copied(tree: PyTree) -> PyTree:
    """The next segment overwrites the arrays themselves."""
    return jax.tree.map(np.array, fetched(tree))


def width_for_cores(job: Job, trials: int) -> int | None:
    """The trials in each batch, if it pays to give each core of a CPU batches of its own.

    It does not depend on the budget, so that a new budget compiles nothing.
    """
    each = job.algorithm.size * len(job.setup.bounds.low)
    work = max(each, job.algorithm.size * job.objectives[0].work / _WORK_OF_A_MOVE)
    if trials < max(cores(), 2) or work * trials < _LEAST_SPLIT:
        return None
    if platform() != "cpu" or job.calls_host:
        return None
    in_cache = max(BATCH_COORDINATES[job.algorithm.order] // each, 1)
    return math.ceil(trials / (cores() * math.ceil(trials / in_cache / cores())))
