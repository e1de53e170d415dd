"""Presets whose own strategies use public names alone, as examples for writing more."""

from collections.abc import Sequence
from typing import Any

from jaxswarm.algorithms.compose import compose, preset
from jaxswarm.algorithms.heterogeneous import Heterogeneous
from jaxswarm.algorithms.levels import Levels, RandomInertia
from jaxswarm.algorithms.multi_swarm import SubSwarms
from jaxswarm.algorithms.opposites import CauchyMutation, Opposition
from jaxswarm.algorithms.quantum import Quantum
from jaxswarm.algorithms.social_learning import BASE_SIZE, Demonstrators, Imitation
from jaxswarm.engine.algorithm import Algorithm, SizeRule
from jaxswarm.engine.checks import Count, Number, is_traced, real_number, whole_number
from jaxswarm.strategies import Inertia, Linear, Symmetric
from jaxswarm.strategies.schedules import ScheduleLike, as_schedule

_BETA = Linear(1.0, 0.5)


@preset
def qpso(particles: int = 20, *, beta: ScheduleLike = _BETA, **slots: Any) -> Algorithm:
    """Sun et al. 2004: quantum-behaved PSO, without velocity.

        x <- a +- beta |m - x| ln(1 / u), with a = (r1 p + r2 g) / (r1 + r2)

    m is the mean of the personal bests, and u is uniform on 0..1. The sign, r1, r2 and u are drawn
    for each coordinate. This is the form with the mean best ("A global search strategy of
    quantum-behaved particle swarm optimization"), after public implementations. Clipping and the
    synchronous order are our choices.

    Args:
        particles: the size of the swarm.
        beta: the size of the jumps: a number or a schedule. By default it falls from 1 to 0.5.
        **slots: replace parts of the preset, such as `topology="ring"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.qpso(beta=0.75).motion
        Quantum(beta=0.75)
    """
    motion = Quantum(as_schedule("beta", beta, least=0))
    coefficients = Inertia(0.0, 1.0, 1.0)
    return compose(slots, particles=particles, coefficients=coefficients, motion=motion, vmax=None)


@preset
def dms_pso(
    particles: int = 30,
    *,
    group_size: int = 3,
    period: Count = 5,
    merge_at: Number = 0.9,
    w: ScheduleLike = 0.729,
    c1: ScheduleLike = 1.49445,
    c2: ScheduleLike = 1.49445,
    vmax: ScheduleLike | None = 0.2,
    **slots: Any,
) -> Algorithm:
    """Liang and Suganthan 2005: small sub-swarms that are often drawn anew.

        v <- w v + c1 r1 (p - x) + c2 r2 (l - x)

    l is the best of the particle's group. This is the form without local search. We take w, c1, c2,
    the limit, the start and the boundary rule from public copies of the authors' code for their
    later variants. That code moves one particle at a time, which is `order="asynchronous"`; the
    preset moves all at once.

    Args:
        particles: the size of the swarm.
        group_size: particles in each group.
        period: iterations until the groups are drawn again.
        merge_at: the share of the budget from which all particles follow the global best.
        w: the inertia: a number or a schedule.
        c1: the pull toward the personal best: a number or a schedule.
        c2: the pull toward the group's best: a number or a schedule.
        vmax: the velocity limit, as a share of each side of the box. None sets no limit.
        **slots: replace parts of the preset; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.dms_pso(40, group_size=4).topology
        SubSwarms(size=4, period=5, merge_at=0.9)
    """
    topology = SubSwarms(
        whole_number("group_size", group_size),
        period if is_traced(period) else whole_number("period", period),
        _share("merge_at", merge_at),
    )
    return compose(
        slots,
        particles=particles,
        start=Symmetric(speed=0.2),
        topology=topology,
        coefficients=Inertia(w, c1, c2),
        boundary="fly",
        vmax=vmax,
    )


@preset
def hclpso(
    particles: int = 40, *, explorers: Number = 0.375, vmax: ScheduleLike | None = 0.2, **slots: Any
) -> Algorithm:
    """Lynn and Suganthan 2015: `clpso` in two groups, of which one also follows the global best.

        explorers:  v <- w v + c r (e - x)
        the rest:   v <- w v + c1 r1 (e - x) + c2 r2 (g - x)

    Explorers take their exemplars e from their own group, and the rest from the whole swarm. As in
    a public copy of the authors' code, w falls from 0.99 to 0.2, c from 3 to 1.5 and c1 from 2.5 to
    0.5, and c2 rises from 0.5 to 2.5. Pc runs from 0 to 0.25. An exemplar is a fixed point until 6
    failures in a row, and an iteration outside the box is a failure too.

    That code's schedules count iterations. Under `max_evals` ours count evaluations, so a particle
    outside the box does not advance them.

    Args:
        particles: the size of the swarm.
        explorers: the share of the swarm that explores. The default is 15 of 40.
        vmax: the velocity limit, as a share of each side of the box. None sets no limit.
        **slots: replace parts of the preset, such as `topology="ring"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.hclpso(20, explorers=0.4).motion.explorers
        0.4
    """
    return compose(
        slots,
        particles=particles,
        start=Symmetric(speed=0.2),
        coefficients=Inertia(Linear(0.99, 0.2), Linear(2.5, 0.5), Linear(0.5, 2.5)),
        motion=Heterogeneous(_share("explorers", explorers)),
        boundary="fly",
        vmax=vmax,
    )


@preset
def opposition(
    particles: int = 40,
    *,
    chance: ScheduleLike = 0.3,
    mutation: bool = True,
    w: ScheduleLike = 0.72984,
    c1: ScheduleLike = 1.49618,
    c2: ScheduleLike = 1.49618,
    vmax: ScheduleLike | None = 0.5,
    **slots: Any,
) -> Algorithm:
    """After Wang et al. 2007: `inertia` that tries opposite points, and mutates the global best.

        opposite:  a + b - x
        mutant:    g + W C

    Some iterations, and the first, evaluate each particle's opposite instead of moving it, and keep
    the better half of both sets. a and b are the swarm's least and greatest coordinates, or at
    first the box's. W is the mean velocity, within +-1, and C is a Cauchy number.

    We had only the paper's abstract, so the details and all constants are our assumptions. A
    replaced particle keeps its velocity and personal best, and a better mutant becomes the best
    particle's personal best. Ask and tell cannot drive it.

    Args:
        particles: the size of the swarm.
        chance: the probability that an iteration tries the opposites: a number or a schedule.
        mutation: whether each iteration after the first also tries the mutant.
        w: the inertia: a number or a schedule.
        c1: the pull toward the personal best: a number or a schedule.
        c2: the pull toward the global best: a number or a schedule.
        vmax: the velocity limit, as a share of each side of the box. None sets no limit.
        **slots: replace parts of the preset, such as `topology="ring"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.opposition(chance=0.1, mutation=False).refine
        (Opposition(chance=0.1),)
    """
    is_schedule = callable(chance) or isinstance(chance, str)
    opposing = Opposition((as_schedule if is_schedule else _share)("chance", chance))
    return compose(
        slots,
        particles=particles,
        coefficients=Inertia(w, c1, c2),
        refine=(CauchyMutation(), opposing) if mutation else opposing,
        vmax=vmax,
    )


def _share(name: str, given: ScheduleLike) -> Number:
    share = real_number(name, given, least=0)
    if not is_traced(share) and share > 1:
        raise ValueError(f"{name} must be a share from 0 to 1, not {given!r}.")
    return share


def sl_pso_size(dim: int, max_evals: int | None) -> int:
    return BASE_SIZE + dim // 10


@preset
def sl_pso(
    particles: int | SizeRule = sl_pso_size,
    *,
    alpha: Number = 0.5,
    beta: Number = 0.01,
    **slots: Any,
) -> Algorithm:
    """Cheng and Jin 2015: social learning, in which each coordinate follows any better particle.

        v <- r1 v + r2 (better - x) + beta (dim / 100) r3 (mean position - x)

    There are no personal bests. The best particle rests. Of N particles, the one of rank k (0 is
    the best) moves with probability ((k + 1) / N)^(alpha ln ceil(dim / 100)), and is evaluated even
    if it does not. We follow public copies of the authors' code, and have not seen the paper.

    Args:
        particles: the size of the swarm. By default it is 100 + dim // 10.
        alpha: the larger it is, the more seldom good particles move above 100 dimensions.
        beta: the pull toward the mean position, for each 100 dimensions.
        **slots: replace parts of the preset, such as `boundary="reflect"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.sl_pso().sized(dim=1000, max_evals=None).particles
        200
    """
    return compose(
        slots,
        particles=particles,
        topology=Demonstrators(real_number("alpha", alpha, least=0)),
        coefficients=Inertia(1.0, 1.0, 1.0),
        motion=Imitation(real_number("beta", beta, least=0)),
        vmax=None,
    )


@preset
def llso(
    particles: int = 500, *, levels: int | Sequence[int] = 4, phi: Number = 0.4, **slots: Any
) -> Algorithm:
    """Yang et al. 2018: level-based learning, from two better levels of the sorted swarm.

        v <- r1 v + r2 (a - x) + phi r3 (b - x)

    a and b are random particles of two better levels, and a is the better. The second level takes
    both from the first, which rests. There are no personal bests. We follow public implementations,
    and have not seen the paper. Their swarm of 500 is meant for 1,000 dimensions.

    Args:
        particles: the size of the swarm: at least two for each level.
        levels: their number. Several give the dynamic form, DLLSO, which draws one in each
            iteration by its last gain. Its usual pool is (4, 6, 8, 10, 20, 50).
        phi: the pull toward b.
        **slots: replace parts of the preset, such as `boundary="reflect"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.llso(levels=[4, 6, 8, 10, 20, 50]).topology.counts
        (4, 6, 8, 10, 20, 50)
    """
    pool = levels if isinstance(levels, Sequence) and levels else [levels]
    counts = tuple(whole_number("levels", one, 2) for one in pool)
    return compose(
        slots,
        particles=particles,
        topology=Levels(counts, real_number("phi", phi, least=0)),
        coefficients=Inertia(1.0, 1.0, 1.0),
        motion=RandomInertia(),
        vmax=None,
    )
