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
    """Liang et al. 2006: comprehensive learning, with an exemplar for each coordinate.

        v <- w v + c r (e - x)

    Each coordinate of the exemplar e is from the particle's own best or, with probability Pc, from
    another's; see `strategies.Comprehensive`.

    Two differences from the authors' code always remain. w follows the share of the budget, where
    the code counts iterations. Exemplars are drawn before an iteration, not just before each move.

    Args:
        particles: the size of the swarm.
        c: the pull toward the exemplar: a number or a schedule.
        authors_code: take the constants of the authors' code: w from 0.9 to 0.2, Pc from 0 to 0.5,
            and a new exemplar after 5 failures in all. False takes the paper's: w to 0.4, Pc from
            0.05, and 7 failures in a row.
        faithful: also follow that code's procedure. Particles start with random velocities and move
            one at a time, and an iteration outside the box is no failure. With `authors_code`, a
            particle also takes part in its own tournaments.
        vmax: the velocity limit, as a share of each side of the box. None sets no limit.
        **slots: replace parts of the preset, such as `topology="ring"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.clpso().order, js.algorithms.clpso(faithful=True).order
        ('synchronous', 'asynchronous')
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
    """Mendes et al. 2004: the fully informed swarm, in which every neighbour pulls.

        v <- chi (v + the sum over K neighbours of U(0, phi / K) (p_k - x))

    A particle is not among its own neighbours. The start at rest, the clipping and the limit of
    half the range are our choices.

    Args:
        particles: the size of the swarm.
        topology: the neighbours: "ring", "von_neumann", "random", "global" or a `Neighbourhood`.
        chi: the constriction factor.
        phi: the largest total pull.
        **slots: replace other parts of the preset; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.fips(topology="von_neumann").topology
        FullyInformed(neighbourhood=VonNeumann())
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
    """Standard PSO 2011: each particle draws a point in a ball, so no axis is special.

        v <- w v + x' - x, with w = 1 / (2 ln 2)

    x' lies in a ball around G, the mean of x, x + c (p - x) and x + c (l - x). c is 1/2 + ln 2, and
    l is the best of random informants; see `strategies.Hypersphere`. The options of Clerc's C code
    to shuffle the order and to normalise the box are left out.

    Args:
        particles: the size of the swarm.
        faithful: do as that code does. Velocities start uniform on (low - x, high - x), particles
            move one at a time, and each of N informs each other with chance 1 - (1 - 1 / N)^3.
            Otherwise the swarm starts at rest and moves all at once, and each particle draws three
            informants.
        **slots: replace parts of the preset, such as `topology="ring"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.spso_2011().order, js.algorithms.spso_2011(faithful=True).order
        ('synchronous', 'asynchronous')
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
    """Cheng and Jin 2015: the competitive swarm, for many dimensions.

        v <- r1 v + r2 (winner - x) + phi r3 (mean position - x)

    Particles meet in random pairs, and only the loser moves and is evaluated. By default there are
    100 particles and phi is 0. The authors' code has that only below 500 dimensions, and then:

        from dimension    particles    phi     if separable
        500               250          0.05    0.1
        1000              500          0.1     0.15
        2000              1000         0.2     0.2
        5000              1500         0.2     0.2

    Args:
        particles: the size of the swarm, or a function of the dimension and `max_evals`.
        phi: the pull toward the mean position: a number or a schedule.
        faithful: take `particles` and `phi` from the table, unless you give them.
        separable: take phi from the table's last column. It needs `faithful`.
        **slots: replace parts of the preset, such as `topology="ring"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.cso(faithful=True).sized(dim=1000, max_evals=None).particles
        500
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
    """Kennedy 2003: each position is drawn from a normal distribution, without velocity.

        x ~ N((p + g) / 2, |p - g|^2), in each coordinate

    A coordinate that leaves the box is drawn again, uniformly. That rule is our choice.

    Args:
        particles: the size of the swarm.
        **slots: replace parts of the preset, such as `topology="ring"`; see `js.algorithms`.

    Returns:
        An `Algorithm`, for `minimize`, `init` or a `Study`.

    Example:
        >>> js.algorithms.bare_bones(20, topology="ring").motion
        Gaussian()
    """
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
