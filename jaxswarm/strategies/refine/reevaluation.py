"""Evaluating the stored bests again."""

from typing import ClassVar

import jax
import jax.numpy as jnp

from jaxswarm.engine.batching import when
from jaxswarm.engine.checks import Count, Number
from jaxswarm.engine.pytree import select, take
from jaxswarm.engine.slots import Context, Refine, Tools
from jaxswarm.engine.state import Point, State


class Reevaluate(Refine):
    """Evaluate the personal bests and the trial's best again, for a noisy or changing objective.

        stored <- stored + rate (new - stored)

    These evaluations count toward the budget. The trial's best value can then get worse.

    Args:
        every: iterations between these evaluations.
        rate: 1 suits an objective that changes. Less averages noise away.

    Example:
        >>> algorithm = js.algorithms.inertia(refine=js.strategies.Reevaluate(rate=0.3))
    """

    reevaluates: ClassVar[bool] = True
    every: Count = 1
    rate: Number = 1.0

    def __call__(self, state: State, tools: Tools, context: Context) -> State:
        def measure_again(state: State) -> State:
            swarm = state.swarm
            both = swarm.record, swarm.particles.best
            old = jax.tree.map(lambda one, rows: jnp.concatenate([one[None], rows]), *both)
            is_personal = (old.position[1:] == old.position[:1]).all(axis=1)
            wanted = (old.score.value < jnp.inf).at[0].min(~is_personal.any())
            state, new, evaluated = tools.evaluate(state, old.position, wanted)
            blend = old.score.value + self.rate * (new.value - old.score.value)
            value = jnp.where(jnp.isfinite(blend) & (self.rate < 1), blend, new.value)
            points = Point(old.position, select(evaluated, new.replace(value=value), old.score))
            swarm = swarm.with_bests(take(points, slice(1, None)))
            record = take(points, 0).strict().or_better(swarm.leader.strict())
            record = select(is_personal.any(), swarm.particles.best.strict().best(), record)
            return state.replace(swarm=swarm.replace(record=record))

        due = tools.active & ((context.iteration + 1) % jnp.maximum(self.every, 1) == 0)
        return when(due, measure_again, state)
