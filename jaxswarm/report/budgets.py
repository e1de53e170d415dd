"""A study's budget, and the evaluations that each algorithm really used."""

import numpy as np
import pandas as pd
import xarray as xr

from jaxswarm.engine.stopping import Status
from jaxswarm.evidence import trials
from jaxswarm.report.page import Table, listed
from jaxswarm.tables.trials.join import NOTES
from jaxswarm.tables.trials.other_study import budget


def stated_budget(data: xr.Dataset) -> list[str]:
    """A sentence, unless nothing is known. A table of trials shows only what they used."""
    if not data.attrs.keys() & {"specification", "max_evals", "max_iters"} or "dim" not in data:
        used = trials.evaluations(data)[trials.finished(data)]
        return [] if np.isnan(used).any() else [f"Trials used up to {used.max():,.0f} evaluations."]
    budgets = {dim: budget(data, dim) for dim in data.dim.values.tolist()}
    each = [f"{one} in {dim:g} dimensions" for dim, one in budgets.items()]
    stated = listed(each if len(set(budgets.values())) > 1 else set(budgets.values()))
    if NOTES in data.attrs:
        return [f"The budget is {stated} in the study, and may differ for the joined results."]
    return [f"The budget is {stated}."]


def evaluations_used(data: xr.Dataset) -> pd.DataFrame:
    """For each problem and algorithm, the least, mean and most evaluations of a trial."""
    rows = trials.per_trial(data).reindex(columns=["problem", "algorithm", "nfev"])
    used = rows.astype({"nfev": float}).groupby(["problem", "algorithm"], sort=False).nfev
    return used.agg(trials="size", least="min", mean="mean", most="max").reset_index()


def evaluations_table(studies: list[xr.Dataset]) -> Table:
    """A row for each algorithm, over all its problems."""
    rows = pd.concat(map(trials.per_trial, studies)).reindex(columns=["algorithm", "nfev"])
    lines = []
    for label, used in rows.astype({"nfev": float}).groupby("algorithm", sort=False).nfev:
        known = used.dropna()
        figures = [
            f"{one:,.0f}" if len(known) else "unknown"
            for one in (known.min(), known.mean(), known.max())
        ]
        uncounted = f" ({len(used) - len(known):,} uncounted)" * (0 < len(known) < len(used))
        lines.append([label, f"{len(used):,}{uncounted}", *figures])
    header = ["algorithm", "trials in all", "least", "mean", "most"]
    return Table("Evaluations that a trial really used, over all problems", header, lines)


def unequal_budgets(data: xr.Dataset) -> list[str]:
    """Sentences on algorithms whose evaluations differ on a problem, or are unknown."""
    used, labels, lines = trials.evaluations(data), data.algorithm.values, []
    unknown = (trials.finished(data) & np.isnan(used)).any(axis=(1, 2))
    if "status" in data:  # to stop at the target is not to have had less
        used = np.where(data.status.values == Status.TARGET.value, np.nan, used)
    means = np.ma.masked_invalid(used).mean(axis=-1).round()
    ratios = (means.max(axis=0) / means.min(axis=0)).filled(1)
    if (ratios > 1).any():
        column = ratios.argmax()
        most, least = means[:, column].argmax(), means[:, column].argmin()
        lines.append(
            f"The evaluations used differ on {(ratios > 1).sum()} of {len(ratios)} problems, most "
            f"on {data.problem.values[column]}: a mean of {means[most, column]:,.0f} for "
            f"{labels[most]} and {means[least, column]:,.0f} for {labels[least]}."
        )
    if unknown.any() and len(labels) > 1:
        who = "any algorithm" if unknown.all() else listed(labels[unknown])
        lines.append(f"The evaluations used are not known for {who}, so budgets may differ.")
    return lines
