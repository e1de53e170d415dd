"""The sheets of an .xlsx workbook as grids."""

import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from jaxswarm.tables.account import Account
from jaxswarm.tables.grid import Grid, Row, StoredNumber, check_size

_UNPACKING = 4  # the sheets' XML may be this many times the limit on the file


def read_workbook(path: Path, account: Account, most_bytes: int, most_cells: int) -> list[Grid]:
    """The visible sheets that hold anything."""
    import openpyxl

    content = io.BytesIO(path.read_bytes())
    damaged = ValueError(
        f"{path} is damaged, or is not an .xlsx workbook. Save it as .xlsx or CSV."
    )
    try:
        unpacked, cells = _size(content, _UNPACKING * most_bytes)
    except Exception as error:  # zipfile, zlib and openpyxl each have errors of their own
        raise damaged from error
    check_size(path, unpacked, _UNPACKING * most_bytes, "bytes once unpacked")
    check_size(path, cells, most_cells, "cells")
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            values = openpyxl.load_workbook(content, data_only=True, rich_text=True)
            formulas = openpyxl.load_workbook(content)
    except Exception as error:
        raise damaged from error
    sheets = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
    for sheet in values.worksheets:
        if sheet not in sheets:
            account.note("Hidden sheets, passed over", sheet.title)
    check_size(path, sum(one.max_row * one.max_column for one in sheets), most_cells, "cells")
    grids = [
        Grid(
            f"{path}, sheet {sheet.title!r}",
            "a workbook's sheet",
            _rows(sheet, formulas[sheet.title]),
            decimal=None,
            title=sheet.title,
        )
        for sheet in sheets
    ]
    return [grid for grid in grids if grid.rows]


def _size(content: io.BytesIO, most_bytes: int) -> tuple[int, int]:
    """Bytes and cells, counted before openpyxl builds an object for each cell, merged or not."""
    from openpyxl.worksheet.cell_range import CellRange

    with zipfile.ZipFile(content) as archive:
        unpacked = sum(one.file_size for one in archive.infolist())
        names = [name for name in archive.namelist() if "worksheets/" in name]
        xml = b"".join(map(archive.read, names)) if unpacked <= most_bytes else b""
    merged = [CellRange(one.decode()).size for one in re.findall(rb'mergeCell ref="(.+?)"', xml)]
    return unpacked, max(xml.count(b"<c "), sum(one["rows"] * one["columns"] for one in merged))


def _rows(sheet: Any, formulas: Any) -> list[Row]:
    texts = [[_text(cell, formulas) for cell in row] for row in sheet.iter_rows()]
    for area in sheet.merged_cells.ranges:
        for row, column in area.cells if texts else ():
            texts[row - 1][column - 1] = texts[area.min_row - 1][area.min_col - 1]
    return [Row(number, cells) for number, cells in enumerate(texts, 1)]


def _text(cell: Any, formulas: Any) -> str:
    value = cell.value
    if value is None:
        # A formula that was never calculated must not pass for an empty cell.
        formula = formulas.cell(cell.row, cell.column)
        return str(formula.value) if formula.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, list):  # rich text, in which an exponent or a footnote may be raised
        return "".join("^" * _is_raised(part) + str(part) for part in value).strip()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    if "%" in cell.number_format:
        return f"{100 * value:g}%"
    # The format shows the printed digits, as in 1.20E+04, unless it hides some that were typed.
    if shape := re.match(r"[#,]*0(?:\.(0+))?(E)?", cell.number_format):
        shown = f"{value:.{len(shape[1] or '')}{'e' if shape[2] else 'f'}}"
        if float(shown) == value:
            return StoredNumber(shown)
    return StoredNumber(f"{value:.15g}")


def _is_raised(part: Any) -> bool:
    return not isinstance(part, str) and part.font.vertAlign == "superscript"
