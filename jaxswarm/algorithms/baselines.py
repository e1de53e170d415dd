"""The variants that comparisons in the field usually include, after public implementations."""

import math
from typing import Any

from jaxswarm import strategies
from jaxswarm.algorithms.compose import compose, named, preset
from jaxswarm.engine.algorithm import Algorithm


@preset
def clpso(
    particles: int = 40,
    *,
    c: Any = 1.49445,
    authors_code: bool = True,
    vmax: Any = 0.2,
    **slots: Any,
) -> Algorithm:
    """Liang et al. 2006: v <- w v + c r (exemplar - x), with a teacher for each coordinate.

    The authors' code lowers w from 0.9 to 0.2, has Pc from 0 to 0.5 and redraws after 5 failures
    in all. `authors_code=False` follows the paper: w to 0.4, Pc from 0.05, and 7 in a row.
    """
    topology, w_last = strategies.Comprehensive(), 0.4
    if authors_code:
        topology, w_last = strategies.Comprehensive(5, 0.0, 0.5, 5.0, consecutive=False), 0.2
    return compose(
        slots,
        particles=particles,
        topology=topology,
        coefficients=strategies.Inertia(strategies.Linear(0.9, w_last), 0.0, c),
        boundary="fly",
        vmax=vmax,
    )


@preset
def fips(
    particles: int = 40, *, topology: Any = "ring", chi: Any = 0.7298, phi: Any = 4.1, **slots: Any
) -> Algorithm:
    """Mendes et al. 2004: v <- chi (v + the sum over K informants of U(0, phi / K) (p_k - x))."""
    return compose(
        slots,
        particles=particles,
        topology=strategies.FullyInformed(named("topology", topology)),
        coefficients=strategies.Inertia(chi, 0.0, chi * phi),
        motion=strategies.Direct(),
        vmax=0.5,
    )


@preset
def spso_2011(particles: int = 40, **slots: Any) -> Algorithm:
    """Standard PSO 2011: see `strategies.Hypersphere`; w = 1 / (2 ln 2) and c = 1/2 + ln 2.

    We assume that each particle has three informants, and that swarms start at rest.
    """
    c = 0.5 + math.log(2)
    return compose(
        slots,
        particles=particles,
        topology="random",
        coefficients=strategies.Inertia(1 / (2 * math.log(2)), c, c),
        motion=strategies.Hypersphere(),
        boundary=strategies.Absorb(rebound=0.5),
        vmax=None,
    )


@preset
def cso(particles: int = 100, *, phi: Any = 0.0, **slots: Any) -> Algorithm:
    """Cheng and Jin 2015: in each random pair, only the loser moves and is evaluated.

    v <- r1 v + r2 (winner - x) + phi r3 (mean - x).
    """
    return compose(
        slots,
        particles=particles,
        topology=strategies.Contest(),
        coefficients=strategies.Inertia(1.0, phi, 1.0),
        motion=strategies.Competitive(),
        vmax=None,
    )


@preset
def bare_bones(particles: int = 50, **slots: Any) -> Algorithm:
    """Kennedy 2003: x ~ N((p + g) / 2, |p - g|^2). The boundary rule is our choice."""
    return compose(
        slots,
        particles=particles,
        coefficients=strategies.Inertia(),
        motion=strategies.Gaussian(),
        boundary="resample",
        vmax=None,
    )
