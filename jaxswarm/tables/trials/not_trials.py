"""Refusing a log or a summary, whose rows would otherwise pass for trials."""

import re

import pandas as pd

from jaxswarm.tables.account import quoted
from jaxswarm.tables.trials.source import Source

_AVERAGES = {"mean", "means", "average", "avg", "ave", "median", "std", "stdev", "stddev", "sd"}
_STATISTICS = _AVERAGES | {"worst", "variance"}
_STEPS = {"iteration", "iter", "generation", "gen", "epoch", "step", "milestone", "checkpoint"}
_OF_A_SUMMARY = (
    "For a table of means, use jaxswarm compare. A table of trials has a row for each trial, and "
    "a column trial that numbers them."
)


def check_trials(
    rows: pd.DataFrame, others: pd.DataFrame, result: str, where: str, source: Source
) -> None:
    """`others` has the columns that were not read, and `result` is the heading of the results."""
    keys = list(rows.filter(["algorithm", "function", "suite", "dim"]))
    cell = rows.groupby(keys, dropna=False).ngroup()
    has_number = rows.reindex(columns=["trial"], fill_value="").trial != ""
    is_single, is_numbered = cell.is_unique, has_number.all()
    for name, cells in (*rows.filter(["trial"]).items(), *(() if is_numbered else others.items())):
        for at in cells.index[cells.str.lower().str.strip(".").isin(_AVERAGES)][:1]:
            raise ValueError(
                f"{rows['where'][at]}: its {name} is {quoted(cells[at])}, so this row is a "
                f"statistic and no trial. {_OF_A_SUMMARY}"
            )
    for place in rows["where"][has_number.groupby(cell).transform("any") & ~has_number].head(1):
        raise ValueError(f"{place}: the trial has no number. If the row is a mean, drop it.")
    if is_numbered and not is_single:
        return
    signs = [name for name in others if _words(name) & _STATISTICS]
    if is_single and not is_numbered:
        signs += [one for one in rows.title[:1] if _words(one) & _STATISTICS]
        signs += [one for one in others if _words(one) & {"runs", "trials"}]
        signs += [result] * (result.lower() == "best")
    if signs:
        raise ValueError(
            f"{where}: {quoted(signs[0])} suggests a summary of several trials. {_OF_A_SUMMARY}"
        )
    if is_single and not is_numbered:
        source.cautions.read(
            "It has one row for each algorithm and problem, which counts as one trial. For a "
            "table of means, use jaxswarm compare."
        )
    change = rows["error" if "error" in rows else "value"].groupby(cell).diff()
    for name, column in (*others.items(), *rows.filter(["nfev"]).items()):
        if _may_count_steps(name, column, cell, change):
            raise ValueError(
                f"{where}: this may be a log, whose rows differ in the column {quoted(name)} and "
                "are not trials. Keep one row for each trial, with its final result, and number "
                "them in a column trial."
            )


def _may_count_steps(name: str, column: pd.Series, cell: pd.Series, change: pd.Series) -> bool:
    """`change` is that of the result, from the row before of the same algorithm and problem."""
    numbers = pd.to_numeric(column.astype(str).str.replace(",", "."), errors="coerce")
    step = numbers.groupby(cell).diff()
    # The best error so far never rises as a run goes on.
    only_falls = (change[step > 0] < 0).any() and not (change[step > 0] > 0).any()
    # Runs that were all recorded at the same points, or under the same few settings.
    repeats = column.groupby([cell, column]).size().groupby(level=0)
    is_grid = (repeats.size() > 1) & (repeats.min() > 1) & (repeats.nunique() == 1)
    is_named = _words(name) & _STEPS and (step.abs() > 0).any()
    return bool(only_falls or is_named or (len(is_grid) and is_grid.all()))


def _words(text: str) -> set[str]:
    return set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()))
