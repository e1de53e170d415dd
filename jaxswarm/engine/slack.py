"""A tolerance on violations that shrinks to nothing (after Takahama and Sakai's epsilon method).

The points that meet an equality form a sheet too thin for a swarm to search. With slack, the
swarm finds the best region of a thick sheet and follows it as the sheet thins. The trial's
record is always judged without slack.
"""

import jax.numpy as jnp

from jaxswarm.engine.pytree import take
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
    # A swarm that has settled cannot follow the sheet. When the sheet has just left its leader
    # behind, it gets a push of about that distance.
    behind = (take(violation, swarm.particles.best.score.argbest()) - slack) / first
    push = jnp.where((behind > 0) & (behind < _NEAR), behind, 0) * state.bounds.width[None]
    velocity = swarm.particles.velocity + push * (random.uniform(bests.position.shape) - 0.5)
    swarm = swarm.replace(particles=swarm.particles.replace(velocity=velocity))
    return state.replace(swarm=swarm, first_slack=first)
