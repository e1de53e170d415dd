"""Pictures of fronts: those that `pareto` returns, plain arrays, or a study's."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxswarm.engine.checks import Flags, whole_number
from jaxswarm.evidence.front_measures import Fronts, Points, as_points
from jaxswarm.problems.problem import Problem
from jaxswarm.report import study_fronts
from jaxswarm.report.drawing import literal
from jaxswarm.report.front_drawing import (
    draw_attainment,
    draw_fronts,
    legend_key,
    objective_names,
    projection,
)


def front(
    fronts: Fronts | Mapping[str, Fronts] | xr.Dataset,
    problem: Problem | Fronts | None = None,
    ax: Axes | None = None,
    *,
    names: Sequence[str] | None = None,
    trial: int | None = None,
    maximize: Flags | None = None,
) -> Axes | Figure:
    """Draw fronts: as points in two or three objectives, and beyond that as parallel coordinates.

    Args:
        fronts: a `Front`, an array of points, `{label: front}`, or a study's dataset.
        problem: a problem, whose true front is drawn in grey, or those points themselves.
        ax: Matplotlib axes to draw on. None makes new ones.
        names: of the objectives.
        trial: which to draw. By default it is the first or, in a study, the median one.
        maximize: for arrays, as in `js.pareto`. Such an objective is marked "(max)".

    Returns:
        The axes. A study gives a figure, with a panel for each problem and algorithm.

    Example:
        >>> js.plot.front([[1, 3], [2, 2], [3, 1]], names=["cost", "weight"]).get_xlabel()
        'cost'
    """
    trial = None if trial is None else whole_number("trial", trial, 0)
    if isinstance(fronts, xr.Dataset):
        _refuse_for_studies(problem=problem, ax=ax, maximize=maximize)
        return study_fronts.fronts(fronts, names, trial)
    labelled, true_front = _gathered(fronts, problem, maximize)
    chosen = {}
    for place, points in enumerate(labelled.values()):
        trials = _trials(points)
        if points.values.ndim > 2 and (trial or 0) >= len(trials):
            raise ValueError(
                f"There are {len(trials)} trials, counted from 0, so no trial {trial}."
            )
        chosen[place] = trials[trial or 0 if points.values.ndim > 2 else 0]
    names = objective_names(points.maximized, names)
    ax = _axes(ax, len(names))
    draw_fronts(ax, chosen, true_front, names)
    _legend(ax, list(labelled), true_front, as_lines=len(names) > 3, above=len(names) > 3)
    return ax


def attainment(
    fronts: Fronts | Mapping[str, Fronts] | xr.Dataset,
    problem: Problem | Fronts | None = None,
    ax: Axes | None = None,
    *,
    names: Sequence[str] | None = None,
    maximize: Flags | None = None,
) -> Axes | Figure:
    """Draw how fronts in two objectives vary over trials.

    The line bounds what at least half of the trials attain, that is, match or beat in both
    objectives. The band reaches from what any trial attains to what all do.

    Args:
        fronts: a `Front` with trials, a list of fronts, a dict of those by label, or a study's
            dataset.
        problem: a problem, whose true front is drawn in grey, or those points themselves.
        ax: Matplotlib axes to draw on. None makes new ones.
        names: of the objectives.
        maximize: for arrays, as in `js.pareto`.

    Returns:
        The axes, or for a study a figure.

    Example:
        >>> trials = np.array([[[1, 3], [3, 1]], [[1, 4], [2, 2]], [[2, 3], [4, 1]]])
        >>> js.plot.attainment(trials, names=["cost", "weight"]).get_ylabel()
        'weight'
    """
    if isinstance(fronts, xr.Dataset):
        _refuse_for_studies(problem=problem, ax=ax, maximize=maximize)
        return study_fronts.attainment(fronts, names)
    labelled, true_front = _gathered(fronts, problem, maximize)
    first = next(iter(labelled.values()))
    if len(first.maximized) != 2:
        raise ValueError(
            f"Attainment is drawn for 2 objectives, not {len(first.maximized)}. Use js.plot.front."
        )
    if all(points.values.ndim == 2 for points in labelled.values()):
        raise ValueError("Attainment is over trials. Give js.pareto trials=, or use js.plot.front.")
    names, ax = objective_names(first.maximized, names), _axes(ax, 2)
    draw_attainment(
        ax, dict(enumerate(map(_trials, labelled.values()))), true_front, names, first.signs
    )
    _legend(ax, list(labelled), true_front, as_lines=True, above=False)
    return ax


def _gathered(fronts: Any, problem: Any, maximize: Any) -> tuple[dict[Any, Points], Any]:
    """The fronts by label, which is None for a single one, and the true front."""
    given = fronts if isinstance(fronts, Mapping) else {None: fronts}
    if not given:
        raise ValueError("There is no front to draw.")
    beside = problem if isinstance(problem, Problem) else None
    labelled = {label: as_points(one, maximize, beside) for label, one in given.items()}
    true_front = problem if beside is None else beside.true_front
    true_front = None if true_front is None else as_points(true_front).values
    counts = {len(one.maximized) for one in labelled.values()}
    if len(counts := counts | (set() if true_front is None else {true_front.shape[-1]})) > 1:
        raise ValueError(f"These fronts differ in their numbers of objectives: {sorted(counts)}.")
    if len({one.maximized for one in labelled.values()}) > 1:
        raise ValueError("These fronts differ in what is maximised. For arrays, give maximize=.")
    return labelled, true_front


def _trials(points: Points) -> np.ndarray:
    *leading, rows, count = points.values.shape
    return points.values.reshape(int(np.prod(leading)), rows, count)


def _refuse_for_studies(**arguments: Any) -> None:
    for name in (name for name, value in arguments.items() if value is not None):
        raise ValueError(
            f"{name} does not apply to a study's dataset. To draw a part, select it with a list: "
            'data.sel(problem=["zdt1"]).'
        )


def _axes(axes: Axes | None, objectives: int) -> Axes:
    if axes is None:
        from matplotlib import pyplot

        return pyplot.figure(layout="constrained").add_subplot(projection=projection(objectives))
    if (axes.name == "3d") != (objectives == 3):
        needed = 'projection="3d"' if objectives == 3 else "no projection"
        raise ValueError(f"For {objectives} objectives, ax must be made with {needed}.")
    return axes


def _legend(axes: Any, labels: list[Any], true_front: Any, as_lines: bool, above: bool) -> None:
    entries = [
        (legend_key(at, as_lines), literal(one)) for at, one in enumerate(labels) if one is not None
    ]
    entries += [] if true_front is None else [(legend_key(None, True), "true front")]
    if entries:
        place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 4} if above else {}
        axes.legend(*zip(*entries, strict=True), frameon=False, **place)
