"""A picture of the calls in a log."""

import os
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from jaxswarm.hosts.log import load_calls
from jaxswarm.report.drawing import legend_above, literal, log_scale, panels

_MOST_VARIABLES = 23
_UNITS = (("days", 86_400), ("hours", 3_600), ("minutes", 60))


def calls(
    log: str | os.PathLike[str] | pd.DataFrame, *, value: str | None = None, maximize: bool = False
) -> Figure:
    """The values of a log over time, and against each of its first 23 variables.

    Args:
        log: the path of a log, or rows from `js.load_calls`.
        value: the column to draw, such as "value[1]" or one of the function's further information.
        maximize: whether the best value is the largest. Constraints are not considered.

    Returns:
        A figure, in which later calls are darker, and those without a value lie along the top.

    Example:
        >>> square = js.host(lambda x: x[0] ** 2, log="run.log")
        >>> result = js.minimize(square, [(-1, 1)], "inertia", max_evals=200)
        >>> [axes.get_xlabel() for axes in js.plot.calls("run.log").axes]
        ['seconds since the first call', 'x[0]']
    """
    table = log if isinstance(log, pd.DataFrame) else load_calls(log)
    if "variables" not in table.attrs:
        raise ValueError("This table does not say which columns are variables: use js.load_calls.")
    if table.empty:
        raise ValueError("The log holds no call yet.")
    table, value = table.sort_values("ended"), value or table.attrs["values"][0]
    if value not in table:
        raise ValueError(f"The log has no column {value!r}, only {', '.join(table)}.")
    kinds = {name: kind for name, kind in table.attrs["variables"].items() if name in table}
    names = list(kinds)[:_MOST_VARIABLES]
    figure, (over_time, *against) = panels([""] * (1 + len(names)))

    seconds = (table["ended"] - table["started"].min()).dt.total_seconds().to_numpy()
    unit, length = next((one for one in _UNITS if seconds[-1] > 3 * one[1]), ("seconds", 1))
    values = table[value].to_numpy(float, na_value=np.nan)
    drawn = log_scale(over_time, values)
    best = (np.fmax if maximize else np.fmin).accumulate(drawn)
    marks = {"best so far": over_time.step(seconds / length, best, "C1", where="post")[0]}
    marks |= _scatter(over_time, seconds / length, drawn)
    over_time.set_xlabel(f"{unit} since the first call")
    for axes, name in zip(against, names, strict=True):
        column = table[name].to_numpy()
        if kinds[name] == "object":
            labels, column = np.unique(list(map(str, column)), return_inverse=True)
            axes.set_xticks(range(len(labels)), list(map(literal, labels)), rotation=20)
            axes.set_xlim(-0.5, len(labels) - 0.5)
        elif kinds[name] == "log":
            axes.set_xscale("log")
        elif kinds[name] == "integer":
            axes.locator_params("x", integer=True)
        _scatter(axes, column, log_scale(axes, values))
        axes.set_xlabel(literal(name))
    for axes in (over_time, *against)[::4]:
        axes.set_ylabel(literal(value))
    legend_above(figure, list(marks.values()), list(marks))
    return figure


def _scatter(axes: Any, at: np.ndarray, values: np.ndarray) -> dict[str, Any]:
    """Returns what needs a legend."""
    missing = np.isnan(values)
    axes.scatter(at, values, 9, np.linspace(0.35, 1, len(at)), cmap="Blues", vmin=0, vmax=1)
    if not missing.any():
        return {}
    top = {"transform": axes.get_xaxis_transform(), "clip_on": False, "markersize": 4}
    return {"no value": axes.plot(at[missing], np.ones(missing.sum()), "xC3", **top)[0]}
