"""Goals on a trial's way, and the convergence curve that it keeps.

A goal is a share of the budget: 0 follows the first evaluation, and 1 is the end.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.engine.batching import if_needed
from jaxswarm.engine.pytree import Pytree
from jaxswarm.engine.state import State


def is_behind(goal: Array, state: State) -> Array:
    """Whether the trial has yet to reach this goal, or each of these."""
    stopping, tally, size = state.stopping, state.tally, state.swarm.size

    def share_of(budget: Array) -> Array:
        return jnp.round(goal * budget.astype(goal.dtype)).astype(jnp.int32)

    reached = jnp.zeros(goal.shape, bool)
    if stopping.max_iters is not None:
        reached |= tally.iterations >= share_of(stopping.max_iters)
    if stopping.max_evals is not None:
        reached |= tally.spent >= size + share_of(stopping.max_evals - size)
    return tally.running & (~reached | (tally.steps == 0) | (goal >= 1))


def next_share(shares: Array, state: State) -> Array:
    """The first that the trial has yet to reach. Infinite once it has ended."""
    return jnp.where(is_behind(shares, state), shares, jnp.inf).min()


class Curve(Pytree):
    """A trial's record at each of these shares. It is kept in the loop, so no trial waits."""

    shares: Any
    values: Any  # infinite while the record is infeasible
    evaluations: Any
    next_share: Any  # the rows from this one on are still to be filled

    @staticmethod
    def blank(shares: np.ndarray) -> "Curve":
        return Curve(
            shares, np.full_like(shares, np.inf), np.zeros(len(shares), np.int32), shares[0]
        )

    def after_step(self, state: State) -> "Curve":
        """Call it between steps only."""

        def filled() -> Curve:
            record, is_open = state.swarm.record.score, self.shares >= self.next_share
            value = jnp.where(record.feasible(), record.value, jnp.inf)
            return self.replace(
                values=jnp.where(is_open, value, self.values),
                evaluations=jnp.where(is_open, state.tally.evaluations, self.evaluations),
                next_share=next_share(self.shares, state),
            )

        has_arrived = (self.next_share <= 1) & ~is_behind(self.next_share, state)
        return if_needed(has_arrived, filled, self)
