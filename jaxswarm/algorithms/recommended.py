"""The algorithm that runs when none is named."""

import math
from typing import Any

from jaxswarm import strategies
from jaxswarm.algorithms.compose import compose, preset
from jaxswarm.engine.algorithm import Algorithm


def swarm_size(dim: int, max_evals: int | None) -> int:
    """Larger in more dimensions, and smaller when the budget would leave too few iterations."""
    plenty = 1.0 if max_evals is None else min(max(max_evals / (2000 * dim), 1 / 16), 1) ** 0.25
    return max(round(min(9 * math.sqrt(dim), 100) * plenty), 10)


@preset
def default(particles: Any = swarm_size, **slots: Any) -> Algorithm:
    """Ours: elite guides, pulls along the swarm's principal axes, and probing restarts.

    See `strategies.Elite`, `PrincipalAxes` and `ProbingRestart`. The constants come from sweeps
    on BBOB instances other than those in docs/choosing.md.
    """
    return compose(
        slots,
        particles=particles or swarm_size,
        topology=strategies.Elite(),
        coefficients=strategies.Inertia(0.35, 1.6, 1.1),
        motion=strategies.PrincipalAxes(),
        boundary=strategies.Absorb(rebound=0.3),
        refine=strategies.ProbingRestart(),
        vmax=None,
    )
