"""A tolerance on violations that shrinks to nothing (after Takahama and Sakai's epsilon method).

The points that meet an equality form a sheet too thin for a swarm to search. With slack, the
swarm finds the best region of a thick sheet and follows it as the sheet thins. The trial's
record is always judged without slack.
"""

import jax.numpy as jnp

from jaxswarm.engine.pytree import select, take
from jaxswarm.engine.random import Random
from jaxswarm.engine.state import State
from jaxswarm.engine.stopping import progress

_GONE_AT = 0.8  # share of the budget
_NEAR = 1e-3  # of the first slack
_LAST_SHARE = 1e-8  # of the first slack, just before it is gone


def tighten(state: State, random: Random) -> State:
    """Set the slack for the next sweep. The first is the median violation of the start."""
    bests = state.swarm.particles.best
    violation = bests.score.violation
    if state.first_slack is None or violation is None:
        return state
    typical = jnp.nan_to_num(jnp.nanmedian(jnp.where(jnp.isinf(violation), jnp.nan, violation)))
    first = jnp.where(state.tally.sweeps == 1, typical, state.first_slack)
    elapsed = progress(state.stopping, state.tally, first.dtype) / _GONE_AT
    slack = jnp.where(elapsed < 1, first * _LAST_SHARE**elapsed, 0)
    swarm = state.swarm.with_bests(bests.replace(score=bests.score.with_slack(slack)))
    # When the sheet has just left the leader behind, a settled swarm cannot follow and a wide one
    # seldom hits it. So all get a push of about that distance, and the leader's is from its best.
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
