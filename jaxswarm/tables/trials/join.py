"""Joining a study with other studies, tables of trials and the competitions' result files."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from jaxswarm.evidence import trials
from jaxswarm.evidence.joined import free_labels, problem_keys, specification, stacked
from jaxswarm.problems.cec.protocols import PROTOCOLS
from jaxswarm.study.store import RESULTS, Folder
from jaxswarm.system.progress import note
from jaxswarm.system.text import read_text
from jaxswarm.tables.account import Account, listed
from jaxswarm.tables.trials import cec_files
from jaxswarm.tables.trials.other_study import (
    Definitions,
    comparable_part,
    note_different_rules,
    open_study,
)
from jaxswarm.tables.trials.source import Source
from jaxswarm.tables.trials.trial_file import read_trials
from jaxswarm.tables.trials.trial_problems import with_problems
from jaxswarm.tables.trials.trial_results import as_results, with_evaluations

NOTES, CAUTIONS = "join_notes", "join_cautions"  # attributes, with a sentence on each line
_FROM_A_FILE = "not known, as these results were joined from a table or from result files"

# A list holds the result files of a competition.
Given: TypeAlias = Path | list[Path] | xr.Dataset | pd.DataFrame


def join(
    study: xr.Dataset | str | os.PathLike[str],
    *others: xr.Dataset | pd.DataFrame | str | os.PathLike[str],
    names: Mapping[str, str] | None = None,
    numbering: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """Put a study's trials and others' into one dataset.

    It prints how each source was read, what was left out, and what may mislead, such as another
    budget. The attributes `join_notes` and `join_cautions` keep that text.

    Args:
        study: a study's dataset or folder.
        *others: more of those; tables with a row for each trial, as files or DataFrames; or CEC
            result files or their folders.
        names: the study's names for a table's functions, such as {"F1": "sphere"}.
        numbering: the suite that a table's function numbers count, such as "cec2022". "cec2017-29"
            is CEC 2017 counted from 1 to 29.
        decimal: "point" or "comma", where a file leaves that open.
        encoding: of text that is not UTF-8, UTF-16 or cp1252.

    Returns:
        A dataset for `js.stats`, `js.plot` and `js.cec.scores`. Its variable `present` is false
        where a trial does not exist.

    Example:
        >>> import pandas as pd
        >>> data = js.Study(["inertia"], [js.problems.get("sphere", 2)], 5, 500).run()
        >>> rival = pd.DataFrame({"algorithm": "es", "function": "sphere", "error": [0.5, 2, 1]})
        >>> js.stats.summary(js.join(data, rival)).trials.tolist()
        [5, 3]
    """
    if not isinstance(names, Mapping | None):
        raise TypeError('names must be a dict, such as {"F1": "sphere"}.')
    pairs = [f"{printed}={ours}" for printed, ours in (names or {}).items()]
    data = join_quietly(study, others, pairs, numbering, decimal, encoding)
    for line in (*data.attrs[NOTES].splitlines(), *data.attrs[CAUTIONS].splitlines()):
        note(line)
    return data


def join_quietly(
    study: Any,
    others: Sequence[Any],
    names: Sequence[str] = (),
    numbering: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    if decimal not in (None, "point", "comma"):
        raise ValueError(f'decimal must be "point" or "comma", not {decimal!r}.')
    if not isinstance(study, xr.Dataset | str | os.PathLike):
        raise TypeError(
            f"join starts from a study's dataset or folder, not {type(study).__name__}."
        )
    own = Source("The study", "")
    first, known = open_study(study if isinstance(study, xr.Dataset) else Path(study), own)
    sources, unread = _sources(others, None if isinstance(study, xr.Dataset) else Path(study))
    data, covered = first, []
    # Studies come first, as they may bring problems that the tables have too.
    for given, source in sorted(sources, key=lambda one: not _is_study(one[0])):
        try:
            if isinstance(given, Path | xr.Dataset) and _is_study(given):
                part = _other_study(given, first, known, source)
            elif isinstance(given, list):
                part = _competition_files(given, data, source)
            else:
                assert isinstance(given, Path | pd.DataFrame)
                rows = read_trials(given, source, decimal, encoding)
                rows = with_problems(rows, data, source, names, numbering)
                part = as_results(rows, data, source)
            data = _added(data, part, source)
            covered.append((source, set(problem_keys(part))))
        except ValueError as error:
            if not source.is_optional:
                raise
            source.notes, source.cautions = Account(), Account()
            unread.append(f"The folder {source.name} is left out: {error}")
    if not covered:
        raise ValueError("\n".join(["Nothing could be joined.", *unread]))
    for source, keys in [(own, set(problem_keys(first))), *covered]:
        for label, key in zip(data.problem.values.tolist(), problem_keys(data), strict=True):
            if key not in keys:
                source.cautions.note("It has no trials on", label)
    told = [own, *(source for _, source in sources)]
    notes = [f"{one.name}: {' '.join(one.notes.notes)}" for one in told if one.notes.notes]
    cautions = unread + [f"{one.name}: {line}" for one in told for line in one.cautions.notes]
    return data.assign_attrs(
        {
            name: "\n".join([*first.attrs.get(name, "").splitlines(), *lines])
            for name, lines in ((NOTES, notes), (CAUTIONS, cautions))
        }
    )


def _sources(
    others: Sequence[Any], study: Path | None
) -> tuple[list[tuple[Given, Source]], list[str]]:
    """The sources, and sentences on the files in their folders that are not among them.

    Result files of one folder are one source, since their numbering shows only in the set.
    """
    found: list[tuple[Given, Source]] = []
    searched: list[Path] = []
    by_folder: dict[Path, list[Path]] = {}
    seen = {study.resolve()} if study else set()
    flat = [one for given in others for one in (given if isinstance(given, list) else [given])]
    if not flat:
        raise ValueError("There is nothing to join. Give another study, a table or result files.")
    for place, given in enumerate(flat, 2):
        if isinstance(given, xr.Dataset | pd.DataFrame):
            name = f"{'study' if isinstance(given, xr.Dataset) else 'table'} {place}"
            found.append((given, Source(name, name)))
            continue
        if not isinstance(given, str | os.PathLike):
            raise TypeError(
                f"join takes datasets, DataFrames and paths, not {type(given).__name__}."
            )
        path = Path(given)
        if not path.exists():
            raise FileNotFoundError(f"There is no {path}.")
        if path.resolve() in seen:
            raise ValueError(f"{path} is given twice.")
        seen.add(path.resolve())
        if _is_study(path) or not (path.is_dir() or cec_files.is_result_file(path)):
            found.append((path, Source.at(path)))
            continue
        folders = _with_subfolders(path) if path.is_dir() else []
        searched += folders
        for file in _result_files(folders) if folders else [path]:
            if file.parent not in by_folder:
                found.append((by_folder.setdefault(file.parent, []), Source.at(file.parent)))
                found[-1][1].is_optional = file.parent in folders[1:]
            by_folder[file.parent].append(file)
    read = seen | {one.resolve() for files in (searched, *by_folder.values()) for one in files}
    return found, [line for folder in searched for line in cec_files.unread(folder, read)]


def _is_study(given: Given) -> bool:
    if not isinstance(given, Path):
        return isinstance(given, xr.Dataset)
    if not given.is_dir():
        return given.suffix == ".nc"
    return (given / RESULTS).exists() or Folder(given).manifest() is not None


def _with_subfolders(path: Path) -> list[Path]:
    """Entrants often have a folder each, within the one that is given."""
    inside = [one for one in sorted(path.iterdir()) if one.is_dir() and one.name[0] != "."]
    return [path, *(one for one in inside if cec_files.result_files(one) or not _is_study(one))]


def _result_files(folders: list[Path]) -> list[Path]:
    files = [file for folder in folders for file in cec_files.result_files(folder)]
    if not files:
        raise ValueError(
            f"{folders[0]} is no study, and has no result files named Name_F_D.txt, as "
            "PSO_3_10.txt is. To join tables of trials or studies within it, name them."
        )
    return files


def _other_study(
    given: Path | xr.Dataset, study: xr.Dataset, known: Definitions, source: Source
) -> xr.Dataset:
    part, theirs = open_study(given, source)
    source.notes.read("Read as a study.")
    for line in part.attrs.get(CAUTIONS, "").splitlines():
        source.cautions.read(line)
    part = comparable_part(part, theirs, study, known, source)
    note_different_rules(part, study, source)
    return part


def _competition_files(files: list[Path], study: xr.Dataset, source: Source) -> xr.Dataset:
    rows = cec_files.read_entries(files, source.notes.read)
    protocol = PROTOCOLS[rows.problem.iloc[0].partition("_f")[0]]
    departures = files[0].parent / cec_files.DEPARTURES
    follows_protocol = not departures.exists()
    source.notes.read(
        f"Read as {protocol.name} result files ({len(files):,})"
        + (", at the competition's budget." if follows_protocol else ".")
    )
    if not follows_protocol:
        source.cautions.read(f"It departs from its protocol: {read_text(departures).strip()}.")
    rows = with_evaluations(rows, protocol, follows_protocol).rename(
        columns={"problem": "function"}
    )
    rows = with_problems(rows.assign(where=source.name, title=""), study, source)
    # With the study's own minimum, as these are surely errors.
    rows = rows.assign(minimum=study.minimum.values[rows.column])
    part = as_results(rows, study, source, protocol if follows_protocol else None)
    if follows_protocol:
        note_different_rules(part, study, source)
    return part


def _added(data: xr.Dataset, part: xr.Dataset, source: Source) -> xr.Dataset:
    recorded = specification(part)["algorithms"]
    described = {one: recorded.get(one, _FROM_A_FILE) for one in part.algorithm.values.tolist()}
    labels = free_labels(data, part, described, source.tag)
    continued = [label for label in labels.values() if label in data.algorithm.values]
    if not part.sizes["problem"] or not (
        continued or {*problem_keys(data)} & {*problem_keys(part)}
    ):
        for key in problem_keys(part):
            source.notes.note("It has", f"{' ('.join(key.rsplit(':', 1))}-D)")
        raise source.nothing_shared()
    counts = trials.present(part).sum(axis=-1)
    least, most = counts[counts > 0].min(), counts.max()
    source.notes.read(
        f"It adds {listed(labels.values())} on {part.sizes['problem']:,} of the problems. Trials "
        f"on each: {f'{least:,} to ' * int(least < most)}{most:,}."
    )
    for old, new in labels.items():
        if new != old:
            source.cautions.note("Labels that were taken", f"{old} is called {new!r}")
    for label in continued:
        source.notes.note("Taken for the algorithms of the same label, on further problems", label)
    part = part.assign_coords(algorithm=list(labels.values()))
    return stacked(data, part, {new: described[old] for old, new in labels.items()})
