"""The programs behind `minimize`: `whole` under a transformation, and else a run in legs."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.pytree import Pytree, static
from jaxswarm.engine.random import trial_key
from jaxswarm.engine.state import State
from jaxswarm.engine.step import Outset, begin, refine_once
from jaxswarm.engine.stopping import Status, progress
from jaxswarm.interface.front import result_with_rows
from jaxswarm.interface.history import History, Record, reading
from jaxswarm.interface.result import Result, result_of
from jaxswarm.objectives.evaluator import Evaluator
from jaxswarm.runtime.arrangement import Arrangement, Task, toward_mark
from jaxswarm.runtime.progress import report
from jaxswarm.strategies.descent import Descent

_READINGS_IN_A_LEG = 64


class Job(Pytree):
    algorithm: Algorithm
    objective: Evaluator
    outset: Outset
    history: Record | None = static()
    marks: int = static()
    front_size: int | None = static()
    arrangement: Arrangement

    @property
    def task(self) -> Task:
        return Task(self.algorithm, (self.objective,), self.arrangement)

    def presented(self, result: Any) -> Any:
        """A result, or with several objectives its front."""
        maximized = self.objective.maximized
        return result if maximized is None else result.as_front(maximized)


class Polish(Pytree):
    """The last stage of a job, whose swarm was given only a part of `max_evals`."""

    job: Job
    descent: Descent
    max_evals: Any


class Standing(NamedTuple):
    """Where a batch is after a leg."""

    result: Result
    readings: History | None  # from the leg's first mark on; the last may fall short of its mark
    marks_passed: Any
    steps_taken: Any
    share: Any  # of the budget, that the slowest trial has used


def whole(stages: tuple[Job, Polish | None], trials: Array, bar: Any) -> Result:
    """The results of the trials with these indices, or of the one trial with this index."""
    job, last_stage = stages

    def to_mark(states: State, mark: Array) -> tuple[State, Any]:
        states = toward_mark(job.task, states, mark)[0].state
        if bar is not None:
            jax.debug.callback(report, bar, _share(states))
        return states, _read(job, states)

    states, history = lax.scan(to_mark, start(job, jnp.atleast_1d(trials)), _marks(job))
    result = _result(job, states)
    if last_stage is not None:
        result, last = polish(last_stage, states)
        history = jax.tree.map(lambda rows, row: rows.at[-1].set(row), history, last)
    result = result.replace(history=jax.tree.map(lambda rows: rows.swapaxes(0, 1), history))
    return result if trials.ndim else jax.tree.map(lambda rows: rows[0], result)


def start(job: Job, trials: Array) -> State:
    objective = job.objective
    front: Any = objective.maximized and (job.front_size, len(objective.maximized))

    def begin_trial(trial: Array) -> State:
        own = job.outset._replace(key=trial_key(job.outset.key, trial))
        return begin(job.algorithm, own, bool(objective.constraints), objective.equalities, front)

    return jax.vmap(begin_trial)(trials)


def leg(job: Job, states: State, first_mark: Array, steps: Array) -> tuple[State, Standing]:
    """Go on for at most so many steps."""
    marks, room = _marks(job), min(job.marks, _READINGS_IN_A_LEG)

    def toward(states: State, mark: Array, left: Array) -> tuple[State, Array, Array]:
        trials, taken, arrived = toward_mark(job.task, states, mark, left)
        return trials.state, left - taken, arrived

    def may_go_on(carry: Any) -> Array:
        _, _, passed, _, arrived = carry
        return arrived & (passed < jnp.minimum(first_mark + room, job.marks))

    def to_next_mark(carry: Any) -> Any:
        states, readings, passed, left, _ = carry
        states, left, arrived = toward(states, marks[passed], left)
        row, now = passed - first_mark, _read(job, states)
        readings = jax.tree.map(lambda rows, one: rows.at[row].set(one), readings, now)
        return states, readings, passed + arrived, left, arrived

    if job.history is None:
        readings, (states, left, arrived) = None, toward(states, marks[-1], steps)
        passed = arrived * job.marks
    else:
        shapes = jax.eval_shape(functools.partial(_read, job), states)
        empty = jax.tree.map(lambda one: jnp.zeros((room, *one.shape), one.dtype), shapes)
        first = states, empty, first_mark, steps, jnp.array(True)
        states, readings, passed, left, _ = lax.while_loop(may_go_on, to_next_mark, first)
    return states, Standing(_result(job, states), readings, passed, steps - left, _share(states))


def polish(stage: Polish, states: State) -> tuple[Result, History | None]:
    """The polished results, and their reading."""
    states = jax.vmap(functools.partial(_polished, stage))(states)
    return _result(stage.job, states), _read(stage.job, states)


def _marks(job: Job) -> Array:
    return jnp.linspace(1, 0, job.marks, dtype=job.outset.bounds.low.dtype)[::-1]


def _read(job: Job, states: State) -> Any:
    return job.history and jax.vmap(functools.partial(reading, job.history, job.objective))(states)


def _result(job: Job, states: State) -> Result:
    objective = job.objective
    if (maximized := objective.maximized) is not None:
        return jax.vmap(lambda state: result_with_rows(state, objective.space, maximized))(states)
    return jax.vmap(lambda state: result_of(state, objective.space, objective.negate))(states)


def _share(states: State) -> Array:
    shares = progress(states.stopping, states.tally, jnp.float32)
    return jnp.where(states.tally.running, shares, 1).min()


def _polished(stage: Polish, state: State) -> State:
    job = stage.job
    state = state.replace(stopping=state.stopping.replace(max_evals=stage.max_evals))
    state = refine_once(job.algorithm, job.objective, state, stage.descent.replace(every=None))
    best, status = state.swarm.record.score, state.tally.status
    status = jnp.where(
        (status == int(Status.INFEASIBLE)) & best.feasible(), int(Status.MAX_EVALS), status
    )
    if state.stopping.target is not None:
        reached = best.feasible() & (best.value <= state.stopping.target)
        status = jnp.where(reached, int(Status.TARGET), status)
    return state.replace(tally=state.tally.replace(status=status))
