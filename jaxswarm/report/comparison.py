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
    """`notes` say how the table was read, and come first, because every verdict rests on that."""
    how_read: list[Block] = [Heading("How the table was read"), Bullets(notes)] if notes else []
    finding, results = Text(tally(cells), "finding"), tables(cells)
    blocks: list[Block] = [
        *how_read,
        finding,
        Contents(),
        *overview(cells),
        Heading("Tables"),
        *results,
        Heading("Files"),
        Files({"Every cell, with its verdict and range": ["comparison.csv"]}),
    ]
    write_comparison(cells, folder)
    write_html(folder / "comparison.html", "Measured beside published", blocks)
    return [*how_read, *results, finding]


def tally(cells: pd.DataFrame) -> str:
    counts = cells.verdict.value_counts()
    parts = ", ".join(f"{counts[name]} {name}" for name in VERDICTS if name in counts)
    within = cells.verdict.isin(VERDICTS[:2]).sum()
    return f"{within} of {len(cells)} cells are within a factor of {FACTOR:g} ({parts})."


def overview(cells: pd.DataFrame) -> list[Block]:
    note = (
        f"The shaded band is a factor of {FACTOR:g}, and each upright line is the {LEVEL:.0%} "
        f"range of a rerun. As in the verdicts, errors are floored at {FLOOR:g} and counts at 1. "
        "A figure that is not finite is drawn at the top."
        + " Values are drawn less their function's minimum."
        * bool(offsets(cells).any())
    )
    caption = f"Measured against published, for all {len(cells)} cells"
    return [
        Heading("All cells at a glance"),
        Picture(caption, agreement(cells), "measured_against_published", note),
    ]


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
