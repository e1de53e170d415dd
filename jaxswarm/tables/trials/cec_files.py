"""Reading the result files of the CEC competitions: ours, and other entrants'."""

import collections
import os
import re
import urllib.parse
from collections.abc import Callable, Container, Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from jaxswarm.evidence.cec_scores import trial_table
from jaxswarm.problems.catalogue import SUITES
from jaxswarm.problems.cec.protocols import CEC2017, PROTOCOLS, Protocol
from jaxswarm.system.progress import note
from jaxswarm.system.text import DASHES, read_text

DEPARTURES = "departures.txt"
_ENDINGS = (".txt", ".dat", ".csv")  # of files that differ only in this, the first is read
_NAME = re.compile(r"(.+)_(f?\d+|d\d+|\d+d)_(f?\d+|d\d+|\d+d)\.(?:txt|dat|csv)", re.IGNORECASE)
_BY_ROWS = {len(one.readings(10)) + one.records_nfev: one for one in PROTOCOLS.values()}


def result_files(folder: Path) -> list[Path]:
    """Those directly in the folder, which need not exist."""
    files = [path for path in folder.glob("*") if is_result_file(path) and not _is_other_data(path)]
    last_first = sorted(files, key=lambda path: -_ENDINGS.index(path.suffix.lower()))
    return sorted({path.stem: path for path in last_first}.values())


def unread(folder: Path, read: Container[Path]) -> list[str]:
    """A sentence on what else the folder holds, if anything. `read` has resolved paths."""
    alike = collections.defaultdict(list)
    for path in sorted(folder.iterdir()):
        if path.resolve() not in read and path.name != DEPARTURES and path.name[0] != ".":
            alike[re.sub(r"\d+", "0", path.name)].append(path.name + "/" * path.is_dir())
    names = [first + f" and {len(more)} like it" * bool(more) for first, *more in alike.values()]
    why = "they are not result files named like PSO_3_10.txt, or repeat one"
    return [f"{folder}: Left out, as {why}: {', '.join(names)}."] if names else []


def is_result_file(path: Path) -> bool:
    return bool(_NAME.fullmatch(path.name)) and path.is_file()


def _is_other_data(path: Path) -> bool:
    """Logs and plots' data often have such names too. A faulty .txt is an error when it is read."""
    try:
        return path.suffix.lower() != ".txt" and not _matrix(path).size
    except ValueError:
        return True


def label_of(path: Path) -> str:
    return urllib.parse.unquote(_NAME.findall(path.name)[0][0])


def read_files(*paths: str | os.PathLike[str]) -> pd.DataFrame:
    """Read result files of CEC 2017 or CEC 2022, such as another entrant's.

    The number of rows, 14 or 17, tells the competition. A file may be transposed.

    Args:
        *paths: files named `Name_F_D.txt`, or folders of them. The ending may be .dat or .csv, and
            the dimension may come first. Other files are named in a note, and left out.

    Returns:
        A row for each trial. The columns are algorithm, problem, dim, trial, error, for 2022 nfev,
        and the errors on the way from reading_1 onward.

    Example:
        >>> np.savetxt("rival_5_10.txt", np.ones((14, 51)))  # 51 trials on 2017's F5 in 10-D
        >>> trials = js.cec.read_files("rival_5_10.txt")
        >>> len(trials), trials.algorithm[0], trials.problem[0]
        (51, 'rival', 'cec2017_f5')
    """
    return read_entries(paths, note)


def read_entries(
    paths: Iterable[str | os.PathLike[str]], tell: Callable[[str], None]
) -> pd.DataFrame:
    """As `read_files`, but notes on the functions' numbering go to `tell`."""
    entries: dict[str, dict[Path, np.ndarray]] = {}
    for path in dict.fromkeys(one for given in paths for one in _files_at(Path(given))):
        entries.setdefault(label_of(path), {})[path] = _matrix(path)
    heights = {len(matrix): path for own in entries.values() for path, matrix in own.items()}
    if len(heights) != 1:
        mixed = " and ".join(map(str, heights.values()))
        raise ValueError(f"{mixed} are of different competitions." if mixed else "Give a path.")
    protocol, tables = _BY_ROWS[heights.popitem()[0]], []
    for label, own in entries.items():
        cases = _cases(protocol, label, list(own), tell)
        numbers = _code_numbers(protocol, label, {number for _, number in cases}, tell)
        for (dim, number), path in sorted(cases.items()):
            if number in numbers:
                try:
                    tables.append(_table(protocol, label, numbers[number], dim, own[path]))
                except ValueError as error:
                    raise ValueError(f"{path}: {error}") from None
    return pd.concat(tables, ignore_index=True)


def _files_at(path: Path) -> list[Path]:
    if not path.exists():
        raise FileNotFoundError(f"There is no {path}.")
    found = result_files(path) if path.is_dir() else [path] * bool(_NAME.fullmatch(path.name))
    if not found:
        raise ValueError(f"{path} has no results in files named Name_F_D.txt, as PSO_3_10.txt is.")
    if path.is_dir() and (path / DEPARTURES).exists():
        note(f"{path} departs from its protocol: {read_text(path / DEPARTURES).strip()}.")
    for line in unread(path, {one.resolve() for one in found}) if path.is_dir() else ():
        note(line)
    return found


def _cases(
    protocol: Protocol, label: str, paths: list[Path], tell: Callable[[str], None]
) -> dict[tuple[int, int], Path]:
    """One entrant's files by dimension and function. The function is first unless it cannot be."""
    parts = [_NAME.findall(path.name.lower())[0][1:] for path in paths]
    pairs = [(int(first.strip("fd")), int(second.strip("fd"))) for first, second in parts]
    may_be_dim = [
        all(
            "f" not in part[at] and "d" not in part[1 - at] and pair[at] in protocol.dims
            for part, pair in zip(parts, pairs, strict=True)
        )
        for at in (0, 1)
    ]
    if dim_first := may_be_dim == [True, False]:
        tell(f"The files of {label} are read as Name_D_F, with the dimension first.")
    cases: dict[tuple[int, int], Path] = {}
    for path, (first, second), part in zip(paths, pairs, parts, strict=True):
        is_turned = dim_first or "d" in part[0] or "f" in part[1]
        other = cases.setdefault((first, second) if is_turned else (second, first), path)
        if other != path:
            raise ValueError(f"{other} and {path} hold results for the same case.")
    return cases


def _matrix(path: Path) -> np.ndarray:
    lines = [line for line in read_text(path).translate(DASHES).split("\n") if line.strip()]
    # Commas are decimal signs if something else parts the numbers, and no point does their work.
    has_decimal_commas = all("." not in line for line in lines) and any(
        re.search(r"\d,\d[^,]*\d[\s;]+[-+\d]", line) for line in lines
    )
    rows = []
    for place, line in enumerate(lines, 1):
        cells = re.findall(r"[^\s,;]+", line.replace(",", ".") if has_decimal_commas else line)
        try:
            rows.append([float(cell) for cell in cells])
        except ValueError as error:
            raise ValueError(f"{path}, row {place}: {error}.") from None
        if len(cells) != len(rows[0]):
            raise ValueError(f"{path}: row {place} has {len(cells)} numbers, not {len(rows[0])}.")
    matrix = np.array(rows, ndmin=2)
    for turned in (matrix, matrix.T):
        if len(turned) in _BY_ROWS:
            return turned
    raise ValueError(
        f"{path} has {len(rows)} rows of {matrix.shape[1]} numbers. A result file has 14 rows for "
        "CEC 2017 or 17 for CEC 2022, and a column for each trial."
    )


def _code_numbers(
    protocol: Protocol, label: str, numbers: set[int], tell: Callable[[str], None]
) -> dict[int, int]:
    """From the files' numbers to those of the organisers' code, which has no function 2 in 2017."""
    if protocol is not CEC2017 or 2 not in numbers:
        return {number: number for number in numbers}
    if 30 in numbers:
        tell(f"Function 2 of {label} is left out, as the organisers withdrew it.")
        return {number: number for number in numbers - {2}}
    if numbers != set(range(1, 30)):
        raise ValueError(
            f"{label} has a function 2, which may be the withdrawn one or the code's function 3. "
            "Give all its files, or number them as the organisers' code does: 1, and 3 to 30."
        )
    tell(f"The files of {label} count from 1 to 29, so 2 to 29 are read as functions 3 to 30.")
    return {number: number + (number > 1) for number in numbers}


def _table(
    protocol: Protocol, label: str, number: int, dim: int, matrix: np.ndarray
) -> pd.DataFrame:
    problem = f"{protocol.name}_f{number}"
    if problem not in SUITES[protocol.name].split():
        raise ValueError(f"{protocol.name} has no function {number}.")
    protocol.check_dim(dim)
    errors, used = (matrix[:-1], matrix[-1]) if protocol.records_nfev else (matrix, None)
    if not (errors > -protocol.floor).all():
        raise ValueError("an error is negative or NaN.")
    errors = protocol.recorded(errors)
    for trial in np.flatnonzero((errors[1:] > errors[:-1]).any(axis=0))[:1]:
        raise ValueError(f"the error rises in column {trial + 1}, so it is not the best so far.")
    if used is not None and not (np.isfinite(used) & (used >= 1) & (used == used.round())).all():
        raise ValueError("the last row must hold the evaluations that each trial used.")
    return trial_table(protocol, label, problem, dim, errors.T, used)
