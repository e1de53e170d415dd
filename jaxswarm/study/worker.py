"""Running pieces on the devices of this process."""

import contextlib
import functools
import queue
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import jax

from jaxswarm.engine.compat import float64_scope
from jaxswarm.hosts.calls import HostCalls
from jaxswarm.hosts.function import Host
from jaxswarm.problems.problem import Problem
from jaxswarm.runner.threads import Runner
from jaxswarm.study.external import trials
from jaxswarm.study.external.landscape import Landscape
from jaxswarm.study.fresh import with_fresh
from jaxswarm.study.grid import Grid
from jaxswarm.study.interrupt import CtrlC, is_interactive
from jaxswarm.study.jobs import JobMaker
from jaxswarm.study.piece_run import PieceRun
from jaxswarm.study.plan import Piece
from jaxswarm.study.store import Store
from jaxswarm.system.devices import cores, usable_devices
from jaxswarm.system.progress import advance_bar, note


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


class Worker:
    """Computes this process's pieces. If one fails, the others write checkpoints and stop."""

    def __init__(
        self, grid: Grid, store: Store, checkpoint_seconds: float, noisy: set[str]
    ) -> None:
        self._grid, self._store, self._checkpoint_seconds = grid, store, checkpoint_seconds
        self._hosts = HostCalls()
        self._maker = JobMaker(grid, self._hosts, noisy)
        self._writers: set[threading.Event] = set()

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
            landscape = Landscape(grid.problem_at(key), grid.precision)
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
        has_hosts = calls_host(*self._grid.problems.values())
        runner = Runner(len(devices), limits_blas=not has_hosts)
        free: queue.SimpleQueue[jax.Device] = queue.SimpleQueue()
        for device in devices:
            free.put(device)

        def work(piece: Piece) -> None:
            device = free.get()
            try:
                with float64_scope(self._grid.precision == "float64"), jax.default_device(device):
                    self._run_piece(piece, device, runner, report)
            finally:
                free.put(device)

        with self._hosts.open(), CtrlC() as ctrl_c:
            try:
                with runner:
                    runner.run(functools.partial(work, piece) for piece in _interleaved(pieces))
            finally:
                # A step of a slow host function may take minutes. It is given up, and not stored.
                self._hosts.halt(InterruptedError())
                for written in self._writers.copy():
                    written.wait()
                if has_hosts or not is_interactive():  # a notebook need not wait for a compilation
                    ctrl_c.wait(runner.join)

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        """The folder stays locked for a write that has begun, and none begins after the halt."""
        self._writers.add(written := threading.Event())
        try:
            self._hosts.raise_any_error()
            yield
        finally:
            self._writers.remove(written)
            written.set()

    def _run_piece(
        self, piece: Piece, device: jax.Device, runner: Runner, report: Callable[[float], None]
    ) -> None:
        run = PieceRun(piece, self._maker, device)
        if (stored := self._store.read_checkpoint(piece)) is not None:
            run.resume(stored)
        saved, reported = time.monotonic(), 0.0
        while not run.batch.is_done:
            stopping = runner.is_stopping
            is_due = stopping or time.monotonic() - saved >= self._checkpoint_seconds
            if is_due and run.has_begun:
                with self._writing():
                    self._store.write_checkpoint(piece, run.checkpoint())
                saved = time.monotonic()
            if stopping:
                return
            run.advance()
            self._hosts.raise_any_error()
            report(piece.work * (run.batch.progress - reported))
            reported = run.batch.progress
        results = with_fresh(self._grid, piece, run.results())
        with self._writing():
            self._store.write(piece, results)


def _interleaved(pieces: list[Piece]) -> list[Piece]:
    """One piece of each kind first, so that threads compile different programs side by side."""
    seen = set()
    first: list[Piece] = []
    rest: list[Piece] = []
    for piece in sorted(pieces, key=lambda piece: -piece.work):
        (rest if piece.program in seen else first).append(piece)
        seen.add(piece.program)
    return first + rest
