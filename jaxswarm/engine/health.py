"""Ending a trial whose algorithm has broken down.

A NaN velocity puts a particle on a wall for good, so the trial would spend its budget and report
success at its starting point. Only an algorithm with the user's code in it pays for these checks.
"""

import jax
import jax.numpy as jnp

from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.origin import is_ours
from jaxswarm.engine.slots import Limit, Schedule, Strategy
from jaxswarm.engine.state import State
from jaxswarm.engine.stopping import Status, Tally, progress


def fail_on_nan(algorithm: Algorithm, state: State) -> Tally:
    """The tally of a state between two steps."""
    tally, faults = state.tally, []
    share = progress(state.stopping, tally, state.bounds.low.dtype)
    for strategy in algorithm.strategies.values():
        for node in jax.tree.leaves(strategy, is_leaf=lambda node: isinstance(node, Schedule)):
            if isinstance(node, Schedule) and node.calls_function:
                value = node(share, tally.iterations)
                is_bad = jnp.isnan(value) if isinstance(strategy, Limit) else ~jnp.isfinite(value)
                faults.append(tally.running & is_bad.any())
    if not all(map(_is_all_ours, algorithm.strategies.values())):
        faults.append(jnp.isnan(state.swarm.particles.velocity).any(axis=1).all())
    if not faults:
        return tally
    failed = jnp.stack(faults).any()
    return tally.replace(status=jnp.where(failed, int(Status.INVALID_ALGORITHM), tally.status))


def _is_all_ours(strategy: Strategy) -> bool:
    """It, and each strategy that it wraps."""
    wrapped = [one for one in vars(strategy).values() if isinstance(one, Strategy)]
    return is_ours(type(strategy)) and all(map(_is_all_ours, wrapped))
