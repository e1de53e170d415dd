"""Pictures of the fronts in a study's dataset."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from jaxswarm.evidence import trials
from jaxswarm.report.drawing import legend_above, panels
from jaxswarm.report.front_drawing import (
    draw_attainment,
    draw_fronts,
    legend_key,
    objective_names,
    projection,
)

_COLUMNS = 4


class _Found(NamedTuple):
    """One problem's part of the dataset."""

    name: str
    fronts: np.ndarray  # algorithm x trial x member x objective
    errors: np.ndarray  # NaN for a trial that is not finished
    best: np.ndarray
    is_true: bool
    maximized: np.ndarray


def fronts(
    data: xr.Dataset, names: Sequence[str] | None = None, trial: int | None = None
) -> Figure:
    """A panel for each problem and algorithm, with this trial or else that of median error."""
    problems, labels = _by_problem(data), data.algorithm.values.tolist()
    if trial is not None and trial not in data.trial.values:
        raise ValueError(f"The dataset has no trial {trial}.")
    cells = [(one, row) for one in problems for row in range(len(labels))]
    figure, axes = panels(
        [f"{labels[row]} on {one.name}" for one, row in cells],
        (3.0, 2.7),
        len(labels) if 1 < len(labels) <= _COLUMNS + 1 else _COLUMNS,
        [projection(len(one.maximized)) for one, _ in cells],
    )
    for panel, (one, row) in zip(axes, cells, strict=True):
        chosen = _median_trials(one.errors)
        if trial is not None:
            chosen[:] = data.trial.values.tolist().index(trial)
        if np.isnan(one.errors[row, chosen[row]]):
            panel.set_title(f"{panel.get_title()}\n(not computed)", fontsize=10)
            panel.set_axis_off()
            continue
        shown = one.fronts[np.arange(len(labels)), chosen]
        # One algorithm far from the front would leave nothing to see of the others.
        near = [rows for rows in shown if _is_near(rows, one.best)]
        span = np.vstack(near) if near else None
        draw_fronts(panel, {row: shown[row]}, one.best, objective_names(one.maximized, names), span)
    legend_above(figure, [legend_key(None, True)], [_name_of_best(problems)])
    return figure


def attainment(data: xr.Dataset, names: Sequence[str] | None = None) -> Figure:
    """A panel for each problem with two objectives."""
    problems = [one for one in _by_problem(data) if len(one.maximized) == 2]
    if not problems:
        raise ValueError("Attainment is drawn for 2 objectives, and no problem here has 2.")
    figure, axes = panels([one.name for one in problems], (4.0, 3.2), 3)
    for panel, one in zip(axes, problems, strict=True):
        finished = ~np.isnan(one.errors)
        each = {row: one.fronts[row, done] for row, done in enumerate(finished) if done.any()}
        signs = np.where(one.maximized, -1.0, 1.0)
        draw_attainment(panel, each, one.best, objective_names(one.maximized, names), signs)
    labels = data.algorithm.values.tolist()
    keys = [legend_key(place, True) for place in (*range(len(labels)), None)]
    legend_above(figure, keys, [*labels, _name_of_best(problems)])
    return figure


def _by_problem(data: xr.Dataset) -> list[_Found]:
    data = trials.as_dataset(data)
    if "front" not in data:
        raise ValueError("This study has one objective, so no fronts. See js.plot.boxes.")
    errors, found = np.where(trials.finished(data), data.error.values, np.nan), []
    for column in range(data.sizes["problem"]):
        own = data.isel(problem=column, objective=slice(int(data.objectives[column])))
        about = own.best_front.values, bool(own.front_is_true), own.maximized.values.astype(bool)
        found.append(_Found(str(own.problem.item()), own.front.values, errors[:, column], *about))
    return found


def _median_trials(errors: np.ndarray) -> np.ndarray:
    """Each algorithm's median trial, or the worse of two in the middle. NaN sorts last."""
    middle = (~np.isnan(errors)).sum(axis=1) // 2
    return np.argsort(errors, axis=1, kind="stable")[np.arange(len(errors)), middle]


def _is_near(points: np.ndarray, best: np.ndarray) -> bool:
    low, high = np.fmin.reduce(best, initial=np.inf), np.fmax.reduce(best, initial=-np.inf)
    return not ((points < low - (high - low)) | (points > high + (high - low))).any()


def _name_of_best(problems: list[_Found]) -> str:
    kinds = {one.is_true for one in problems}
    if len(kinds) == 2:
        return "true front, or else the best of all trials"
    return "true front" if kinds.pop() else "best of all trials"
