"""The report of a study: summaries, tests and plots."""

import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from jaxswarm.evidence import statistics, trials
from jaxswarm.evidence.statistics import ALPHA, Friedman, too_few_trials
from jaxswarm.evidence.verdict import FLOOR
from jaxswarm.report import budgets, cec_report, front_report, opening, study_plots
from jaxswarm.report.export import export, texts
from jaxswarm.report.journal import chosen, journal_table
from jaxswarm.report.page import (
    Block,
    Bullets,
    Contents,
    Files,
    Heading,
    Picture,
    Table,
    Text,
    listed,
    picture_files,
    write_html,
)
from jaxswarm.report.rank_diagram import critical_difference
from jaxswarm.report.settings import settings_section
from jaxswarm.study.cautions import for_report
from jaxswarm.study.dataset import CELL
from jaxswarm.study.store import RESULTS
from jaxswarm.tables.trials.join import CAUTIONS, NOTES

MOST_COMPARED = 12
_MOST_ROWS = 500
_MOST_PANELS = 48
_TABLES = {
    "journal": "Mean ± deviation, for a paper",
    "igd_plus": "The same of IGD+",
    "scores": "The competition's score, of the study alone",
    "joined_scores": "The competition's score, with the joined results",
    "summary": "Every statistic of each problem and algorithm",
    "ranks": "Mean ranks",
    "pairwise": "The test of each pair on each problem",
    "win_tie_loss": "Problems won, tied and lost",
    "evaluations": "Evaluations used on each problem",
    "trials": "Each trial's result",
}


def write_report(data: trials.Results, folder: Path, against: str | None = None) -> list[Block]:
    """Write report.html, tables/ and figures/. Returns the part that is worth printing.

    The signs of the main table refer to `against`.
    """
    whole = trials.as_dataset(data)
    chosen(against, whole.algorithm.values.tolist())
    data = _finished_part(whole, against)
    overall = statistics.shared_ranking(data)
    notes, cautions = (data.attrs.get(name, "").splitlines() for name in (NOTES, CAUTIONS))
    # A study's own algorithm is shown even if a dozen joined ones beat it.
    kept = against or (data.algorithm.values.tolist()[0] if notes else None)
    compared = _compared(data, overall, kept)
    several = compared.sizes["algorithm"] > 1
    ranking = statistics.shared_ranking(compared)
    of_fronts = "front" in data
    if of_fronts:
        journals = {
            "journal": journal_table(compared, against, digits=5, measure="hypervolume"),
            "igd_plus": journal_table(compared, against, measure="igd_plus"),
        }
    else:
        journals = {"journal": journal_table(compared, against)}
    tables = {
        "summary": statistics.summary(data),
        "evaluations": budgets.evaluations_used(data),
        "trials": trials.per_trial(data),
    }
    if of_fronts:
        tables["summary"] = tables["summary"].drop(columns=list(statistics.OF_SUCCESS))
    if overall is not None:
        tables["ranks"] = overall.ranks.sort_values().reset_index()
    if several:
        tables["pairwise"] = statistics.pairwise(compared)
        tables["win_tie_loss"] = statistics.win_tie_loss(tables["pairwise"])
    (folder / "tables").mkdir(exist_ok=True)
    for name, table in {**journals, **tables}.items():
        for file in _files(name):
            export(table, folder / file)

    cautions += [*for_report(data), *too_few_trials(compared, against=against)]
    cautions += budgets.unequal_budgets(data)
    cautions += front_report.cautions(data) if of_fronts else []
    if left_out := [one for one in data.algorithm.values if one not in compared.algorithm.values]:
        cautions.append(
            f"The mean ranks, the table of means, the tests and the plots compare {MOST_COMPARED} "
            f"of the {data.sizes['algorithm']} algorithms: "
            + ("the first ones" if overall is None else "those of best mean rank")
            + (f", with {kept} among them" if kept else "")
            + f". They leave out {listed(left_out, 20)}, which the summary has."
        )
    scored, scores = cec_report.score_section(data, folder, "joined_scores" if notes else "scores")
    tests = statistics.pair_tests(compared, against) if against else tables.get("pairwise")
    chief, *further = scored + opening.finding(
        compared, ranking, tests if several else None, against
    )
    lead: list[Block] = [
        *(Text(line, "caution") for line in opening.unfinished(whole)),
        Text(chief, "finding"),
        *([Text(" ".join(further))] if further else []),
        Bullets(cautions, "caution"),
        Text(" ".join(opening.describe(data)), "note"),
    ]
    how_read: list[Block] = [Heading("What was joined"), Bullets(notes)] if notes else []
    explained: list[Block] = [Bullets(front_report.explanation(data))] if of_fronts else []
    results = [
        dataclasses.replace(table.block(), files=_files(name)) for name, table in journals.items()
    ]
    plots = (front_report.pictures(compared) if of_fronts else []) + _plots(data, compared)
    ranks = _ranks(compared, ranking, tables["win_tie_loss"]) if several else []
    # The finding is about ranks, unless there is only one algorithm or one problem to rank on.
    is_ranked = several and statistics.shared_problems(compared).sum() > 1
    picture = next(one for one in (ranks if is_ranked else plots) if isinstance(one, Picture))
    rest = [one for one in (*ranks, *plots) if one is not picture]
    score_files = ["scores", *["joined_scores"] * bool(notes)] if scores else []
    blocks: list[Block] = [
        *lead,
        picture,
        Contents(),
        *how_read,
        *scores,
        Heading("Results"),
        *explained,
        *results,
        *(rest[:-1] if isinstance(rest[-1], Heading) else rest),
        *_algorithms(data, tables["evaluations"]),
        *_details(data, tables),
        *_links(folder, [*journals, *tables, *score_files], [*ranks, *plots]),
    ]
    write_html(folder / "report.html", f"Study: {folder.resolve().name}", blocks)
    return [*lead, *how_read, *explained, *_printed(data, tables), *scores]


def _finished_part(data: xr.Dataset, against: str | None) -> xr.Dataset:
    done = trials.finished(data)
    if not done.any():
        raise ValueError("No trial of this study is finished yet. Run it again to finish it.")
    part = data.assign(present=(CELL, done)).isel(
        algorithm=done.any(axis=(1, 2)), problem=done.any(axis=(0, 2))
    )
    if against is not None and against not in part.algorithm.values:
        raise ValueError(f"No trial of {against} is finished, so nothing can be set against it.")
    return part


def _compared(data: xr.Dataset, ranking: Friedman | None, against: str | None) -> xr.Dataset:
    labels = data.algorithm.values.tolist()
    order = labels if ranking is None else ranking.ranks.sort_values(kind="stable").index.tolist()
    kept = sorted(order, key=lambda label: label != against)[:MOST_COMPARED]
    return data.isel(algorithm=np.isin(labels, kept))


def _ranks(data: xr.Dataset, ranking: Friedman | None, outcomes: pd.DataFrame) -> list[Block]:
    caption = f"Problems that the algorithm won, tied and lost, at the {ALPHA:g} level"
    table = _table(caption, outcomes, "win_tie_loss", "Holm's correction covers all pairs here.")
    if ranking is None:
        return [Heading("Tests"), table]
    note = [
        "Friedman's test needs 3 algorithms and 2 problems."
        if np.isnan(ranking.p)
        else f"Friedman's test gives p = {ranking.p:.3g}.",
        "A thick bar joins algorithms whose mean ranks lie within the critical difference (CD) of "
        f"Nemenyi's test at the {ALPHA:g} level.",
    ]
    if ranking.critical_difference >= len(ranking.ranks) - 1:
        note.append("There are too few problems for any two to lie further apart.")
    if not (shared := statistics.shared_problems(data)).all():
        left_out = ", ".join(data.problem.values[~shared])
        note.append(f"The ranks leave out {left_out}, where some algorithm has no trial.")
    caption = f"Mean ranks by median {trials.measure(data) or 'error'}; 1 is best"
    diagram = Picture(caption, critical_difference(ranking), "critical_difference", " ".join(note))
    return [Heading("Tests"), diagram, table]


def _plots(data: xr.Dataset, compared: xr.Dataset) -> list[Block]:
    shown = compared.isel(problem=slice(_MOST_PANELS))
    blocks: list[Block] = [Heading("Plots")]
    if data.sizes["problem"] > _MOST_PANELS:
        blocks.append(Text(f"Panels show the first {_MOST_PANELS} problems."))
    if study_plots.has_curves(shown):
        recorded = shown.isel(problem=shown.scale_is_given.values) if "front" in shown else shown
        note = (
            "Each line is the median over trials, not the mean of the first table; it ends at the "
            f"median of the summary. Its band spans the quartiles. {study_plots.FITTED}"
        )
        blocks.append(Picture("Convergence", study_plots.curves(recorded), "convergence", note))
    note = (
        "A box spans the quartiles, with a line at the median. Whiskers reach the furthest trial "
        f"within 1.5 times its length, and circles are the trials beyond. {study_plots.ZEROS}"
    )
    caption = f"Final {trials.measure(data) or 'errors'}"
    blocks.append(Picture(caption, study_plots.boxes(shown), "final_errors", note))
    if study_plots.timed_parts(compared):
        span = f"{data.threshold.max():g} to {data.threshold.min():g}"
        caption = f"Runtime ECDF of the problems with a known minimum, over errors from {span}"
        note = "The share of these targets that trials had reached after so many evaluations."
        blocks.append(Picture(caption, study_plots.ecdf(compared), "ecdf", note))
    sweeps = study_plots.heat_maps(data.isel(problem=slice(_MOST_PANELS)))
    for place, (name, figure) in enumerate(sweeps.items(), 1):
        note = "Medians pool any further options. On a logarithmic scale they are floored at 1e-16."
        blocks.append(Picture(f"The sweep {name}", figure, f"sweep_{place}", note))
    return blocks


def _algorithms(data: xr.Dataset, used: pd.DataFrame) -> list[Block]:
    blocks = settings_section([data])
    if budgets.unequal_budgets(data) and used["mean"].notna().any():
        means = {(one.problem, one.algorithm): one.mean for one in used.itertuples()}
        labels = data.algorithm.values.tolist()
        rows = [
            [name, *(_count(means.get((name, label))) for label in labels)]
            for name in data.problem.values.tolist()
        ]
        caption = "Mean evaluations of a trial on each problem"
        blocks.append(Table(caption, ["problem", *labels], rows, files=_files("evaluations")))
    return blocks


def _count(value: float | None) -> str:
    return "no trials" if value is None else "unknown" if np.isnan(value) else f"{value:,.0f}"


def _details(data: xr.Dataset, tables: dict[str, pd.DataFrame]) -> list[Block]:
    note, of_errors = "Low and high bound 95% intervals.", trials.measure(data) is None
    if of_errors:
        note += (
            f" Success is an error of at most {statistics.default_threshold(data):g}; ERT is the "
            "evaluations spent for each success, and nan marks what cannot be known."
        )
    note += " The columns from mean to worst are over the feasible trials." * ("violation" in data)
    blocks: list[Block] = [
        Heading("Summary"),
        _table(_errors_caption(data), tables["summary"], "summary", note),
    ]
    if "pairwise" not in tables:
        return blocks
    note = (
        f"Two-sided, with Holm's correction within each problem; a win or a loss needs p holm of "
        f"at most {ALPHA:g}. "
        + f"Errors below {FLOOR:g} tie. " * of_errors
        + "A12 is the chance that a trial of the algorithm ends better than one of its rival."
    )
    tests = _table("Mann-Whitney tests", tables["pairwise"], "pairwise", note)
    return [*blocks, Heading("Every test"), tests]


def _links(folder: Path, tables: list[str], blocks: list[Block]) -> list[Block]:
    paths = {about: _files(name) for name, about in _TABLES.items() if name in tables}
    paths = {about: files for about, files in paths.items() if (folder / files[0]).exists()}
    paths["The plots"] = picture_files(blocks)
    paths["The study's dataset, with its curves"] = [RESULTS] * (folder / RESULTS).exists()
    return [Heading("Files"), Files(paths)]


def _printed(data: xr.Dataset, tables: dict[str, pd.DataFrame]) -> list[Block]:
    columns = ["problem", "algorithm", "trials", "feasible_rate", "median", "mean", "sd"]
    brief = tables["summary"].filter([*columns, "success_rate"])
    blocks: list[Block] = [_table(_errors_caption(data), brief, "summary", most=60)]
    if "ranks" in tables:
        blocks.append(_table("Mean ranks (1 is best)", tables["ranks"], "ranks", most=20))
    return blocks


def _errors_caption(data: xr.Dataset) -> str:
    among = " of the feasible trials" if "violation" in data else ""
    return f"Final {trials.measure(data) or 'errors'}{among}"


def _files(name: str) -> list[str]:
    endings = ("csv",) if name in ("trials", "evaluations") else ("tex", "md", "csv")
    return [f"tables/{name}.{ending}" for ending in endings]


def _table(
    caption: str, table: pd.DataFrame, name: str, note: str = "", most: int = _MOST_ROWS
) -> Table:
    header, *rows = texts(table.head(most))
    if len(table) > most:
        caption += f" (the first {most} of {len(table):,} rows; all are in tables/)"
    return Table(caption, [one.replace("_", " ") for one in header], rows, note, _files(name))
