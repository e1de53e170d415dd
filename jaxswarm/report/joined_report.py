"""The report of a study that was joined with other results."""

from pathlib import Path

import xarray as xr

from jaxswarm.evidence import cec_scores, statistics, trials
from jaxswarm.report.cec_files import write_scores
from jaxswarm.report.page import Block, Heading, Text, listed
from jaxswarm.report.study_report import write_report
from jaxswarm.study.dataset import CELL
from jaxswarm.tables.trials.join import CAUTIONS, NOTES


def write_joined_report(data: xr.Dataset, folder: Path, against: str | None = None) -> list[Block]:
    notes, cautions = (data.attrs[name].splitlines() for name in (NOTES, CAUTIONS))
    # Named, so that the study's own algorithm is shown even if a dozen others beat it.
    against = against or next(iter(data.algorithm.values[trials.finished(data).any((1, 2))]), None)
    scores = _scores(data, folder) if "protocol" in data.attrs else []
    return [*write_report(data, folder, notes, against, cautions, scores), *scores]


def _scores(data: xr.Dataset, folder: Path) -> list[Block]:
    protocol, shared = cec_scores.protocol_of(data), statistics.shared_problems(data)
    heading = Heading("The competition's score")
    if not shared.any():
        return [heading, Text("There is no score, as no problem has trials of every algorithm.")]
    scored = data.assign(present=(CELL, trials.finished(data))).isel(problem=shared)
    rows, notes = cec_scores.recorded_trials(scored), []
    if not shared.all():
        left_out = listed(data.problem.values[~shared])
        notes.append(f"It leaves out {left_out}, where some algorithm has no trial.")
    if protocol.records_nfev and rows.nfev.isna().any():
        notes.append(
            "This is not quite the official score. That sets trials that reach the floor apart by "
            f"their evaluations, which {listed(rows.algorithm[rows.nfev.isna()].unique())} did "
            "not record, so here all such trials draw."
        )
        rows = rows.assign(nfev=1)
    scores = cec_scores.scores(rows)
    # tables/scores.csv stays that of the study alone.
    table = write_scores(scores, protocol, int(shared.sum()), folder, "joined_scores")
    table.note = " ".join(notes)
    return [heading, table]
