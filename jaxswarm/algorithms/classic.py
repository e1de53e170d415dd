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
    """Kennedy and Eberhart 1995: the first particle swarm, without inertia.

        v <- v + c1 r1 (p - x) + c2 r2 (g - x)

    Only the velocity limit restrains it, so it searches and never settles. The default limit is our
    choice. It starts at rest, where the source has random velocities. For those, give
    `start=Symmetric(speed=0.1)`.

    Args:
        particles: the size of the swarm.
        c1: the pull toward the personal best: a number or a schedule.
        c2: the pull toward the global best: a number or a schedule.
        vmax: the velocity limit, as a share of each side of the box. None sets no limit.
        **slots: replace parts of the preset, such as `topology="ring"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.original(start=js.strategies.Symmetric(speed=0.1)).coefficients
        Inertia(w=1.0, c1=2.0, c2=2.0)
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
    """Shi and Eberhart 1998: the classic swarm, with a constant inertia.

        v <- w v + c1 r1 (p - x) + c2 r2 (g - x)
        x <- x + v

    x is a particle's position, v its velocity, p its personal best and g the global best. r1 and r2
    are uniform on 0..1, and fresh for each coordinate.

    The defaults are not that paper's. They are the usual later ones, nearly those of
    `constriction`. Starting at rest and clipping to the box are our choices.

    Args:
        particles: the size of the swarm.
        w: the inertia: a number or a schedule.
        c1: the pull toward the personal best: a number or a schedule.
        c2: the pull toward the global best: a number or a schedule.
        topology: whose best is g: "global", "ring", "von_neumann", "random" or a `Topology`.
        boundary: what happens at a wall: "clip", "absorb", "reflect", "periodic", "resample", "fly"
            or a `Boundary`.
        vmax: the velocity limit, as a share of each side of the box. None sets no limit.
        **slots: replace other parts of the preset; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> sphere = js.problems.get("sphere", 2)
        >>> algorithm = js.algorithms.inertia(w=0.6, c1=1.7, c2=1.7)
        >>> print(js.minimize(sphere, algorithm=algorithm).fun < 1e-6)
        True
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
    """Shi and Eberhart 1999: an inertia that falls in a straight line.

        v <- w v + c1 r1 (p - x) + c2 r2 (g - x)
        w = w_first + (w_last - w_first) t

    The default limit is a fifth of the range, where the paper has half: for that, give `vmax=0.5`.
    Starting at rest and clipping to the box are our choices.

    Args:
        particles: the size of the swarm.
        w_first: the inertia at the start.
        w_last: the inertia at the end of the budget.
        c1: the pull toward the personal best: a number or a schedule.
        c2: the pull toward the global best: a number or a schedule.
        vmax: the velocity limit, as a share of each side of the box. None sets no limit.
        **slots: replace parts of the preset, such as `topology="ring"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.linear_inertia(w_last=0.2, vmax=0.5).coefficients.w
        Linear(first=0.9, last=0.2)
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
    """Clerc and Kennedy 2002: one factor damps the whole velocity.

        v <- chi (v + c1 r1 (p - x) + c2 r2 (g - x))
        chi = 2 kappa / |2 - phi - sqrt(phi^2 - 4 phi)|, with phi = c1 + c2

    The limit of half the range is not part of the method: `vmax=None` leaves it out.

    Args:
        particles: the size of the swarm.
        c1: the pull toward the personal best.
        c2: the pull toward the global best. c1 + c2 must be at least 4.
        kappa: scales chi. Below 1 the swarm contracts faster.
        vmax: the velocity limit, as a share of each side of the box. None sets no limit.
        **slots: replace parts of the preset, such as `topology="ring"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.constriction(c1=2.8, c2=1.3, vmax=None).coefficients
        Constriction(c1=2.8, c2=1.3, kappa=1.0)
    """
    return compose(slots, particles=particles, coefficients=Constriction(c1, c2, kappa), vmax=vmax)


@preset
def standard_2007(particles: int = 50, **slots: Any) -> Algorithm:
    """Bratton and Kennedy 2007: constriction on a ring, with particles free to leave the box.

        v <- chi (v + c r1 (p - x) + c r2 (l - x)), with c = 2.05 and chi = 0.72984

    l is the best personal best of a particle and its two neighbours. A particle outside the box is
    not evaluated, and uses no budget.

    The swarm starts anywhere in the box. The paper's trials start away from the optimum, which is
    `start="asymmetric"`. Starting at rest and the lack of a velocity limit are assumptions.

    Args:
        particles: the size of the swarm.
        **slots: replace parts of the preset; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> as_in_paper = js.algorithms.standard_2007(start="asymmetric")
        >>> as_in_paper.start, as_in_paper.topology
        (Asymmetric(speed=0.0), Ring())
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
    """Barrera et al. 2016: a shrinking velocity limit takes the place of inertia.

        v <- w v + c1 r1 (p - x) + c2 r2 (g - x)
        |v| <= f(t) vmax (high - low), in each coordinate

    Particles may leave the box. As in the paper's tables, each iteration outside uses up budget.
    The swarm starts anywhere in the box; the paper's trials have `start="asymmetric"`.

    Args:
        particles: the size of the swarm.
        schedule: f. "linear" is 1 - t. "g1" to "g4" are 1 - t^k, and "h1" to "h4" are (1 - t)^k,
            for k = 2, 3, 5, 7. "l" is 1 - u^2 and "m" is (1 - u)^2, with u = |2t - 1|. "geometric"
            is 0.99^iteration, and "constant" is 1. Any other schedule works too.
        c1: the pull toward the personal best: a number or a schedule.
        c2: the pull toward the global best: a number or a schedule.
        w: the inertia. The paper has none, which is 1.
        vmax: the limit where f is 1, as a share of each side of the box. None sets no limit.
        **slots: replace parts of the preset, such as `topology="ring"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.velocity_limit(schedule="g2").limit.schedule
        Polynomial(inner=3.0, outer=1.0, peaked=False)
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
    """Ratnaweera et al. 2004: time-varying acceleration coefficients.

        v <- w v + c1 r1 (p - x) + c2 r2 (g - x)
        w = 0.9 - 0.5 t,  c1 = 2.5 - 2 t,  c2 = 0.5 + 2 t

    So particles follow their own bests at first, and the global best later. The swarm's size, the
    start at rest, the clipping and the limit are our choices.

    Args:
        particles: the size of the swarm.
        vmax: the velocity limit, as a share of each side of the box. None sets no limit.
        **slots: replace parts of the preset, such as `topology="ring"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.tvac(30).coefficients.c1
        Linear(first=2.5, last=0.5)
    """
    coefficients = Inertia(Linear(0.9, 0.4), Linear(2.5, 0.5), Linear(0.5, 2.5))
    return compose(slots, particles=particles, coefficients=coefficients, vmax=vmax)
