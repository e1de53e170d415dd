"""Hypervolume and IGD+, through moocore, of fronts whose objectives are all minimised.

Fronts are arrays of points x objectives, after any leading axes. Rows with NaN are ignored.
"""

from collections.abc import Callable
from typing import Any

import moocore
import numpy as np

MARGIN = 0.1  # how far the reference point lies beyond the nadir, so that a front's ends count
MOST_EXACT, _MOST_EXACT_POINTS = 6, 1000  # at 8 objectives, 100 points would take a second
_SAMPLES = 2**15


def scaled(values: np.ndarray, ideal: np.ndarray, nadir: np.ndarray) -> np.ndarray:
    """0 at each objective's best and 1 at its worst, so a maximised one becomes minimised."""
    return (values - ideal) / (nadir - ideal)


def points_in(front: np.ndarray) -> np.ndarray:
    return front[np.isfinite(front).all(axis=-1)]


def best_of(fronts: np.ndarray) -> np.ndarray:
    """The points that no other in any of these fronts dominates."""
    points = points_in(fronts)
    return moocore.filter_dominated(points) if len(points) else points


def volume(fronts: np.ndarray, corner: Any = 1 + MARGIN) -> Any:
    corner = np.broadcast_to(corner, fronts.shape[-1]).astype(float)

    def of_one(points: np.ndarray) -> float:
        points = points[(points < corner).all(axis=1)]
        if not len(points):
            return 0.0
        if len(corner) + (len(points) > _MOST_EXACT_POINTS) > MOST_EXACT:
            return moocore.hv_approx(points, ref=corner, nsamples=_SAMPLES)
        return moocore.hypervolume(points, ref=corner)

    return _each(of_one, fronts)


def distance(fronts: np.ndarray, targets: np.ndarray) -> Any:
    """IGD+."""
    return _each(lambda one: moocore.igd_plus(one, ref=targets) if len(one) else np.inf, fronts)


def _each(measure: Callable[[np.ndarray], float], fronts: np.ndarray) -> Any:
    found = [measure(points_in(fronts[place])) for place in np.ndindex(fronts.shape[:-2])]
    return np.reshape(found, fronts.shape[:-2])[()]
