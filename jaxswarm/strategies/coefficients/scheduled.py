"""The inertia w and the learning factors c1 and c2, fixed or on a schedule."""

from typing import Any

import jax.numpy as jnp

from jaxswarm.engine.checks import Number, is_traced
from jaxswarm.engine.slots import Coefficients, Context, Weights
from jaxswarm.engine.state import Particle
from jaxswarm.strategies.schedules import ScheduleLike, as_schedule, if_scheduled


class Inertia(Coefficients):
    """Fixed or scheduled coefficients, for the update of Shi and Eberhart 1998.

        v <- w v + c1 r1 (p - x) + c2 r2 (g - x)

    Args:
        w: the inertia: a number or a schedule.
        c1: the pull toward the personal best: a number or a schedule.
        c2: the pull toward the guide: a number or a schedule.

    Example:
        >>> falling = js.strategies.Inertia(w=js.strategies.Linear(0.9, 0.4), c1=2, c2=2)
        >>> falling == js.algorithms.linear_inertia().coefficients
        True
    """

    w: ScheduleLike = 0.729
    c1: ScheduleLike = 1.49445
    c2: ScheduleLike = 1.49445

    def __post_init__(self) -> None:
        for name in Weights._fields:
            object.__setattr__(self, name, as_schedule(name, getattr(self, name)))

    def init(self, context: Context) -> Weights:
        now: list[Any] = [if_scheduled(one, context) for one in (self.w, self.c1, self.c2)]
        return Weights(*now)

    def update(self, context: Context) -> Weights:
        return self.init(context)

    def __call__(self, particle: Particle, context: Context) -> Weights:
        fields: tuple[Any, ...] = self.w, self.c1, self.c2
        pairs = zip(fields, context.memory, strict=True)
        return Weights(*(given if now is None else now for given, now in pairs))


class Constriction(Coefficients):
    """The factor of Clerc and Kennedy 2002, which damps the whole velocity.

        chi = 2 kappa / |2 - phi - sqrt(phi^2 - 4 phi)|, with phi = c1 + c2

    The motion gets the weights chi, chi c1 and chi c2.

    Args:
        c1: the pull toward the personal best.
        c2: the pull toward the guide. c1 + c2 must be at least 4.
        kappa: scales chi. Below 1 the swarm contracts faster.

    Example:
        >>> weights = js.strategies.Constriction()(particle=None, context=None)
        >>> print(f"{weights.w:.4f} {weights.c1:.4f}")
        0.7298 1.4962
    """

    c1: Number = 2.05
    c2: Number = 2.05
    kappa: Number = 1.0

    def __post_init__(self) -> None:
        self.check_numbers("c1", "c2", "kappa")
        if not is_traced((self.c1, self.c2)) and self.c1 + self.c2 < 4:
            raise ValueError(f"Constriction needs c1 + c2 >= 4, not {self.c1 + self.c2:g}.")

    def __call__(self, particle: Particle, context: Context) -> Weights:
        phi = self.c1 + self.c2
        chi = 2 * self.kappa / jnp.abs(2 - phi - jnp.sqrt(jnp.maximum(phi * (phi - 4), 0)))
        return Weights(chi, chi * self.c1, chi * self.c2)
