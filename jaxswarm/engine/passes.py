"""The asynchronous order without a loop over single particles.

A particle's move depends on earlier ones only if they changed a best that it reads, and the leader
changes less than once an iteration. So a *pass* moves and evaluates a window of particles at once,
keeps them up to the first that makes such a change, and leaves the rest to the next pass. Their
random numbers depend on their indices alone, so the result is that of the loop in `engine.step`.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.compat import compute_once
from jaxswarm.engine.contexts import indices_of
from jaxswarm.engine.pytree import cast_floats, select
from jaxswarm.engine.slots import Objective
from jaxswarm.engine.state import State
from jaxswarm.engine.step import (
    Moved,
    accept,
    block_of,
    evaluate,
    finish,
    move,
    prepare,
)


class Passes(NamedTuple):
    """For moves that read nothing else that an earlier particle can change."""

    window: int
    reads_bests: bool = False  # other particles' personal bests, as well as the leader


def step_in_passes(
    algorithm: Algorithm, objective: Objective, state: State, active: Array, passes: Passes
) -> State:
    """A whole step. Under `vmap`, trials would wait for the one that needs the most passes."""
    algorithm = cast_floats(algorithm, state.bounds.low.dtype)
    state, _ = lax.while_loop(
        lambda carry: carry[1] < state.swarm.size,
        lambda carry: _pass(algorithm, objective, *carry, active, passes),
        (prepare(algorithm, objective, state, active), jnp.uint32(0)),
    )
    return finish(algorithm, state, active)


def next_pass(
    algorithm: Algorithm,
    objective: Objective,
    state: State,
    place: Array,
    active: Array,
    passes: Passes,
) -> tuple[State, Array]:
    """One pass from the particle at `place`, and the next place, which is 0 between steps."""
    algorithm = cast_floats(algorithm, state.bounds.low.dtype)
    state = prepare(algorithm, objective, state, active & (place == 0))
    state, place = _pass(algorithm, objective, state, place, active, passes)
    is_over = place == state.swarm.size
    return finish(algorithm, state, active & is_over), jnp.where(is_over, 0, place)


def _pass(
    algorithm: Algorithm,
    objective: Objective,
    state: State,
    place: Array,
    active: Array,
    passes: Passes,
) -> tuple[State, Array]:
    swarm, count = state.swarm, passes.window
    first: Any = 0 if count == swarm.size else jnp.minimum(place, swarm.size - count)
    before, indices = block_of(state, first, count), indices_of(first, count).astype(place.dtype)
    moved = move(algorithm, state, active & (indices >= place), first, count)
    score = evaluate(algorithm, objective, state, moved, first)
    changes = score.beats(swarm.leader.score)
    if passes.reads_bests:
        changes |= score.replaces(before.best.score)
    changes &= moved.evaluated & ~swarm.fresh  # a fresh swarm stands still, and so reads nothing
    end = jnp.where(changes, indices, indices[-1]).min() + 1
    kept = indices < end
    after = select(kept, moved.particles, before)
    if count < swarm.size:  # store them first, or XLA would copy the whole swarm's positions
        landed = moved.particles.position
        position = compute_once(lambda: select(kept, landed, before.position), landed)
        after = after.replace(position=position)
    moved = Moved(after, moved.evaluated & kept, moved.charged & kept)
    return accept(algorithm, state, moved, score, first), end
