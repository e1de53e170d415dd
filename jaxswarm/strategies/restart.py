"""Starting again when a swarm has stopped making progress."""

from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.pytree import select, when
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Context, Refine, Tools
from jaxswarm.engine.state import State, Swarm


class Stagnation(NamedTuple):
    score: Score
    iterations: Array


class Restart(Refine):
    """Scatter the swarm, and clear its bests and every strategy's memory. The result is kept.

    It happens after `patience` iterations in which the global best gained no more than `rtol`
    times its size. Evaluating the new swarm takes one iteration.
    """

    needs_objective: ClassVar[bool] = False
    patience: Any = 40
    rtol: Any = 1e-12

    def init(self, context: Context) -> Stagnation:
        return Stagnation(context.swarm.leader.score, jnp.int32(0))

    def update(self, context: Context) -> Stagnation:
        now = context.swarm.leader.score
        gained = now.improves(context.memory.score, self.rtol * jnp.abs(now.value))
        waiting = context.memory._replace(iterations=context.memory.iterations + 1)
        return select(gained, self.init(context), waiting)

    def is_due(self, context: Context) -> Array:
        return context.memory.iterations >= self.patience

    def __call__(self, state: State, tools: Tools, context: Context) -> State:
        def scatter(old: Swarm) -> Swarm:
            position, velocity = tools.start(state.bounds, old.size, context.random)
            position = jax.vmap(state.bounds.confine)(position)
            new = Swarm.unevaluated(position, velocity, old.particles.best.score.worst())
            return new.replace(record=old.record.or_better(old.leader.strict()))

        return state.replace(swarm=when(tools.active & self.is_due(context), scatter, state.swarm))
