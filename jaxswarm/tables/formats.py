"""From a file to grids of cells: CSV, Markdown, LaTeX, a workbook, or text from a PDF."""

import csv
import dataclasses
import functools
import html
import io
import re
from collections.abc import Callable
from pathlib import Path

from jaxswarm.system.text import needs_code_page, read_text
from jaxswarm.tables import latex, markdown
from jaxswarm.tables.account import Account
from jaxswarm.tables.entry import LONGEST, has_figure
from jaxswarm.tables.grid import MOST_BYTES, MOST_CELLS, Grid, Row, check_size
from jaxswarm.tables.workbook import read_workbook

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs"}
_SAMPLE = 20_000  # characters from which the separator is told
_TERMINAL_CODES = re.compile(r"\x1b\[[\d;]*m|\x00")
_RULE = re.compile(r"[\s|+:]*(?:[-=_\u2500-\u257f][\s|+:]*){3,}|\s*(?:```|~~~)\w*\s*")


def read_grids(
    path: Path,
    account: Account,
    encoding: str | None = None,
    is_known: Callable[[str], bool] = lambda cell: False,
    most_bytes: int = MOST_BYTES,
    most_cells: int = MOST_CELLS,
) -> list[Grid]:
    """One grid, or one for each sheet. The content tells the format, whatever the file's name.

    `is_known` says whether a cell is a word that the caller expects. That helps to find the
    separator, and keeps a name such as "*best*" from being taken for markup.
    """
    check_size(path, path.stat().st_size, most_bytes, "bytes")
    with path.open("rb") as file:
        start = file.read(4)
    if start == b"%PDF":
        raise ValueError(f"{path} is a PDF. Copy the table's text from it into a text file.")
    if start == b"PK\x03\x04":
        return read_workbook(path, account, most_bytes, most_cells)
    # A wrong code page cannot change a number, only make a cell unreadable, so messages name it.
    text = _TERMINAL_CODES.sub("", read_text(path, encoding or "cp1252"))
    is_guess = encoding is None and needs_code_page(path)
    source = f"{path} (taken as cp1252; see --encoding)" if is_guess else str(path)
    check_size(path, len(re.findall(r"(?m)^.", text)), most_cells, "cells")
    grid = markdown.read_document(text, source, account)
    if grid is None and re.search(r"(?i)</t[dh]>", text):
        raise ValueError(f"{path} is HTML. Paste the table into a spreadsheet, and save that.")
    if grid is None and latex.is_table(text):
        check_size(path, text.count("&"), most_cells, "cells")
        return [Grid(source, "LaTeX", latex.read_rows(text, source))]
    grid = grid or _split(text, _separator(text[:_SAMPLE], is_known), source)
    check_size(path, sum(sum(map(bool, row.cells)) for row in grid.rows), most_cells, "cells")
    rows = [Row(line, [_bare(cell, is_known) for cell in cells]) for line, cells in grid.rows]
    return [dataclasses.replace(grid, rows=rows)]


def _separator(sample: str, is_known: Callable[[str], bool]) -> str:
    """The separator that splits the most text into figures and known words."""

    @functools.cache
    def rows(separator: str) -> list[list[str]]:
        split = (row.cells for row in _split(sample, separator, "The file").rows)
        return [[_bare(cell, is_known) for cell in cells if cell] for cells in split if cells[1:]]

    def score(separator: str) -> tuple[bool, int]:
        cells = [cell for row in rows(separator) for cell in row]
        words = list(filter(is_known, cells))
        return bool(words), sum(map(len, [*words, *filter(has_figure, cells)]))

    best = max([one for one in (*_SEPARATORS, "|") if one in sample] or [","], key=score)
    # Spaces also part the words of a title and of "5.4 +- 2.9", so they are the last resort.
    with_figures = [row for row in rows(best) if any(map(has_figure, row))]
    if any(is_known(cell) for row in with_figures for cell in row):
        return best
    lines = re.findall(r"(?m)^.*\d", re.sub(r"(?<=\d),(?=\d)", "", sample))
    is_rare = not score(best)[0] or sum(best in line for line in lines) < len(lines) / 2
    return " " if (is_rare or not with_figures) and score(" ") > score(best) else best


def _split(text: str, separator: str, source: str) -> Grid:
    if separator in _SEPARATORS:
        form = f"CSV with {_SEPARATORS[separator]}"
        rows = _csv_rows(text, separator, source)
        return Grid(source, form, rows, "." if separator == "," else None)
    lines = [one for one in enumerate(text.split("\n"), 1) if not _RULE.fullmatch(one[1][:LONGEST])]
    if separator == "|":
        return Grid(source, "Markdown", [Row(at, markdown.cells(line)) for at, line in lines])
    rows = [Row(number, line.split()) for number, line in lines]
    return Grid(source, "text with spaces between its cells", rows, aligned=False)


def _csv_rows(text: str, separator: str, source: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise ValueError(f"{source}, line {reader.line_num}: this is not CSV: {error}.") from None
    return [row for row in rows if not row.at(0).lower().startswith("sep=")]  # a hint for Excel


def _bare(cell: str, is_known: Callable[[str], bool]) -> str:
    """Without emphasis, and without the quotes that make a spreadsheet keep a cell as text."""
    if not re.search(r"[\\*_`$<&]|^['=]", cell) or len(cell) > 5 * LONGEST or is_known(cell):
        return cell
    cell = re.sub(r'^="(.*)"$|^\'(.*?)\'?$', r"\1\2", cell)
    if is_known(cell):
        return cell
    if re.search(r"\$.+\$|\\[a-zA-Z]{2}", cell):
        cell = latex.as_text(cell)
    cell = re.sub(r"(?i)<br ?/?>", "\n", cell).replace("<sup>", "^")
    cell = re.sub(r"(?i)</?(?:b|i|u|em|strong|sup|sub|span|mark|ins)(?: [^<>]*)?>", "", cell)
    cell = re.sub(r"(?<![\w\\])(\*{1,3}|_{1,3}|`)(?=\S)(.+?)(?<=[^\s\\])\1(?!\w)", r"\2", cell)
    return html.unescape(re.sub(r"\\([^\w\s])|\\(_)", r"\1\2", cell)).strip()
