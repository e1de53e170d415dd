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
    """Reyes Sierra and Coello 2005: the usual move, with w on 0.1..0.5 and c1, c2 on 1.5..2.

    It follows jMetal, with three departures: the archive is filled as in `smpso`; the result is
    that archive, not a second one of unbounded size; and the uniform mutation is a share of the
    range, not an absolute step, which is the same on a unit box.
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

    See `Portfolio` and `LeastLoss`.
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
