"""The algorithm that runs when none is named.

Its slots are those for a middling budget. A *regime* is a function that replaces them for another
class of budgets. It sees the dimension and not the budget, so a new budget seldom compiles. It may
fill the `REGIME_SLOTS`, and `particles` if that is still `swarm_size`. Checkpoints store its name.
"""

import math
from typing import Any

import jax
import numpy as np

from jaxswarm import strategies
from jaxswarm.algorithms.compose import compose, preset
from jaxswarm.algorithms.few_evaluations import few_evaluations, is_worth_a_model
from jaxswarm.engine.algorithm import REGIME_SLOTS, Algorithm, Regime
from jaxswarm.engine.checks import is_traced


def swarm_size(dim: int, max_evals: int | None) -> int:
    """Larger in more dimensions, and smaller when the budget would leave too few iterations."""
    plenty = 1.0 if max_evals is None else min(max(max_evals / (2000 * dim), 1 / 16), 1) ** 0.25
    return max(round(min(9 * math.sqrt(dim), 100) * plenty), 10)


@preset
def principal_axes(particles: Any = swarm_size, **slots: Any) -> Algorithm:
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


@preset
def default(particles: Any = swarm_size, **slots: Any) -> Algorithm:
    """Ours: `principal_axes`, with other strategies for a short or a long budget.

    Give it a topology, coefficients, a motion or refinements, and it keeps its slots at any budget.
    """
    usual = {
        "motion": strategies.TurningAxes(),
        "discrete": strategies.DiscreteMoves(),
        "warm_start": strategies.WarmStart(),
    }
    chooses = slots.keys().isdisjoint(REGIME_SLOTS)
    return principal_axes(particles, **usual | {"regimes": by_budget if chooses else None} | slots)


def by_budget(algorithm: Algorithm, dim: int, max_evals: int) -> Regime | None:
    """The regime of `default` for this budget."""
    if _is_altered(algorithm, REGIME_SLOTS):
        return None
    if is_worth_a_model(dim, max_evals):
        return few_evaluations
    if _suits_a_pool(algorithm, dim, max_evals):
        return many_evaluations
    if max_evals >= max(200 * dim**2, 10_000):
        return ample_evaluations
    return None


def ample_evaluations(algorithm: Algorithm, dim: int) -> Algorithm:
    """The regime for budgets that a narrow valley does not use up.

    A larger swarm passes over more ripples, and one that trails the record gives up sooner.
    """
    larger = min(round(12.5 * math.sqrt(dim)), 100)
    return algorithm.replace(
        particles=larger if algorithm.particles is swarm_size else algorithm.particles,
        refine=strategies.ProbingRestart(hopeless=0.02),
    )


def many_evaluations(algorithm: Algorithm, dim: int) -> Algorithm:
    """The regime for long budgets."""
    return algorithm.replace(refine=strategies.PoolRounds(capacity=max(25 * dim, 400)))


# A checkpoint can name any of these, so none may ever be dropped or renamed.
REGIMES: tuple[Regime, ...] = (few_evaluations, ample_evaluations, many_evaluations)


def _suits_a_pool(algorithm: Algorithm, dim: int, max_evals: int) -> bool:
    """A pool needs quadratic memory, and its moves would pass by the user's limit or boundary."""
    own_size = 0 if callable(algorithm.particles) else algorithm.particles
    is_long = max_evals >= max(5000 * dim, 500 * own_size, 20_000)
    return is_long and dim <= 100 and not _is_altered(algorithm, ("limit", "boundary"))


def _is_altered(algorithm: Algorithm, slots: tuple[str, ...]) -> bool:
    """Whether these slots differ from the preset's. Traced numbers may be those of a sweep."""
    (given, form), (usual, usual_form) = (
        jax.tree.flatten([getattr(one, slot) for slot in slots]) for one in (algorithm, default())
    )
    return len({form, usual_form}) > 1 or any(
        is_traced(one) or not np.array_equal(one, other)
        for one, other in zip(given, usual, strict=True)
    )
