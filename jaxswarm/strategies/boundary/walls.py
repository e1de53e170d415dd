"""What happens to a particle that crosses a wall of the box."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.checks import Count, Number
from jaxswarm.engine.pytree import static
from jaxswarm.engine.slots import Boundary, Context
from jaxswarm.engine.state import Bounds, Particle


class Fly(Boundary):
    """A particle may leave the box, and is not evaluated until it returns. Its name is "fly".

    This is the rule of Bratton and Kennedy 2007.

    Args:
        count_skipped: whether a particle outside the box uses up `max_evals`.
        patience: a trial whose particles all stay outside for this many iterations ends with the
            status `LEFT_BOX`.

    Example:
        >>> algorithm = js.algorithms.inertia(boundary=js.strategies.Fly(count_skipped=True))
    """

    confines: ClassVar[bool] = False
    count_skipped: bool = static(default=False)
    patience: Count = 10_000

    def __call__(self, particle: Particle, context: Context) -> Particle:
        # A coordinate with low == high could never be hit again.
        low, high = context.bounds.low, context.bounds.high
        return particle.replace(position=jnp.where(low == high, low, particle.position))


class Clip(Boundary):
    """A particle stops at the wall, and keeps its velocity. Its name is "clip".

        x <- min(max(x, low), high)

    Example:
        >>> js.algorithms.standard_2007(boundary="clip").boundary
        Clip()
    """

    def __call__(self, particle: Particle, context: Context) -> Particle:
        return particle.replace(position=context.bounds.confine(particle.position))


class Absorb(Boundary):
    """A particle stops at the wall, and loses that part of its velocity. Its name is "absorb".

        x <- the wall,  v <- -rebound v,  in each coordinate that left the box

    Args:
        rebound: the share of the velocity that is turned back. Standard PSO 2011 has 0.5.

    Example:
        >>> algorithm = js.algorithms.inertia(boundary=js.strategies.Absorb(rebound=0.5))
    """

    rebound: Number = 0.0

    def __call__(self, particle: Particle, context: Context) -> Particle:
        position = context.bounds.confine(particle.position)
        inside = position == particle.position
        velocity = particle.velocity
        velocity = jnp.where(inside, velocity, -self.rebound * jnp.nan_to_num(velocity))
        return particle.replace(position=position, velocity=velocity)


class Reflect(Boundary):
    """A particle bounces off the walls until it is inside. Its name is "reflect".

        x <- 2 wall - x,  v <- -v,  at each bounce

    Example:
        >>> js.algorithms.inertia(boundary="reflect").boundary
        Reflect()
    """

    needs_box: ClassVar[bool] = True

    def __call__(self, particle: Particle, context: Context) -> Particle:
        bounds = context.bounds
        laps, rest = _laps(particle.position, bounds)
        mirrored = ~bounds.holds(particle.position) & (laps != 2 * jnp.floor(laps / 2))
        folded = jnp.where(mirrored, bounds.high - rest, bounds.low + rest)
        velocity = jnp.where(mirrored, -particle.velocity, particle.velocity)
        return _brought_back(particle, folded, bounds).replace(velocity=velocity)


class Periodic(Boundary):
    """A particle comes in again through the opposite wall. Its name is "periodic".

        x <- low + (x - low) mod (high - low),  in each coordinate that left the box

    Example:
        >>> js.algorithms.inertia(boundary="periodic").boundary
        Periodic()
    """

    needs_box: ClassVar[bool] = True

    def __call__(self, particle: Particle, context: Context) -> Particle:
        _, rest = _laps(particle.position, context.bounds)
        return _brought_back(particle, context.bounds.low + rest, context.bounds)


class Resample(Boundary):
    """A coordinate that left the box is drawn again. Its name is "resample".

        x ~ U(low, high), and v is kept

    Example:
        >>> js.algorithms.inertia(boundary="resample").boundary
        Resample()
    """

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
