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
    """Adewumi and Arasomwan 2015: the original swarm, with limits that follow its extent.

        v <- v + c1 r1 (p - x) + c2 r2 (g - x)
        |v| <= mu X  and  |x| <= X

    X is the largest absolute coordinate in the swarm. It is measured from the origin, so the swarm
    settles only there. We follow the description by Barrera et al. 2016.

    Args:
        particles: the size of the swarm.
        mu: the velocity limit, as a share of X. The default is an assumption.
        c1: the pull toward the personal best: a number or a schedule.
        c2: the pull toward the global best: a number or a schedule.
        **slots: replace parts of the preset, such as `topology="ring"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.iopso(mu=0.1).limit
        Extent(mu=0.1)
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
    """Zhu 2009: each particle has its own inertia, which is larger for a worse value.

        v <- w v + c1 r1 (p - x) + c2 r2 (g - x)
        w = max(w0, (eps / k) |(f - f_min) / d|)

    f is the particle's value, f_min the best value, and eps is uniform on 0..1. The paper's tables
    also need one r1 and r2 for each particle, `motion=Canonical(per_coordinate=False)`, which
    stalls in more than a few dimensions.

    Args:
        particles: the size of the swarm.
        k: a larger k gives smaller inertias.
        w0: the least inertia. The paper gives none.
        c1: the pull toward the personal best.
        c2: the pull toward the global best.
        denominator: d. "mean" is the swarm's mean value, and "own" is f. "best" is f_min, as in the
            paper's eq. 3, and does not converge.
        vmax: the velocity limit, as a share of each side of the box. None sets no limit.
        **slots: replace parts of the preset, such as `topology="ring"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.mpso(denominator="best").coefficients
        FitnessInertia(k=1.0, w0=0.5, c1=1.0, c2=1.0, denominator='best')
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
    """The baseline of Cao et al. 2019: a swarm without velocity.

        x <- w x + c1 r1 (p - x) + c2 r2 (g - x)

    It is drawn to the origin, whatever the objective.

    Args:
        particles: the size of the swarm.
        w: a number or a schedule. The default, from 0.9 to 0.4, is an assumption.
        c1: the pull toward the personal best: a number or a schedule.
        c2: the pull toward the global best: a number or a schedule.
        **slots: replace parts of the preset, such as `topology="ring"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.simplified(w=0.8).coefficients
        Inertia(w=0.8, c1=2.0, c2=2.0)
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
    """Cao et al. 2019: a swarm without velocity, whose coefficients follow its values.

        x <- w x + c1 r1 ((p + g) / 2 - x) + c2 r2 ((p - g) / 2 - x)

    `strategies.StateFactor` has the equations for w, c1 and c2. The paper gives none of their eight
    constants, so the defaults are assumptions. The swarm is drawn to the origin, whatever the
    objective.

    Args:
        particles: the size of the swarm.
        h1: up to this aggregation, w is scaled by `operator_max`.
        h2: from this aggregation on, w is scaled by `operator_min`.
        operator_min: the least factor on w.
        operator_max: the greatest factor on w.
        c1_first: the paper's c1_ini.
        c1_last: the paper's c1_fin.
        c2_first: the paper's c2_ini.
        c2_last: the paper's c2_fin.
        **slots: replace parts of the preset, such as `topology="ring"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> algorithm = js.algorithms.dspso(h1=0.05, h2=0.3)
        >>> algorithm.motion, algorithm.coefficients.h2
        (Blended(), 0.3)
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
    """Zhan et al. 2009: adaptive PSO, whose coefficients follow the swarm's evolutionary state.

        v <- w v + c1 r1 (p - x) + c2 r2 (g - x)
        w = 1 / (1 + 1.5 e^(-2.6 f))

    f says how far the best particle is from the others. `strategies.EvolutionaryState` has it and
    the rules for c1 and c2, and `strategies.ElitistLearning` the mutation of the global best. The
    start at rest, the asynchronous order and flying on outside the box are assumptions. Ask and
    tell cannot drive elitist learning.

    Args:
        particles: the size of the swarm.
        elitist_state: the state in which elitist learning runs. It is "convergence" in Zhan's
            abstract, and "jumping_out" in the review by Friedt et al. None leaves it out.
        vmax: the velocity limit, as a share of each side of the box. None sets no limit.
        **slots: replace parts of the preset, such as `topology="ring"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.apso(elitist_state=None).refine
        ()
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
    """Shi and Eberhart 2001: fuzzy rules adjust the inertia.

        v <- w v + c1 r1 (p - x) + c2 r2 (g - x)

    In each iteration the rules change w, by its size and by how near the best value is to
    `minimum`. `strategies.FuzzyInertia` says what is assumed. The swarm's size, the start at rest,
    the clipping and the limit are our choices.

    Args:
        particles: the size of the swarm.
        w: the inertia at the start.
        c1: the pull toward the personal best.
        c2: the pull toward the global best.
        minimum: the objective's least value, or an estimate of it.
        vmax: the velocity limit, as a share of each side of the box. None sets no limit.
        **slots: replace parts of the preset, such as `topology="ring"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.fuzzy_inertia(minimum=3).coefficients
        FuzzyInertia(w=0.9, c1=2.0, c2=2.0, minimum=3.0)
    """
    coefficients = strategies.FuzzyInertia(w, c1, c2, minimum)
    return compose(slots, particles=particles, coefficients=coefficients, vmax=vmax)
