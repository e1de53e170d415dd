"""What running a study would take, found without writing anything."""

import dataclasses
import time
from typing import Any

import jax
import numpy as np

from jaxswarm.engine.compat import float64_scope
from jaxswarm.hosts.calls import HostCalls
from jaxswarm.study import identity
from jaxswarm.study.cautions import departure
from jaxswarm.study.external.landscape import Landscape
from jaxswarm.study.external.trials import run_trial
from jaxswarm.study.grid import Grid
from jaxswarm.study.jobs import JobMaker
from jaxswarm.study.manifest import Manifest
from jaxswarm.study.piece_run import PieceRun
from jaxswarm.study.plan import Piece
from jaxswarm.study.replan import pieces_at_once, planned, resources_for
from jaxswarm.study.store import Folder, InMemory
from jaxswarm.study.study import Study
from jaxswarm.study.worker import calls_host, is_external, worker_devices

_MOST_TIMED = 4  # programs; each must be compiled first
_SAMPLE_SECONDS, _SAMPLE_EVALUATIONS = 0.3, 1000


@dataclasses.dataclass(frozen=True)
class Preview:
    manifest: Manifest
    notes: list[str]
    memory: float  # in bytes, at the peak
    seconds: float  # if every trial spends its budget
    untimed: list[str]  # problems in plain Python, whose calls may be expensive


def preview(study: Study, folder: Folder) -> Preview:
    grid, memory = study._grid, study._memory
    devices = worker_devices(grid)
    resources = resources_for(grid, memory, devices)
    folder.check(grid.specification())
    # With nothing stored to compare them to, the user's functions need not be probed.
    stored, manifest = planned(grid, folder if folder.manifest() else InMemory(), resources)
    missing = [one for one in manifest.needed() if not folder.has(one)]
    at_once = pieces_at_once(missing, resources) if missing else 0
    in_flight = sum(sorted((piece.size for piece in missing), reverse=True)[:at_once])
    on_host = [one for one in missing if calls_host(*map(grid.problem_at, one.problems))]
    externals = [one for one in missing if one not in on_host and is_external(one, grid)]
    swarms = [one for one in missing if one not in on_host and not is_external(one, grid)]
    names = (grid.problem_at(key).name for piece in on_host for key in piece.problems)
    return Preview(
        manifest,
        departure(manifest.specification) + identity.changes(stored, manifest),
        memory - resources.memory + in_flight,
        _swarms_seconds(grid, swarms, devices[0], at_once) + _externals_seconds(grid, externals),
        list(dict.fromkeys(names)),
    )


def _swarms_seconds(grid: Grid, pieces: list[Piece], device: Any, at_once: int) -> float:
    """The programs with the most work are timed, and the others are taken to be like them."""
    if not pieces:
        return 0.0
    alike: dict[Any, list[Piece]] = {}
    for piece in pieces:
        alike.setdefault(piece.program, []).append(piece)
    kinds = sorted(alike.values(), key=lambda kind: -sum(piece.work for piece in kind))
    with float64_scope(grid.precision == "float64"), jax.default_device(device):
        timed = [_timed(grid, kind[0], device) for kind in kinds[:_MOST_TIMED]]
    timed += [tuple(np.mean(timed, axis=0))] * (len(kinds) - len(timed))
    durations = [
        each * piece.work + compiling * (piece is kind[0])
        for kind, (compiling, each) in zip(kinds, timed, strict=True)
        for piece in kind
    ]
    return max(sum(durations) / at_once, *durations)


def _timed(grid: Grid, piece: Piece, device: Any) -> tuple[float, float]:
    """The seconds to compile, and those for each unit of `Piece.work`."""
    with HostCalls().open() as hosts:
        began = time.perf_counter()
        run = PieceRun(piece, JobMaker(grid, hosts), device)
        run.advance()
        compiled, first = time.perf_counter(), np.array(run.states.tally.spent).sum()
        while not run.batch.is_done and time.perf_counter() - compiled < _SAMPLE_SECONDS:
            run.advance()
    work = (np.array(run.states.tally.spent).sum() - first) * grid.problem_at(piece.problems[0]).dim
    return compiled - began, (time.perf_counter() - compiled) / work if work else 0.0


def _externals_seconds(grid: Grid, pieces: list[Piece]) -> float:
    """Estimated from the start of one trial of each outside optimiser."""
    total = 0.0
    for label in grid.externals:
        if own := [piece for piece in pieces if piece.spans[0][0] == label]:
            problem = grid.problem_at(own[len(own) // 2].problems[0])
            landscape = Landscape(problem, grid.precision)
            run_trial(grid, label, problem, 0, landscape, cut_at=2)  # to import and compile
            began = time.perf_counter()
            done = run_trial(grid, label, problem, 0, landscape, _SAMPLE_EVALUATIONS).evaluations
            evaluations = sum(one.work / grid.problem_at(one.problems[0]).dim for one in own)
            total += (time.perf_counter() - began) / done * evaluations
    return total
