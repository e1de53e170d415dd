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
    """The two roots of L^2 - (a - b + 1) L + a, on the last axis."""
    a, b = _model(w, c1, c2)
    half_trace = (a - b + 1) / 2
    root = np.sqrt(half_trace**2 - a + 0j)
    return np.stack([half_trace + root, half_trace - root], axis=-1)


def regions(w: ArrayLike, c1: ArrayLike, c2: ArrayLike) -> Regions:
    """How the deterministic particle behaves."""
    a, b = _model(w, c1, c2)
    return Regions(
        convergent=(a < 1) & (b > 0) & (2 * a - b + 2 > 0),
        oscillating=(a - b + 1) ** 2 < 4 * a,
        zigzagging=(a < 0) | (a - b + 1 < 0),
    )


def poli_stable(w: ArrayLike, c: ArrayLike) -> Truth:
    """Whether a stagnant particle with c1 = c2 = c has a variance that converges (Poli 2009)."""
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
    """The deterministic particle's positions, from x0 on, along the last axis."""
    a, b = _model(w, c1, c2)
    positions, v = [np.full(a.shape, float(x0))], v0
    for _ in range(steps):
        v = a * v + b * (p - positions[-1])
        positions.append(positions[-1] + v)
    return np.stack(positions, axis=-1)


def _model(w: ArrayLike, c1: ArrayLike, c2: ArrayLike) -> tuple[np.ndarray, ...]:
    return np.broadcast_arrays(np.asarray(w, float), np.add(c1, c2) / 2)
