"""Slack: a tolerance on violations that shrinks to nothing (Takahama and Sakai's epsilon method).

A random point almost never meets an equality constraint, so a swarm that compared points strictly
would chase feasibility and ignore the objective. Violations up to the slack count as none. The
swarm first finds the best region near the constraint, and follows it as the slack shrinks. The
trial's record is always judged without slack.
"""

import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.checks import PyTree
from jaxswarm.engine.hooks import Hooks
from jaxswarm.engine.pytree import select, take
from jaxswarm.engine.random import Random
from jaxswarm.engine.state import State
from jaxswarm.engine.stopping import progress

_GONE_AT = 0.8  # the share of the budget after which there is no slack
_NEAR = 1e-3  # an excess below this share of the first slack is "just infeasible"
_LAST_SHARE = 1e-8  # of the first slack, just before it is gone


class LocalSearches(Hooks):
    """Hooks that divide a trial into several searches, each with a slack of its own."""

    def progress(self, memory: PyTree) -> Array:
        """Implement this: how far the present search is, from 0 at its first step to 1."""
        raise NotImplementedError


def share_left(progress: Array) -> Array:
    """Of the first slack, when this share of the budget is used."""
    elapsed = progress / _GONE_AT
    return jnp.where(elapsed < 1, _LAST_SHARE**elapsed, 0)


def tighten(algorithm: Algorithm, state: State, random: Random) -> State:
    """Set the slack for the next step. The first is the median violation of the start."""
    bests = state.swarm.particles.best
    violation = bests.score.violation
    if state.first_slack is None or violation is None:
        return state
    typical = jnp.nan_to_num(jnp.nanmedian(jnp.where(jnp.isinf(violation), jnp.nan, violation)))
    used, is_first = progress(state.stopping, state.tally, typical.dtype), state.tally.steps == 1
    for slot, one in algorithm.strategies.items():
        if isinstance(one, LocalSearches):
            used = one.progress(state.memory[slot])
            is_first = used == 0
    first = jnp.where(is_first, typical, state.first_slack)
    slack = first * share_left(used)
    swarm = state.swarm.with_bests(bests.replace(score=bests.score.with_slack(slack)))
    # The new slack may leave the leader's best point just infeasible. A swarm that has settled is
    # too slow to fix that, and a scattered one seldom lands so close. So every particle gets a
    # random push of about the missing distance, and the leader first returns to its best point.
    particles, leading = swarm.particles, swarm.particles.best.score.argbest()
    behind = (take(violation, leading) - slack) / first
    near = (behind > 0) & (behind < _NEAR)
    home = near & (jnp.arange(swarm.size) == leading)
    particles = select(
        home, particles.replace(position=bests.position, velocity=0 * bests.position), particles
    )
    push = (
        jnp.where(near, behind, 0)
        * state.bounds.width[None]
        * (random.uniform(bests.position.shape) - 0.5)
    )
    swarm = swarm.replace(particles=particles.replace(velocity=particles.velocity + push))
    return state.replace(swarm=swarm, first_slack=first)
