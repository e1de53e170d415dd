"""Limits on the velocity."""

from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.checks import Number
from jaxswarm.engine.slots import Context, Limit
from jaxswarm.engine.state import Particle
from jaxswarm.strategies.schedules import Schedule, ScheduleLike, as_schedule, value_now


class Unlimited(Limit):
    """No velocity limit. A preset's `vmax=None` gives this.

    Example:
        >>> js.algorithms.inertia(vmax=None).limit
        Unlimited()
    """

    def __call__(self, particle: Particle, context: Context) -> Array:
        return particle.velocity


class Clamp(Limit):
    """Limit each component of the velocity. A preset's `vmax=` gives this.

        |v| <= vmax schedule (high - low)

    Args:
        vmax: a share of each side of the box: a number or a schedule.
        schedule: a further factor, such as "h2" of Barrera et al. 2016.

    Example:
        >>> js.algorithms.inertia(vmax=0.2).limit
        Clamp(vmax=0.2, schedule=1.0)
    """

    needs_box: ClassVar[bool] = True
    vmax: ScheduleLike = 0.5
    schedule: ScheduleLike = 1.0

    def __post_init__(self) -> None:
        for name in ("vmax", "schedule"):
            object.__setattr__(self, name, as_schedule(name, getattr(self, name), least=0))

    def init(self, context: Context) -> Array | None:
        if not any(isinstance(one, Schedule) for one in (self.vmax, self.schedule)):
            return None
        return value_now(self.vmax, context) * value_now(self.schedule, context)

    def update(self, context: Context) -> Array | None:
        return self.init(context)

    def __call__(self, particle: Particle, context: Context) -> Array:
        vmax: Any = self.vmax  # without a memory, both factors are plain numbers
        share = vmax * self.schedule if context.memory is None else context.memory
        return clamp(particle.velocity, share * context.bounds.width)


class Extent(Limit):
    """The limits of IOPSO (Adewumi and Arasomwan 2015), which follow the swarm's extent.

        |v| <= mu X  and  |x + v| <= X

    X is the largest absolute coordinate in the swarm, so these limits favour the origin.

    Args:
        mu: the velocity limit, as a share of X.

    Example:
        >>> algorithm = js.algorithms.inertia(limit=js.strategies.Extent(mu=0.1))
    """

    needs_box: ClassVar[bool] = True  # it never leaves the first swarm's extent
    mu: Number = 0.15

    def __post_init__(self) -> None:
        self.check_numbers("mu")

    def init(self, context: Context) -> Array:
        return jnp.abs(context.swarm.particles.position).max()

    def update(self, context: Context) -> Array:
        return self.init(context)

    def __call__(self, particle: Particle, context: Context) -> Array:
        extent, x = context.memory, particle.position
        return jnp.clip(clamp(particle.velocity, self.mu * extent), -extent - x, extent - x)


def clamp(values: Array, largest: Array) -> Array:
    # Two selects are cheaper on a CPU than a minimum and a maximum, which must propagate NaN.
    capped = jnp.where(values > largest, largest, values)
    return jnp.where(capped < -largest, -largest, capped)
