"""What `default` and `pareto` become for noise, for change, and for what else a search has."""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

from jaxswarm import strategies
from jaxswarm.algorithms.orderings import ORDERINGS, reordered_front
from jaxswarm.algorithms.recommended import Regime, by_budget, changed_slots
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.checks import Count, is_traced
from jaxswarm.engine.contexts import estimators
from jaxswarm.engine.hooks import Estimator
from jaxswarm.strategies.motion.portfolio import Portfolio
from jaxswarm.strategies.noise.measuring import Measuring
from jaxswarm.strategies.noise.mirrored import FEWEST_PARTICLES, Mirrored, Still
from jaxswarm.strategies.projection import Projection


class Marks(NamedTuple):
    """What the user has said of a search, beyond its dimension and its budget."""

    is_noisy: bool = False
    is_timed: bool = False
    is_open: bool = False  # whether the box lacks a side
    has_orderings: bool = False
    has_linear: bool = False  # constraints
    needs_swarm: bool = False  # for integers, for many rows of x0, or to move one at a time


@dataclasses.dataclass(frozen=True)
class Projected:
    """A regime of `default`, or none, with a `Projection` onto the linear constraints."""

    regime: Regime | None

    @property
    def name(self) -> str:
        return f"{self.regime.name if self.regime else ''}+linear"

    def __call__(self, algorithm: Algorithm, dim: int) -> Algorithm:
        algorithm = self.regime(algorithm, dim) if self.regime else algorithm
        return algorithm.replace(refine=(*algorithm.refine, Projection()))


def projects(algorithm: Algorithm) -> bool:
    """Whether it may make use of linear constraints."""
    return algorithm.regimes is by_budget or any(
        isinstance(it, Projection) for it in algorithm.refine
    )


def mirrored_size(dim: int, max_evals: int | None) -> int:
    """Even. It leaves about ten iterations for each particle."""
    return 2 * min(max(round(math.sqrt((max_evals or 20_000) / 40)), 4), 64)


def _around_a_centre(name: str, *refine: Estimator) -> Regime:
    slots = dict(
        particles=mirrored_size,
        topology=strategies.Global(),
        motion=Still(),
        limit=strategies.Unlimited(),
        boundary=strategies.Clip(),
        refine=refine,
        discrete=None,
        warm_start=None,
    )
    return Regime(name, lambda dim, evals: False, lambda dim: slots.copy())


def measured_front(algorithm: Algorithm, dim: int) -> Algorithm:
    """The regime of `pareto` under noise. Checkpoints know it by its name."""
    if estimators(algorithm):
        return algorithm
    return algorithm.replace(refine=(*algorithm.refine, Measuring(0.2)))


def regime_of(
    algorithm: Algorithm, dim: int, max_evals: Count | None, marks: Marks
) -> Callable[[Algorithm, int], Algorithm] | None:
    """As `Algorithm.regime_for`. Only `default` and `pareto` heed the marks."""
    if algorithm.order != "synchronous":
        return algorithm.regime_for(dim, max_evals)
    if marks.is_noisy and isinstance(algorithm.motion, Portfolio):
        return measured_front
    if marks.has_orderings and isinstance(algorithm.motion, Portfolio):
        return reordered_front
    has_enough = callable(algorithm.particles) or algorithm.particles >= FEWEST_PARTICLES
    if algorithm.regimes is by_budget and not changed_slots(algorithm) and has_enough:
        if marks.is_noisy or marks.is_timed:
            return _MARKED[marks.is_noisy, marks.is_timed]
        if marks.has_orderings:
            return ORDERINGS
        if marks.is_open and dim > 100 and not marks.has_linear:  # such as the weights of a network
            return _MANY_UNBOUNDED
    if algorithm.regimes is not by_budget:
        return algorithm.regime_for(dim, max_evals)
    regime = None
    if max_evals is not None and not is_traced(max_evals):
        regime = by_budget(algorithm, dim, int(max_evals), marks.needs_swarm)
    return Projected(regime) if marks.has_linear and not changed_slots(algorithm) else regime


_MANY_UNBOUNDED = _around_a_centre(
    "many_unbounded",  # exact values bear short offsets, and need no wide first steps
    Mirrored(
        is_noisy=False,
        inertia=0.8,
        elitism=0.0,
        success=0.05,
        first_step=0.15,
        scale_rate=0.5,
        shape_rate=1.0,
    ),
)
_MARKED = {  # by whether the objective is noisy, and whether it is timed
    (True, False): _around_a_centre("noise", Mirrored(), Measuring()),
    (False, True): _around_a_centre("change", Mirrored(stays=False)),
    (True, True): _around_a_centre("noise_and_change", Mirrored(stays=False), Measuring(0.0)),
}
