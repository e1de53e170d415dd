"""Setting a paper's table beside a study, cell by cell."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from jaxswarm.evidence import verdict
from jaxswarm.study.dataset import check_finished
from jaxswarm.tables.account import Account, listed
from jaxswarm.tables.formats import read_grids
from jaxswarm.tables.grid import Grid
from jaxswarm.tables.numbering import Numbering
from jaxswarm.tables.published.captions import Caption, read_caption
from jaxswarm.tables.published.figures import FigureReader, Number
from jaxswarm.tables.published.labels import Vocabulary
from jaxswarm.tables.published.layout import read_layout
from jaxswarm.tables.published.matching import Matcher, study_vocabulary

_PLURALS = {
    "mean": "means",
    "median": "medians",
    "sd": "standard deviations",
    "min": "best results",
    "max": "worst results",
}


class Key(NamedTuple):
    table: str
    algorithm: str
    problem: str
    statistic: str


def compare(
    data: xr.Dataset,
    path: Path,
    trials: int | None = None,
    values: bool = False,
    **options: Any,
) -> tuple[pd.DataFrame, list[str]]:
    """The rows of comparison.csv, and notes: how the table was read, then what was passed over."""
    check_finished(data)
    account = Account()
    numbers = read_published(data, path, account, **options)
    pairs = {key[1:3] for key in numbers}
    cells = {(one, other): data.sel(algorithm=one, problem=other) for one, other in pairs}
    _describe(numbers, cells, values, account)
    rows = [
        _row(key, number, cells[key[1:3]], trials or data.sizes["trial"], values)
        for key, number in numbers.items()
    ]
    return pd.DataFrame(rows), account.notes


def read_published(
    data: xr.Dataset,
    path: Path,
    account: Account,
    decimal: str | None = None,
    encoding: str | None = None,
    names: Sequence[str] = (),
    numbering: str | None = None,
    statistic: str | None = None,
) -> dict[Key, Number]:
    """The table's numbers that have a counterpart in the study. `names` are the pairs of --map."""
    vocabulary = study_vocabulary(data, names)
    grids = read_grids(path, account, encoding, vocabulary.is_exact)
    named = _named_by_file(path, grids, vocabulary, account)
    layouts = [(grid, read_layout(grid, vocabulary, account, named)) for grid in grids]
    printed = {cell.label.function for _, cells in layouts for cell in cells}
    if not printed:
        raise ValueError(
            f"{path} has no header that I can read, or no figures under one. A long table has "
            "the columns algorithm, function and mean. A wide one has function, then algorithms "
            f"of the study: {listed(data.algorithm.values[:8])}. --map gives the study's name for "
            "another. If the whole file is of one algorithm, say which, as in --map "
            f"{shlex.quote(f'{path.stem}={data.algorithm.values[0]}')}."
            + "".join(f"\n{one}" for one in account.remarks[:6] if "no header" not in one)
        )
    suites = Numbering(vocabulary.functions.known, printed, numbering)
    matcher = Matcher(data, vocabulary, suites, account)
    statistic = {"best": "min", "worst": "max"}.get(statistic or "", statistic)
    numbers: dict[Key, Number] = {}
    for grid, cells in layouts:
        reader = FigureReader(cells, grid.decimal, decimal, statistic, account)
        for cell in cells:
            pair = matcher.match(cell)
            for number in reader.numbers(cell) if pair else ():
                assert pair is not None
                key = Key(cell.table, *pair, number.statistic)
                numbers[key] = _finer(numbers.get(key, number), number)
    for kind in (vocabulary.algorithms, vocabulary.functions):
        for name in kind.mapped.keys() - kind.used:
            account.note("Given to --map, but not found in the table", kind.mapped[name][0])
    if not numbers:
        opening = f"No number in {path} belongs to a cell of this study."
        raise ValueError("\n".join([opening, *account.remarks[:12]]))
    return numbers


def _named_by_file(
    path: Path, grids: list[Grid], vocabulary: Vocabulary, account: Account
) -> Caption:
    """What a name such as ring.csv or sphere_30D.csv says, if no figure can be read without it."""
    label = vocabulary.read(path.stem)
    name = label.algorithm or label.function
    if not name or any(read_layout(grid, vocabulary, Account(), Caption()) for grid in grids):
        return Caption()
    account.read(f"The figures are taken as those of {name}, after the file's name.")
    return read_caption(path.stem, vocabulary)


def _finer(first: Number, second: Number) -> Number:
    """A file may print a figure twice, once rounded further."""
    one, other = (verdict.Figure.printed(number.text) for number in (first, second))
    if abs(one.value - other.value) > abs(one.rounding - other.rounding):
        raise ValueError(
            f"{second.cell.where}: {second.text} contradicts {first.text} at {first.cell.where}. "
            f"Both are read as the {first.statistic} of {first.cell.label.algorithm} on "
            f"{first.cell.label.function}: name the statistic or dimension of each, or remove one."
        )
    return second if other.rounding < one.rounding else first


def _describe(
    numbers: dict[Key, Number], cells: dict[Any, xr.Dataset], values: bool, account: Account
) -> None:
    counts = pd.Series([key.statistic for key in numbers]).value_counts(sort=False)
    found = ", ".join(f"{_PLURALS[str(name)]} ({count})" for name, count in counts.items())
    dims = listed(sorted({own.dim.item() for own in cells.values()}))
    kind = "values of the functions" if values else "errors"
    account.read(f"Compared as {kind}, in {dims} dimensions: {found}.")
    offset = []
    for key, number in numbers.items():
        minimum = cells[key[1:3]].minimum.item()
        if key.statistic != "sd" and minimum != 0 and not np.isnan(minimum):
            figure = verdict.Figure.printed(number.text)
            offset.append((number, figure.value + figure.rounding >= minimum, minimum))
    if values and offset:
        account.read("Where the minimum is known, the verdict is on the distance from it.")
        for number, _, minimum in (one for one in offset if not one[1]):
            opening = "Below the function's minimum, so perhaps errors and not values"
            account.note(opening, f"{number.text} < {minimum:g} ({number.cell.place})")
    above = [reaches for _, reaches, minimum in offset if minimum > 0]
    if not values and above and all(above):
        account.note(
            "No figure is below its function's minimum. If the table holds values of the "
            "functions and not errors, pass --values."
        )


def _row(key: Key, number: Number, own: xr.Dataset, trials: int, values: bool) -> dict[str, Any]:
    figure, minimum = verdict.Figure.printed(number.text), own.minimum.item()
    if figure.value < 0 and not values and not np.isnan(minimum):
        raise ValueError(
            f"{number.cell.where}: {number.text} is negative, and an error is not. If the table "
            "holds values of the function, pass --values."
        )
    return {
        "table": key.table,
        "variant": key.algorithm,
        "function": own.function.item(),
        "dim": own.dim.item(),
        "statistic": f"{key.statistic}_{'best' if values else 'error'}",
        "minimum": minimum,  # for plots of values; comparison.csv leaves it out
    } | verdict.judge(
        figure,
        own.best if values else own.error,
        "sample_sd" if key.statistic == "sd" else key.statistic,
        trials,
        verdict.resolution(own),
        minimum if values else 0.0,
    )
