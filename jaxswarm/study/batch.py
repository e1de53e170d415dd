"""The compiled programs of a study: several problems, algorithms and trials in one `vmap`."""

import functools
import threading
import zlib
from collections.abc import Callable, Container
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.marks import Curve
from jaxswarm.engine.pytree import Pytree
from jaxswarm.engine.random import trial_key
from jaxswarm.engine.state import Bounds, State
from jaxswarm.engine.step import Outset, begin
from jaxswarm.objectives.binding import Binder, is_repeatable
from jaxswarm.objectives.evaluator import Evaluator
from jaxswarm.objectives.host_calls import HostCalls
from jaxswarm.objectives.traced import holds_users_code
from jaxswarm.objectives.users_algorithm import staged, with_schedules_traced
from jaxswarm.problems.problem import Problem, as_objective
from jaxswarm.runtime import one_kernel
from jaxswarm.runtime.arrangement import Arrangement, Task, is_long, toward_mark
from jaxswarm.runtime.cpu import one_core_options, one_kernel_options
from jaxswarm.runtime.devices import platform
from jaxswarm.runtime.pacing import Pacer
from jaxswarm.runtime.programs import Programs, jax_settings, own_jit
from jaxswarm.study.fronts.terms import maximized
from jaxswarm.study.grid import Grid, decoded, problem_key, searched, unbiased

_PROGRAMS: Programs[Any] = Programs(most=256)

ScoreKind = tuple[bool, bool, tuple[int, int] | None]
Carried = tuple[State, Curve | None]
Leg = Callable[[Carried, Any, Any], Any]  # to a mark, in at most so many steps; see `_leg`


class Batch(Pytree):
    """All but the objectives have one row for each trial of each problem."""

    objectives: tuple[Evaluator, ...]
    algorithms: Algorithm
    outsets: Outset
    trials: Any
    streams: Any


def bound_problem(
    problem: Problem, hosts: HostCalls, remembers: bool = False
) -> tuple[Evaluator, Bounds]:
    """Call it in the study's precision."""
    space, bounds = searched(problem)
    point, count = jax.ShapeDtypeStruct(bounds.low.shape, bounds.low.dtype), problem.objectives
    binder = Binder(space, point, hosts, several=bool(count), objectives=count, remembers=remembers)
    evaluator = binder.evaluator(*as_objective(_anonymous(problem)), problem.constraints)
    return evaluator.replace(maximized=maximized(problem)) if count else evaluator, bounds


def score_kind(problem: Problem, front_size: int | None) -> ScoreKind:
    """The last arguments of `begin`. Only problems that agree in them can share a batch."""
    front = (front_size, problem.objectives) if front_size and problem.objectives else None
    return bool(problem.constraints), any(one.is_equality for one in problem.constraints), front


class BatchMaker:
    """Makes the batches of one run of a study. It traces the user's code once for all of them."""

    def __init__(self, grid: Grid, hosts: HostCalls, noisy: Container[str] = ()) -> None:
        """`noisy` has the keys of the problems that were found to be so."""
        self._grid, self._hosts, self._noisy = grid, hosts, noisy
        self._problems: dict[tuple[str, bool], tuple[Evaluator, Bounds]] = {}
        self._traces: Programs[Any] = Programs(most=256)
        self._lock = threading.Lock()

    def batch(self, problems: list[Problem], runs: list[tuple[str, int]]) -> Batch:
        """Each (algorithm, trial) of `runs` on each problem. Call it in the grid's precision."""
        grid = self._grid
        algorithm = grid.algorithm_for(runs[0][0], problems[0])  # all have its structure
        repeatable = [self._is_repeatable(one, algorithm) for one in problems]
        evaluators, boxes = zip(*map(self._bound, problems, repeatable), strict=True)
        labels, rows = np.unique([label for label, _ in runs], return_inverse=True)
        algorithms = [
            with_schedules_traced(grid.algorithm_for(str(label), problems[0]), boxes[0].low.dtype)
            for label in labels
        ]
        outsets = [
            Outset(bounds, grid.stopping_for(problem), np.array(grid.seed, np.uint32))
            for problem, bounds in zip(problems, boxes, strict=True)
        ]
        if algorithm.discrete is not None:
            outsets = [
                outset._replace(variables=one.space.variables(flag))
                for outset, one, flag in zip(outsets, evaluators, repeatable, strict=True)
            ]
        by_problem = np.repeat(np.arange(len(problems)), len(runs))
        streams = [zlib.crc32(problem_key(problem).encode()) for problem in problems]
        return Batch(
            evaluators,
            _rows(algorithms, np.tile(rows, len(problems))),
            _rows(outsets, by_problem),
            np.tile(np.array([trial for _, trial in runs], np.int32), len(problems)),
            np.array(streams, np.uint32)[by_problem],
        )

    def begin(self, batch: Batch, problem: Problem) -> State:
        kind = score_kind(problem, self._grid.front_size)
        inputs = batch.outsets, batch.trials, batch.streams
        stage = self._staged(_beginning(kind), batch.algorithms, *inputs)
        return _PROGRAMS.get((stage, inputs), lambda: own_jit("begin_study"))(stage, *inputs)

    def leg(self, batch: Batch, states: State, curves: Curve | None, ynn: bool) -> Leg:
        grid = self._grid
        stops = 2 if curves else grid.curve_points
        budget = jax.tree.map(lambda rows: np.asarray(rows)[0], batch.outsets.stopping)
        bursts = platform() != "cpu" and is_long(budget, batch.algorithms.size, stops)
        like = (states, curves), np.zeros((), grid.precision), np.int32(0)

        def compiled(may_be_one_kernel: bool) -> Leg:
            arrangement = Arrangement(platform(), bursts, may_be_one_kernel)
            task = Task(batch.algorithms, batch.objectives, arrangement, algorithm_axis=0)
            stage = self._staged(_leg, task, *like)
            program = _PROGRAMS.get(
                (stage, like), lambda: _compiled(stage, like, ynn), ynn, jax_settings()
            )
            return functools.partial(program, stage)

        return one_kernel.with_way_back(compiled)

    def decode(self, problem: Problem, positions: np.ndarray) -> np.ndarray:
        """The user's `x` for rows of positions."""
        return decoded(searched(problem)[0], positions)

    def _is_repeatable(self, problem: Problem, algorithm: Algorithm) -> bool:
        """Without discrete variables that is moot, and False spares a second trace."""
        if not problem.is_discrete or problem_key(problem) in self._noisy:
            return False
        return is_repeatable(as_objective(problem)[0], problem.constraints, algorithm)

    def _bound(self, problem: Problem, remembers: bool) -> tuple[Evaluator, Bounds]:
        with self._lock:
            if (key := (problem_key(problem), remembers)) not in self._problems:
                self._problems[key] = bound_problem(problem, self._hosts, remembers)
            return self._problems[key]

    def _staged(self, function: Callable[..., Any], subject: Any, *like: Any) -> Any:
        if not holds_users_code(subject):
            return staged(function, subject, *like)
        traced = self._traces.get(
            (subject, like), lambda: staged(function, subject, *like), function
        )
        return traced.replace(data=jax.tree.leaves(subject))


def advance_batch(leg: Leg, carried: Carried, mark: Any, pacer: Pacer) -> tuple[Carried, bool]:
    """One leg toward this share of the budget, and whether it got there. `carried` is used up."""
    carried, taken, arrived = leg(carried, mark, pacer.begin())
    pacer.end(int(taken))
    return carried, bool(arrived)


@functools.cache  # programs know a function by its identity
def _beginning(kind: ScoreKind) -> Callable[..., State]:
    def one(algorithm: Algorithm, outset: Outset, trial: Array, stream: Array) -> State:
        outset = outset._replace(key=trial_key(outset.key, trial, stream))
        return begin(algorithm, outset, *kind)

    return jax.vmap(one)


def _leg(task: Task, carried: Carried, mark: Array, steps: Array) -> Any:
    states, curves = carried
    trials, taken, arrived = toward_mark(task, states, mark, steps, curves)
    return (trials.state, trials.curve), taken, arrived


def _compiled(stage: Any, like: tuple[Any, ...], ynn: bool) -> Any:
    traced = own_jit("advance_study", donate_argnums=1).trace(stage, *like)
    is_one_kernel = one_kernel.is_in(traced.jaxpr.jaxpr)
    options = one_kernel_options() if is_one_kernel else one_core_options(ynn)
    return traced.lower().compile(options)


def _rows(trees: list[Any], rows: np.ndarray) -> Any:
    return jax.tree.map(lambda *leaves: np.stack(leaves)[rows], *trees)


def _anonymous(problem: Problem) -> Problem:
    """Without what evaluation does not use, so that problems differing in it share a program."""
    unused = dict.fromkeys(("minimum", "argmin", "start", "version", "integrality"))
    unused |= dict.fromkeys(("true_front", "ideal", "nadir"))
    return unbiased(problem).replace(name="the problem", constraints=(), choices=(), **unused)
