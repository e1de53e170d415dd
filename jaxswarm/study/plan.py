"""Cutting a grid into pieces that share programs and fit the cache, or else the memory."""

import collections
import dataclasses
import itertools
import math
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.problems.problem import Problem
from jaxswarm.runner.batch import BATCH_COORDINATES
from jaxswarm.study import memory
from jaxswarm.study.grid import Grid, problem_key
from jaxswarm.study.jobs import kind_of

_MOST_STACKED = 24
_MOST_EXTERNAL_TRIALS = 100
_FEW_ROUNDS = 4  # of pieces on each worker; with more, an idle worker at the end costs little
_LONG_TRIAL = 3e6  # evaluations x dimensions


@dataclasses.dataclass(frozen=True)
class Piece:
    """Some trials of some algorithms, on each of some problems."""

    number: int
    problems: list[str]  # by key
    spans: list[tuple[str, int, int]]  # an algorithm's label, and a range of its trials
    width: int  # runs for each problem, with the padding that lets pieces share a program
    work: float  # in coordinate updates, for the progress bar
    size: float  # in bytes
    alone: bool  # it must not run beside another; see compiler.options
    editions: dict[str, dict[str, int]] = dataclasses.field(default_factory=dict)  # those beyond 1

    def edition(self, kind: str, name: str) -> int:
        return self.editions.get(kind, {}).get(name, 1)

    def names(self) -> list[tuple[str, str]]:
        """Its algorithms and problems, each after its kind; see `study.manifest`."""
        labels = dict.fromkeys(label for label, _, _ in self.spans)
        return [("algorithms", one) for one in labels] + [
            ("problems", one) for one in self.problems
        ]

    @property
    def program(self) -> Any:
        """Pieces that differ in this have different compiled programs."""
        return tuple(self.problems), self.width, self.size

    @property
    def runs(self) -> list[tuple[str, int]]:
        return [(label, trial) for label, first, end in self.spans for trial in range(first, end)]


@dataclasses.dataclass(frozen=True)
class Resources:
    memory: float  # what the pieces in flight may take together
    workers: int  # pieces in flight in this process
    processes: int
    on_cpu: bool


def plan(
    grid: Grid, planned: list[tuple[str, str, int, int]], resources: Resources, first_number: int
) -> list[Piece]:
    """Pieces for all but what is `planned`: problems, each with an algorithm and its trials."""
    covered: dict[tuple[str, str], list[tuple[int, int]]] = collections.defaultdict(list)
    for key, label, first, end in planned:
        covered[key, label].append((first, end))
    groups = list(_groups(grid, covered))
    least_pieces = math.ceil(resources.workers * resources.processes / max(len(groups), 1))
    cuts = [_cut(grid, problems, runs, resources, least_pieces) for problems, runs in groups]
    every = itertools.chain(*cuts, _cut_externals(grid, covered, resources.processes))
    return [Piece(number, **fields) for number, fields in enumerate(every, first_number)]


def _cut_externals(grid: Grid, covered: Any, processes: int) -> Iterator[dict[str, Any]]:
    """Outside optimisers run one trial at a time, so their pieces are only units of storage."""
    for label, problem in itertools.product(grid.externals, grid.problems.values()):
        key, work = problem_key(problem), float(grid.stopping_for(problem).max_evals) * problem.dim
        runs = _missing(label, grid.trials, covered[key, label])
        most = min(math.ceil(len(runs) / processes), _MOST_EXTERNAL_TRIALS)
        for part in _even_parts(runs, most) if runs else ():
            sizes = {"width": len(part), "work": work * len(part), "size": 0.0}
            yield {"problems": [key], "spans": _spans(part), "alone": False} | sizes


def _cut(
    grid: Grid,
    problems: list[Problem],
    runs: list[tuple[str, int]],
    resources: Resources,
    least_pieces: int,
) -> Iterator[dict[str, Any]]:
    label, problem = runs[0][0], problems[0]
    algorithm, needs = grid.algorithm_for(label, problem), memory.needs(grid, label, problems)
    if needs.size > resources.memory:
        raise MemoryError(
            f"One trial of {label} on {problem.name} in {problem.dim:,} dimensions needs about "
            f"{memory.show_size(needs.size)}, and the budget leaves "
            f"{memory.show_size(resources.memory)}. Raise memory=, or make the swarm smaller."
        )
    most = max(resources.memory / resources.workers // needs.size, 1)
    if resources.on_cpu:
        in_cache = BATCH_COORDINATES[algorithm.order] // (algorithm.size * problem.dim)
        most = min(most, max(in_cache, 1))
    stacked = min(most, _MOST_STACKED)
    if _is_uneven(grid, algorithm, problem):
        stacked, most = 1, min(most, grid.trials)
    stacks = _even_parts(problems, stacked)
    for stack in stacks:
        widest = min(most // len(stack), math.ceil(len(runs) / least_pieces))
        if len(stacks) == 1 and not needs.alone:
            widest = _evenly_shared(len(runs), int(widest), least_pieces)
        parts = _even_parts(runs, widest)
        lanes = len(parts[0]) * len(stack)
        for part in parts:
            yield {
                "problems": [problem_key(one) for one in stack],
                "spans": _spans(part),
                "width": len(parts[0]),
                "work": _work(grid, algorithm, problem) * lanes,
                "size": needs.size * lanes,
                "alone": resources.on_cpu and needs.alone,
            }


def _evenly_shared(runs: int, widest: int, workers: int) -> int:
    """The width that finishes soonest. On two workers, three pieces take as long as four."""

    def duration(width: int) -> int:
        return math.ceil(math.ceil(runs / width) / workers) * width

    if workers == 1 or runs > _FEW_ROUNDS * workers * widest:
        return widest
    return min(range(widest, math.ceil(widest / 2) - 1, -1), key=duration)


def _groups(grid: Grid, covered: Any) -> Iterator[tuple[list[Problem], list[tuple[str, int]]]]:
    """Problems of one dimension and kind, with the missing runs of swarms of one structure."""
    alike = collections.defaultdict(list)
    labels = [label for label in grid.algorithms if label not in grid.externals]
    for problem in grid.problems.values():
        key = problem_key(problem)
        missing = tuple(
            tuple(_spans(_missing(one, grid.trials, covered[key, one]))) for one in labels
        )
        jumps = problem.is_discrete and any(
            grid.algorithm_for(one, problem).reads_variables for one in labels
        )
        measures = bool(grid.measuring_on(problem))
        kind = kind_of(problem, grid), grid.linear_rows(problem)
        alike[problem.dim, kind, jumps, measures, missing].append(problem)
    for problems in alike.values():
        runs: dict[Any, list[tuple[str, int]]] = collections.defaultdict(list)
        for label in labels:
            leaves, structure = jax.tree.flatten(grid.algorithm_for(label, problems[0]))
            kinds = tuple((np.shape(leaf), np.asarray(leaf).dtype.kind) for leaf in leaves)
            done = covered[problem_key(problems[0]), label]
            runs[structure, kinds] += _missing(label, grid.trials, done)
        yield from ((problems, group) for group in runs.values() if group)


def _missing(label: str, trials: int, done: list[tuple[int, int]]) -> list[tuple[str, int]]:
    missing = np.ones(trials, bool)
    for first, end in done:
        missing[first:end] = False
    return [(label, trial) for trial in np.flatnonzero(missing).tolist()]


def _work(grid: Grid, algorithm: Algorithm, problem: Problem) -> float:
    stopping = grid.stopping_for(problem)
    by_iterations = (
        math.inf if stopping.max_iters is None else (int(stopping.max_iters) + 1) * algorithm.size
    )
    return float(min(by_iterations, stopping.max_evals or math.inf)) * problem.dim


def _is_uneven(grid: Grid, algorithm: Algorithm, problem: Problem) -> bool:
    """Whether cells are better run apart than together.

    Where skipped particles are free, one cell can take a hundred times the iterations of another,
    and a batch waits for its slowest. In a long trial that costs more than compiling does.
    """
    free_skips = not getattr(algorithm.boundary, "count_skipped", True)
    return (
        free_skips
        and grid.stopping.max_iters is None
        and _work(grid, algorithm, problem) > _LONG_TRIAL
    )


def _even_parts(items: list[Any], most: float) -> list[list[Any]]:
    size = math.ceil(len(items) / math.ceil(len(items) / int(most)))
    return [items[first : first + size] for first in range(0, len(items), size)]


def _spans(runs: list[tuple[str, int]]) -> list[tuple[str, int, int]]:
    spans: list[tuple[str, int, int]] = []
    for label, trial in runs:
        if spans and spans[-1][0] == label and spans[-1][2] == trial:
            spans[-1] = (label, spans[-1][1], trial + 1)
        else:
            spans.append((label, trial, trial + 1))
    return spans
