"""The result files that the CEC competitions ask for."""

import os
import urllib.parse
from pathlib import Path

import xarray as xr

from jaxswarm.evidence import cec_scores
from jaxswarm.study.store import Folder
from jaxswarm.system.files import write_text
from jaxswarm.tables.trials.cec_files import DEPARTURES, label_of, result_files

_SAFE = " ()=,+@"  # with letters, digits and _.-~; the rest is written as %XX, and read back


def write_files(data: xr.Dataset, folder: str | os.PathLike[str]) -> list[Path]:
    """Write a study's results in the competition's format.

    There is a file `Name_F_D.txt` for each algorithm, function and dimension. It has a row for each
    recorded error and a column for each trial; 2022 adds the evaluations used. If the study departs
    from its protocol, `departures.txt` says how.

    Args:
        data: the dataset of a study with a `protocol`.
        folder: where to write. Other result files in it are an error.

    Returns:
        The paths of the files.

    Example:
        >>> problems = [js.problems.cec2022(1, 10)]
        >>> data = js.Study(["inertia"], problems, 2, 1000, protocol="cec2022").run()
        >>> js.cec.write_files(data, "entry")[0].name
        'inertia_1_10.txt'
    """
    folder = Path(folder)
    contents = _contents(data)
    for other in sorted({one.name for one in _text_files(folder)} - contents.keys())[:1]:
        raise ValueError(f"{folder} has other results, such as {other}. Choose another folder.")
    return _write(data, contents, folder)


def _text_files(folder: Path) -> list[Path]:
    """We write no other ending, so no other file is ours to replace."""
    return [path for path in result_files(folder) if path.suffix.lower() == ".txt"]


def _write(data: xr.Dataset, contents: dict[str, str], folder: Path) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    if "departures" in data.attrs:  # first, so that the results are never there without it
        write_text(folder / DEPARTURES, f"{data.attrs['departures']}\n")
    for name, text in contents.items():
        write_text(folder / name, text)
    if "departures" not in data.attrs:
        (folder / DEPARTURES).unlink(missing_ok=True)
    return [folder / name for name in contents]


def write_entry(data: xr.Dataset, study_folder: Path) -> Path:
    """The files, in a folder that follows the study."""
    protocol = cec_scores.protocol_of(data)
    folder = study_folder / protocol.name
    manifest = Folder(study_folder).manifest()
    for path in _text_files(folder):  # but not other entrants', which someone has put there
        if manifest and label_of(path) in manifest.editions["algorithms"]:
            path.unlink()
    _write(data, _contents(data), folder)
    return folder


def _contents(data: xr.Dataset) -> dict[str, str]:
    trials, contents = cec_scores.recorded_trials(data), {}
    for label in trials.algorithm[trials.isna().any(axis=1)][:1]:
        raise ValueError(f"{label} was joined without this study's readings. Select the others.")
    readings = trials.filter(like=cec_scores.READING).columns
    for (label, problem, dim), cell in trials.groupby(["algorithm", "problem", "dim"], sort=False):
        rows = [cell[name].tolist() for name in (*readings, "nfev") if name in cell]
        name = f"{urllib.parse.quote(label, _SAFE)}_{problem.rpartition('_f')[2]}_{dim}.txt"
        contents[name] = "".join(" ".join(map(repr, row)) + "\n" for row in rows)
    if len({name.casefold() for name in contents}) < len(contents):
        raise ValueError("Two labels differ only in letter case, as file names cannot everywhere.")
    return contents
