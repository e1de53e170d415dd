"""Evenly spread points, from which true fronts are made."""

import itertools
import math

import numpy as np

CURVE_POINTS = 1000
SURFACE_POINTS = 5000


def sweep(start: float = 0.0, stop: float = 1.0) -> np.ndarray:
    """Values of a curve's parameter, many more than `best_of_curve` keeps."""
    return np.linspace(start, stop, 50 * CURVE_POINTS + 1)


def best_of_curve(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of points with two objectives, an evenly spaced choice of those that none dominates."""
    points = np.column_stack([first, second])[np.lexsort([second, first])]
    least_before = np.minimum.accumulate(np.r_[np.inf, points[:-1, 1]])
    points = points[points[:, 1] < least_before]
    along = np.abs((points - points[0]) / (points[-1] - points[0])).mean(axis=1)
    return points[np.unique(np.searchsorted(along, np.linspace(0, 1, CURVE_POINTS)))]


def simplex(corners: int) -> np.ndarray:
    """A lattice of rows that sum to 1 (Das and Dennis's), with each corner among them."""
    most = CURVE_POINTS if corners == 2 else SURFACE_POINTS
    steps = 1
    while math.comb(steps + corners, corners - 1) <= most:
        steps += 1
    places = steps + corners - 1
    dividers = np.array(list(itertools.combinations(range(places), corners - 1)))
    lattice = (np.diff(dividers, prepend=-1, append=places) - 1) / steps
    if steps >= corners:
        return lattice
    return np.vstack([lattice, (lattice + 1 / corners) / 2])  # add interior points


def cube(dim: int) -> np.ndarray:
    """Points of the unit cube, by an additive recurrence, with its lowest and highest corner."""
    if dim == 1:
        return np.linspace(0, 1, CURVE_POINTS)[:, None]
    ratio = 2.0
    for _ in range(60):  # solve r^(dim + 1) = r + 1 for the generalised golden ratio
        ratio = (1 + ratio) ** (1 / (dim + 1))
    points = np.outer(np.arange(SURFACE_POINTS - 1), ratio ** -np.arange(1.0, dim + 1)) % 1
    return np.vstack([points, np.ones(dim)])
