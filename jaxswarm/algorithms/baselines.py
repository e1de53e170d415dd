"""The variants that comparisons in the field usually include, after public implementations."""

import math
from typing import Any

from jaxswarm import strategies
from jaxswarm.algorithms.by_dimension import CsoFactors, cso_size
from jaxswarm.algorithms.compose import compose, named, preset
from jaxswarm.engine.algorithm import Algorithm, SizeRule
from jaxswarm.engine.checks import Number
from jaxswarm.strategies.schedules import ScheduleLike
from jaxswarm.strategies.start import Aimed
from jaxswarm.strategies.topology.neighbourhoods import RandomLinks


@preset
def clpso(
    particles: int = 40,
    *,
    c: ScheduleLike = 1.49445,
    authors_code: bool = True,
    faithful: bool = False,
    vmax: ScheduleLike | None = 0.2,
    **slots: Any,
) -> Algorithm:
    """Liang et al. 2006: v <- w v + c r (exemplar - x), with a teacher for each coordinate.

    The authors' code lowers w from 0.9 to 0.2, has Pc from 0 to 0.5 and redraws after 5 failures
    in all. `authors_code=False` follows the paper: w to 0.4, Pc from 0.05, and 7 in a row.

    By default it departs from that code: an iteration outside the box counts as a failure, the
    swarm starts at rest and moves all at once, and a particle is left out of its own tournaments.
    `faithful=True` does as the code does; with `authors_code=False`, a particle is still left out
    of its tournaments. Two differences always remain. w follows the share of the budget, where the
    code counts iterations. Teachers are drawn before an iteration, not just before each move.
    """
    _check_flags(faithful=faithful)
    topology, w_last = strategies.Comprehensive(), 0.4
    if authors_code:
        topology, w_last = strategies.Comprehensive(5, 0.0, 0.5, 5.0, consecutive=False), 0.2
    if faithful:
        topology = topology.replace(count_skipped=False, self_competes=bool(authors_code))
    return compose(
        slots,
        particles=particles,
        start=strategies.Symmetric(speed=0.2 if faithful else 0.0),
        order="asynchronous" if faithful else "synchronous",
        topology=topology,
        coefficients=strategies.Inertia(strategies.Linear(0.9, w_last), 0.0, c),
        boundary="fly",
        vmax=vmax,
    )


@preset
def fips(
    particles: int = 40,
    *,
    topology: strategies.Neighbourhood | str = "ring",
    chi: Number = 0.7298,
    phi: Number = 4.1,
    **slots: Any,
) -> Algorithm:
    """Mendes et al. 2004: v <- chi (v + the sum over K informants of U(0, phi / K) (p_k - x)).

    A particle is not among its own informants. The start at rest, the clipping and the limit of
    half the range are our choices.
    """
    return compose(
        slots,
        particles=particles,
        topology=strategies.FullyInformed(named("topology", topology)),
        coefficients=strategies.Inertia(chi, 0.0, chi * phi),
        motion=strategies.Direct(),
        vmax=0.5,
    )


@preset
def spso_2011(particles: int = 40, *, faithful: bool = False, **slots: Any) -> Algorithm:
    """Standard PSO 2011: see `strategies.Hypersphere`; w = 1 / (2 ln 2) and c = 1/2 + ln 2.

    By default it departs from Clerc's C code: the swarm starts at rest and moves all at once, and
    each particle draws three informants. `faithful=True` does as that code does: velocities start
    uniform on (low - x, high - x), particles move one at a time, and each of N informs each other
    with chance 1 - (1 - 1 / N)^3. The code's options to shuffle that order and to normalise the
    box are left out.
    """
    _check_flags(faithful=faithful)
    c = 0.5 + math.log(2)
    return compose(
        slots,
        particles=particles,
        start=Aimed() if faithful else "symmetric",
        order="asynchronous" if faithful else "synchronous",
        topology=RandomLinks() if faithful else "random",
        coefficients=strategies.Inertia(1 / (2 * math.log(2)), c, c),
        motion=strategies.Hypersphere(),
        boundary=strategies.Absorb(rebound=0.5),
        vmax=None,
    )


@preset
def cso(
    particles: int | SizeRule | None = None,
    *,
    phi: ScheduleLike | None = None,
    faithful: bool = False,
    separable: bool = False,
    **slots: Any,
) -> Algorithm:
    """Cheng and Jin 2015: in each random pair, only the loser moves and is evaluated.

    v <- r1 v + r2 (winner - x) + phi r3 (mean - x).

    By default it has 100 particles and phi = 0 in every dimension, which the authors' code has
    only below 500. With `faithful=True`, whichever of the two you leave out follows the dimension
    as in that code. It has a larger phi for functions that you declare `separable`:

        from dimension    particles    phi     if separable
        500               250          0.05    0.1
        1000              500          0.1     0.15
        2000              1000         0.2     0.2
        5000              1500         0.2     0.2
    """
    _check_flags(faithful=faithful, separable=separable)
    coefficients: strategies.Coefficients
    if faithful and phi is None:
        coefficients = CsoFactors(bool(separable))
    elif separable:
        raise ValueError("separable= chooses the authors' phi: give faithful=True, and no phi=.")
    else:
        coefficients = strategies.Inertia(1.0, 0.0 if phi is None else phi, 1.0)
    if particles is None:
        particles = cso_size if faithful else 100
    return compose(
        slots,
        particles=particles,
        topology=strategies.Contest(),
        coefficients=coefficients,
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


def _check_flags(**flags: bool) -> None:
    for name, value in flags.items():
        if value not in (True, False):  # otherwise the text "false" would count as true
            raise ValueError(f"{name} must be True or False, not {value!r}.")
