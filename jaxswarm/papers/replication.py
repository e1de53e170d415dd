"""Running a paper, and writing its folder."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import pandas as pd

from jaxswarm.analysis import audit
from jaxswarm.engine.checks import look_up
from jaxswarm.evidence.trials import per_trial
from jaxswarm.papers import PAPERS
from jaxswarm.papers.protocol import RECONSTRUCTED, Findings, Paper, Run
from jaxswarm.report import comparison
from jaxswarm.report.export import write_csv
from jaxswarm.report.opening import failures
from jaxswarm.report.page import (
    Block,
    Bullets,
    Contents,
    Definitions,
    Entry,
    Files,
    Heading,
    Table,
    Text,
    draw_pictures,
    number,
    picture_files,
    write_html,
)
from jaxswarm.report.settings import settings_section
from jaxswarm.runner.threads import in_background
from jaxswarm.study import cluster
from jaxswarm.system import files

CHOICES_FILE, KIND, VERSION = "replication.json", "replication", 1
_TRIALS_FILE = "tables/trials.csv"
_CHOICES = ("paper", "reading", "table", "trials", "seed", "precision")


@dataclasses.dataclass
class Outcome:
    run: Run
    cells: pd.DataFrame
    flagged: list[str]
    printable: list[Block]


def make_run(
    paper: str,
    reading: str,
    table: int | None,
    trials: int | None,
    seed: int,
    precision: str,
    out: Path,
    progress: bool,
) -> Run:
    found = look_up("paper", paper, PAPERS)
    if reading not in found.departures:
        others = [name for name, one in PAPERS.items() if reading in one.departures]
        raise ValueError(
            f"{paper} has no {reading} reading. It has {' and '.join(found.departures)}"
            + (f"; {reading} is for {', '.join(others)}." if others else ".")
        )
    if table is not None and table not in found.tables:
        tables = ", ".join(map(str, found.tables))
        have = f"Its tables are {tables}." if tables else "It has no numbered tables."
        raise ValueError(f"{paper} has no table {table} of results. {have}")
    return Run(paper, reading, table, trials or found.trials, seed, precision, out, progress)


def folders_in(folder: Path) -> list[Path]:
    """The folder if it holds a replication, or those that `replicate all` made in it."""
    return [
        one
        for one in (folder, *(folder / name for name in PAPERS))
        if (one / CHOICES_FILE).exists()
    ]


def stored_run(out: Path, progress: bool) -> Run:
    choices = files.read_json(out / CHOICES_FILE, KIND, VERSION)
    return make_run(out=out, progress=progress, **{name: choices[name] for name in _CHOICES})


def replicate(run: Run) -> Outcome:
    """Compute what the folder lacks, then write comparison.csv and report.html."""
    _check_folder(run)
    paper = PAPERS[run.paper]
    findings = paper.replicate(run)
    cells = pd.DataFrame(findings.cells).assign(reading=run.reading)
    overview = [comparison.overview(cells)] if cluster.is_leader() else []
    pictures = [*overview, *findings.blocks] if cluster.is_leader() else []
    drawing = in_background(lambda: draw_pictures(run.out, pictures))  # while the audit compiles
    bias = audit.centre_bias(
        findings.algorithms,
        seed=run.seed,
        precision=run.precision,
        out=run.folder("audit"),
        progress=run.label("audit"),
    )
    drawing.result()
    flagged = bias.index[bias.flagged].tolist()
    verdict = Text(
        f"The centre-bias audit flags {', '.join(flagged) or 'none of these algorithms'}."
    )
    lead, reading = _lead(paper, run, cells, bias), _reading(paper, run, findings)
    in_common = [Text(findings.in_common)] if findings.in_common else []
    tables = [*in_common, *comparison.tables(cells, findings.meanings)]
    if unpublished := {k: v for k, v in findings.meanings.items() if k not in set(cells.variant)}:
        tables += [
            Text("These variants are in none of the tables above."),
            Definitions(unpublished),
        ]
    if cluster.is_leader():
        blocks: list[Block] = [
            Text(paper.citation, "note"),
            *lead,
            *overview,
            Contents(),
            Heading("This reading"),
            *reading,
            Heading("Tables"),
            *tables,
            *findings.blocks,
            *settings_section(findings.studies),
            Heading("Centre bias"),
            verdict,
            _audit_table(bias),
        ]
        comparison.write_comparison(cells, run.out)
        _write_trials(findings, run.out)
        title = f"Replication of {paper.name}" + f", {run.reading}" * (run.reading != RECONSTRUCTED)
        write_html(run.out / "report.html", title, [*blocks, *_links(blocks)])
        choices = files.header(KIND, VERSION) | {name: getattr(run, name) for name in _CHOICES}
        files.write_text(run.out / CHOICES_FILE, json.dumps(choices, indent=1))
    return Outcome(run, cells, flagged, [*reading, *tables, verdict, *lead])


def write_index(out: Path, outcomes: list[Outcome]) -> list[Block]:
    rows: list[list[Any]] = []
    for one in outcomes:
        counts = one.cells.verdict.value_counts()
        link = Entry(one.run.paper, link=f"{one.run.paper}/report.html")
        verdicts = [counts.get(name, 0) for name in ("consistent", "close", "differs")]
        rows.append([link, len(one.cells), *verdicts, ", ".join(one.flagged) or "none"])
    header = ["paper", "cells", "consistent", "close", "differ", "centre bias"]
    blocks: list[Block] = [
        Table(f"The {outcomes[0].run.reading} reading of each paper", header, rows)
    ]
    if cluster.is_leader():
        citations = Bullets(
            [f"{one.run.paper}: {PAPERS[one.run.paper].citation}" for one in outcomes]
        )
        cells = pd.concat(one.cells.assign(paper=one.run.paper) for one in outcomes)
        comparison.write_comparison(cells, out)
        page: list[Block] = [
            Text(comparison.finding(cells), "finding"),
            *blocks,
            comparison.overview(cells),
            Contents(),
            Heading("The papers"),
            citations,
            Heading("Files"),
            Files({"Every cell of every paper": ["comparison.csv"]}),
        ]
        write_html(out / "index.html", "Replications", page)
    return blocks


def _check_folder(run: Run) -> None:
    if (run.out / "study.json").exists():
        raise ValueError(f"{run.out} holds a study of its own. Choose another folder.")
    if (run.out / CHOICES_FILE).exists():
        other = stored_run(run.out, False).paper
        if other != run.paper:
            raise ValueError(f"{run.out} holds the replication of {other}. Choose another folder.")
    else:
        for name in ("report.html", "comparison.csv"):
            if (run.out / name).exists() and not (run.out / "studies").exists():
                raise ValueError(f"{run.out} has a {name} from elsewhere. Choose another folder.")


def _lead(paper: Paper, run: Run, cells: pd.DataFrame, bias: pd.DataFrame) -> list[Block]:
    lines = [paper.caveats[run.reading]] if run.reading in paper.caveats else []
    if run.table is not None:
        lines.append(f"Only Table {run.table} was run.")
    if run.trials < paper.trials:
        lines.append(
            f"This run has {run.trials} of the usual {paper.trials} trials in each cell, so its "
            "verdicts and ranges are rough."
        )
    if bias.flagged.any():
        lines.append(
            f"{bias.flagged.sum()} of the {len(bias)} variants did far worse when the optimum was "
            "moved from the centre."
        )
    cautions = [Text(" ".join(lines), "caution")] if lines else []
    return [Text(comparison.finding(cells), "finding"), *cautions]


def _write_trials(findings: Findings, out: Path) -> None:
    """Each row has its budget, because a paper may run one problem under several."""
    parts = []
    for study in findings.studies:
        budget = {key: study.attrs[key] for key in ("max_evals", "max_iters") if key in study.attrs}
        parts.append(per_trial(study).assign(**budget))
    (out / "tables").mkdir(exist_ok=True)
    write_csv(pd.concat(parts, ignore_index=True), out / _TRIALS_FILE)


def _links(blocks: list[Block]) -> list[Block]:
    paths = {
        "Every cell, with its verdict and range": ["comparison.csv"],
        "Each trial's result": [_TRIALS_FILE],
        "The plots": picture_files(blocks),
        "The choices of this run": [CHOICES_FILE],
    }
    return [Heading("Files"), Files(paths)]


def _reading(paper: Paper, run: Run, findings: Findings) -> list[Block]:
    attrs = findings.studies[0].attrs
    setting = (
        f"{run.trials} trials, seed {run.seed}, {run.precision}, JAX {attrs['jax']} on "
        f"{attrs['device']}."
    )
    ended_badly = [line for study in findings.studies for line in failures(study)]
    return [
        Text(
            "A reading is one way to turn the paper's text into a program, for all its tables. "
            f"This is the {run.reading} reading of {paper.citation} It departs from the text, or "
            "fills its gaps, as follows."
        ),
        Bullets(paper.departures[run.reading]),
        *([Text(paper.known_misses[run.reading])] if run.reading in paper.known_misses else []),
        Text(" ".join([setting, *ended_badly])),
    ]


def _audit_table(bias: pd.DataFrame) -> Table:
    ratios = bias.drop(columns="flagged")
    rows = [
        [
            name,
            Entry("flagged", "differs") if flagged else Entry("clear", "consistent"),
            *map(number, row),
        ]
        for name, flagged, row in zip(bias.index, bias.flagged, ratios.values, strict=True)
    ]
    caption = (
        "Median error with the optimum moved by a tenth of the range, over that with it in place "
        f"({audit.DIM} dimensions, {audit.MAX_EVALS:,} evaluations, {audit.TRIALS} trials). The "
        f"score is the geometric mean; above {audit.FLAGGED_ABOVE:g} it is flagged."
    )
    return Table(caption, ["algorithm", "audit", *ratios.columns], rows)
