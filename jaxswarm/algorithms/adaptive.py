"""Presets that adjust themselves to how the search is going."""

from typing import Any

from jaxswarm import strategies
from jaxswarm.algorithms.compose import compose, preset
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.checks import Number
from jaxswarm.strategies.schedules import ScheduleLike

_FALLING = strategies.Linear(0.9, 0.4)


@preset
def iopso(
    particles: int = 50,
    *,
    mu: Number = 0.15,
    c1: ScheduleLike = 2.0,
    c2: ScheduleLike = 2.0,
    **slots: Any,
) -> Algorithm:
    """Adewumi and Arasomwan 2015, as Barrera et al. describe it: `original` with moving limits.

    With X the largest |coordinate| in the swarm, |v| <= mu X and |x| <= X. The default mu is an
    assumption. X is measured from the origin, so it settles only there.
    """
    coefficients = strategies.Inertia(1.0, c1, c2)
    return compose(
        slots, particles=particles, coefficients=coefficients, limit=strategies.Extent(mu)
    )


@preset
def mpso(
    particles: int = 30,
    *,
    k: Number = 1.0,
    w0: Number = 0.5,
    c1: Number = 1.0,
    c2: Number = 1.0,
    denominator: str = "mean",
    vmax: ScheduleLike | None = 0.1,
    **slots: Any,
) -> Algorithm:
    """Zhu 2009: each particle has w = max(w0, (eps / k) |(f - f_min) / f_mean|).

    That departs from eq. 3, which divides by f_min: `denominator="best"` does so, and does not
    converge; "own" divides by f. The paper gives no w0. Its tables also need one r1 and r2 for each
    particle, `motion=Canonical(per_coordinate=False)`, which stalls in more than a few dimensions.
    """
    coefficients = strategies.FitnessInertia(k, w0, c1, c2, denominator)
    start = strategies.Symmetric(speed=0.1)
    return compose(slots, particles=particles, coefficients=coefficients, start=start, vmax=vmax)


@preset
def simplified(
    particles: int = 30,
    *,
    w: ScheduleLike = _FALLING,
    c1: ScheduleLike = 2.0,
    c2: ScheduleLike = 2.0,
    **slots: Any,
) -> Algorithm:
    """The baseline of Cao et al. 2019: x <- w x + c1 r1 (p - x) + c2 r2 (g - x).

    It is drawn to the origin, whatever the objective. Its w is an assumption.
    """
    coefficients, motion = strategies.Inertia(w, c1, c2), strategies.Simplified()
    return compose(slots, particles=particles, coefficients=coefficients, motion=motion, vmax=None)


@preset
def dspso(
    particles: int = 30,
    *,
    h1: Number = 0.2,
    h2: Number = 0.8,
    operator_min: Number = 0.5,
    operator_max: Number = 1.0,
    c1_first: Number = 2.0,
    c1_last: Number = 1.5,
    c2_first: Number = 1.5,
    c2_last: Number = 2.0,
    **slots: Any,
) -> Algorithm:
    """Cao et al. 2019: x <- w x + c1 r1 ((p + g) / 2 - x) + c2 r2 ((p - g) / 2 - x).

    It is drawn to the origin, whatever the objective. The paper gives none of these eight
    constants; see `strategies.StateFactor`.
    """
    coefficients = strategies.StateFactor(
        0.9, 0.4, h1, h2, operator_min, operator_max, c1_first, c1_last, c2_first, c2_last
    )
    motion = strategies.Blended()
    return compose(slots, particles=particles, coefficients=coefficients, motion=motion, vmax=None)


@preset
def apso(
    particles: int = 20,
    *,
    elitist_state: str | None = "convergence",
    vmax: ScheduleLike | None = 0.2,
    **slots: Any,
) -> Algorithm:
    """Zhan et al. 2009: w, c1 and c2 follow the swarm's evolutionary state; elitist learning.

    Elitist learning runs in "convergence" by Zhan's abstract and in "jumping_out" by the review
    of Friedt et al.; None leaves it out. The start at rest, the order and the boundary rule are
    assumptions.
    """
    return compose(
        slots,
        particles=particles,
        coefficients=strategies.EvolutionaryState(),
        refine=() if elitist_state is None else strategies.ElitistLearning(elitist_state),
        boundary="fly",
        order="asynchronous",
        vmax=vmax,
    )


@preset
def fuzzy_inertia(
    particles: int = 50,
    *,
    w: Number = 0.9,
    c1: Number = 2.0,
    c2: Number = 2.0,
    minimum: Number = 0.0,
    vmax: ScheduleLike | None = 0.2,
    **slots: Any,
) -> Algorithm:
    """Shi and Eberhart 2001: fuzzy rules change w by how near the best value is to `minimum`.

    See `strategies.FuzzyInertia` for what is assumed. The swarm's size, the start at rest, the
    clipping and the limit are our choices.
    """
    coefficients = strategies.FuzzyInertia(w, c1, c2, minimum)
    return compose(slots, particles=particles, coefficients=coefficients, vmax=vmax)
