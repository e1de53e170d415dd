"""Several datasets as one, padded where they differ in problems and trials."""

import collections
import json
from typing import Any

import numpy as np
import xarray as xr

from jaxswarm.evidence import trials
from jaxswarm.problems.cec.protocols import PROTOCOLS
from jaxswarm.study.dataset import CELL


def problem_keys(data: xr.Dataset) -> list[str]:
    return [
        f"{name}:{dim}" for name, dim in zip(data.function.values, data.dim.values, strict=True)
    ]


def specification(data: xr.Dataset) -> dict[str, Any]:
    return {"algorithms": {}, "problems": {}} | json.loads(data.attrs.get("specification", "{}"))


def problem_entries(data: xr.Dataset) -> list[dict[str, Any]]:
    """What the study recorded of each problem; empty if nothing."""
    by_label = {one["label"]: one for one in specification(data)["problems"].values()}
    return [by_label.get(label, {}) for label in data.problem.values.tolist()]


def free_labels(
    joined: xr.Dataset, other: xr.Dataset, described: dict[str, str], tag: str
) -> dict[str, str]:
    """A label that is taken gets the tag, unless it is the same algorithm on further problems."""
    ours, theirs, labels = _coverage(joined), _coverage(other), {}
    known = specification(joined)["algorithms"]
    for label, problems in theirs.items():
        is_same = label in known and known[label] == described[label]
        new, number = label, 1
        if label in ours and (problems & ours[label] or not is_same):
            while new in ours or new in theirs:
                new, number = f"{label} ({tag}{f' {number}' * (number > 1)})", number + 1
        labels[label] = new
    return labels


def stacked(first: xr.Dataset, other: xr.Dataset, described: dict[str, str]) -> xr.Dataset:
    """Both datasets as one, with the attributes, thresholds and curve points of the first.

    No cell may be in both.
    """
    parts = first, _on_the_axes_of(first, other)
    labels = list(dict.fromkeys(label for one in parts for label in one.algorithm.values.tolist()))
    owners: dict[str, tuple[xr.Dataset, int]] = {}
    for part in parts:
        for column, key in enumerate(problem_keys(part)):
            owners.setdefault(key, (part, column))
    keys = list(owners)
    sizes = {axis: max(one.sizes.get(axis, 0) for one in parts) for axis in {*first.dims, *CELL}}
    sizes |= {"algorithm": len(labels), "problem": len(keys)}
    present = np.zeros([sizes[axis] for axis in CELL], bool)
    variables: dict[Any, Any] = {"present": (CELL, present)}
    for part in parts:
        own = np.nonzero(trials.present(part))
        rows = np.array([labels.index(label) for label in part.algorithm.values.tolist()])
        columns = np.array([keys.index(key) for key in problem_keys(part)])
        place = rows[own[0]], columns[own[1]], own[2]
        present[place] = True
        for name, values in part.data_vars.items():
            if name != "present" and values.dims[:3] == CELL and set(values.dims) <= set(sizes):
                if name not in variables:
                    empty = np.full([sizes[axis] for axis in values.dims], np.nan)
                    variables[name] = values.dims, empty, values.attrs
                variables[name][1][(*place, *map(slice, values.shape[3:]))] = values.values[own]
    if "violation" in variables:  # a study without constraints records none
        violation = variables["violation"][1]
        violation[np.isnan(violation) & ~np.isnan(variables["error"][1])] = 0
    coordinates: dict[Any, Any] = {
        name: (first[name].dims, [part[name].values[column] for part, column in owners.values()])
        for name in ("problem", "function", "dim", "minimum", "reading_nfev")
        if name in first.coords
    }
    coordinates |= {axis: first[axis].values for axis in ("progress", "threshold") if axis in first}
    coordinates |= {"algorithm": labels, "trial": np.arange(sizes["trial"])}
    data = xr.Dataset(variables, coordinates, first.attrs)
    data = data.assign_coords(problem=_problem_labels(data))
    entries = [problem_entries(part)[column] for part, column in owners.values()]
    problems = {
        key: entry | {"label": label}
        for key, entry, label in zip(keys, entries, data.problem.values.tolist(), strict=True)
        if entry
    }
    whole = specification(first)
    whole |= {"algorithms": whole["algorithms"] | described, "problems": problems}
    return data.assign_attrs(specification=json.dumps(whole))


def _coverage(data: xr.Dataset) -> dict[str, set[str]]:
    keys = np.array(problem_keys(data))
    masks = zip(data.algorithm.values.tolist(), trials.present(data), strict=True)
    return {label: set(keys[mask.any(axis=-1)]) for label, mask in masks}


def _problem_labels(data: xr.Dataset) -> list[str]:
    counts = collections.Counter(data.function.values.tolist())
    columns = (data[name].values.tolist() for name in ("problem", "function", "dim"))
    return [
        f"{function}_{dim}d" if counts[function] > 1 else label
        for label, function, dim in zip(*columns, strict=True)
    ]


def _on_the_axes_of(first: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    if "progress" in first.dims and "progress" in other.dims:
        # Each point of a curve has its own count of evaluations, so any of them is exact.
        other = other.reindex(progress=first.progress.values, method="nearest")
    if "threshold" in first.dims and "threshold" in other.dims:
        other = other.drop_duplicates("threshold").reindex(threshold=first.threshold.values)
    if "reading_nfev" not in first:
        return other.drop_vars(["readings", "floor_nfev"], errors="ignore")
    floor = PROTOCOLS[first.attrs["protocol"]].floor
    readings = np.full((*other.error.shape, first.sizes["reading"]), np.nan)
    readings[..., -1] = other.error.values  # all that a score needs
    if other.attrs.get("protocol") == first.attrs["protocol"]:
        ours = dict(zip(problem_keys(first), first.reading_nfev.values, strict=True))
        for column, key in enumerate(problem_keys(other)):
            counts, own = other.reading_nfev.values[column], other.readings.values[:, column]
            taken = slice(None) if (ours.get(key, counts) == counts).all() else slice(-1, None)
            readings[:, column, :, taken] = own[..., taken]
    if "floor_nfev" not in other:
        if "hit_nfev" in other:  # a study without a target goes on after it reaches the floor
            used = other.hit_nfev.reindex(threshold=[floor]).values[..., 0]
        else:
            used = trials.evaluations(other)
        other = other.assign(floor_nfev=(CELL, np.where(other.error <= floor, used, np.nan)))
    other = other.drop_vars("readings", errors="ignore")
    if other.attrs.get("protocol") != first.attrs["protocol"]:
        other = other.drop_vars("reading_nfev", errors="ignore")
    return other.assign(readings=((*CELL, "reading"), readings))
