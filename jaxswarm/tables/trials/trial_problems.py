"""Which of a study's problems each row of a table of trials is about."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from jaxswarm.problems.catalogue import SUITES
from jaxswarm.tables.names import Names, apply_map, split_tag
from jaxswarm.tables.numbering import Numbering
from jaxswarm.tables.trials.source import Source
from jaxswarm.tables.trials.trial_file import refuse

_SUITE = re.compile(r"cec[\W_]?(?:20)?(\d\d)(?!\d)|bbob", re.I)
_DIM = re.compile(r"(?<![a-z\d])(?:(\d+)[ -]?d|d(?:im(?:ension)?)?[ =_]*(\d+))(?![a-z\d])", re.I)
_SIZED = re.compile(r"(.+)_(\d+)d")  # as studies label a function that is in several dimensions
_NUMBERED = re.compile(r"(?:cec\d{4}|bbob)_f\d+")


def with_problems(
    rows: pd.DataFrame,
    study: xr.Dataset,
    source: Source,
    names: Sequence[str] = (),
    numbering: str | None = None,
) -> pd.DataFrame:
    """The rows whose problem the study has, with its place there as `column`."""
    functions = Names("function", study.function.values.tolist())
    apply_map(names, functions)
    rows = _with_dims(rows, functions, source)
    hints = rows.get("suite", "") + " " + rows.title + " " + source.tag
    rows = rows.assign(suite=hints.map({hint: _suite(hint) for hint in hints.unique()}))
    columns = np.full(len(rows), -1)
    # Entrants who share a file need not share a numbering.
    for (_, suite), own in rows.groupby(["algorithm", "suite"], sort=False):
        numbers = Numbering(functions.known, own.function.unique(), numbering)
        is_ours = not numbering and not (own.function == "cec2017_f2").any()
        own = own.sort_values("function", key=lambda names: names.str.zfill(100), kind="stable")
        for (printed, dim), case in own.groupby(["function", "dim"], sort=False, dropna=False):
            where = case["where"].iloc[0]
            if is_ours and _NUMBERED.fullmatch(printed):
                function = next(iter(functions.matches(printed)), printed)
            else:
                function = _function(printed, functions, numbers, suite, where, source)
            columns[case.index] = _column(study, function, dim, where, source)
    source.note_lost(rows.algorithm, rows.algorithm[columns >= 0])
    return rows.assign(column=columns)[columns >= 0]


def _suite(text: str) -> str:
    found = _SUITE.search(text)
    return "" if found is None else f"cec20{found[1]}" if found[1] else "bbob"


def _with_dims(rows: pd.DataFrame, functions: Names, source: Source) -> pd.DataFrame:
    """Fill `dim` from its column, or a name such as sphere_10d, a title or the file's name."""
    if "dim" not in rows:
        stated = {}
        for title in rows.title.unique():
            dims = {int(one or other) for one, other in _DIM.findall(f"{title} {source.tag}")}
            stated[title] = dims.pop() if len(dims) == 1 else np.nan
            if stated[title] > 0:
                opening = "The dimension is taken from its name or title"
                source.cautions.note(opening, str(stated[title]))
        rows, has_column = rows.assign(dim=rows.title.map(stated).astype(float)), False
    else:
        rows, has_column = rows.copy(), True
    refuse(rows[(rows.dim < 1) | (rows.dim % 1 > 0)], "{dim:g} is no dimension.")
    for printed in rows.function.unique():
        if (sized := _SIZED.fullmatch(printed)) and not functions.exact(printed):
            own, dim = rows.function == printed, int(sized[2])
            if has_column:
                clash = own & rows.dim.notna() & (rows.dim != dim)
                refuse(rows[clash], "{function} has the dimension {dim:g}.")
            rows.loc[own, ["function", "dim"]] = sized[1], dim
    if has_column and rows.dim.notna().any():
        refuse(rows[rows.dim.isna()], "the dimension is missing.")
    return rows


def _function(
    printed: str, functions: Names, numbers: Numbering, suite: str, where: str, source: Source
) -> str:
    """The study's name for it, if it has one."""
    matches = [] if _NUMBERED.fullmatch(printed) else functions.matches(printed)
    if len(matches) > 1:
        raise ValueError(f"{where}: {printed!r} could be {' or '.join(matches)}. Say with --map.")
    if matches:
        if matches[0] != printed:
            source.notes.note("Names matched", f"{printed!r} is {matches[0]}")
        return matches[0]
    if found := numbers.match(printed, suite, where):
        function, how = found
        members = SUITES.get(function.rpartition("_f")[0], function).split()
        if function not in members and function != "cec2017_f2":
            raise ValueError(
                f"{where}: there is no {function}, so these numbers seem to be of another suite."
            )
        (source.cautions if "--numbering" in how else source.notes).read(how)
        return function
    number, name, _ = split_tag(printed)
    if number is not None and not name:
        example = f"--map F1={next(iter(functions.known))}"
        source.cautions.note(f"Say with --map, as in {example}, which functions these are", printed)
    return printed


def _column(study: xr.Dataset, function: str, dim: float, where: str, source: Source) -> int:
    dims = study.dim.values
    own = np.flatnonzero((study.function.values == function) & ((dims == dim) | np.isnan(dim)))
    if len(own) > 1:
        labels = " or ".join(study.problem.values[own])
        raise ValueError(f"{where}: {function} could be {labels}. Add a column dim.")
    if not len(own):
        size = "" if np.isnan(dim) else f" in {dim:g} dimensions"
        source.notes.note(f"Left out, as the study does not have them{size}", function)
        return -1
    if np.isnan(dim):
        source.cautions.note("It names no dimension, so the study's is assumed", str(dims[own[0]]))
    return int(own[0])
