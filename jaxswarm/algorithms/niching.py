"""The algorithm of `js.optima`: any swarm as the local search, with restarts into new basins."""

import math

from jaxswarm.algorithms.recommended import swarm_size
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.strategies import PoolRounds, ProbingRestart, Restart
from jaxswarm.strategies.refine.niching import Niching


def local_size(dim: int, max_evals: int | None) -> int:
    """The particles of one local search."""
    return min(max(round(9 * math.sqrt(dim)), 10), 100)


def with_niching(algorithm: Algorithm, size: int) -> Algorithm:
    """Without the strategies that would take the swarm out of its basin."""
    kept = [
        it for it in algorithm.refine if not isinstance(it, Restart | ProbingRestart | PoolRounds)
    ]
    particles = local_size if algorithm.particles is swarm_size else algorithm.particles
    return algorithm.replace(
        refine=(*kept, Niching(size)),
        particles=particles,
        regimes=None,
        discrete=None,
        warm_start=None,
    )
