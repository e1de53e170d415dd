"""Pictures of a study's dataset. Like its tables, they show the finished and feasible trials."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from jaxswarm.engine.stopping import Status
from jaxswarm.evidence import trials
from jaxswarm.evidence.verdict import FLOOR
from jaxswarm.report.drawing import (
    band,
    folded,
    legend_above,
    line_style,
    literal,
    log_scale,
    panels,
    quartiles,
)
from jaxswarm.study.sweep import parse_label

ZEROS = "On a logarithmic axis, 0 is drawn a decade below the least other value."
FITTED = (
    "Axes fit the part where algorithms differ: they may leave out the first descent, a flat end "
    f"and errors below {FLOOR:g}. {ZEROS}"
)
NOT_THE_MEAN = (
    "Each line is the median over trials, not the mean that the tables give, and its band spans "
    f"the quartiles. {FITTED}"
)


def curves(data: xr.Dataset | list[xr.Dataset], *, mean: bool = False) -> Figure:
    """Draw a study's convergence curves, with a panel for each problem.

    Args:
        data: a study's dataset, or a list of them.
        mean: draw the mean error over trials, in place of the median and the quartiles.

    Returns:
        The figure.

    Example:
        >>> data = js.Study(["inertia"], [js.problems.get("sphere", 2)], 5, 500).run()
        >>> js.plot.curves(data).get_supxlabel()
        'evaluations'
    """
    cells = [
        cell for one in (data if isinstance(data, list) else [data]) for cell in _by_problem(one)
    ]
    if not any(map(has_curves, cells)):
        raise ValueError("These results have no curves. js.plot.boxes shows the final errors.")
    figure, axes = panels([_title(cell) for cell in cells])
    by_iterations = all(map(_ran_by_iterations, cells))
    labels = list(dict.fromkeys(name for cell in cells for name in cell.algorithm.values.tolist()))
    lines = {}
    for one, cell in zip(axes, cells, strict=True):
        x, levels = _levels(cell, mean, by_iterations)
        levels = log_scale(one, levels)
        for row, label in enumerate(cell.algorithm.values.tolist()):
            if (known := np.isfinite(x[row])).any():
                style = line_style(labels.index(label))
                lines[label] = band(one, x[row, known], *levels[:, row, known], **style)
        if (drawn := np.isfinite(levels[1]).any(axis=1)).sum() > 1:
            _fit_axes(one, x[drawn], levels[:, drawn])
        one.locator_params(axis="x", nbins=4)
    figure.supxlabel("iterations" if by_iterations else "evaluations", fontsize=10)
    figure.supylabel(_axis_name("mean" if mean else "median", cells, "curve"), fontsize=10)
    _legend(figure, lines, labels, "no curve")
    return figure


def has_curves(data: xr.Dataset) -> bool:
    return "curve" in data and bool(data.curve.notnull().any())


def boxes(data: trials.Results) -> Figure:
    """Draw box plots of the final errors, with a panel for each problem.

    Whiskers reach 1.5 times the length of the box.

    Args:
        data: a study's dataset, or a DataFrame with a row for each trial.

    Returns:
        The figure.

    Example:
        >>> import pandas as pd
        >>> errors = {"pso": [1.0, 2, 3, 4, 5], "de": [6.0, 7, 8, 9, 10]}
        >>> data = pd.DataFrame(errors).melt(var_name="algorithm", value_name="error")
        >>> data["problem"] = "f1"
        >>> [label.get_text() for label in js.plot.boxes(data).axes[0].get_xticklabels()]
        ['pso', 'de']
    """
    cells = _by_problem(data)
    labels = [folded(label, 24) for label in cells[0].algorithm.values.tolist()]
    longest = min(max(map(len, labels)), 24)
    slanted: Any = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    size = max(3.0, 0.3 * len(labels)), 2.3 + 0.055 * longest
    figure, axes = panels([_title(cell) for cell in cells], size)
    for one, cell in zip(axes, cells, strict=True):
        kept = trials.feasible(cell)[:, 0]
        places = np.flatnonzero(kept.any(axis=-1))
        if places.size:
            _draw_boxes(one, [cell.error.values[row, 0, kept[row]] for row in places], places)
        one.set_xticks(
            range(len(labels)), labels, **(slanted if longest < 15 else {"rotation": 90})
        )
        one.set_xlim(-0.6, len(labels) - 0.4)
    figure.supylabel(_axis_name("final", cells), fontsize=10)
    return figure


def ecdf(data: xr.Dataset) -> Figure:
    """Draw the share of targets reached against the evaluations: the runtime ECDF.

    A target is one of the study's `thresholds`, on one problem and in one trial. Each problem
    weighs the same, however many trials it has. Problems without a known minimum are left out, and
    so are algorithms whose evaluations were not counted.

    Args:
        data: a study's dataset.

    Returns:
        The figure.

    Example:
        >>> data = js.Study(["inertia"], [js.problems.get("sphere", 2)], 5, 500).run()
        >>> js.plot.ecdf(data).get_supylabel()
        'share of targets reached'
    """
    data = trials.as_dataset(data)
    if trials.measure(data):
        raise ValueError("An ECDF is for one objective. For fronts, see js.plot.curves.")
    if np.isnan(data.minimum.values).all():
        raise ValueError("An ECDF needs a problem with a known minimum: define(..., minimum=).")
    parts = timed_parts(data)
    if not parts:
        raise ValueError("An ECDF needs the evaluations to each threshold, which these lack.")
    figure, axes = panels(list(parts))
    labels, lines = data.algorithm.values.tolist(), {}
    for one, part in zip(axes, parts.values(), strict=True):
        finished, needed = trials.finished(part), _needed(part)
        last = max(np.nanmax(trials.evaluations(part)), 2)
        first = np.clip(needed[finished].min(), 1, last / 2)
        budgets = np.geomspace(first, last, 200)
        for label, hits, kept in zip(part.algorithm.values.tolist(), needed, finished, strict=True):
            shares = [
                np.searchsorted(np.sort(own[mask], axis=None), budgets.round(), "right")
                / own[mask].size
                for own, mask in zip(hits, kept, strict=True)
            ]
            style = line_style(labels.index(label))
            (lines[label],) = one.step(budgets, np.mean(shares, axis=0), where="post", **style)
        one.set(xscale="log", ylim=(0, 1.05 * one.dataLim.y1 or 1))
    figure.supxlabel("evaluations", fontsize=10)
    figure.supylabel("share of targets reached", fontsize=10)
    _legend(figure, lines, labels, "not timed")
    return figure


def timed_parts(data: xr.Dataset) -> dict[str, xr.Dataset]:
    """By a title for each dimension, the algorithms and problems that an ECDF can compare."""
    if "hit_nfev" not in data:
        return {}
    data, parts = data.isel(problem=~np.isnan(data.minimum.values)), {}
    for dim in np.unique(data.dim).tolist():
        part = data.isel(problem=data.dim.values == dim)
        finished = trials.finished(part)
        untimed = np.isnan(trials.evaluations(part)) | np.isnan(_needed(part)).any(axis=-1)
        timed = finished.any(axis=(1, 2)) & ~(finished & untimed).any(axis=(1, 2))
        shared = finished[timed].any(axis=2).all(axis=0)
        if timed.any() and shared.any():
            some = "" if shared.all() else f", {shared.sum()} of {len(shared)} problems"
            parts[f"{dim:g} dimensions{some}"] = part.isel(algorithm=timed, problem=shared)
    return parts


def heat_maps(data: xr.Dataset) -> dict[str, Figure]:
    """For each sweep, the median error over its first two options, pooled over any others."""
    sweeps: dict[tuple[str, ...], list[tuple[int, list[str]]]] = {}
    for place, label in enumerate(data.algorithm.values.tolist()):
        name, options = parse_label(label)
        if options:
            sweeps.setdefault((name, *options), []).append((place, [*options.values(), ""][:2]))
    return {
        f"{name}({', '.join(swept)})": _heat_map(data, [*swept, ""][:2], members)
        for (name, *swept), members in sweeps.items()
    }


def _heat_map(data: xr.Dataset, options: list[str], members: list[tuple[int, list[str]]]) -> Figure:
    xs, ys = (list(dict.fromkeys(values[axis] for _, values in members)) for axis in (0, 1))
    cells = _by_problem(data)
    figure, axes = panels([_title(cell) for cell in cells], size=(3.8, 2.8), columns=3)
    for one, cell in zip(axes, cells, strict=True):
        grid, kept = np.full((len(ys), len(xs)), np.nan), trials.feasible(cell)
        for row, column in np.ndindex(grid.shape):
            places = [place for place, values in members if values == [xs[column], ys[row]]]
            if kept[places].any():
                grid[row, column] = np.median(cell.error.values[places][kept[places]])
        logarithmic = not (grid < 0).any()
        image = one.imshow(
            np.log10(np.maximum(grid, 1e-16)) if logarithmic else grid,
            origin="lower",
            aspect="auto",
            cmap="viridis_r",
        )
        figure.colorbar(image, label="log10 median error" if logarithmic else "median value")
        for axis, values, option in zip((one.xaxis, one.yaxis), (xs, ys), options, strict=True):
            every = len(values) // 7 + 1
            ticks = [
                text[:6] if text[:1].isdigit() and "e" not in text else text for text in values
            ]
            axis.set_ticks(range(0, len(values), every), list(map(literal, ticks[::every])))
            axis.set_label_text(literal(option))
    return figure


def _by_problem(data: trials.Results) -> list[xr.Dataset]:
    data = trials.as_dataset(data)
    return [data.isel(problem=[column]) for column in range(data.sizes["problem"])]


def _title(cell: xr.Dataset) -> str:
    if "function" not in cell or "dim" not in cell or cell.dim.isnull().any():
        return str(cell.problem.item())
    return f"{cell.function.item()} ({cell.dim.item():g}-D)"


def _axis_name(statistic: str, cells: list[xr.Dataset], variable: str = "error") -> str:
    noun = "value" if all(cell.minimum.isnull().all() for cell in cells) else "error"
    noun = trials.measure(cells[0], variable) or noun
    return f"{statistic} {noun}" + "\nof feasible trials" * any("violation" in one for one in cells)


def _legend(figure: Figure, lines: dict[str, Any], labels: list[str], absent: str) -> None:
    blank = Line2D([], [], linestyle="none")
    names = [str(label) if label in lines else f"{label} ({absent})" for label in labels]
    legend_above(figure, [lines.get(label, blank) for label in labels], names)


def _ran_by_iterations(cell: xr.Dataset) -> bool:
    """Results that were joined from elsewhere need not have had this study's iterations."""
    if "max_iters" not in cell.attrs or "max_evals" in cell.attrs:
        return False
    spent = cell.status.isin([Status.MAX_ITERS.value, Status.MAX_EVALS.value]) | ~(cell.nit > 0)
    other = spent & (cell.nit != cell.max_iters) & cell.curve.notnull().any("progress")
    return not other.any()


def _levels(cell: xr.Dataset, mean: bool, by_iterations: bool) -> tuple[np.ndarray, np.ndarray]:
    """Where each algorithm's curve is known, and its low, middle and high values there."""
    shape = cell.sizes["algorithm"], cell.sizes["progress"]
    x, levels = np.full(shape, np.nan), np.full((3, *shape), np.nan)
    for row, kept in enumerate(trials.feasible(cell)[:, 0]):
        if not kept.any():
            continue
        values = cell.curve.values[row, 0, kept]
        levels[:, row] = values.mean(axis=0) if mean else quartiles(values, 0)
        counts = np.median(cell.curve_nfev.values[row, 0, kept], axis=0)
        at = cell.progress.values * cell.max_iters if by_iterations else counts
        # A median over only those trials that have a curve would not be the tables' median.
        known = ~np.isnan(values).any(axis=0) & (by_iterations or counts.any())
        x[row] = np.where(known, at, np.nan)
    return x, np.where(np.isnan(x), np.nan, levels)


def _fit_axes(axes: Any, x: np.ndarray, levels: np.ndarray) -> None:
    """End where the last curve levels off, and scale to all but the first tenth of that."""
    is_log = axes.get_yscale() == "log"
    ends = np.array([row[np.isfinite(row)][-1] for row in levels[1]])
    if is_log:  # errors below the floor tie, so they matter only if all end there
        least = FLOOR / 10 if ends.max() > FLOOR else 0
        levels, ends = (np.log10(np.maximum(one, least)) for one in (levels, ends))

    def limits(right: float) -> np.ndarray:
        shown = [*levels[:, x >= right / 10].ravel(), *ends]
        return np.array([np.nanmin(shown), np.nanmax(shown)])

    right = np.nanmax(x)
    is_moving = np.abs(levels[1] - ends[:, None]) > 0.01 * np.ptp(limits(right))
    settled = np.nanmax(x[:, 1:], where=is_moving[:, :-1], initial=0)
    if 0 < settled < right / 2:
        right = 1.5 * settled
        axes.set_xlim(-0.03 * right, right)
    if height := np.ptp(shown := limits(right)):
        shown += np.array([-0.05, 0.08]) * height
        if height < 1:  # too little for the ticks of a logarithmic axis
            axes.set_yscale("linear")
        axes.set_ylim(10 ** np.clip(shown, -307, 307) if is_log else shown)


def _draw_boxes(axes: Any, samples: list[np.ndarray], places: np.ndarray) -> None:
    """Matplotlib's own quartiles would fail beside an infinite error."""
    rows = []
    for errors in samples:
        low, median, high = quartiles(errors, 0)
        with np.errstate(invalid="ignore", over="ignore"):
            reach = 1.5 * (high - low)
            far = (errors < low - reach) | (errors > high + reach)
        near = [low, high, *errors[~far & np.isfinite(errors)]]
        rows.append(np.array([min(near), low, median, high, max(near), *errors[far]]))
    drawn = np.split(log_scale(axes, np.concatenate(rows)), np.cumsum(list(map(len, rows)))[:-1])
    names = ("whislo", "q1", "med", "q3", "whishi")
    axes.bxp(
        [dict(zip(names, row[:5], strict=True), fliers=row[5:]) for row in drawn],
        positions=places,
        widths=0.6,
        patch_artist=True,
        manage_ticks=False,
        boxprops={"facecolor": "#cfe3f5"},
        medianprops={"color": "black", "linewidth": 1.5},
        flierprops={"markersize": 2},
    )
    for place, errors in zip(places, samples, strict=True):
        if failed := np.isinf(errors).sum():
            top = axes.get_xaxis_transform()
            axes.text(place, 0.98, f"{failed} inf", transform=top, ha="center", va="top", size=7)


def _needed(data: xr.Dataset) -> np.ndarray:
    return np.stack([trials.evaluations_to(data, one) for one in data.threshold.values], axis=-1)
