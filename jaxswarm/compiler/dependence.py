"""Whether the asynchronous order can run in passes, read from the traced strategies."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.compiler.jaxprs import Program, inputs_read, is_pure
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.contexts import Mover, hooks_with
from jaxswarm.engine.passes import Passes
from jaxswarm.engine.pytree import cast_floats, take
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Objective, Request
from jaxswarm.engine.state import State


def possible_passes(algorithm: Algorithm, state: State) -> Passes | None:
    """Over the whole swarm of one trial, unless a move reads what every earlier one changes."""
    if state.swarm.front is not None:
        return None  # an archive is thinned after each particle
    if any(hooks_with(one, algorithm, state) for one in ("after_move", "after_evaluation")):
        return None  # these may carry anything from one particle to the next

    def move(state: State, particle: Any, index: Any) -> Any:
        mover = Mover(cast_floats(algorithm, state.bounds.low.dtype), state, index, 1)
        launched = particle.replace(velocity=mover.velocity(particle, index))
        return mover.resting(index), mover.landed(launched, index)

    program = Program(move, state, take(state.swarm.particles, 0), jnp.int32(0))
    leaves, structure = jax.tree.flatten(state)
    read = jax.tree.unflatten(structure, inputs_read(program.jaxpr.jaxpr)[: len(leaves)])
    particles = read.swarm.particles
    changing = particles.replace(best=None), read.swarm.record, read.tally.replace(steps=None)
    if any(jax.tree.leaves(changing)) or not is_pure(program):
        return None
    return Passes(state.swarm.size, reads_bests=any(jax.tree.leaves(particles.best)))


def evaluation_of(objectives: tuple[Objective, ...], points: Any) -> Program:
    """Each objective at points of this shape, to see what evaluating takes."""

    def evaluate(points: Array) -> list[Score]:
        keys = jax.random.split(jax.random.key(0, impl="threefry2x32"), len(points))
        request = Request(points, jnp.ones(len(points), bool), keys, jnp.int32(0))
        return [one(request) for one in objectives]

    return Program(evaluate, jax.ShapeDtypeStruct(points.shape[-2:], points.dtype))
