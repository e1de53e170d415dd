"""The table that journals print: problems down, algorithms across, and mean ± deviation."""

import dataclasses
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from jaxswarm.engine.checks import unknown_name, whole_number
from jaxswarm.evidence import statistics, trials
from jaxswarm.evidence.statistics import too_few_trials
from jaxswarm.evidence.verdict import FLOOR
from jaxswarm.problems.fronts.measures import MARGIN
from jaxswarm.report.budgets import stated_budget, unequal_budgets
from jaxswarm.report.page import Entry, Table, as_text, html_table, listed

TALLY = "tally +/=/-"
_SIGNS = {"win": "+", "tie": "=", "loss": "-"}


class Cell(NamedTuple):
    figure: str
    deviation: str = ""
    sign: str = ""
    best: bool = False
    feasible: str = ""

    @property
    def text(self) -> str:
        parts = (
            self.figure,
            self.deviation and f"± {self.deviation}",
            self.sign and f"({self.sign})",
        )
        return " ".join(filter(None, parts))

    @property
    def remark(self) -> str:
        return self.feasible and f"{self.feasible} feasible"


Row = tuple[str, list[Cell]]


@dataclasses.dataclass(frozen=True, repr=False)
class JournalTable:
    """Print it, show it in a notebook, or write it with `js.stats.export`."""

    algorithms: list[str]
    problems: list[Row]
    totals: list[Row]
    caption: str
    note: str

    def block(self) -> Table:
        rows = [
            [name, *(Entry(one.text, "best" * one.best, detail=one.remark) for one in cells)]
            for name, cells in self.problems + self.totals
        ]
        return Table(self.caption, ["problem", *self.algorithms], rows, self.note)

    def __repr__(self) -> str:
        return as_text([self.block()])

    def _repr_html_(self) -> str:
        return html_table(self.block())


def journal_table(
    data: trials.Results,
    against: str | None = None,
    *,
    alpha: float = statistics.ALPHA,
    floor: float = FLOOR,
    digits: int = 3,
    measure: str = "error",
) -> JournalTable:
    """Make the table for a paper: mean ± deviation of the final error, with the best in bold.

    A cell has + if the algorithm is significantly better than the reference, - if it is worse, and
    otherwise =. The tests are those of `pairwise`. The last rows have a tally of those signs, and
    the mean ranks of `friedman`.

    Args:
        data: a study's dataset, or a DataFrame with a row for each trial.
        against: the label of the reference. Holm's correction then covers only the tests against
            it. None takes the first algorithm, and corrects for all pairs.
        alpha: the level of significance.
        floor: errors below this count as equal.
        digits: significant digits in a cell.
        measure: "error"; or for fronts "hypervolume", of which more is better, or "igd_plus".

    Returns:
        A table to print, to show in a notebook, or to give to `export`.

    Example:
        >>> import pandas as pd
        >>> errors = {"pso": [1.0, 2, 3, 4, 5], "de": [6.0, 7, 8, 9, 10]}
        >>> data = pd.DataFrame(errors).melt(var_name="algorithm", value_name="error")
        >>> data["problem"] = "f1"
        >>> "3.00e+00 ± 1.58e+00" in str(js.stats.journal_table(data, against="de"))
        True
    """
    data, digits = trials.as_finished(data), whole_number("digits", digits)
    data, sign = _judged_by(data, measure)
    labels = data.algorithm.values.tolist()
    reference = chosen(against, labels)
    summary = statistics.summary(data, threshold=_any_threshold(data))
    outcomes = statistics.outcomes_against(
        statistics.pair_tests(data, against, alpha, floor), reference
    )
    floors = statistics.floors(data, floor)
    (names, suite), problems = _row_names(data), []
    for problem, name, least in zip(data.problem.values.tolist(), names, floors, strict=True):
        own = summary[summary.problem == problem].set_index("algorithm")
        signs = {one: _SIGNS.get(outcomes.get((problem, one), ""), "") for one in labels}
        problems.append((name, _cells(own, signs, least, digits, sign)))
    totals = _totals(data, problems, reference, floor) if len(labels) > 1 else []
    caption, note = _caption(data, suite), _note(data, against, alpha, floor)
    return JournalTable(list(map(str, labels)), problems, totals, caption, note)


def chosen(against: str | None, labels: list[str]) -> str:
    if against is not None and against not in labels:
        raise ValueError(unknown_name("algorithm", against, labels))
    return labels[0] if against is None else against


def _judged_by(data: xr.Dataset, measure: str) -> tuple[xr.Dataset, int]:
    """With errors of which less is better, and the sign that turns them back into the measure."""
    known = [name for name in ("error", "hypervolume", "igd_plus") if name in data]
    if measure not in known:
        raise ValueError(unknown_name("measure", measure, known))
    if measure == "error":
        return data, 1
    sign, name = (-1, "hypervolume") if measure == "hypervolume" else (1, "IGD+")
    data = data.assign_coords(minimum=data.minimum * np.nan)  # so that no floor applies
    return data.assign(error=(sign * data[measure]).assign_attrs(measure=name)), sign


def _row_names(data: xr.Dataset) -> tuple[list[str], str]:
    """F1 for cec2022_f1 if all are of one suite, which is returned too. Mixed sizes are shown."""
    labels = names = list(map(str, data.problem.values))
    if len(dims := _dims(data)) > 1:
        names = [one.removesuffix(f"_{dim}d") for one, dim in zip(names, dims, strict=True)]
    numbered = [re.fullmatch(r"(cec\d{4}|bbob)_f(\d+)", name) for name in names]
    suites = {one[1] if one else "" for one in numbered}
    suite = suites.pop() if len(suites) == 1 else ""
    if suite:
        names = [f"F{one[2]}" for one in numbered if one]
    if len(set(dims)) > 1:
        names = [f"{name} ({dim}-D)" for name, dim in zip(names, dims, strict=True)]
    names = names if len(set(names)) == len(names) else labels
    return names, suite.upper().replace("CEC", "CEC ")


def _dims(data: xr.Dataset) -> list[str]:
    """Of each problem, or none unless all are known."""
    is_known = "dim" in data and data.dim.notnull().all()
    return [str(dim).removesuffix(".0") for dim in data.dim.values] if is_known else []


def _any_threshold(data: xr.Dataset) -> float | None:
    """The table shows no success rate, so a selection of thresholds must not stop it."""
    return float(data.threshold.min()) if "threshold" in data else None


def _cells(
    own: pd.DataFrame, signs: dict[str, str], floor: float, digits: int, direction: int
) -> list[Cell]:
    def shown(value: float) -> str:
        return f"{value:.{digits - 1}e}"

    rates = own.get("feasible_rate", pd.Series(1.0, own.index))
    # Means that print alike share the bold type.
    means = own["mean"].clip(lower=floor).map(shown).astype(float)[rates == rates.max()]
    best = means.index[(means == means.min()) & np.isfinite(means)] if len(signs) > 1 else []
    cells = []
    for label, sign in signs.items():
        if label not in own.index:
            cells.append(Cell("no trials"))
            continue
        mean, sd = own.loc[label, ["mean", "sd"]]
        cells.append(
            Cell(
                shown(direction * mean + 0.0) if rates[label] else "none",
                "" if np.isnan(sd) else shown(sd),
                sign,
                bool(label in best),
                _percent(rates[label]) if "feasible_rate" in own else "",
            )
        )
    return cells


def _percent(rate: float) -> str:
    """Rounding must not turn nearly all into all."""
    return f"{rate if rate in (0, 1) else np.clip(rate, 0.01, 0.99):.0%}"


def _totals(data: xr.Dataset, problems: list[Row], against: str, floor: float) -> list[Row]:
    tallies = []
    for place, label in enumerate(data.algorithm.values.tolist()):
        signs = [cells[place].sign for _, cells in problems]
        counts = "/".join(str(signs.count(sign)) for sign in _SIGNS.values())
        tallies.append(Cell("reference" if label == against else counts))
    ranking = statistics.shared_ranking(data, floor)
    if ranking is None:
        return [(TALLY, tallies)]
    ranks = [Cell(f"{rank:.2f}", best=bool(rank == ranking.ranks.min())) for rank in ranking.ranks]
    return [(TALLY, tallies), ("mean rank", ranks)]


def _caption(data: xr.Dataset, suite: str) -> str:
    counts: Any = trials.present(data).sum(axis=-1)
    least, most = counts[counts > 0].min(), counts.max()
    over = (
        f"{most:,} trial{'s' * int(most > 1)}" if least == most else f"{least:,} to {most:,} trials"
    )
    among = "the feasible ones of " if "violation" in data else ""
    name = trials.measure(data) or "final error"
    dims = list(dict.fromkeys(_dims(data)))
    where = f" on {suite}" * bool(suite) + (f" in {listed(dims)} dimensions" if dims else "")
    opening = f"{name[0].upper()}{name[1:]}: mean ± standard deviation over {among}{over}{where}."
    return " ".join([opening, *stated_budget(data)])


def _note(data: xr.Dataset, against: str | None, alpha: float, floor: float) -> str:
    unknown, shared = np.isnan(data.minimum.values), statistics.shared_problems(data)
    constrained, lines = "violation" in data, []
    if data.sizes["algorithm"] > 1:
        family = "all pairs" if against is None else f"the tests against {against}"
        lines += [
            f"Bold: the best mean{' at the highest share of feasible trials' * constrained}.",
            f"+, =, \N{MINUS SIGN}: better than, not distinguishable from, or worse than "
            f"{chosen(against, data.algorithm.values.tolist())} (Mann-Whitney test at the "
            f"{alpha:g} level, with Holm's correction over {family} on a problem).",
            "Ranks are by the median"
            + ("." if shared.all() else f", on the {shared.sum()} problems that all have run."),
        ]
        if floor > 0 and not unknown.all():
            lines.append(f"Errors below {floor:g} tie.")
    if constrained:
        lines.append(
            "Percentages are shares of feasible trials. In tests and ranks a feasible trial beats "
            "any other, and the rest are ordered by violation."
        )
    if trials.measure(data) and "nadir" in data:
        lines.append(
            "Objectives are scaled from the best front's best values (0) to its worst (1)."
        )
        if trials.measure(data) != "IGD+":
            lines.append(f"The reference point is {1 + MARGIN:g} in each.")
    if unknown.any() and not trials.measure(data):
        names = "any problem" if unknown.all() else ", ".join(data.problem.values[unknown])
        lines.append(f"No minimum is known for {names}, so those figures are values.")
    return " ".join([*lines, *too_few_trials(data, alpha, against), *unequal_budgets(data)])
