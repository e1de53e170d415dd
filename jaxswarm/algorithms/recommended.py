"""The algorithm that runs when none is named, and the table from which it picks its strategies."""

import dataclasses
import functools
import math
import warnings
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxswarm import strategies
from jaxswarm.algorithms.compose import compose, preset
from jaxswarm.engine.algorithm import Algorithm, SizeRule
from jaxswarm.engine.checks import callers_level, is_traced
from jaxswarm.strategies.adaptation.search import CovarianceAdaptation, RoundsAfterAdaptation

# These are tuned together, so a regime fills them only if the user has changed none of them.
REGIME_SLOTS = ("topology", "coefficients", "motion", "refine")
MOST_SWARM_DIMS = 10  # on BBOB, `CovarianceAdaptation` draws level with the swarm at 12
DRAWN_PARTICLES, _FEWEST_DRAWN = 24, 8


def swarm_size(dim: int, max_evals: int | None) -> int:
    """Larger in more dimensions, and smaller when the budget would leave too few iterations."""
    plenty = 1.0 if max_evals is None else min(max(max_evals / (2000 * dim), 1 / 16), 1) ** 0.25
    return max(round(min(9 * math.sqrt(dim), 100) * plenty), 10)


@preset
def principal_axes(particles: int | SizeRule = swarm_size, **slots: Any) -> Algorithm:
    """Ours: elite guides, pulls along the swarm's principal axes, and probing restarts.

        v <- w v + B (c1 r1 B'(p - x) + c2 r2 B'(g - x) + turbulence s u) + drift m

    `strategies.PrincipalAxes` explains the symbols; see also `Elite` and `ProbingRestart`. The
    constants come from sweeps on BBOB instances other than those in docs/choosing.md.

    Args:
        particles: a number, or a function of the dimension and `max_evals` that gives one.
        **slots: strategies in place of its own, `vmax`, `order` or `generator`.

    Returns:
        An algorithm for `js.minimize`.

    Example:
        >>> js.algorithms.principal_axes().sized(dim=16, max_evals=50_000).particles
        36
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
def default(particles: int | SizeRule = swarm_size, **slots: Any) -> Algorithm:
    """Ours: `principal_axes`, with other strategies for a short or a long budget.

    In more than 10 dimensions it draws the particles from a normal distribution that it adapts.

    `default().sized(dim, max_evals)` shows them. If you change its topology, coefficients, motion
    or refinements, it keeps its slots at any budget, and warns where that makes a difference.
    Noise, change, orderings and linear constraints have strategies of their own too.

    Args:
        particles: a number, or a function of the dimension and `max_evals` that gives one.
        **slots: strategies in place of its own, `vmax`, `order` or `generator`.

    Returns:
        An algorithm for `js.minimize`.

    Example:
        >>> type(js.algorithms.default().sized(dim=5, max_evals=500).motion).__name__
        'ModelGuided'
    """
    usual = {
        "motion": strategies.TurningAxes(),
        "discrete": strategies.DiscreteMoves(),
        "warm_start": strategies.WarmStart(),
        "regimes": by_budget,
    }
    return principal_axes(particles, **usual | slots)


@dataclasses.dataclass(frozen=True)
class Regime:
    """What `default` changes for one class of budgets."""

    name: str  # checkpoints store it, so no regime may ever be dropped or renamed
    applies: Callable[[int, int], bool]  # given the dimension and max_evals
    slots: Callable[[int], dict[str, Any]]  # given the dimension; so a new budget seldom compiles
    bypasses: tuple[str, ...] = ()  # further slots, which the user must not have changed
    evals_per_particle: int = 0  # the least, if the user has set the number of particles
    draws: bool = False  # whether it runs `CovarianceAdaptation`, which needs whole iterations

    def __call__(self, algorithm: Algorithm, dim: int) -> Algorithm:
        if changed_slots(algorithm):  # `ask` may be given another algorithm than `init` was
            return algorithm
        slots = self.slots(dim)
        if algorithm.particles is not swarm_size:
            slots.pop("particles", None)
        return algorithm.replace(**slots)


def _drawn(*more: strategies.Refine) -> dict[str, Any]:
    return dict(
        particles=DRAWN_PARTICLES,
        topology=strategies.Global(),  # this and the motion do not act, and have no memory
        motion=strategies.Canonical(),
        refine=(CovarianceAdaptation(), *more),
    )


def _rounds(dim: int) -> dict[str, Any]:
    """In ablations, learning the kinds of move did nothing, and a short loyal round nothing."""
    return dict(capacity=max(25 * dim, 400), adaptation=0.0, loyal_from=1500.0)


def _has_many_evaluations(dim: int, evals: int) -> bool:
    """In more dimensions, the pool's quadratic memory is too large."""
    return dim <= 100 and evals >= max(5000 * dim, 20_000)


# The first that applies is used. If none does, `default` runs as it is written above.
REGIMES = (
    Regime(
        "few_evaluations",  # with more, a model's fits take much time and save few evaluations
        lambda dim, evals: dim <= 50 and evals <= min(1000 * dim, 10_000),
        lambda dim: dict(
            topology=strategies.Elite(0.25),
            coefficients=strategies.Inertia(0.35, 1.6, 1.2),
            # The model draws the swarm together, so it needs more turbulence than it would alone.
            motion=strategies.ModelGuided(
                strategies.PrincipalAxes(0.65, 0.11, turbulence=0.75, drift=1.1, homing=0.6)
            ),
            refine=strategies.ProbingRestart(30, 1e-11, hopeless=0.02, probes=20.0, jump=0.09),
        ),
    ),
    Regime(
        "many_dimensions_and_evaluations",
        lambda dim, evals: dim > MOST_SWARM_DIMS and _has_many_evaluations(dim, evals),
        # At the least budget for rounds, they do not cut short a first search that still gains.
        lambda dim: _drawn(RoundsAfterAdaptation(grace=max(100.0, 4000 / dim), **_rounds(dim))),
        bypasses=("limit", "boundary"),
        evals_per_particle=500,
        draws=True,
    ),
    Regime(
        "many_dimensions",
        lambda dim, evals: dim > MOST_SWARM_DIMS,
        lambda dim: _drawn(),
        bypasses=("limit", "boundary"),
        draws=True,
    ),
    Regime(
        "many_evaluations",
        _has_many_evaluations,
        lambda dim: dict(refine=strategies.PoolRounds(**_rounds(dim))),
        bypasses=("limit", "boundary"),
        evals_per_particle=500,
    ),
    Regime(
        "ample_evaluations",  # enough for a narrow valley, so a larger swarm can be afforded
        lambda dim, evals: evals >= max(200 * dim**2, 10_000),
        lambda dim: dict(
            particles=min(round(12.5 * math.sqrt(dim)), 100),
            refine=strategies.ProbingRestart(hopeless=0.02),
        ),
    ),
)


def by_budget(
    algorithm: Algorithm, dim: int, max_evals: int, needs_swarm: bool = False
) -> Regime | None:
    """The regime of `default` for this budget. Stored studies know this function by its name."""
    size, has_warned = 0 if callable(algorithm.particles) else algorithm.particles, False
    needs_swarm |= algorithm.order != "synchronous" or 0 < size < _FEWEST_DRAWN
    for regime in (one for one in REGIMES if not (one.draws and needs_swarm)):
        if not regime.applies(dim, max_evals) or max_evals < regime.evals_per_particle * size:
            continue
        slots = REGIME_SLOTS + regime.bypasses
        traced = [slot for slot in slots if is_traced(getattr(algorithm, slot))]
        if not (changed := changed_slots(algorithm, slots)) and not traced:
            return regime
        if not has_warned:
            has_warned = True
            warnings.warn(
                f"default does without its strategies for {regime.name.replace('_', ' ')}, because "
                f"you {'changed' if changed else 'traced'} its {', '.join(changed or traced)}. "
                "To keep them, change default().sized(dim, max_evals) instead. To do without them "
                "at any budget, give regimes=None.",
                stacklevel=callers_level(),
            )
    return None


def keeps_slots(algorithm: Algorithm) -> bool:
    """Whether it runs the same strategies at every budget."""
    is_defaults = algorithm.regimes is by_budget
    return bool(changed_slots(algorithm)) if is_defaults else algorithm.regimes is None


def changed_slots(algorithm: Algorithm, slots: tuple[str, ...] = REGIME_SLOTS) -> list[str]:
    """Those that are known to differ from `default`'s. Rounding to float32 is no difference."""

    def differs(slot: str) -> bool:
        (given, tree), (usual, usual_tree) = (
            jax.tree.flatten(getattr(one, slot)) for one in (algorithm, _unchanged())
        )
        return len({tree, usual_tree}) > 1 or not all(
            is_traced(one) or (np.ndim(one) == 0 and math.isclose(one, other, rel_tol=1e-7))
            for one, other in zip(given, usual, strict=True)
        )

    return list(filter(differs, slots))


_unchanged = functools.cache(default)
