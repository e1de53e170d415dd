"""What `default` and `pareto` become in a space with a `Permutation`."""

from jaxswarm import strategies
from jaxswarm.algorithms.recommended import Regime
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.strategies.discrete.orderings import FrontReordering


def orderings_size(dim: int, max_evals: int | None) -> int:
    """It leaves about twenty iterations for each item."""
    return min(max((max_evals or 2000 * dim) // (20 * dim), 10), 100)


ORDERINGS = Regime(
    "orderings",  # models, probes and pools are for real numbers, and gains here come seldom
    lambda dim, evals: False,
    lambda dim: dict(particles=orderings_size, refine=strategies.Restart(100 + 5 * dim)),
)


def reordered_front(algorithm: Algorithm, dim: int) -> Algorithm:
    """The regime of `pareto`. Checkpoints know it by its name."""
    return algorithm.replace(discrete=algorithm.discrete or FrontReordering())
