"""Presets whose coefficients do not depend on how the search is going."""

from typing import Any

from jaxswarm.algorithms.compose import compose, preset
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.checks import Number, real_number
from jaxswarm.strategies import (
    Boundary,
    Clamp,
    Constriction,
    Fly,
    Inertia,
    Linear,
    Topology,
    Unlimited,
)
from jaxswarm.strategies.schedules import ScheduleLike


@preset
def original(
    particles: int = 50,
    *,
    c1: ScheduleLike = 2.0,
    c2: ScheduleLike = 2.0,
    vmax: ScheduleLike | None = 0.1,
    **slots: Any,
) -> Algorithm:
    """Kennedy and Eberhart 1995: v <- v + c1 r1 (p - x) + c2 r2 (g - x).

    Only the velocity limit restrains it, so it searches and never settles. The default limit
    is ours. It starts at rest, where the source has random velocities: for those, uniform within
    the default limit, give `start=Symmetric(speed=0.1)`.
    """
    return compose(slots, particles=particles, coefficients=Inertia(1.0, c1, c2), vmax=vmax)


@preset
def inertia(
    particles: int = 50,
    w: ScheduleLike = 0.729,
    c1: ScheduleLike = 1.49445,
    c2: ScheduleLike = 1.49445,
    topology: Topology | str = "global",
    boundary: Boundary | str = "clip",
    vmax: ScheduleLike | None = 0.5,
    **slots: Any,
) -> Algorithm:
    """Shi and Eberhart 1998: v <- w v + c1 r1 (p - x) + c2 r2 (g - x).

    The defaults are not that paper's. They are the usual later ones, nearly those of
    `constriction`. The start at rest and the clipping are our choices.
    """
    return compose(
        slots,
        particles=particles,
        coefficients=Inertia(w, c1, c2),
        topology=topology,
        boundary=boundary,
        vmax=vmax,
    )


@preset
def linear_inertia(
    particles: int = 50,
    *,
    w_first: Number = 0.9,
    w_last: Number = 0.4,
    c1: ScheduleLike = 2.0,
    c2: ScheduleLike = 2.0,
    vmax: ScheduleLike | None = 0.2,
    **slots: Any,
) -> Algorithm:
    """Shi and Eberhart 1999: `inertia` with w = w_first + (w_last - w_first) t.

    The default limit is a fifth of the range, where the paper has half: for that, give `vmax=0.5`.
    The start at rest and the clipping are our choices.
    """
    w = Linear(real_number("w_first", w_first), real_number("w_last", w_last))
    return compose(slots, particles=particles, coefficients=Inertia(w, c1, c2), vmax=vmax)


@preset
def constriction(
    particles: int = 50,
    *,
    c1: Number = 2.05,
    c2: Number = 2.05,
    kappa: Number = 1.0,
    vmax: ScheduleLike | None = 0.5,
    **slots: Any,
) -> Algorithm:
    """Clerc and Kennedy 2002: v <- chi (v + c1 r1 (p - x) + c2 r2 (g - x)).

    The limit of half the range is not part of the method: `vmax=None` leaves it out.
    """
    return compose(slots, particles=particles, coefficients=Constriction(c1, c2, kappa), vmax=vmax)


@preset
def standard_2007(particles: int = 50, **slots: Any) -> Algorithm:
    """Bratton and Kennedy 2007: constriction on a ring, with particles free to leave the box.

    It starts anywhere in the box. The paper's trials start away from the optimum, which is
    `start="asymmetric"`. The start at rest and the lack of a velocity limit are assumptions.
    """
    return compose(
        slots,
        particles=particles,
        coefficients=Constriction(),
        topology="ring",
        boundary="fly",
        vmax=None,
    )


@preset
def velocity_limit(
    particles: int = 50,
    *,
    schedule: ScheduleLike = "h2",
    c1: ScheduleLike = 1.49445,
    c2: ScheduleLike = 1.49445,
    w: ScheduleLike = 1.0,
    vmax: ScheduleLike | None = 0.5,
    **slots: Any,
) -> Algorithm:
    """Barrera et al. 2016: `original`, with |v| <= f(t) vmax (high - low).

    f is "constant", "linear", "g1" to "g4", "h1" to "h4", "l", "m", "geometric" or a schedule.
    Particles may leave the box; as in the paper's tables, each iteration outside uses up budget.
    It starts anywhere in the box; the paper's trials have `start="asymmetric"`.
    """
    return compose(
        slots,
        particles=particles,
        coefficients=Inertia(w, c1, c2),
        limit=Unlimited() if vmax is None else Clamp(vmax, schedule),
        boundary=Fly(count_skipped=True),
    )


@preset
def tvac(particles: int = 50, *, vmax: ScheduleLike | None = 0.2, **slots: Any) -> Algorithm:
    """Ratnaweera et al. 2004: c1 falls from 2.5 to 0.5, c2 rises likewise, w falls 0.9 to 0.4.

    The swarm's size, the start at rest, the clipping and the limit are our choices.
    """
    coefficients = Inertia(Linear(0.9, 0.4), Linear(2.5, 0.5), Linear(0.5, 2.5))
    return compose(slots, particles=particles, coefficients=coefficients, vmax=vmax)
