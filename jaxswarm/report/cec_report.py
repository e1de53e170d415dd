"""What the report of a study adds under a competition's protocol: the score."""

from pathlib import Path

import xarray as xr

from jaxswarm.evidence import cec_scores, statistics
from jaxswarm.problems.catalogue import SUITES
from jaxswarm.report.export import export, texts
from jaxswarm.report.page import Block, Heading, Table, Text, listed, number

_RULES = {
    "cec2017": "The score is up to 50 points for the mean errors and 50 for their ranks.",
    "cec2022": "The score counts the duels that an algorithm's trials win against those of the "
    "others, and the share is its part of the most that could be won.",
}


def score_section(data: xr.Dataset, folder: Path, name: str) -> tuple[list[str], list[Block]]:
    """A sentence for the finding, and a section whose table is exported to tables/ as `name`."""
    if "protocol" not in data.attrs:
        return [], []
    protocol, shared = cec_scores.protocol_of(data), statistics.shared_problems(data)
    heading = Heading("The competition's score")
    if not shared.any():
        return [], [
            heading,
            Text("There is no score, as no problem has trials of every algorithm."),
        ]
    rows, notes = cec_scores.recorded_trials(data.isel(problem=shared)), [_RULES[protocol.name]]
    if not shared.all():
        left_out = listed(data.problem.values[~shared])
        notes.append(f"It leaves out {left_out}, where some algorithm has no trial.")
    if is_unofficial := protocol.records_nfev and rows.nfev.isna().any():
        notes.append(
            "This is not quite the official score. That sets trials that reach the floor apart by "
            f"their evaluations, which {listed(rows.algorithm[rows.nfev.isna()].unique())} did "
            "not record, so here all such trials draw."
        )
        rows = rows.assign(nfev=1)
    scores = cec_scores.scores(rows)
    files = [f"tables/{name}.{ending}" for ending in ("tex", "md", "csv")]
    for file in files:
        export(scores, folder / file)
    if len(scores) == 1:
        return [], [
            heading,
            Text("A score needs rivals. Add an algorithm, or join some with --with."),
        ]
    cases = len(SUITES[protocol.name].split()) * len(protocol.dims)
    caption = (
        f"The {protocol.name} score among these algorithms, over {shared.sum()} of the "
        f"competition's {cases} pairs of function and dimension"
    )
    header, *body = texts(scores.reset_index())
    table = Table(caption, [one.replace("_", " ") for one in header], body, " ".join(notes), files)
    winners = scores.index[scores["rank"] == 1]
    sentence = (
        f"{listed(winners)} {'has' if len(winners) == 1 else 'share'} the best CEC "
        f"{protocol.name[3:]} score of {len(scores)} algorithms, {number(scores.score.iloc[0])}"
        + ", though not quite by the official rule" * bool(is_unofficial)
        + "."
    )
    return [sentence], [heading, table]
