"""Budgets, counters and the reasons for which a trial ends."""

import enum
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.batching import if_needed
from jaxswarm.engine.pytree import Pytree, select
from jaxswarm.engine.readings import ReadingRules, Readings
from jaxswarm.engine.score import Score


class Status(enum.IntEnum):
    """Why a trial ended. Compare `result.status` with these; their numbers never change.

    Attributes:
        RUNNING: the search has not ended.
        TARGET: it reached `target`.
        MAX_ITERS: it spent `max_iters`.
        MAX_EVALS: it spent `max_evals`.
        STALLED: the best value did not improve for `stall_iters` iterations.
        COLLAPSED: the swarm shrank below `xtol`.
        LEFT_BOX: a failure: every particle left the box, and none returned.
        NO_FINITE_VALUE: a failure: the objective was NaN or infinite at every point evaluated.
        INFEASIBLE: a failure: no point met the constraints.
        INVALID_INPUT: a failure, only under jit or vmap: the bounds, `x0` or the budget are
            invalid.
        MAX_TIME: `max_time` was up.
        STOPPED: a callback, a hook or Ctrl-C ended it. This is no success.
        INVALID_ALGORITHM: a failure: a schedule or a strategy gave NaN or an infinite coefficient.
        EXHAUSTED: every point of a discrete space was tried.

    Example:
        >>> js.Status(3), js.Status.TARGET.message
        (<Status.MAX_EVALS: 3>, 'The target was reached.')
    """

    RUNNING = 0
    TARGET = 1
    MAX_ITERS = 2
    MAX_EVALS = 3
    STALLED = 4
    COLLAPSED = 5
    LEFT_BOX = 6
    NO_FINITE_VALUE = 7
    INFEASIBLE = 8
    INVALID_INPUT = 9
    MAX_TIME = 10
    STOPPED = 11
    INVALID_ALGORITHM = 12
    EXHAUSTED = 13

    @property
    def message(self) -> str:
        return _MESSAGES[self]


_MESSAGES = {
    Status.RUNNING: "The search has not ended.",
    Status.TARGET: "The target was reached.",
    Status.MAX_ITERS: "The budget of iterations was spent.",
    Status.MAX_EVALS: "The budget of evaluations was spent.",
    Status.STALLED: "The best value stopped improving.",
    Status.COLLAPSED: "The swarm shrank below xtol.",
    Status.LEFT_BOX: "The swarm left the box and did not return.",
    Status.NO_FINITE_VALUE: "The objective was NaN or infinite at every point evaluated.",
    Status.INFEASIBLE: "No point met the constraints; x is the one that violates them least.",
    Status.INVALID_INPUT: "The bounds, x0 or the budget are invalid; call outside jit to see why.",
    Status.MAX_TIME: "The time was up.",
    Status.STOPPED: "The search was stopped before its end.",
    Status.INVALID_ALGORITHM: "A schedule or a strategy returned NaN or an infinite coefficient.",
    Status.EXHAUSTED: "Every point of the space was tried.",
}


class Stopping(Pytree):
    """When to stop. A rule that is None is not compiled. At least one budget is set.

    `milestones` are values that end no trial. The tally notes when each is first reached.
    """

    max_iters: Any = None
    max_evals: Any = None
    target: Any = None
    stall_iters: Any = None
    ftol: Any = 0.0
    xtol: Any = None
    milestones: Any = None
    readings: ReadingRules | None = None


class Tally(Pytree):
    """The counters of a trial. Step 0 evaluates the start; each later step is an iteration."""

    status: Array
    steps: Array
    evaluations: Array
    spent: Array  # evaluations, and skipped particles if the boundary rule charges for them
    last_evaluated: Array  # the last step that evaluated a particle
    last_improved: Array  # the last step that beat `stall_score` by more than ftol
    stall_score: Score
    milestone_evaluations: Array | None  # -1 until reached
    milestone_iterations: Array | None
    readings: Readings | None = None

    @staticmethod
    def zero(stopping: Stopping, worst: Score, valid: Array) -> "Tally":
        status = jnp.where(valid, int(Status.RUNNING), int(Status.INVALID_INPUT)).astype(jnp.int32)
        zero = jnp.zeros((), jnp.int32)
        unreached = None
        if stopping.milestones is not None:
            unreached = jnp.full(stopping.milestones.shape, -1, jnp.int32)
        readings = None if stopping.readings is None else Readings.blank(stopping.readings)
        return Tally(status, zero, zero, zero, zero, zero, worst, unreached, unreached, readings)

    @property
    def running(self) -> Array:
        return self.status == int(Status.RUNNING)

    @property
    def iterations(self) -> Array:
        return jnp.maximum(self.steps - 1, 0)

    def read(self, stopping: Stopping, score: Score, evaluated: Array) -> "Tally":
        """Take any readings that fall among these evaluations. Call it before `charge`."""
        if self.readings is None or stopping.readings is None:
            return self
        block = self.evaluations, score, evaluated & ~score.withheld()
        return self.replace(readings=self.readings.after_block(stopping.readings, *block))

    def charge(self, evaluated: Array, charged: Array) -> "Tally":
        count = evaluated.sum(dtype=jnp.int32)
        return self.replace(
            evaluations=self.evaluations + count,
            spent=self.spent + charged.sum(dtype=jnp.int32),
            last_evaluated=jnp.where(count > 0, self.steps, self.last_evaluated),
        )

    def less_withheld(self, evaluated: Array, score: Score) -> "Tally":
        """A point that a constraint kept from the objective uses budget, but is no evaluation."""
        if score.violation is None:
            return self
        withheld = (evaluated & score.withheld()).sum(dtype=jnp.int32)
        return self.replace(evaluations=self.evaluations - withheld)


def progress(stopping: Stopping, tally: Tally, dtype: Any) -> Array:
    """The share of the budget that is used: of the nearer one, if there are two."""
    share = jnp.zeros((), dtype)
    for used, budget in ((tally.iterations, stopping.max_iters), (tally.spent, stopping.max_evals)):
        if budget is not None:
            share = jnp.maximum(share, used.astype(dtype) / jnp.maximum(budget, 1).astype(dtype))
    return share


def affordable(stopping: Stopping, tally: Tally, wanted: Array, count: int) -> Array:
    """The first of `count` wanted evaluations that the budget still pays for.

    `wanted` is a mask, or one flag for all of them, which saves the running sum.
    """
    if stopping.max_evals is None:
        return jnp.broadcast_to(wanted, (count,))
    left = stopping.max_evals - tally.spent
    if wanted.ndim == 0 or count == 1:
        return wanted & (jnp.arange(1, count + 1, dtype=jnp.int32) <= left)
    return if_needed(
        left < count, lambda: wanted & (jnp.cumsum(wanted, dtype=jnp.int32) <= left), wanted
    )


def close_step(stopping: Stopping, tally: Tally, best: Score, span: Array, patience: Any) -> Tally:
    """Count a finished step and decide whether it was the last."""
    step = tally.steps
    tally = _read_record(stopping, _note_milestones(stopping, tally, best), best)
    reasons = []  # a later reason overrides an earlier one
    if patience is not None:
        reasons.append((step - tally.last_evaluated >= patience, Status.LEFT_BOX))
    if stopping.max_iters is not None:
        reasons.append((step >= stopping.max_iters, Status.MAX_ITERS))
    if stopping.max_evals is not None:
        reasons.append((tally.spent >= stopping.max_evals, Status.MAX_EVALS))
    if stopping.stall_iters is not None:
        improved = best.improves(tally.stall_score, stopping.ftol)
        tally = select(improved, tally.replace(stall_score=best, last_improved=step), tally)
        reasons.append((step - tally.last_improved >= stopping.stall_iters, Status.STALLED))
    if stopping.xtol is not None:
        reasons.append(((step > 0) & (span <= stopping.xtol), Status.COLLAPSED))
    if stopping.target is not None:
        reasons.append((best.feasible() & (best.value <= stopping.target), Status.TARGET))
    status = tally.status
    for applies, reason in reasons:
        status = jnp.where(applies, int(reason), status)
    ended = status != int(Status.RUNNING)
    status = jnp.where(ended & ~best.feasible(), int(Status.INFEASIBLE), status)
    failed = (best.value == jnp.inf) & ~best.withheld()
    status = jnp.where(ended & failed, int(Status.NO_FINITE_VALUE), status)
    return tally.replace(status=status, steps=step + 1)


def _read_record(stopping: Stopping, tally: Tally, best: Score) -> Tally:
    """A refinement may count evaluations without passing their scores to `Tally.read`."""
    if tally.readings is None or stopping.readings is None:
        return tally
    value = jnp.where(best.feasible(), best.value, jnp.inf)
    readings = tally.readings.after_value(stopping.readings, tally.evaluations, value)
    return tally.replace(readings=readings)


def _note_milestones(stopping: Stopping, tally: Tally, best: Score) -> Tally:
    if tally.milestone_evaluations is None or tally.milestone_iterations is None:
        return tally
    new = best.feasible() & (best.value <= stopping.milestones) & (tally.milestone_iterations < 0)
    return tally.replace(
        milestone_evaluations=jnp.where(new, tally.evaluations, tally.milestone_evaluations),
        milestone_iterations=jnp.where(new, tally.steps, tally.milestone_iterations),
    )
