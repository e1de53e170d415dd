"""The two interventions of `opposition`, written with public names alone."""

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.strategies import Context, Editor, Intervention, read_schedule


class Opposition(Intervention):
    """With probability `chance`, try each particle's opposite a + b - x instead of moving.

    a and b are the least and the greatest of each coordinate in the swarm. The first iteration
    always tries opposites, with the bounds as a and b. The better half of both sets remains. Each
    rejected particle moves to an accepted opposite, and keeps its velocity and personal best.
    """

    needs_box: ClassVar[bool] = True
    chance: Any = 0.3

    def init(self, context: Context) -> Array:
        return jnp.array(False)

    def update(self, context: Context) -> Array:
        """Whether this iteration tries the opposites."""
        is_drawn = context.random.uniform() < read_schedule(self.chance, context)
        return is_drawn | (context.iteration == 0)

    def resting(self, context: Context) -> Array:
        return context.memory

    def __call__(self, editor: Editor, context: Context) -> None:
        particles, size, bounds = editor.swarm.particles, editor.swarm.size, context.bounds
        x = particles.position
        ends = jnp.where(context.iteration == 0, bounds.low + bounds.high, x.min(0) + x.max(0))
        opposites = editor.evaluate(ends[None] - x, where=context.memory)
        both = jax.tree.map(lambda *rows: jnp.concatenate(rows), particles.score, opposites.score)
        remains = jnp.zeros(2 * size, bool).at[both.order()[:size]].set(True)
        dropped = ~remains[:size]
        entering = jnp.flatnonzero(remains[size:], size=size)
        editor.replace_particles(opposites.take(entering[jnp.cumsum(dropped) - 1]), where=dropped)


class CauchyMutation(Intervention):
    """Try g + W C, and keep it if it is better. W is the mean velocity, within +-`largest`.

    C is a standard Cauchy number for each coordinate, within half the width of the box.
    """

    largest: Any = 1.0

    def __call__(self, editor: Editor, context: Context) -> None:
        swarm, reach = editor.swarm, context.bounds.width / 2
        weight = jnp.clip(swarm.particles.velocity.mean(axis=0), -self.largest, self.largest)
        cauchy = jnp.tan(jnp.pi * (context.random.uniform(reach.shape) - 0.5))
        position = swarm.leader.position + weight * jnp.clip(cauchy, -reach, reach)
        mutant = editor.evaluate(position, where=context.iteration > 0)
        leads = jnp.arange(swarm.size) == swarm.particles.best.score.argbest()
        editor.replace_bests(mutant, where=leads & mutant.score.beats(swarm.leader.score))
