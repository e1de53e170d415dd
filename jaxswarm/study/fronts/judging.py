"""The measures of a study's fronts, from what its pieces hold."""

from typing import Any

import numpy as np

from jaxswarm.engine.stopping import Status
from jaxswarm.problems.fronts import measures
from jaxswarm.study.store import Arrays


def judge(
    arrays: Arrays, problems: list[dict[str, Any]], true_fronts: dict[int, np.ndarray]
) -> dict[str, Any]:
    """Fill in the measures, turn each curve of hypervolumes into errors, and return coordinates.

    `problems` are entries of a specification, and `true_fronts` are by their place.
    """
    about = []
    for column, problem in enumerate(problems):
        own = {name: rows[:, column] for name, rows in arrays.items()}
        fronts = own["front"][..., : len(problem["maximized"])]
        best = true_fronts.get(column)
        about.append(found := _reference_front(problem, fronts, best))
        fronts, best = (
            measures.scaled(one, found["ideal"], found["nadir"])
            for one in (fronts, found["best_front"])
        )
        done = own["status"] != Status.RUNNING.value
        own["hypervolume"][done] = measures.volume(fronts[done])
        own["igd_plus"][done] = measures.distance(fronts[done], best)
        most = measures.volume(best)
        own["curve"][...] = most - own["curve"]
        is_empty = np.isnan(fronts[done]).all(axis=(1, 2))
        own["error"][done] = np.where(is_empty, np.inf, most - own["hypervolume"][done])
    by_objective = ("problem", "objective")
    return {
        "objectives": ("problem", [len(one["maximized"]) for one in problems]),
        "maximized": (by_objective, _stacked([one["maximized"] for one in problems]) == 1),
        "ideal": (by_objective, _stacked([one["ideal"] for one in about])),
        "nadir": (by_objective, _stacked([one["nadir"] for one in about])),
        "best_front": (
            ("problem", "point", "objective"),
            _stacked([one["best_front"] for one in about]),
        ),
        "front_is_true": ("problem", [one["true_front"] for one in problems]),
        "scale_is_given": ("problem", ["ideal" in one for one in problems]),
    }


def _reference_front(
    problem: dict[str, Any], fronts: np.ndarray, best: np.ndarray | None
) -> Arrays:
    """The best front, ideal and nadir: from the problem, or else from all its trials together."""
    signs = np.where(problem["maximized"], -1.0, 1.0)
    if best is None:
        best = measures.best_of(fronts * signs) * signs
        best = best[np.lexsort(best.T[::-1])]
    if "ideal" in problem:
        ideal, nadir = np.array(problem["ideal"]), np.array(problem["nadir"])
    elif len(best):
        ideal, nadir = (signs * end(best * signs, axis=0) for end in (np.min, np.max))
        # If the objectives do not conflict, the best front is one point, and gives no scale.
        worst = signs * (measures.points_in(fronts) * signs).max(axis=0)
        nadir = np.where(nadir == ideal, worst, nadir)
        nadir = np.where(nadir == ideal, ideal + signs * np.maximum(np.abs(ideal), 1), nadir)
    else:
        ideal = nadir = signs * np.nan
    return {"best_front": best, "ideal": ideal, "nadir": nadir}


def _stacked(parts: list[Any]) -> np.ndarray:
    """Padded with NaN. No axis is empty, because netCDF takes that for an unlimited one."""
    shape = np.max([np.shape(one) for one in parts], axis=0).clip(1)
    stacked = np.full((len(parts), *shape), np.nan)
    for rows, part in zip(stacked, parts, strict=True):
        rows[tuple(map(slice, np.shape(part)))] = part
    return stacked
