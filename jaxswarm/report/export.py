"""Tables as CSV, Markdown and LaTeX. Whatever a name holds, it stays text."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from jaxswarm.evidence.statistics import Friedman
from jaxswarm.report.journal import TALLY, Cell, JournalTable
from jaxswarm.report.journal_latex import journal_latex
from jaxswarm.report.latex import tabular
from jaxswarm.report.page import number
from jaxswarm.system.files import write_text


def export(table: pd.DataFrame | pd.Series | Friedman | JournalTable, path: str | Path) -> None:
    """Write a table as CSV, Markdown or LaTeX.

    Args:
        table: the result of any function of `js.stats` that gives a table, or any DataFrame.
        path: its ending chooses the format: .csv, .md or .tex.

    Example:
        >>> import pandas as pd
        >>> errors = {"pso": [1.0, 2, 3, 4, 5], "de": [6.0, 7, 8, 9, 10]}
        >>> data = pd.DataFrame(errors).melt(var_name="algorithm", value_name="error")
        >>> data["problem"] = "f1"
        >>> js.stats.export(js.stats.journal_table(data), "results.tex")
    """
    path = Path(path)
    table = table.ranks if isinstance(table, Friedman) else table
    table = table.to_frame() if isinstance(table, pd.Series) else table
    if not isinstance(table, pd.DataFrame | JournalTable):
        raise TypeError(
            f"export takes a table, such as js.stats.summary(data), not a {type(table).__name__}."
        )
    if isinstance(table, pd.DataFrame) and any(table.index.names):
        table = table.reset_index()
    writers = {".md": markdown, ".tex": latex}
    if path.suffix.lower() == ".csv":
        write_csv(_journal_rows(table) if isinstance(table, JournalTable) else table, path)
    elif path.suffix.lower() in writers:
        write_text(path, writers[path.suffix.lower()](table))
    else:
        raise ValueError(f"Cannot tell the format of {path}: end it in .csv, .md or .tex.")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """A spreadsheet would run text that starts with = + - or @, so that gets an apostrophe."""

    def as_text(value: Any) -> Any:
        is_formula = isinstance(value, str) and value.lstrip().startswith(tuple("=+-@"))
        if is_formula and not re.fullmatch(r"[-+][\d.]+([eE][-+]?\d+)?", value):
            return f"'{value}"
        return value

    table = table.apply(
        lambda column: column if pd.api.types.is_numeric_dtype(column) else column.map(as_text)
    )
    content = table.rename(columns=as_text).to_csv(index=False, lineterminator="\n")
    write_text(path, content if content.isascii() else "\ufeff" + content)  # a BOM for Excel


def markdown(table: pd.DataFrame | JournalTable) -> str:
    if not isinstance(table, JournalTable):
        return _pipes([list(map(_escaped, row)) for row in texts(table)])
    rows = [
        [_escaped(name), *(_journal_cell(one, "**" * one.best) for one in cells)]
        for name, cells in table.problems + table.totals
    ]
    header = ["problem", *map(_escaped, table.algorithms)]
    return f"{table.caption}\n\n{_pipes([header, *rows])}\n{_escaped(table.note)}\n"


def latex(table: pd.DataFrame | JournalTable) -> str:
    if isinstance(table, JournalTable):
        return journal_latex(table)
    align = "".join("r" if pd.api.types.is_numeric_dtype(kind) else "l" for kind in table.dtypes)
    return tabular(texts(table), align)


def texts(table: pd.DataFrame) -> list[list[str]]:
    """The header and the rows, with numbers rounded for reading."""
    rows = [table.columns, *table.itertuples(index=False)]
    return [[number(one) if isinstance(one, float) else str(one) for one in row] for row in rows]


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*|<>\[\]&~$]|(?<![a-zA-Z0-9])_|_(?![a-zA-Z0-9]))", r"\\\1", text)


def _pipes(rows: list[list[str]]) -> str:
    header, *body = rows
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *body])


def _journal_cell(cell: Cell, bold: str = "") -> str:
    return f"{bold}{cell.text}{bold}" + (cell.remark and f", {cell.remark}")


def _journal_rows(table: JournalTable) -> pd.DataFrame:
    """CSV has no bold type, so a last column names the best.

    The tally carries its signs, or a spreadsheet would read 10/8/11 as a date.
    """
    rows = []
    for place, (name, cells) in enumerate(table.problems + table.totals):
        shown = list(map(_journal_cell, cells))
        if place >= len(table.problems) and name == TALLY:
            shown = [re.sub(r"(\d+)/(\d+)/(\d+)", r"\1+/\2=/\3-", one) for one in shown]
        best = [label for label, one in zip(table.algorithms, cells, strict=True) if one.best]
        rows.append([name, *shown, "; ".join(best)])
    return pd.DataFrame(rows, columns=["problem", *table.algorithms, "best"])
