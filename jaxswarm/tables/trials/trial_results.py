"""The rows of a table of trials as a dataset of errors on a study's problems."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jaxswarm.engine.stopping import Status
from jaxswarm.evidence.cec_scores import READING
from jaxswarm.evidence.joined import problem_entries
from jaxswarm.evidence.verdict import FLOOR
from jaxswarm.problems.cec.protocols import Protocol
from jaxswarm.study.dataset import CELL
from jaxswarm.tables.trials.other_study import is_built_in
from jaxswarm.tables.trials.source import Source
from jaxswarm.tables.trials.trial_file import refuse

_ROUNDING = 1e-4  # relative: how far below its minimum a value with five printed digits can be


def as_results(
    rows: pd.DataFrame, study: xr.Dataset, source: Source, protocol: Protocol | None = None
) -> xr.Dataset:
    """`rows` have their `column` in the study. With a `protocol`, they hold its readings."""
    rows = _of_the_same_problems(rows, study, source)
    if rows.empty:
        raise source.nothing_shared()
    if "trial" in rows:
        twice = rows[rows.trial != ""].duplicated(["algorithm", "column", "trial"])
        refuse(
            rows.loc[twice.index[twice]],
            "trial {trial} of {algorithm} on {function} is there twice. Keep one row for each "
            "trial, with its final result.",
        )
    rows = _with_errors(_with_violations(rows, study), source)
    if "nfev" in rows:
        refuse(rows[rows.nfev < 0], "{nfev:g} is no number of evaluations.")
    row, labels = pd.factorize(rows.algorithm)
    column, kept = pd.factorize(rows.column, sort=True)
    trial = rows.groupby([row, column]).cumcount().to_numpy()

    def padded(values: Any, *axes: str) -> tuple[tuple[str, ...], np.ndarray]:
        array = np.full((len(labels), len(kept), trial.max() + 1, *values.shape[1:]), np.nan)
        array[row, column, trial] = values
        return (*CELL, *axes), array

    problems = {
        name: ("problem", study[name].values[kept])
        for name in ("problem", "function", "dim", "minimum")
    }
    scalars = ("error", "best", "violation", "nfev", "nit", "status")
    data = xr.Dataset(
        {name: padded(rows[name]) for name in scalars if name in rows},
        {"algorithm": list(labels), **problems},
    )
    if protocol is not None:
        counts = np.array([protocol.readings(dim) for dim in data.dim.values])
        readings = rows.filter(like=READING).to_numpy()
        data["readings"] = padded(readings, "reading")
        data.coords["reading_nfev"] = ("problem", "reading"), counts
        data.attrs["protocol"] = protocol.name
        if "progress" in study.dims:  # at each share of the budget, the last reading up to it
            due = counts[:, None] <= (study.progress.values[:, None] * counts[:, None, -1:]).round()
            last = np.maximum(due.sum(axis=-1) - 1, 0)[column]
            data["curve"] = padded(np.take_along_axis(readings, last, 1), "progress")
            data["curve_nfev"] = padded(np.take_along_axis(counts[column], last, 1), "progress")
            data.coords["progress"] = study.progress.values
    return data.assign(present=data.error.notnull())


def with_evaluations(
    rows: pd.DataFrame, protocol: Protocol, follows_protocol: bool
) -> pd.DataFrame:
    """In a competition's files, a trial that missed the floor has used the whole budget."""
    solved = rows.error <= protocol.floor
    if follows_protocol and "nfev" not in rows:
        rows = rows.assign(nfev=rows.dim.map(protocol.budget).mask(solved))
    return rows.assign(status=np.where(solved, Status.TARGET.value, Status.MAX_EVALS.value))


def _of_the_same_problems(rows: pd.DataFrame, study: xr.Dataset, source: Source) -> pd.DataFrame:
    ours = study.minimum.values[rows.column]
    rows = rows.assign(problem=study.problem.values[rows.column], ours=ours)
    if "minimum" in rows:
        same = np.isclose(rows.minimum, ours, _ROUNDING, FLOOR, equal_nan=True)
        for label in rows.problem[~same].unique():
            source.cautions.note("Left out, as its minimum is not the study's", label)
        source.note_lost(rows.algorithm, rows.algorithm[same])
        rows = rows[same]
    entries = problem_entries(study)
    for column in rows.column.unique():
        if entries[column] and not is_built_in(entries[column]):
            source.cautions.note(
                "A table cannot say its box or function, and the study has its own definition of",
                study.problem.values[column],
            )
    return rows


def _with_violations(rows: pd.DataFrame, study: xr.Dataset) -> pd.DataFrame:
    constrained = np.array([bool(one.get("constrained")) for one in problem_entries(study)])
    refuse(
        rows[constrained[rows.column] & rows.reindex(columns=["violation"]).violation.isna()],
        "{problem} has constraints, so each trial needs a violation: 0 if it is feasible.",
    )
    if "violation" not in rows:
        return rows
    refuse(rows[rows.violation < 0], "the violation is negative. Give 0 for a feasible trial.")
    return rows.assign(violation=rows.violation.fillna(0))


def _with_errors(rows: pd.DataFrame, source: Source) -> pd.DataFrame:
    """Where the minimum is unknown, the study's errors are values."""
    known, infeasible = rows.ours.notna(), rows.reindex(columns=["violation"]).violation > 0
    if "value" in rows:
        rows = rows.assign(best=rows.value)
    if "error" in rows:
        source.notes.read("Its results are taken as errors: distances from the minimum.")
        error = rows.error.where(known, rows.get("value", rows.error))
        refuse(
            rows[known & ~infeasible & (error < -FLOOR)],
            "the error {error:g} is negative. If these are values, call the column value.",
        )
        if "value" not in rows and "minimum" not in rows:
            _warn_if_values(rows, source)
    else:
        source.notes.read("Its results are taken as values, less each problem's minimum.")
        error = rows.value - rows.ours.fillna(0)
        refuse(
            rows[~infeasible & (error < -FLOOR - _ROUNDING * rows.ours.abs())],
            "the value {value:g} is below {ours:g}, the minimum of {problem}. If these are errors, "
            "call the column error.",
        )
    error = error.mask(known, error.abs()).mask(infeasible, np.inf)
    refuse(rows[error.isna()], "the trial has no result. Drop the row, or write inf for a failure.")
    for label, count in rows.algorithm[np.isinf(error) & ~infeasible].value_counts().items():
        opening = "Trials that failed (inf or NaN) count as infinite errors"
        source.cautions.note(opening, f"{count:,} of {label}")
    return rows.assign(error=error)


def _warn_if_values(rows: pd.DataFrame, source: Source) -> None:
    for label in rows.problem[rows.ours.isna()].unique():
        source.cautions.note("Its errors are taken as values where no minimum is known", label)
    for label, own in rows[rows.ours > 0].groupby("algorithm", sort=False):
        if (own.error >= own.ours * (1 - _ROUNDING)).all():
            source.cautions.note(
                "If these are values, call the column value, for no error is below its function's "
                "minimum in the trials of",
                label,
            )
