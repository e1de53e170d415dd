"""A study that is joined: which of its problems are the first study's, and how its rules differ."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from jaxswarm.engine.stopping import Stopping
from jaxswarm.evidence import trials
from jaxswarm.evidence.joined import problem_entries, problem_keys
from jaxswarm.problems import catalogue
from jaxswarm.runner.setup import with_budget
from jaxswarm.study import behaviour
from jaxswarm.study.behaviour import Behaviour
from jaxswarm.study.dataset import load_quietly, unfinished
from jaxswarm.study.fingerprint import fingerprint
from jaxswarm.study.store import Folder
from jaxswarm.tables.trials.source import Source

_ACROSS_PRECISIONS = 1e-4


class Definition(NamedTuple):
    entry: dict[str, Any]  # as in a specification; empty if the dataset has none
    behaviour: Behaviour | None  # only a folder knows what a user's function does
    precision: str


Definitions = dict[str, Definition]  # by the problem's key


def open_study(given: Path | xr.Dataset, source: Source) -> tuple[xr.Dataset, Definitions]:
    manifest = None
    if isinstance(given, Path):
        manifest = Folder(given).manifest() if given.is_dir() else None
        given = load_quietly(given)
    if "front" in given:
        raise ValueError(f"{source.name} has several objectives, and cannot be joined.")
    data = trials.as_dataset(given)
    if lacking := [name for name in ("error", "function", "dim", "minimum") if name not in data]:
        raise ValueError(f"{source.name} has no {lacking[0]}, so it is not a study's dataset.")
    keys = problem_keys(data)
    if len(set(keys)) < len(keys):
        raise ValueError(f"{source.name} has several editions of a problem. Select one of each.")
    if missing := unfinished(data):
        source.cautions.read(f"It is unfinished: {missing:,} trials have not been computed.")
    definitions = {}
    for key, entry in zip(keys, problem_entries(data), strict=True):
        edition = {}
        if manifest is not None:
            edition = manifest.editions["problems"][key][manifest.current["problems"][key] - 1]
        precision = data.attrs.get("precision", "float64")
        definitions[key] = Definition(entry, edition.get("behaviour"), precision)
    return data, definitions


def is_built_in(entry: dict[str, Any]) -> bool:
    """Whether this is the catalogue's problem of that name, in its usual box."""
    try:
        usual = catalogue.get(entry["function"], entry["dim"])
    except (ValueError, ImportError):
        return False
    return bool(fingerprint(usual) == entry["definition"])


def comparable_part(
    other: xr.Dataset, theirs: Definitions, study: xr.Dataset, known: Definitions, source: Source
) -> xr.Dataset:
    """Without the problems that only share a name with known ones. New ones become `known`."""
    kept, protocol = [], study.attrs.get("protocol")
    for column, (key, own) in enumerate(theirs.items()):
        label = f"{other.function.values[column]} ({other.dim.values[column]}-D)"
        if key not in known and protocol not in (None, other.attrs.get("protocol")):
            source.notes.note(f"Left out, as they did not run under protocol {protocol}", label)
        elif key not in known:
            known[key] = own
            kept.append(column)
        elif difference := _difference(label, known[key], own, source):
            source.cautions.note(f"Left out, as {difference} is not the study's", label)
        else:
            kept.append(column)
    return other.isel(problem=kept)


def note_different_rules(other: xr.Dataset, study: xr.Dataset, source: Source) -> None:
    """A caution for each of budget, target and precision that is not the study's."""
    for dim in dict.fromkeys(other.dim.values.tolist()):
        theirs, ours = budget(other, dim), budget(study, dim)
        if theirs != ours and ours:
            opening = f"The budgets differ: a trial has {theirs} here, and {ours} in the study"
            source.cautions.note(f"{opening}. Dimensions", str(dim))
    if "specification" not in other.attrs:
        return
    theirs, ours = (
        f"an error of {one.attrs['target']:g}" if "target" in one.attrs else "none"
        for one in (other, study)
    )
    if theirs != ours:
        source.cautions.read(f"Its target is {theirs}, and the study's is {ours}.")
    if (precision := other.attrs["precision"]) != study.attrs.get("precision", precision):
        source.cautions.read(f"It ran in {precision}, and the study in {study.attrs['precision']}.")
    if "departures" in other.attrs:
        source.cautions.read(f"It departs from its protocol: {other.attrs['departures']}.")


def budget(data: xr.Dataset, dim: int) -> str:
    """Empty if a protocol sets it, and the dataset has no problem of this dimension."""
    limits = {"evaluations": data.attrs.get("max_evals"), "iterations": data.attrs.get("max_iters")}
    if "reading_nfev" in data:
        counts = data.reading_nfev.values[data.dim.values == dim, -1]
        if not counts.size:
            return ""
        limits["evaluations"] = counts[0]
    if not any(limits.values()):
        limits["evaluations"] = with_budget(Stopping(), dim).max_evals
    return " or ".join(f"{int(count):,} {unit}" for unit, count in limits.items() if count)


def _difference(label: str, ours: Definition, theirs: Definition, source: Source) -> str:
    texts = [one.entry.get("definition") for one in (ours, theirs)]
    if all(texts) and texts[0] != texts[1]:
        boxes = [re.findall(r"\blow=.*?, name=", str(text)) for text in texts]
        return "their box" if boxes[0] != boxes[1] else "their definition"
    if ours.behaviour is None or theirs.behaviour is None:
        if not (all(texts) and is_built_in(ours.entry)):
            opening = "Matched by their descriptions, as only two folders can show the same code"
            source.cautions.note(opening, label)
        return ""
    if ours.precision == theirs.precision or "values" not in ours.behaviour:
        same = behaviour.agree(label, ours.behaviour, theirs.behaviour, ours.precision)
    else:  # the programs differ with the precision
        mine, other = (_values(one) for one in (ours.behaviour, theirs.behaviour))
        same = mine.shape == other.shape and np.allclose(mine, other, _ACROSS_PRECISIONS, 0, True)
    return "" if same else "their code"


def _values(found: Behaviour) -> np.ndarray:
    parts = [found, *found.get("constraints", ())]
    return np.concatenate([np.array(one.get("values", ()), float).ravel() for one in parts])
