"""Reading a table with a row for each trial, as other programs and spreadsheets write it."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxswarm.system.text import needs_code_page
from jaxswarm.tables.account import listed, quoted
from jaxswarm.tables.formats import read_grids
from jaxswarm.tables.grid import Grid, Row, StoredNumber
from jaxswarm.tables.trials.not_trials import check_trials
from jaxswarm.tables.trials.source import Source
from jaxswarm.tables.typed_text import decimal_sign, name_key, number_text, plain

_MOST_BYTES, _MOST_CELLS = 200_000_000, 20_000_000
# Of several headings for one column, the earliest here is read.
_HEADINGS = {
    "algorithm": "algorithm algorithmname alg algo method optimizer optimiser solver entrant",
    "function": "function functionname functionid functionnumber functionno funcid funcnum "
    "func fid fn problem problemname problemid benchmark",
    "suite": "suite competition",
    "dim": "dim dims dimension dimensions ndim d",
    "trial": "trial trialid trialno trialnumber run runid runno runnumber repetition repeat "
    "replicate rep seed",
    "error": "error errors finalerror besterror errorvalue err",
    "value": "best bestvalue finalvalue bestfitness finalfitness fbest bestf besty value fitness "
    "fun f(x) fval objective objectivevalue cost",
    "nfev": "nfev evaluations evals nevals functionevaluations fes nfe fevals",
    "violation": "violation constraintviolation totalviolation cv",
    "minimum": "minimum",
}
_COLUMN_OF = {heading: name for name, all_ in _HEADINGS.items() for heading in all_.split()}
_OUR_OWN = {"problem", "function", "best", "nit", "status", "minimum"}  # tables/trials.csv
_NUMBERS = ("dim", "error", "value", "nfev", "violation", "minimum", "nit", "status")
_EMPTY = re.compile(r"-*|#?n/?a|<na>|null|none")
_FAILED = re.compile(r"\+?(?:inf|infinity|\u221e)|[-+]?nan|fail(?:ed|ure)?")


def read_trials(
    given: Path | pd.DataFrame, source: Source, decimal: str | None, encoding: str | None
) -> pd.DataFrame:
    """The columns of `_HEADINGS` that it has, `where` for messages, and the `title` above a row."""
    if isinstance(given, pd.DataFrame):
        grids = [_as_grid(given, source.name)]
    else:
        grids = read_grids(given, source.cautions, encoding, _is_heading, _MOST_BYTES, _MOST_CELLS)
        if encoding is None and not any(one.title for one in grids) and needs_code_page(given):
            source.cautions.read("It is not UTF-8, and is read as cp1252; see --encoding.")
    tables = []
    for grid in grids:
        start = next((at for at, row in enumerate(grid.rows) if _is_header(row)), None)
        if start is not None:
            tables.append(_table(grid, start, source, decimal))
        elif grid.rows:
            source.cautions.note("Sheets without a header of trials, passed over", grid.title)
    if not tables:
        first = next((row.texts for grid in grids for row in grid.rows if row.texts[1:]), [])
        raise ValueError(
            f"{source.name} has no header of a table of trials"
            + (f"; it starts with {quoted(', '.join(first))}" if first else "")
            + ". It needs a row for each trial, and the columns algorithm, function, dim, and "
            "error or value. For a paper's table of means, use jaxswarm compare."
        )
    if len({frozenset(one.columns) for one in tables}) > 1:
        raise ValueError(f"The sheets of {source.name} have different columns. Make them alike.")
    rows = pd.concat(tables, ignore_index=True)
    if rows.empty:
        raise ValueError(f"{source.name} has no trials under its header.")
    return rows


def refuse(faulty: pd.DataFrame, fault: str) -> None:
    """`fault` may name the row's columns in braces."""
    for _, row in faulty.head(1).iterrows():
        more = f" {len(faulty):,} rows are like this." * (len(faulty) > 1)
        raise ValueError(f"{row['where']}: {fault.format(**row)}{more}")


def _key(heading: str) -> str:
    return name_key(heading).strip("#:")


def _is_heading(cell: str) -> bool:
    return _key(cell) in _COLUMN_OF


def _is_header(row: Row) -> bool:
    names = {_COLUMN_OF.get(_key(cell)) for cell in row.cells}
    return "function" in names and bool(names & {"error", "value"})


def _as_grid(table: pd.DataFrame, name: str) -> Grid:
    def cell(value: Any) -> str:
        if isinstance(value, float) and np.isfinite(value):
            return StoredNumber(repr(float(value)))
        return "" if pd.isna(value) else str(value)

    levels = [level for level in table.index.names if level and level not in table]
    table = table.reset_index(levels) if levels else table
    rows = [Row(at, list(map(cell, row))) for at, row in enumerate(table.to_numpy(object))]
    if "present" in table:
        rows = [row for row, exists in zip(rows, table["present"], strict=True) if exists]
    header = Row(-1, list(map(str, table.columns)))
    return Grid(name, "a DataFrame", [header, *rows], title=name)


def _places(grid: Grid, header: Row, source: Source) -> dict[str, int]:
    keys, places = list(map(_key, header.cells)), {}
    for name, headings in _HEADINGS.items():
        for found in [one for one in headings.split() if one in keys][:1]:
            if keys.count(found) > 1:
                raise ValueError(f"{grid.where(header)}: two columns are called {found}.")
            places[name] = keys.index(found)
    read = (f"{header.at(at)!r} as {name}" for name, at in places.items() if keys[at] != name)
    renamed = listed(read)
    source.notes.read(f"Read as {grid.form}" + f", with {renamed}" * bool(renamed) + ".")
    if set(keys) >= _OUR_OWN:  # another program's status would mean something else
        return places | {name: keys.index(name) for name in ("nit", "status")}
    if "problem" in keys and places["function"] != keys.index("problem"):
        places.setdefault("suite", keys.index("problem"))
    for at, heading in enumerate(header.cells):
        if heading and at not in places.values():
            source.notes.note("Columns passed over", re.sub(r"^(reading_)\d+$", r"\1N", heading))
    return places


def _table(grid: Grid, start: int, source: Source, decimal: str | None) -> pd.DataFrame:
    header, body = grid.rows[start], []
    places = _places(grid, header, source)
    for row in grid.rows[start + 1 :]:
        if _is_header(row):  # files that were put end to end
            if list(map(_key, row.texts)) != list(map(_key, header.texts)):
                raise ValueError(f"{grid.where(row)}: a second table starts. Give it its own file.")
        elif not row.texts[1:] or row.at(0).startswith("#"):
            source.cautions.note(f"No trials, so passed over, by {grid.unit}", str(row.line))
        elif any(row.cells[len(header.cells) :]) or (
            not grid.aligned and len(row.cells) != len(header.cells)
        ):
            raise ValueError(
                f"{grid.where(row)} has {len(row.cells)} cells, and the header "
                f"{len(header.cells)}. Does a name or a number hold the separator?"
            )
        else:
            body.append(row)
    cells = {name: [row.at(at) for row in body] for name, at in places.items()}
    numeric = [name for name in _NUMBERS if name in cells]
    typed = (one for name in numeric for one in cells[name] if not isinstance(one, StoredNumber))
    chosen = {"point": ".", "comma": ","}.get(decimal or "")
    proven = chosen or next(filter(None, map(decimal_sign, typed)), None)
    if proven == ",":
        source.notes.read("Commas mark decimals.")
    columns: dict[str, Any] = {name: list(map(_name, own)) for name, own in cells.items()}
    for name in numeric:
        columns[name] = np.empty(len(body))
        for at, cell in enumerate(cells[name]):
            try:
                columns[name][at] = _number(name, cell, proven or grid.decimal, bool(proven))
            except ValueError as error:
                raise ValueError(
                    f"{grid.where(body[at])}: cannot read the {name} {quoted(cell)}: {error}."
                ) from None
    above = " ".join(text for row in grid.rows[:start] for text in row.texts)
    if above:
        has_cells = any(row.texts[1:] for row in grid.rows[:start])
        (source.cautions if has_cells else source.notes).note(
            "Above the header, so read only as a title", grid.span(grid.rows[:start])
        )
    columns |= {"where": list(map(grid.where, body)), "title": f"{grid.title} {above}"}
    rows = pd.DataFrame(columns)
    if "algorithm" not in rows:
        label = grid.title if grid.title and not re.match(r"(?i)sheet", grid.title) else source.tag
        source.notes.note("No column names the algorithm, so it is called", label)
        rows["algorithm"] = label
    for name in ("algorithm", "function"):
        refuse(rows[rows[name] == ""], f"the {name} is missing.")
    others = {
        heading: [row.at(at) for row in body]
        for at, heading in enumerate(header.cells)
        if heading and at not in places.values() and not heading.startswith("Unnamed: ")
    }
    if body:
        result = header.at(places["error" if "error" in places else "value"])
        check_trials(rows, pd.DataFrame(others), result, grid.where(header), source)
    return rows


def _name(cell: str) -> str:
    """A spreadsheet may have turned the name 3 into 3.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", " ".join(cell.split()))


def _number(column: str, cell: str, sign: str | None, is_certain: bool) -> float:
    if isinstance(cell, StoredNumber):
        return float(cell)
    text = plain(cell)
    if _EMPTY.fullmatch(text):
        return np.nan
    if _FAILED.fullmatch(text):
        return np.inf if column in ("error", "value", "violation") else np.nan
    if column == "dim":
        text = re.sub(r"^d ?=? ?|[ -]?d$", "", text)
    if column == "nfev" and re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", text):
        if sign and sign in text:
            raise ValueError("its separator may mark decimals or thousands; write it without one")
        return float(re.sub(r"\D", "", text))
    return float(number_text(text, sign, is_certain))
