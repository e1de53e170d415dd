"""Which trials count, and converting between a dataset and a table with a row for each trial."""

from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from jaxswarm.evidence.verdict import FLOOR
from jaxswarm.study.dataset import CELL, check_finished

Results: TypeAlias = xr.Dataset | pd.DataFrame

_OF_A_PROBLEM = ("function", "dim", "minimum")
_OF_A_TRIAL = ("error", "best", "hypervolume", "igd_plus", "violation", "nfev", "nit", "status")


def as_dataset(results: Results) -> xr.Dataset:
    if isinstance(results, pd.DataFrame):
        return _from_rows(results)
    if not isinstance(results, xr.Dataset):
        raise TypeError(
            "This takes a study's dataset, or a DataFrame with the columns algorithm, problem, "
            f"trial and error, not a {type(results).__name__}."
        )
    if lacking := [name for name in CELL if name not in results.dims]:
        raise ValueError(
            f"The dataset has no dimension {lacking[0]}. To keep it, select with a list: "
            f"data.sel({lacking[0]}=[...])."
        )
    return results.transpose(*CELL, ...)


def as_finished(results: Results) -> xr.Dataset:
    """The dataset, or an error if a trial that exists has not been computed."""
    data = as_dataset(results)
    check_finished(data)
    return data


def measure(data: xr.Dataset, variable: str = "error") -> str | None:
    """What the errors are if they judge fronts, such as "missing hypervolume"."""
    return data[variable].attrs.get("measure")


def present(data: xr.Dataset) -> np.ndarray:
    """False where the dataset is only padded, because other cells have more trials."""
    return data["present"].values == 1 if "present" in data else np.ones(data.error.shape, bool)


def finished(data: xr.Dataset) -> np.ndarray:
    return present(data) & ~np.isnan(data.error.values)


def violations(data: xr.Dataset) -> np.ndarray:
    """0 for a feasible trial. A missing violation is 0 too, unless others there are infeasible."""
    if "violation" not in data:
        return np.zeros(data.error.shape)
    violation = np.where(finished(data), data.violation.values, 0.0)
    unknown = np.isnan(violation) & (violation > 0).any(axis=(0, 2), keepdims=True)
    if unknown.any():
        row, column, _ = np.argwhere(unknown)[0]
        raise ValueError(
            f"{data.algorithm.values[row]} has no violation on {data.problem.values[column]}, "
            "where other trials are infeasible. Give each trial's violation, 0 if it is feasible."
        )
    return np.fmax(violation, 0)


def feasible(data: xr.Dataset) -> np.ndarray:
    """The finished trials that meet the constraints: those that means and medians are over."""
    return finished(data) & (violations(data) == 0)


def evaluations(data: xr.Dataset) -> np.ndarray:
    """The evaluations that each finished trial used, and NaN where that is unknown."""
    counts = data.nfev.values if "nfev" in data else np.zeros(data.error.shape)
    return np.where(finished(data) & (counts > 0), counts, np.nan)


def evaluations_to(data: xr.Dataset, threshold: float) -> np.ndarray:
    """The evaluations to reach an error: infinite if it was missed, NaN if they are unknown."""
    hit = np.full(data.error.shape, np.nan)
    if "hit_nfev" in data:
        matches = np.flatnonzero(np.isclose(data.threshold, threshold, rtol=1e-9, atol=0))
        if not matches.size:
            raise ValueError(
                f"The study noted the thresholds {data.threshold.values}, not {threshold:g}."
            )
        hit = data.hit_nfev.values[..., matches[0]]
    reached = feasible(data) & (np.isfinite(hit) | (data.error.values <= threshold))
    return np.where(reached, hit, np.inf)


def per_trial(data: Results) -> pd.DataFrame:
    """Turn a study's dataset into a table. The other functions of `js.stats` take that too.

    Args:
        data: a study's dataset.

    Returns:
        A DataFrame with a row for each finished trial: its algorithm, problem, number, error,
        evaluations and so on.

    Example:
        >>> data = js.Study(["inertia"], [js.problems.get("sphere", 2)], 5, 500).run()
        >>> js.stats.per_trial(data).nfev.tolist()
        [500, 500, 500, 500, 500]
    """
    data = as_dataset(data)
    kept = finished(data)
    places = dict(zip(CELL, np.nonzero(kept), strict=True))
    columns = {name: data[name].values[places[name]] for name in CELL}
    columns |= {name: data[name].values[kept] for name in _OF_A_TRIAL if name in data}
    if "nfev" in data:
        columns["nfev"] = pd.array(evaluations(data)[kept].round(), "Int64")
    columns |= {
        name: data[name].values[places["problem"]] for name in _OF_A_PROBLEM if name in data
    }
    return pd.DataFrame(columns)


def _from_rows(table: pd.DataFrame) -> xr.Dataset:
    rows = _checked(table)
    row, algorithms = pd.factorize(rows.algorithm)
    column, problems = pd.factorize(rows.problem)
    trial = rows.groupby([row, column]).cumcount().to_numpy()
    shape = len(algorithms), len(problems), trial.max() + 1
    variables = {}
    for name in (name for name in _OF_A_TRIAL if name in rows and name != "status"):
        padded = np.full(shape, np.nan)
        padded[row, column, trial] = rows[name]
        variables[name] = (CELL, padded)
    data = xr.Dataset(
        variables,
        {"algorithm": list(algorithms), "problem": list(problems), "trial": range(shape[2])},
    )
    by_problem = rows.groupby(column)
    # Without a column that says, errors are distances from a minimum unless they are negative.
    minimum = np.where(by_problem.error.min() < -FLOOR, np.nan, 0.0)
    about = {"minimum": minimum} | {
        name: by_problem[name].first().to_numpy() for name in _OF_A_PROBLEM if name in rows
    }
    return data.assign(present=data.error.notnull()).assign_coords(
        {name: ("problem", values) for name, values in about.items()}
    )


def _checked(table: pd.DataFrame) -> pd.DataFrame:
    levels = [name for name in table.index.names if name and name not in table]
    rows = table.reset_index(levels) if levels else table.copy()
    if lacking := [name for name in ("algorithm", "problem", "error") if name not in rows]:
        raise ValueError(
            f"The table has no column {' or '.join(lacking)}. It needs a row for each trial, with "
            f"algorithm, problem and error; its columns are {', '.join(map(str, rows.columns))}."
        )
    rows = rows.reset_index(drop=True)
    if "present" in rows:
        rows = rows[rows["present"] == 1]
    if rows.empty:
        raise ValueError("The table has no trials.")
    for name in ("error", "best", "violation", "nfev", "nit", "minimum"):
        if name in rows:
            numbers = pd.to_numeric(rows[name], errors="coerce").astype(float)
            _refuse(rows, numbers.isna() & rows[name].notna(), f"its {name} is not a number")
            rows = rows.assign(**{name: numbers})
    if "violation" in rows:  # an infeasible trial is judged by its violation alone
        rows = rows.assign(error=rows.error.mask(rows.error.isna() & (rows.violation > 0), np.inf))
    _refuse(rows, rows.algorithm.isna() | rows.problem.isna(), "it lacks a name")
    _refuse(rows, rows.error.isna(), "it has no error. Drop the row, or give inf for a failure")
    rows = rows.astype({"algorithm": str, "problem": str})
    if "dim" in rows:
        several = rows.groupby("problem").dim.transform("nunique") > 1
        _refuse(rows, several & rows.dim.isna(), "its problem has several dims, and it has none")
        sized = rows.problem + "_" + rows.dim.astype(str).str.removesuffix(".0") + "d"
        rows = rows.assign(problem=rows.problem.mask(several, sized))
    if "trial" in rows:
        _refuse(rows, rows.duplicated(list(CELL)), "that trial is there twice")
    return rows


def _refuse(rows: pd.DataFrame, faulty: pd.Series, cause: str) -> None:
    if faulty.any():
        first = rows[faulty].iloc[0]
        cell = ", ".join(f"{name} {first[name]}" for name in CELL if name in rows)
        raise ValueError(f"Row {first.name} of the table ({cell}): {cause}.")
