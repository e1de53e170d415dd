"""Trelea's deterministic model of one particle (2003), and Poli's bound for the random one.

With a = w and b = (c1 + c2) / 2: v <- a v + b (p - x), then x <- x + v. Arguments broadcast.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

Truth = np.bool_ | np.ndarray  # for scalar arguments, and for arrays


class Regions(NamedTuple):
    convergent: Truth  # both eigenvalues inside the unit circle
    oscillating: Truth  # complex eigenvalues
    zigzagging: Truth  # an eigenvalue with a negative real part


def eigenvalues(w: ArrayLike, c1: ArrayLike, c2: ArrayLike) -> np.ndarray:
    """The eigenvalues of one particle without random factors (Trelea 2003).

        L^2 - (a - b + 1) L + a = 0, with a = w and b = (c1 + c2) / 2

    Args:
        w: the inertia. This and the other coefficients may be arrays, which broadcast.
        c1: the pull toward the personal best.
        c2: the pull toward the global best.

    Returns:
        The two complex roots, on the last axis. The particle converges if both are below 1 in size.

    Example:
        >>> print(abs(js.analysis.eigenvalues(0.729, 1.49, 1.49)).round(3))
        [0.854 0.854]
    """
    a, b = _model(w, c1, c2)
    half_trace = (a - b + 1) / 2
    root = np.sqrt(half_trace**2 - a + 0j)
    return np.stack([half_trace + root, half_trace - root], axis=-1)


def regions(w: ArrayLike, c1: ArrayLike, c2: ArrayLike) -> Regions:
    """How one particle without random factors behaves (Trelea 2003).

    Args:
        w: the inertia. This and the other coefficients may be arrays, which broadcast.
        c1: the pull toward the personal best.
        c2: the pull toward the global best.

    Returns:
        Three bools, or arrays of them. `convergent`: both `eigenvalues` are inside the unit circle.
        `oscillating`: they are complex. `zigzagging`: one has a negative real part.

    Example:
        >>> print(js.analysis.regions(w=[0.7, 1.1], c1=1.5, c2=1.5).convergent)
        [ True False]
    """
    a, b = _model(w, c1, c2)
    return Regions(
        convergent=(a < 1) & (b > 0) & (2 * a - b + 2 > 0),
        oscillating=(a - b + 1) ** 2 < 4 * a,
        zigzagging=(a < 0) | (a - b + 1 < 0),
    )


def poli_stable(w: ArrayLike, c: ArrayLike) -> Truth:
    """Whether the variance of a particle converges while its bests stay fixed (Poli 2009).

        |w| < 1  and  0 < 2 c < 24 (1 - w^2) / (7 - 5 w)

    Args:
        w: the inertia. This and c may be arrays, which broadcast.
        c: both pulls, c1 = c2.

    Returns:
        A bool, or an array of them.

    Example:
        >>> print(js.analysis.poli_stable(w=[0.729, 0.9], c=1.49))
        [ True False]
    """
    w, c = np.asarray(w, float), np.asarray(c, float)
    return (np.abs(w) < 1) & (c > 0) & (2 * c * (7 - 5 * w) < 24 * (1 - w**2))


def poli_bound(w: np.ndarray) -> np.ndarray:
    """The c below which `poli_stable` holds, for |w| <= 1."""
    return 12 * (1 - w**2) / (7 - 5 * w)


def trajectory(
    w: ArrayLike,
    c1: ArrayLike,
    c2: ArrayLike,
    *,
    x0: float = 2.0,
    v0: float = -0.1,
    p: float = 0.0,
    steps: int = 50,
) -> np.ndarray:
    """The path of one particle without random factors (Trelea 2003).

        v <- w v + (c1 + c2) / 2 (p - x),  x <- x + v

    Args:
        w: the inertia. This and the other coefficients may be arrays, which broadcast.
        c1: the pull toward the personal best.
        c2: the pull toward the global best.
        x0: the first position.
        v0: the first velocity.
        p: the fixed point that attracts it.
        steps: the number of moves.

    Returns:
        The steps + 1 positions, from `x0` on, along the last axis.

    Example:
        >>> js.analysis.trajectory(0, 0.5, 0.5, x0=8, v0=0, steps=3).tolist()
        [8.0, 4.0, 2.0, 1.0]
    """
    a, b = _model(w, c1, c2)
    positions, v = [np.full(a.shape, float(x0))], v0
    for _ in range(steps):
        v = a * v + b * (p - positions[-1])
        positions.append(positions[-1] + v)
    return np.stack(positions, axis=-1)


def _model(w: ArrayLike, c1: ArrayLike, c2: ArrayLike) -> tuple[np.ndarray, ...]:
    return np.broadcast_arrays(np.asarray(w, float), np.add(c1, c2) / 2)
