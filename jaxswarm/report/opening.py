"""The sentences with which a study's report opens: the finding, the setting and the cautions."""

import numpy as np
import pandas as pd
import xarray as xr

from jaxswarm.engine.stopping import Status
from jaxswarm.evidence import statistics, trials
from jaxswarm.evidence.statistics import ALPHA, Friedman
from jaxswarm.report.budgets import stated_budget
from jaxswarm.report.page import counted, listed, number


def finding(
    data: xr.Dataset, ranking: Friedman | None, tests: pd.DataFrame | None, against: str | None
) -> list[str]:
    """Sentences, the chief one first. The test is of the best against the next, or `against`."""
    if tests is None:
        return [_finding_for_one(data)]
    if ranking is None:
        return ["No problem has trials of every algorithm, so they cannot all be ranked."]
    ranks = ranking.ranks.sort_values(kind="stable")
    leaders, ranked = ranks.index[ranks == ranks.min()], statistics.shared_problems(data).sum()
    first, runner_up = ranks.index[:2]
    second = runner_up if against in (None, first) else against
    outcomes = [
        outcome
        for (_, label), outcome in statistics.outcomes_against(tests, second).items()
        if label == first
    ]
    wins, ties, losses = map(outcomes.count, ("win", "tie", "loss"))
    lines = [
        f"{listed(leaders)} {'has' if len(leaders) == 1 else 'share'} the best mean rank of "
        f"{len(ranks)} algorithms on {counted(ranked, 'problem')}, {ranks.iloc[0]:.2f}"
        + (f"; next is {runner_up}, at {ranks.iloc[1]:.2f}." if len(leaders) == 1 else "."),
        f"At the {ALPHA:g} significance level, {first} is better than {second} on "
        f"{counted(wins, 'problem')}, worse on {losses}, and not distinguishable on {ties}."
        if wins or losses
        else f"No test tells {first} from {second} at the {ALPHA:g} significance level.",
    ]
    if not np.isnan(ranking.p):
        lines.append(
            f"Over all problems, Friedman's test finds {'a' if ranking.p <= ALPHA else 'no'} "
            f"significant difference among the algorithms (p = {ranking.p:.2g})."
        )
    return lines


def unfinished(data: xr.Dataset) -> list[str]:
    done, present = trials.finished(data), trials.present(data)
    if (done == present).all():
        return []
    waiting = [
        *data.algorithm.values[~done.any(axis=(1, 2))],
        *data.problem.values[~done.any(axis=(0, 2))],
    ]
    absent = f" Nothing is finished for {listed(waiting)}." if waiting else ""
    return [
        f"This study is unfinished. The report covers the {done.sum():,} of its {present.sum():,} "
        f"trials that are finished, and its findings may change.{absent} Run the study again to "
        "finish it."
    ]


def describe(data: xr.Dataset) -> list[str]:
    attrs, counts = data.attrs, trials.finished(data).sum(axis=-1)
    repeats = f"{counts.min():,} to " * bool(np.ptp(counts)) + counted(counts.max(), "trial")
    lines = [
        f"{counted(len(counts), 'algorithm')} x {counted(counts.shape[1], 'problem')} x {repeats}."
    ]
    lines += stated_budget(data)
    if "target" in attrs:
        lines.append(f"A trial stops at an error of {attrs['target']:g}.")
    if {"seed", "precision", "jax", "device"} <= set(attrs):
        lines.append(
            f"Seed {attrs['seed']}, {attrs['precision']}, JAX {attrs['jax']} on {attrs['device']}."
        )
    unknown = data.problem.values[np.isnan(data.minimum.values)].tolist()
    if unknown and not trials.measure(data):
        lines.append(f"No minimum is known for {', '.join(unknown)}; errors there are values.")
    if "violation" in data:
        lines.append(
            f"{trials.feasible(data).sum():,} of the {counts.sum():,} trials end feasible. Means, "
            "medians and plots of errors are over those; tests and ranks put feasibility first."
        )
    return lines + failures(data)


def failures(data: xr.Dataset) -> list[str]:
    ended = data.status.values[trials.finished(data)] if "status" in data else np.array([])
    counts = {
        status: int((ended == status.value).sum())
        for status in (Status.LEFT_BOX, Status.NO_FINITE_VALUE)
    }
    return [f"{count:,} trials: {status.message}" for status, count in counts.items() if count]


def _finding_for_one(data: xr.Dataset) -> str:
    summary = statistics.summary(data).dropna(subset="median").sort_values("median")
    label = data.algorithm.item()
    if summary.empty:
        return f"No trial of {label} ends feasible."
    ends = dict.fromkeys(
        f"{number(one['median'])} on {one.problem}" for one in (summary.iloc[0], summary.iloc[-1])
    )
    return (
        f"The median {trials.measure(data) or 'final error'} of {label} "
        f"{'is' if len(ends) == 1 else 'ranges from'} {' to '.join(ends)}. "
        "With one algorithm there is nothing to test."
    )
