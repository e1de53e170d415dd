"""Whether the asynchronous order can run in passes, read from the traced strategies."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.passes import Passes
from jaxswarm.engine.pytree import cast_floats, take
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Objective, Request
from jaxswarm.engine.state import State
from jaxswarm.engine.step import Mover
from jaxswarm.runtime.jaxprs import inputs_read, is_pure


def possible_passes(algorithm: Algorithm, state: State) -> Passes | None:
    """Over the whole swarm of one trial, unless a move reads what every earlier one changes."""
    if algorithm.order == "synchronous" or state.swarm.front is not None:
        return None  # an archive is thinned after each particle
    if state.memory.get("discrete") is not None:
        return None  # a move avoids the points of all earlier ones

    def move(state: State, particle: Any, index: Any) -> Any:
        mover = Mover(cast_floats(algorithm, state.bounds.low.dtype), state, index, 1)
        launched = particle.replace(velocity=mover.velocity(particle, index))
        return mover.resting(index), mover.landed(launched, index)

    jaxpr = jax.make_jaxpr(move)(state, take(state.swarm.particles, 0), jnp.int32(0)).jaxpr
    leaves, structure = jax.tree.flatten(state)
    read = jax.tree.unflatten(structure, inputs_read(jaxpr)[: len(leaves)])
    particles = read.swarm.particles
    changing = particles.replace(best=None), read.swarm.record, read.tally.replace(steps=None)
    if any(jax.tree.leaves(changing)) or not is_pure(jaxpr):
        return None
    return Passes(state.swarm.size, reads_bests=any(jax.tree.leaves(particles.best)))


def evaluate_all(objectives: tuple[Objective, ...], points: Array) -> list[Score]:
    """Each objective at all these points. It is traced, to see what evaluating takes."""
    keys = jax.random.split(jax.random.key(0, impl="threefry2x32"), len(points))
    request = Request(points, jnp.ones(len(points), bool), keys, jnp.int32(0))
    return [one(request) for one in objectives]
