"""A search whose points are handed out one at a time, and come back in any order."""

import contextlib
import dataclasses
import functools
import weakref
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxswarm.compiler.programs import Programs, own_jit
from jaxswarm.compiler.traced import staged, with_schedules_traced
from jaxswarm.engine.compat import float64_scope
from jaxswarm.engine.contexts import estimators
from jaxswarm.engine.stopping import Status
from jaxswarm.hosts.calls import HostCalls
from jaxswarm.hosts.known_values import digest
from jaxswarm.interface import steady_step
from jaxswarm.interface.ask_tell import drivable
from jaxswarm.interface.recorder import ResultRecorder
from jaxswarm.interface.result import History, Record, cut_short
from jaxswarm.interface.steady_step import ANYWHERE, MOVE, NEAR, Move, Start, Told
from jaxswarm.interface.watch import for_python
from jaxswarm.objectives.binding import Binder
from jaxswarm.objectives.evaluator import Evaluator
from jaxswarm.runner.setup import NO_LIMIT, Options, as_maximized, score_kind, set_up
from jaxswarm.spaces.points import described, with_objects
from jaxswarm.spaces.variables import Objects
from jaxswarm.system.devices import platform

_PROGRAMS: Programs[Any] = Programs(most=64)
_RANDOM_TRIES = 100  # for a new point, after each particle's move has led to a known one


class SteadySearch:
    """Points are flat rows of legal values. None is handed out twice, unless the function is noisy.

    With `is_measured`, `tell` gets each point's violation.
    """

    def __init__(self, options: Options, objects: Objects, is_measured: bool = False) -> None:
        is_wide = platform() != "tpu"  # which has no float64
        self._scope: Any = float64_scope if is_wide else contextlib.nullcontext
        self._dtype = np.float64 if is_wide else np.float32
        self._hosts, self._is_measured = HostCalls(objects=objects), is_measured  # constraints'
        weakref.finalize(self, self._hosts.close)
        self.has_a_value = False
        self.count = (options.objectives or 2) if options.front_size else 1
        self.under_way: dict[bytes, Move] = {}
        self._told: set[bytes] = set()
        self._programs: dict[Any, Callable[..., Any]] = {}
        self._moves = self._since_restart = self.spent = 0
        with self._scope():
            start = self._set_up(options)
            self._steady = self._run(steady_step.started, start)
        self._read_state()

    def _set_up(self, options: Options) -> Start:
        options = dataclasses.replace(options, is_steady=True)
        algorithm, _, space, setup, constraints, repeatable, is_lucky = set_up(options, self._dtype)
        for one in estimators(algorithm).values():
            raise ValueError(f"{type(one).__name__} needs whole iterations, as with wait=True.")
        self._recorder = ResultRecorder(is_lucky=is_lucky)
        algorithm = drivable(algorithm.replace(order="synchronous"))
        self._algorithm, self.size = with_schedules_traced(algorithm, self._dtype), algorithm.size
        self.space, self.box, self._is_repeatable = space, setup.bounds, repeatable
        self.variables = described(space, setup.bounds, self._hosts.objects)
        rules = setup.stopping
        by_iterations = None if rules.max_iters is None else (int(rules.max_iters) + 1) * self.size
        self.budget = min(int(n) for n in (rules.max_evals, by_iterations, NO_LIMIT) if n)
        self._has_target = rules.target is not None
        point = jax.ShapeDtypeStruct(self.box.low.shape, self._dtype)
        binder = Binder(space, point, self._hosts, remembers=repeatable, has_usual_options=True)
        maximized = as_maximized(options.maximize, self.count)
        self.evaluator = Evaluator(
            None,
            space,
            tuple(map(binder.constraint, constraints)),
            equalities=any(one.is_equality for one in constraints),
            keeps_feasible=any(np.any(one.keep_feasible) for one in constraints),
            negate=self.count == 1 and maximized[0],
            maximized=maximized if self.count > 1 else None,
        )
        kind = score_kind(constraints, options.front_size, self.count)
        setup = setup._replace(stopping=rules.replace(max_evals=np.int32(self.budget)))
        return Start(setup, kind._replace(constrained=kind.constrained or self._is_measured))

    def compile(self) -> None:
        """Now, and not while workers wait for it."""
        move, now = self._foreign(np.asarray(self.box.low)), self._steady
        move = move._replace(evaluated=np.array([False]))
        with self._scope():
            self._run(steady_step.propose, now, self.evaluator, np.zeros(3, np.int32))
            self._run(steady_step.take_in, now, self._knowing(np.array(np.nan), 0.0), move)
            jax.block_until_ready(self._run(steady_step.turn, now))

    def ask(self) -> np.ndarray | None:
        """None if the search has ended, or the budget or the space has no point left for now."""
        tries = 0
        while self.is_running and self.spent + len(self.under_way) < self.budget:
            if tries == self.size + _RANDOM_TRIES:
                if not self.under_way:
                    self._end(Status.STALLED)
                break
            # A swarm that has no scores yet stands still, so further workers get random points.
            source = NEAR if self._is_fresh and self._since_restart >= self.size else MOVE
            source = ANYWHERE if tries >= self.size else source
            choice = np.array([self._since_restart % self.size, self._moves, source], np.int32)
            self._moves, self._since_restart = self._moves + 1, self._since_restart + 1
            with self._scope():
                proposed = self._run(steady_step.propose, self._steady, self.evaluator, choice)
                move, row, is_wanted = jax.tree.map(np.asarray, proposed)
            self._raise_any_error()
            row = row.astype(float)
            row = row if self.space.discrete is None else self.space.discrete.exact(row)
            if not is_wanted:
                self._take_in(move, np.array(np.nan), 0.0)
            elif (name := _name(row)) in self.under_way or name in self._told:
                tries += 1
            else:
                self.under_way[name] = move
                return row
        return None

    def tell(self, row: np.ndarray, values: np.ndarray, violation: float = 0.0) -> None:
        """For a point from `ask`, or any other legal one. One NaN stands for all values."""
        name = _name(row)
        move = self.under_way.get(name) or self._foreign(self._position(row))
        self._take_in(move, values, violation)
        self._moves += self.under_way.pop(name, None) is None  # a resumed search draws anew
        self.has_a_value |= not np.isnan(values).all()
        if self._is_repeatable:
            self._told.add(name)

    def take_over(self, other: "SteadySearch") -> None:
        """The points that are under way in a search of the same space."""
        self.under_way = {
            name: move._replace(particle=np.int32(-1)) for name, move in other.under_way.items()
        }
        self._moves = other._moves

    def point(self, row: np.ndarray) -> Any:
        """The user's `x`."""
        structure = self.space.structure
        return with_objects(structure.for_python(row.copy()), structure, self._hosts.objects)

    def result(self, reason: Status = Status.RUNNING, history: History | None = None) -> Any:
        """As the user gets it. If the search is still running, it ends for this reason."""
        result = jax.tree.map(lambda leaf: leaf[None], self._report(_result, None))
        if reason != Status.RUNNING:
            result = cut_short(result, reason, self._has_target)
        result = jax.tree.map(lambda rows: rows[0, ...], result).replace(history=history)
        if self.evaluator.maximized is not None:
            result = result.as_front(self.evaluator.maximized)
        return for_python(result, self.space.structure, self._hosts.objects)

    def history_row(self, record: Record) -> History:
        return self._report(_history_row, record)

    def _report(self, function: Callable[..., Any], record: Record | None) -> Any:
        given = self._steady, self.evaluator, self._recorder.replace(record=record)
        with self._scope():
            return jax.tree.map(np.asarray, self._run(function, *given))

    def _take_in(self, move: Move, values: np.ndarray, violation: float) -> None:
        with self._scope():
            given = self._steady, self._knowing(values, violation), move
            after, is_over = self._run(steady_step.take_in, *given)
            is_over = bool(is_over)
            self._raise_any_error()
            self._steady = self._run(steady_step.turn, after) if is_over else after
        self.spent += int(move.charged[0])
        if is_over or not self.is_running:
            self._read_state()
            self._since_restart = 0 if self._is_fresh else self._since_restart

    def _raise_any_error(self) -> None:
        """A constraint's. It concerns one point, so others can still be told."""
        error, self._hosts.error = self._hosts.error, None
        if error is not None:
            raise error

    def _read_state(self) -> None:
        state = self._steady.state
        self.is_running = int(state.tally.status) == Status.RUNNING
        self.steps, self._is_fresh = int(state.tally.steps), bool(state.swarm.fresh)

    def _end(self, status: Status) -> None:
        best = jax.tree.map(np.asarray, self._steady.state.swarm.record.score)
        status = Status.INFEASIBLE if best.violation else status
        status = Status.NO_FINITE_VALUE if best.value == np.inf else status
        tally = self._steady.state.tally.replace(status=np.int32(status))
        self._steady = self._steady.replace(state=self._steady.state.replace(tally=tally))
        self._read_state()

    def _knowing(self, values: np.ndarray, violation: float) -> Evaluator:
        values = np.broadcast_to(values.ravel(), self.count).astype(self._dtype)
        evaluator = self.evaluator.replace(function=Told(values if self.count > 1 else values[0]))
        if not self._is_measured:
            return evaluator
        return evaluator.replace(constraints=(Told(np.array([violation, 0], self._dtype)),))

    def _position(self, row: np.ndarray) -> np.ndarray:
        rows = row[None]
        for coding in (self.space.discrete, self.space.logarithmic):
            rows = rows if coding is None else coding.encode(rows)
        return np.clip(rows[0], *self.box.limits)

    def _foreign(self, position: np.ndarray) -> Move:
        position, zero, yes = position[None].astype(self._dtype), np.int32(0), np.array([True])
        return Move(np.int32(-1), position, 0 * position, np.int32(self._moves), zero, yes, yes)

    def _run(self, function: Callable[..., Any], *given: Any) -> Any:
        """A user's strategies are traced once for the whole search."""
        if function not in self._programs:
            whole = staged(function, self._algorithm, *given)
            program = _PROGRAMS.get((whole, *given), lambda: own_jit("one_at_a_time"))
            self._programs[function] = functools.partial(program, whole)
        return self._programs[function](*given)


def _name(row: np.ndarray) -> bytes:
    return digest([row + 0.0])  # adding 0 makes -0.0 and 0.0 one point


def _result(_: Any, now: steady_step.Steady, evaluator: Evaluator, recorder: ResultRecorder) -> Any:
    return recorder.result(evaluator, now.state)


def _history_row(
    _: Any, now: steady_step.Steady, evaluator: Evaluator, recorder: ResultRecorder
) -> Any:
    return recorder.row(evaluator, now.state)
