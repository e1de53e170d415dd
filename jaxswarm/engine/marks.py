"""Marks on a trial's way, and the convergence curve that is read at them.

A mark is a share of the budget: 0 follows the first evaluation, and 1 is the end.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.batching import if_needed
from jaxswarm.engine.pytree import Pytree
from jaxswarm.engine.state import State


def is_behind(mark: Array, state: State) -> Array:
    """Whether the trial has yet to reach this mark, or each of these."""
    stopping, tally, size = state.stopping, state.tally, state.swarm.size

    def share_of(budget: Array) -> Array:
        return jnp.round(mark * budget.astype(mark.dtype)).astype(jnp.int32)

    reached = jnp.zeros(mark.shape, bool)
    if stopping.max_iters is not None:
        reached |= tally.iterations >= share_of(stopping.max_iters)
    if stopping.max_evals is not None:
        reached |= tally.spent >= size + share_of(stopping.max_evals - size)
    return tally.running & (~reached | (tally.steps == 0) | (mark >= 1))


def next_mark(marks: Array, state: State) -> Array:
    """The first that the trial has yet to reach. Infinite once it has ended."""
    return jnp.where(is_behind(marks, state), marks, jnp.inf).min()


class Curve(Pytree):
    """A trial's record at each mark. It reads itself, so no trial waits for another at a mark."""

    marks: Any
    values: Any  # infinite while the record is infeasible
    evaluations: Any
    next_mark: Any  # the rows from this one on are still to be read

    def after_step(self, state: State) -> "Curve":
        """Call it between steps only."""

        def read() -> Curve:
            record, is_open = state.swarm.record.score, self.marks >= self.next_mark
            value = jnp.where(record.feasible(), record.value, jnp.inf)
            return self.replace(
                values=jnp.where(is_open, value, self.values),
                evaluations=jnp.where(is_open, state.tally.evaluations, self.evaluations),
                next_mark=next_mark(self.marks, state),
            )

        has_arrived = (self.next_mark <= 1) & ~is_behind(self.next_mark, state)
        return if_needed(has_arrived, read, self)
