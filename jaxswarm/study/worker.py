"""Running pieces on the devices of this process."""

import concurrent.futures
import contextlib
import functools
import queue
import threading
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxswarm.engine.compat import float64_scope
from jaxswarm.engine.state import State
from jaxswarm.objectives.host import Host
from jaxswarm.objectives.host_calls import HostCalls
from jaxswarm.problems.problem import Problem
from jaxswarm.runtime.blas import one_blas_thread
from jaxswarm.runtime.cpu import cores
from jaxswarm.runtime.devices import usable_devices
from jaxswarm.runtime.pacing import GRACE_SECONDS
from jaxswarm.runtime.progress import advance_bar, note
from jaxswarm.study.batch import BatchMaker
from jaxswarm.study.course import Course
from jaxswarm.study.dataset import OF_ONE_OBJECTIVE
from jaxswarm.study.external import trials
from jaxswarm.study.external.landscape import Landscape
from jaxswarm.study.fronts.readings import front_arrays
from jaxswarm.study.grid import Grid, problem_key
from jaxswarm.study.plan import Piece
from jaxswarm.study.store import Arrays, Store


def worker_devices(grid: Grid) -> list[Any]:
    """A device for each piece in flight. Whole pieces use cores better than split kernels do."""
    devices = usable_devices(grid.devices)
    if calls_host(*grid.problems.values()):
        return devices[:1]  # plain Python need not be safe in threads
    if len(devices) > 1 or devices[0].platform != "cpu":
        return devices
    return devices * cores()


def is_external(piece: Piece, grid: Grid) -> bool:
    return piece.spans[0][0] in grid.externals


def calls_host(*problems: Problem) -> bool:
    parts: list[Any] = [one for problem in problems for one in (problem, *problem.constraints)]
    return any(isinstance(one.function, Host) for one in parts)


class Crew:
    """Threads that take pieces from one queue. If one fails, the others checkpoint and stop."""

    def __init__(
        self, grid: Grid, store: Store, checkpoint_seconds: float, noisy: set[str]
    ) -> None:
        self._grid, self._store, self._checkpoint_seconds = grid, store, checkpoint_seconds
        self._problems = {problem_key(one): one for one in grid.problems.values()}
        self._stop = threading.Event()
        self._hosts = HostCalls()
        self._maker = BatchMaker(grid, self._hosts, noisy)

    def run(self, pieces: list[Piece], devices: list[Any], bar: Any) -> None:
        """Outside optimisers come last, so that a fault in one costs no swarm its results."""
        first, total = bar.n, sum(piece.work for piece in pieces)
        done, lock = 0.0, threading.Lock()

        def report(work: float) -> None:
            nonlocal done
            with lock:
                done += work
                advance_bar(bar, first + (1 - first) * done / total)

        outside = [one for one in pieces if is_external(one, self._grid)]
        self._run_swarms(
            [one for one in pieces if not is_external(one, self._grid)], devices, report
        )
        self._run_externals(outside, report)

    def _run_externals(self, pieces: list[Piece], report: Callable[[float], None]) -> None:
        grid, abandoned = self._grid, set()
        for key in dict.fromkeys(piece.problems[0] for piece in pieces):
            landscape = Landscape(self._problems[key], grid.precision)
            for piece in (one for one in pieces if one.problems == [key]):
                abandoned.update(trials.run_piece(grid, piece, landscape, self._store, report))
        for label in sorted(abandoned):
            note(
                f"{label} catches the exception that ends a trial, and went on asking. Its results "
                "stand, but its threads are left asleep. Catch Exception, not everything."
            )

    def _run_swarms(
        self, pieces: list[Piece], devices: list[Any], report: Callable[[float], None]
    ) -> None:
        waiting: queue.SimpleQueue[Piece] = queue.SimpleQueue()
        for piece in _interleaved(pieces):
            waiting.put(piece)

        def work(device: Any) -> None:
            with float64_scope(self._grid.precision == "float64"), jax.default_device(device):
                while not self._stop.is_set():
                    try:
                        piece = waiting.get_nowait()
                    except queue.Empty:
                        return
                    self._run_piece(piece, device, report)

        limit = (
            contextlib.nullcontext() if calls_host(*self._problems.values()) else one_blas_thread()
        )
        with limit, self._hosts.open(), concurrent.futures.ThreadPoolExecutor(len(devices)) as pool:
            workers = []
            try:
                workers += [pool.submit(work, one) for one in devices]
                for finished in concurrent.futures.as_completed(workers):
                    finished.result()
            finally:
                self._stop.set()
                # A step of a slow host function may take minutes. It is given up, and not stored.
                if concurrent.futures.wait(workers, GRACE_SECONDS).not_done:
                    self._hosts.halt(InterruptedError())

    def _run_piece(self, piece: Piece, device: Any, report: Callable[[float], None]) -> None:
        grid, runs = self._grid, piece.runs
        problems = [self._problems[key] for key in piece.problems]
        course = launched(piece, problems, grid, self._maker, device)
        if (stored := self._store.read_checkpoint(piece)) is not None:
            course.resume(stored)
        saved, reported = time.monotonic(), 0.0
        while not course.is_over:
            stopping = self._stop.is_set()
            is_due = stopping or time.monotonic() - saved >= self._checkpoint_seconds
            if is_due and course.has_begun:
                self._store.write_checkpoint(piece, course.checkpoint())
                saved = time.monotonic()
            if stopping:
                return
            course.advance()
            self._hosts.raise_any_error()
            share = course.share()
            report(piece.work * (share - reported))
            reported = share
        states = course.states
        outcome = _outcome(states) | course.readings()
        shape = len(problems), piece.width
        arrays = {
            name: rows.reshape(shape + rows.shape[1:])[:, : len(runs)]
            for name, rows in outcome.items()
        }
        if grid.front_size:
            arrays = {name: rows for name, rows in arrays.items() if name not in OF_ONE_OBJECTIVE}
            arrays |= front_arrays(states, problems, len(runs), self._maker.decode)
        else:
            arrays["x"] = np.stack(list(map(self._maker.decode, problems, arrays["x"])))
        self._store.write(piece, arrays)


def launched(
    piece: Piece, problems: list[Problem], grid: Grid, maker: BatchMaker, device: Any
) -> Course:
    """The piece's fresh swarms. Call it in the grid's precision."""
    padded = piece.runs + piece.runs[-1:] * (piece.width - len(piece.runs))
    batch = jax.device_put(maker.batch(problems, padded), device)
    marks = np.linspace(0, 1, grid.curve_points, dtype=grid.precision)
    make_leg = functools.partial(maker.leg, batch, ynn=piece.ynn)
    return Course(maker.begin(batch, problems[0]), make_leg, marks, problems, device)


def _outcome(states: State) -> Arrays:
    record, tally = states.swarm.record, states.tally
    outcome = {
        "best": record.score.value,
        "x": record.position,
        "nfev": tally.evaluations,
        "nit": tally.iterations,
        "status": tally.status,
        "hit_nfev": tally.milestone_evaluations,
        "hit_nit": tally.milestone_iterations,
    }
    if record.score.violation is not None:
        outcome["violation"] = record.score.violation
    if tally.readings is not None:
        outcome["readings"] = tally.readings.values
        outcome["floor_nfev"] = tally.readings.floor_evaluations
    return {name: np.array(rows) for name, rows in outcome.items()}


def _interleaved(pieces: list[Piece]) -> list[Piece]:
    """One piece of each kind first, so that threads compile different programs side by side."""
    seen = set()
    first: list[Piece] = []
    rest: list[Piece] = []
    for piece in sorted(pieces, key=lambda piece: -piece.work):
        (rest if piece.program in seen else first).append(piece)
        seen.add(piece.program)
    return first + rest
