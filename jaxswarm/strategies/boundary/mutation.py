"""Boundary rules that also mutate some particles, as swarms with several objectives do.

Each coordinate of a chosen particle mutates with probability 1 / dimensions. Velocities are kept.
"""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.checks import Count, Number
from jaxswarm.engine.slots import Boundary, Context
from jaxswarm.engine.state import Particle
from jaxswarm.strategies.boundary.walls import Clip


class PolynomialMutation(Boundary):
    """After `wall`, Deb's bounded polynomial mutation of every `every`-th particle.

    A larger `index` gives smaller steps.
    """

    needs_box: ClassVar[bool] = True
    wall: Boundary = Clip()
    every: Count = 1
    index: Number = 20.0

    def __call__(self, particle: Particle, context: Context) -> Particle:
        particle, bounds = self.wall(particle, context), context.bounds
        x, (pick, u) = particle.position, context.random.uniform_pair(bounds.low.shape)
        mutates = (context.index % self.every == 0) & (pick < 1 / len(x))
        down, power = u <= 0.5, self.index + 1
        room = jnp.where(down, x - bounds.low, bounds.high - x)
        room /= jnp.where(bounds.width > 0, bounds.width, 1)
        tail = 2 * jnp.where(down, u, 1 - u)
        step = 1 - (tail + (1 - tail) * (1 - room) ** power) ** (1 / power)
        return _moved(particle, mutates, x + jnp.where(down, -step, step) * bounds.width, context)


class MutationByThirds(Boundary):
    """After `wall`, OMOPSO's mutations: non-uniform, uniform and none, for a third each.

    The uniform step spans `strength` times the range. The non-uniform one goes the share
    1 - r^((1 - t)^strength) of the way to either wall, which shrinks with the progress t.
    """

    needs_box: ClassVar[bool] = True
    wall: Boundary = Clip()
    strength: Number = 0.5

    def __call__(self, particle: Particle, context: Context) -> Particle:
        particle, bounds, third = self.wall(particle, context), context.bounds, context.index % 3
        x, (pick, u) = particle.position, context.random.uniform_pair(bounds.low.shape)
        share = 1 - context.random.uniform(x.shape) ** (1 - context.progress) ** self.strength
        shrinking = share * (jnp.where(u <= 0.5, bounds.high, bounds.low) - x)
        step = jnp.where(third == 0, shrinking, (u - 0.5) * self.strength * bounds.width)
        return _moved(particle, (third < 2) & (pick < 1 / len(x)), x + step, context)


def _moved(particle: Particle, mutates: Array, to: Array, context: Context) -> Particle:
    position = jnp.where(mutates, context.bounds.confine(to), particle.position)
    return particle.replace(position=position)
