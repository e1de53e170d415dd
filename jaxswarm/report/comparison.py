"""Measured figures beside published ones, for a page and as comparison.csv."""

from pathlib import Path

import pandas as pd

from jaxswarm.evidence.verdict import FACTOR, FLOOR, LEVEL, VERDICTS
from jaxswarm.report.agreement_plot import agreement, offsets
from jaxswarm.report.export import write_csv
from jaxswarm.report.page import (
    Block,
    Bullets,
    Contents,
    Definitions,
    Entry,
    Files,
    Heading,
    Picture,
    Table,
    Text,
    number,
    write_html,
)

COLUMNS = [
    *("reading", "table", "variant", "function", "dim", "statistic", "published", "measured"),
    *("verdict", "printed", "factor", "plausible_low", "plausible_high"),
]
_MARKS = dict(zip(VERDICTS, "=~!?", strict=True))

LEGEND = (
    f"Each cell reads: measured (published), and below it the {LEVEL:.0%} range of a rerun with as "
    f"many trials as were published. ! differs: more than a factor of {FACTOR:g} apart, with "
    f"errors floored at {FLOOR:g} and counts at 1. ~ close: within that factor. = consistent: "
    "within it, and the published figure, at its printed precision, lies in the range. ? not "
    "comparable: below the precision of a float32 run."
)


def write_comparison(cells: pd.DataFrame, folder: Path) -> None:
    columns = (["paper"] if "paper" in cells else []) + COLUMNS
    write_csv(cells.reindex(columns=columns), folder / "comparison.csv")


def write_comparison_page(cells: pd.DataFrame, notes: list[str], folder: Path) -> list[Block]:
    """`notes` say how the table was read. Every verdict rests on that, so they precede those."""
    how_read: list[Block] = [Heading("How the table was read"), Bullets(notes)]
    found, results = Text(finding(cells), "finding"), tables(cells)
    blocks: list[Block] = [
        found,
        Text("Before you trust this, check below how the table was read and what was left out."),
        overview(cells),
        Contents(),
        *how_read,
        Heading("Tables"),
        *results,
        Heading("Files"),
        Files({"Every cell, with its verdict and range": ["comparison.csv"]}),
    ]
    write_comparison(cells, folder)
    write_html(folder / "comparison.html", "Measured beside published", blocks)
    return [*how_read, *results, found]


def finding(cells: pd.DataFrame) -> str:
    consistent, close, differ, beyond = ((cells.verdict == name).sum() for name in VERDICTS)
    within = consistent + close
    lines = [
        _plain_verdict(within, differ),
        f"{within} of {len(cells)} cells are within a factor of {FACTOR:g} of the published figure"
        + f", and {consistent} of those are as near as a rerun would be" * bool(within)
        + ".",
    ]
    if differ:
        counts = cells.function[cells.verdict == "differs"].value_counts()
        lines.append(
            f"{differ} {'differs' if differ == 1 else 'differ'} by more"
            + f", {counts.iloc[0]} of them on {counts.index[0]}"
            * int(counts.iloc[0] > max(differ / 2, 2))
            + "."
        )
    if beyond:
        lines.append(f"{beyond} cannot be compared in float32.")
    return " ".join(filter(None, lines))


def _plain_verdict(within: int, differ: int) -> str:
    if not differ:
        return "The published results reproduce." * bool(within)
    if within >= 3 * differ:
        return "Most of the published results reproduce."
    if 3 * within > differ:
        return "The published results reproduce only in part."
    return f"{'Few' if within else 'None'} of the published results reproduce."


def overview(cells: pd.DataFrame) -> Picture:
    note = (
        f"A cell is one figure of a published table. The shaded band is a factor of {FACTOR:g}, "
        f"and each upright line is the {LEVEL:.0%} range of a rerun. Errors are floored at "
        f"{FLOOR:g} and counts at 1. A figure that is not finite is drawn at the top."
        + " Values are drawn less their function's minimum."
        * bool(offsets(cells).any())
    )
    caption = f"Measured against published, for all {len(cells)} cells"
    return Picture(caption, agreement(cells), "measured_against_published", note)


def tables(cells: pd.DataFrame, meanings: dict[str, str] | None = None) -> list[Block]:
    """One table for each published table and statistic, and a list of the cells that differ.

    `meanings` defines variants. Each stands above the first table that has it.
    """
    blocks: list[Block] = [Text(LEGEND)]
    undefined = dict(meanings or {})
    for (table, statistic), part in cells.groupby(["table", "statistic"], sort=False):
        variants = list(part.variant.unique())
        if new := {name: undefined.pop(name) for name in variants if name in undefined}:
            blocks.append(Definitions(new))
        rows = []
        for (function, dim), row in part.groupby(["function", "dim"], sort=False):
            entries = {cell.variant: _entry(cell) for cell in row.itertuples()}
            rows.append([function, dim, *(entries.get(variant, "") for variant in variants)])
        caption = (f"Table {table}: " if table else "") + str(statistic).replace("_", " ")
        blocks.append(Table(caption, ["function", "dim", *variants], rows))
    differing = [
        [
            *(one.function, one.dim, one.variant, one.table, one.statistic.replace("_", " ")),
            *_figures(one),
        ]
        for one in cells[cells.verdict == "differs"].itertuples()
    ]
    header = ["function", "dim", "variant", "table", "statistic", "measured", "published", "range"]
    return blocks + ([Table("Cells that do not reproduce", header, differing)] if differing else [])


def _entry(cell: pd.Series) -> Entry:
    measured, published, span = _figures(cell)
    return Entry(f"{_MARKS[cell.verdict]} {measured} ({published})", cell.verdict, detail=span)


def _figures(cell: pd.Series) -> tuple[str, str, str]:
    """Measured, published and the range, with enough digits to show a figure to be outside it."""
    values = cell.measured, cell.published, cell.plausible_low, cell.plausible_high
    measured, published, low, high = map(number, values)
    for digits in range(5, 13):
        if cell.verdict == "close" and published in (low, high):
            measured, published, low, high = (f"{one:.{digits}g}" for one in values)
    return measured, published, f"{low} to {high}"
