"""The jobs of a study: several problems, algorithms and trials in one batch."""

import dataclasses
import threading
import zlib
from collections.abc import Callable, Container
from typing import Any

import jax
import numpy as np

from jaxswarm.compiler import fast_path
from jaxswarm.compiler.programs import Programs
from jaxswarm.compiler.traced import holds_users_code, staged, with_schedules_traced
from jaxswarm.engine.begin import ScoreKind
from jaxswarm.engine.state import Bounds
from jaxswarm.hosts.calls import HostCalls
from jaxswarm.objectives.binding import Binder
from jaxswarm.objectives.evaluator import Evaluator
from jaxswarm.problems.problem import Problem, as_objective
from jaxswarm.runner.batch import Batch
from jaxswarm.runner.compiling import Compiler
from jaxswarm.runner.curve import Curve
from jaxswarm.runner.job import Job
from jaxswarm.runner.layout import this_machine
from jaxswarm.runner.setup import Options, score_kind, set_up
from jaxswarm.study.fronts.terms import maximized
from jaxswarm.study.grid import Grid, problem_key, searched, unbiased

_COMPILER = Compiler(most=256, usual_start=True)

Runs = list[tuple[str, int]]  # each an algorithm's label and a trial's number


def bound_problem(
    problem: Problem, hosts: HostCalls, remembers: bool = False
) -> tuple[Evaluator, Bounds]:
    """Call it in the study's precision."""
    space, bounds = searched(problem)
    point, count = jax.ShapeDtypeStruct(bounds.low.shape, bounds.low.dtype), problem.objectives
    binder = Binder(space, point, hosts, several=bool(count), objectives=count, remembers=remembers)
    binder = dataclasses.replace(binder, is_plain=not fast_path.is_on())
    evaluator = binder.evaluator(*as_objective(_anonymous(problem)), problem.constraints)
    return evaluator.replace(maximized=maximized(problem)) if count else evaluator, bounds


def kind_of(problem: Problem, grid: Grid) -> ScoreKind:
    """Only problems that agree in it can share a batch."""
    return score_kind(problem.constraints, grid.front_size, problem.objectives)


def stream_of(problem: Problem) -> int:
    """Each problem has random numbers of its own, whatever else the study holds."""
    return zlib.crc32(problem_key(problem).encode())


class JobMaker:
    """For one run of a study, whose user's code it traces once. Use it in the grid's precision."""

    def __init__(self, grid: Grid, hosts: HostCalls, noisy: Container[str] = ()) -> None:
        """`noisy` has the keys of the problems that were found to be so."""
        self.grid, self._hosts, self._noisy = grid, hosts, noisy
        self._problems: dict[tuple[str, bool], Evaluator] = {}
        self._traces: Programs[Any] = Programs(most=256)
        self._lock = threading.Lock()

    def job(self, problems: list[Problem], runs: Runs) -> Job:
        """Each of the runs on each of the problems."""
        grid, seed, objectives, setups = self.grid, np.array(self.grid.seed, np.uint32), [], []
        labels, rows = np.unique([label for label, _ in runs], return_inverse=True)
        algorithms = [grid.algorithm_for(str(label), problems[0]) for label in labels]
        for problem in problems:  # the algorithms differ only in numbers, so any will do
            options = Options(problem, None, algorithms[0], grid.stopping_for(problem), seed)
            search = set_up(options, varies=problem_key(problem) in self._noisy)
            objectives.append(self._bound(problem, search.is_repeatable and problem.is_discrete))
            setups.append(search.setup)
        algorithms = [with_schedules_traced(one, grid.precision) for one in algorithms]
        return Job(
            _rows(algorithms, np.tile(rows, len(problems))),
            tuple(objectives),
            _rows(setups, np.repeat(np.arange(len(problems)), len(runs))),
            kind_of(problems[0], grid),
            curve=None if grid.front_size else Curve.blank(grid.curve_shares),
            axis=0,
        )

    def batch(self, problems: list[Problem], runs: Runs, device: jax.Device) -> Batch:
        grid, job = self.grid, self.job(problems, runs)
        stops = 2 if job.curve else grid.curve_points
        machine = this_machine(grid.stopping_for(problems[0]), job.algorithm.size, stops)
        machine = machine.replace(one_core=True, is_plain=not fast_path.is_on())
        numbers = np.tile(np.array([number for _, number in runs], np.int32), len(problems))
        job = jax.device_put(job, device)
        compiled = _COMPILER.compile(job, machine, len(numbers), stage=self._staged)
        return Batch(compiled, numbers, np.repeat(list(map(stream_of, problems)), len(runs)))

    def _bound(self, problem: Problem, remembers: bool) -> Evaluator:
        with self._lock:
            if (key := (problem_key(problem), remembers)) not in self._problems:
                self._problems[key] = bound_problem(problem, self._hosts, remembers)[0]
            return self._problems[key]

    def _staged(self, function: Callable[..., Any], subject: Any, *like: Any) -> Any:
        if not holds_users_code(subject):
            return staged(function, subject, *like)
        traced = self._traces.get(
            (subject, like), lambda: staged(function, subject, *like), function
        )
        return traced.replace(data=jax.tree.leaves(subject))


def _rows(trees: list[Any], rows: np.ndarray) -> Any:
    return jax.tree.map(lambda *leaves: np.stack(leaves)[rows], *trees)


def _anonymous(problem: Problem) -> Problem:
    """Without what evaluation does not use, so that problems differing in it share a program."""
    unused = dict.fromkeys(("minimum", "argmin", "start", "version", "integrality"))
    unused |= dict.fromkeys(("true_front", "ideal", "nadir"))
    return unbiased(problem).replace(name="the problem", constraints=(), choices=(), **unused)
