"""Presets for several objectives, which `js.pareto` runs."""

from typing import Any

from jaxswarm.algorithms.compose import compose, front_preset
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.strategies import Absorb, Canonical, Inertia
from jaxswarm.strategies.archive import Crowding, LeastLoss, Spacing
from jaxswarm.strategies.boundary.mutation import MutationByThirds, PolynomialMutation
from jaxswarm.strategies.fronts import (
    AngleContest,
    FrontTournament,
    Learning,
    RandomWeights,
    Survival,
)
from jaxswarm.strategies.motion.portfolio import Portfolio


@front_preset
def smpso(particles: int = 100, **slots: Any) -> Algorithm:
    """Nebro et al. 2009: v <- chi (0.1 v + c1 r1 (p - x) + c2 r2 (g - x)), within half the range.

    As in jMetal, the authors' code: c1, c2 (on 1.5..2.5), r1 and r2 are one draw for each particle,
    a wall reverses the velocity, and every sixth particle is mutated. Points enter the archive
    one by one. Unlike in jMetal, a point that a later particle dominates never enters.

    The paper is "SMPSO: a new PSO-based metaheuristic for multi-objective optimization".

    Args:
        particles: the size of the swarm.
        **slots: strategies in place of its own, `vmax`, `order` or `generator`.

    Returns:
        An algorithm for `js.pareto`.

    Example:
        >>> js.algorithms.smpso(particles=40).size
        40
    """
    return compose(
        slots,
        particles=particles,
        topology=FrontTournament(),
        coefficients=RandomWeights((0.1, 0.1), (1.5, 2.5), constricted=True),
        motion=Canonical(per_coordinate=False),
        vmax=0.5,
        boundary=PolynomialMutation(Absorb(rebound=1.0), every=6),
        archive=Crowding(),
    )


@front_preset
def omopso(particles: int = 100, **slots: Any) -> Algorithm:
    """Reyes Sierra and Coello 2005: v <- w v + c1 r1 (p - x) + c2 r2 (g - x), and mutation.

    w is drawn on 0.1..0.5, and c1 and c2 on 1.5..2. It follows jMetal, with three departures: the
    archive is filled as in `smpso`; the result is that archive, not a second one of unbounded size;
    and the uniform mutation is a share of the range, not an absolute step, which is the same on a
    unit box.

    The paper is "Improving PSO-based multi-objective optimization using crowding, mutation and
    epsilon-dominance".

    Args:
        particles: the size of the swarm.
        **slots: strategies in place of its own, `vmax`, `order` or `generator`.

    Returns:
        An algorithm for `js.pareto`.

    Example:
        >>> js.algorithms.omopso(particles=40).size
        40
    """
    return compose(
        slots,
        particles=particles,
        topology=FrontTournament(),
        coefficients=RandomWeights(),
        motion=Canonical(per_coordinate=False),
        vmax=None,
        boundary=MutationByThirds(Absorb(rebound=1.0)),
        archive=Crowding(),
    )


@front_preset
def cmopso(particles: int = 100, **slots: Any) -> Algorithm:
    """Zhang et al. 2018: v <- r1 v + r2 (g - x), with g an elite particle at a small angle.

    As in PlatEMO, the authors' code: no personal bests, every particle is mutated, and parents and
    children compete to survive. There the result is the last swarm; here it is an archive that is
    thinned by the same rule.

    The paper is "A competitive mechanism based multi-objective particle swarm optimizer with fast
    convergence".

    Args:
        particles: the size of the swarm.
        **slots: strategies in place of its own, `vmax`, `order` or `generator`.

    Returns:
        An algorithm for `js.pareto`.

    Example:
        >>> js.algorithms.cmopso(particles=40).size
        40
    """
    return compose(
        slots,
        particles=particles,
        topology=AngleContest(),
        coefficients=Inertia(1.0, 0.0, 1.0),
        motion=Learning(),
        vmax=None,
        boundary=PolynomialMutation(),
        refine=Survival(),
        archive=Spacing(),
    )


@front_preset
def pareto(particles: int = 100, **slots: Any) -> Algorithm:
    """Ours: a mix of moves around the front that follows their success, for 2 to 5 objectives.

    With g a point of the front and a, b two neighbours, a particle lands at g + r (a - b), at g
    with some coordinates of a, or at g with one coordinate changed; or it flies as in `smpso`.
    A full archive drops the point that adds least. Equalities and orderings have further moves.

    Args:
        particles: the size of the swarm.
        **slots: strategies in place of its own, `vmax`, `order` or `generator`.

    Returns:
        An algorithm for `js.pareto`.

    Example:
        >>> js.algorithms.pareto(particles=40).size
        40
    """
    return compose(
        slots,
        particles=particles,
        topology=FrontTournament(),
        coefficients=RandomWeights((0.1, 0.1), (1.5, 2.5), constricted=True),
        motion=Portfolio(),
        vmax=None,
        boundary=Absorb(rebound=1.0),
        archive=LeastLoss(),
    )
