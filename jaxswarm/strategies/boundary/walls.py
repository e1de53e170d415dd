"""What happens to a particle that crosses a wall of the box."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.checks import Count, Number
from jaxswarm.engine.pytree import static
from jaxswarm.engine.slots import Boundary, Context
from jaxswarm.engine.state import Bounds, Particle


class Fly(Boundary):
    """The particle moves on, and is not evaluated until it returns.

    Skipped particles use up `max_evals` only with `count_skipped`. A trial whose particles all
    stay outside for `patience` iterations ends with the status LEFT_BOX.
    """

    confines: ClassVar[bool] = False
    count_skipped: bool = static(default=False)
    patience: Count = 10_000

    def __call__(self, particle: Particle, context: Context) -> Particle:
        # A coordinate with low == high could never be hit again.
        low, high = context.bounds.low, context.bounds.high
        return particle.replace(position=jnp.where(low == high, low, particle.position))


class Clip(Boundary):
    """The particle stops at the wall and keeps its velocity."""

    def __call__(self, particle: Particle, context: Context) -> Particle:
        return particle.replace(position=context.bounds.confine(particle.position))


class Absorb(Boundary):
    """The particle stops at the wall. That component of its velocity is scaled by -`rebound`."""

    rebound: Number = 0.0

    def __call__(self, particle: Particle, context: Context) -> Particle:
        position = context.bounds.confine(particle.position)
        inside = position == particle.position
        velocity = particle.velocity
        velocity = jnp.where(inside, velocity, -self.rebound * jnp.nan_to_num(velocity))
        return particle.replace(position=position, velocity=velocity)


class Reflect(Boundary):
    """The particle bounces off the walls until it is inside. Each bounce reverses its velocity."""

    needs_box: ClassVar[bool] = True

    def __call__(self, particle: Particle, context: Context) -> Particle:
        bounds = context.bounds
        laps, rest = _laps(particle.position, bounds)
        mirrored = ~bounds.holds(particle.position) & (laps != 2 * jnp.floor(laps / 2))
        folded = jnp.where(mirrored, bounds.high - rest, bounds.low + rest)
        velocity = jnp.where(mirrored, -particle.velocity, particle.velocity)
        return _brought_back(particle, folded, bounds).replace(velocity=velocity)


class Periodic(Boundary):
    """The particle comes in again through the opposite wall."""

    needs_box: ClassVar[bool] = True

    def __call__(self, particle: Particle, context: Context) -> Particle:
        _, rest = _laps(particle.position, context.bounds)
        return _brought_back(particle, context.bounds.low + rest, context.bounds)


class Resample(Boundary):
    """A coordinate that left the box is drawn again, uniformly. The velocity is kept."""

    needs_box: ClassVar[bool] = True

    def __call__(self, particle: Particle, context: Context) -> Particle:
        bounds = context.bounds
        drawn = bounds.low + context.random.uniform(bounds.low.shape) * bounds.width
        return _brought_back(particle, drawn, bounds)


def _laps(position: Array, bounds: Bounds) -> tuple[Array, Array]:
    offset = position - bounds.low
    laps = jnp.floor(offset / jnp.where(bounds.width > 0, bounds.width, 1))
    return laps, offset - laps * bounds.width


def _brought_back(particle: Particle, substitute: Array, bounds: Bounds) -> Particle:
    # Coordinates that are inside keep every bit; `confine` corrects the substitute's rounding.
    inside = bounds.holds(particle.position)
    position = jnp.where(inside, particle.position, bounds.confine(substitute))
    return particle.replace(position=position)


BOUNDARIES = {
    "fly": Fly,
    "clip": Clip,
    "absorb": Absorb,
    "reflect": Reflect,
    "periodic": Periodic,
    "resample": Resample,
}
