"""A study's results as an xarray dataset."""

import json
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxswarm.engine.stopping import Status
from jaxswarm.study.fronts.arrays import TRUE_FRONT
from jaxswarm.study.fronts.judging import judge
from jaxswarm.study.grid import EXTERNAL
from jaxswarm.study.manifest import KINDS, Manifest
from jaxswarm.study.plan import Piece
from jaxswarm.study.store import RESULTS, VERSION, Arrays, Folder, Store
from jaxswarm.system import files

CELL = ("algorithm", "problem", "trial")

Places = dict[tuple[str, int], int]  # along an axis, by name and edition

_VARIABLES: dict[str, tuple[tuple[str, ...], Any, str]] = {
    "best": ((), np.nan, "the best value found"),
    "fresh": ((), np.nan, "of a noisy JAX function: the mean of new evaluations at x"),
    "first_error": ((), np.nan, "the error of the very first evaluation"),
    "nfev": ((), 0, "evaluations"),
    "nit": ((), 0, "iterations"),
    "status": ((), Status.RUNNING.value, "why the trial ended; see jaxswarm.Status"),
    "x": (("coordinate",), np.nan, "the best point; NaN beyond the problem's dimension"),
    "curve": (("progress",), np.nan, "the error when this share of the budget was used"),
    "curve_nfev": (("progress",), 0, "evaluations at that moment"),
    "hit_nfev": (("threshold",), np.nan, "evaluations to reach this error; NaN if never"),
    "hit_nit": (("threshold",), np.nan, "iterations to reach this error; NaN if never"),
    "violation": ((), np.nan, "the total violation of the constraints at x; 0 is feasible"),
    "clipped_nfev": ((), 0, "points outside the box that an outside optimiser asked for"),
    "readings": (("reading",), np.nan, "the error after reading_nfev evaluations"),
    "floor_nfev": ((), np.nan, "the evaluation that reached the protocol's floor; NaN if none"),
    "front": (("member", "objective"), np.nan, "the values of the front's points, padded with NaN"),
    "front_x": (("member", "coordinate"), np.nan, "the front's points, padded with NaN"),
    "hypervolume": ((), np.nan, "of the front, scaled from ideal to nadir, with the reference 1.1"),
    "igd_plus": ((), np.nan, "of the front from best_front, scaled from ideal to nadir"),
    "error": (
        (),
        np.nan,
        "the hypervolume of best_front less the front's; infinite if it is empty",
    ),
}
OF_ONE_OBJECTIVE = ("best", "first_error", "x", "hit_nfev", "hit_nit")
_OF_FRONTS = ("front", "front_x", "hypervolume", "igd_plus", "error")
_MEASURES = {"error": "missing hypervolume", "curve": "missing hypervolume", "igd_plus": "IGD+"}


def assemble(manifest: Manifest, store: Store, earlier: bool = False) -> xr.Dataset:
    """Trials that have not been computed have the status RUNNING and NaN results.

    With `earlier` it has every edition, and `present` is true for the trials that exist.
    """
    pieces = [one for one in manifest.pieces if store.has(one) and (earlier or manifest.needs(one))]
    specification = _with_earlier(manifest, pieces) if earlier else manifest.specification
    settings, problems = specification["settings"], list(specification["problems"].values())
    rows, columns = (_places(manifest, pieces if earlier else [], kind) for kind in KINDS)
    sizes = {
        "coordinate": max(one["dim"] for one in problems),
        "progress": settings["curve_points"],
        "threshold": len(settings["thresholds"]),
        "reading": len(problems[0].get("readings", ())),
        "member": settings.get("front_size", 0),
        "objective": max(len(one.get("maximized", ())) for one in problems),
    }
    cells = len(rows), len(columns), specification["trials"]
    wanted = {
        "violation": any(one.get("constrained") for one in problems),
        "fresh": any(one.get("noisy") for one in problems) and "front_size" not in settings,
        "clipped_nfev": any(
            one.startswith(EXTERNAL) for one in specification["algorithms"].values()
        ),
        **dict.fromkeys(("readings", "floor_nfev"), "protocol" in settings),
        **dict.fromkeys(_OF_FRONTS, "front_size" in settings),
        **dict.fromkeys(OF_ONE_OBJECTIVE, "front_size" not in settings),
    }
    arrays = {
        name: np.full(
            cells + tuple(sizes[axis] for axis in axes), empty, np.int32 if empty == 0 else float
        )
        for name, (axes, empty, _) in _VARIABLES.items()
        if wanted.get(name, True)
    }
    true_fronts: dict[int, np.ndarray] = {}
    for piece in pieces:
        true_fronts |= _fill(arrays, piece, store.read(piece), rows, columns)
    if wanted["front"]:
        coordinates = judge(arrays, problems, true_fronts)
    else:
        _as_errors(arrays, problems)
        coordinates = {"threshold": np.array(settings["thresholds"], float)}
    variables = {
        name: (CELL + _VARIABLES[name][0], array, {"long_name": _VARIABLES[name][2]})
        for name, array in arrays.items()
    }
    if wanted["front"]:
        for name, measure in _MEASURES.items():
            variables[name][2]["measure"] = measure
    else:
        about = "|best - minimum|, or best where the minimum is unknown"
        about += "; infinite if x is infeasible" * wanted["violation"]
        variables["error"] = (CELL, arrays["curve"][..., -1].copy(), {"long_name": about})
    coordinates |= {
        "algorithm": list(specification["algorithms"]),
        "problem": [one["label"] for one in problems],
        "trial": np.arange(cells[2]),
        "progress": np.linspace(0, 1, sizes["progress"]),
        "function": ("problem", [one["function"] for one in problems]),
        "dim": ("problem", [one["dim"] for one in problems]),
        "minimum": ("problem", np.array([one["minimum"] for one in problems], float)),
    }
    if wanted["readings"]:
        coordinates["reading_nfev"] = ("problem", "reading"), [one["readings"] for one in problems]
    data = xr.Dataset(variables, coordinates, _attributes(specification, manifest.environments[-1]))
    return data.assign(present=data.error.notnull()) if earlier else data


def _places(manifest: Manifest, pieces: list[Piece], kind: str) -> Places:
    """The present editions, and then any others in these pieces."""
    editions = [*manifest.current[kind].items(), *sorted(manifest.earlier(kind, pieces))]
    return {edition: place for place, edition in enumerate(editions)}


def _with_earlier(manifest: Manifest, pieces: list[Piece]) -> dict[str, Any]:
    ends = [end for piece in pieces for _, _, end in piece.spans]
    found = manifest.specification | {"trials": max([manifest.specification["trials"], *ends])}
    for kind in KINDS:
        found[kind] = {}
        for name, number in _places(manifest, pieces, kind):
            label = manifest.label(kind, name, number)
            while label in found[kind]:  # the user's own label may look like an edition's
                label += "'"
            entry = manifest.editions[kind][name][number - 1]["entry"]
            found[kind][label] = entry | {"label": label} if kind == "problems" else entry
    return found


def _fill(
    arrays: Arrays, piece: Piece, blocks: Arrays, rows: Places, columns: Places
) -> dict[int, np.ndarray]:
    """Copy in the piece's results that belong to the dataset. Returns true fronts by column."""
    row, trial = np.array(
        [(rows.get((label, piece.edition("algorithms", label)), -1), n) for label, n in piece.runs]
    ).T
    column = np.array(
        [columns.get((key, piece.edition("problems", key)), -1) for key in piece.problems]
    )
    runs = (row >= 0) & (trial < arrays["status"].shape[2])
    place = row[None, runs], column[column >= 0, None], trial[None, runs]
    for name, block in ({"violation": np.zeros(blocks["status"].shape)} | blocks).items():
        if name in arrays:
            arrays[name][(*place, *map(slice, block.shape[2:]))] = block[column >= 0][:, runs]
    names = {int(at): TRUE_FRONT.format(place) for place, at in enumerate(column) if at >= 0}
    return {at: blocks[name] for at, name in names.items() if name in blocks}


def _as_errors(arrays: Arrays, problems: list[dict[str, Any]]) -> None:
    """Pieces hold values without the bias, and -1 for a count that was never reached."""
    for name in arrays.keys() & {"hit_nfev", "hit_nit", "floor_nfev"}:
        arrays[name][arrays[name] < 0] = np.nan
    for column, problem in enumerate(problems):
        minimum, bias = problem["minimum"], problem.get("bias", 0.0)
        if bias:
            arrays["best"][:, column] += bias
        for name in arrays.keys() & {"first_error", "curve", "readings"}:
            values = arrays[name][:, column]
            values[...] = values + bias if minimum is None else np.abs(values - (minimum - bias))


def unfinished(data: xr.Dataset) -> int:
    """Padding, where `present` is false, is not waiting to be computed."""
    return int((data.error.isnull() & (data.get("present", 1) == 1)).sum())


def check_finished(data: xr.Dataset) -> None:
    if missing := unfinished(data):
        raise ValueError(
            f"The study is not finished: {missing:,} trials have not been computed. Run it again "
            "to finish it."
        )


def save(data: xr.Dataset, folder: Path) -> None:
    # Built in memory and written by Python, because HDF5 does not survive a full disk cleanly.
    content = data.to_netcdf(engine="h5netcdf")
    with files.replacing(folder / RESULTS) as scratch:
        scratch.write_bytes(content)


def load(path: str | os.PathLike[str], *, earlier: bool = False) -> xr.Dataset:
    """Read the results of a stored study.

    Args:
        path: the study's folder, or its results.nc.
        earlier: also read what was removed from the study, and what has since been edited, labelled
            "name@1", "name@2" and so on. This needs the folder.

    Returns:
        The dataset that `Study.run` returns. Trials that were never computed are NaN, and an
        unfinished study warns.

    Example:
        >>> data = js.Study(["inertia"], [js.problems.get("sphere", 2)], 5, 500).run(out="study")
        >>> js.load("study").equals(data)
        True
    """
    path = Path(path)
    manifest = Folder(path).manifest() if path.is_dir() else None
    if manifest is None:
        data = _read_netcdf(path)
        if earlier:
            raise ValueError(f"Earlier results need the study's whole folder, and {path} is not.")
        return data
    if earlier:
        return assemble(manifest, Folder(path), earlier)
    data = assemble(manifest, Folder(path))
    if missing := unfinished(data):
        if (path / RESULTS).exists():  # it stays whole without the pieces
            whole = _read_netcdf(path)
            if whole.sizes == data.sizes and not unfinished(whole):
                return whole
        warnings.warn(
            f"{missing:,} of the {data.status.size:,} trials in {path} have not been computed; "
            "their results are NaN. Run the study again to finish it.",
            stacklevel=2,
        )
    return data


def load_quietly(path: Path) -> xr.Dataset:
    """`load` without its warning, for a caller who says itself that the study is unfinished."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* have not been computed")
        return load(path)


def _read_netcdf(path: Path) -> xr.Dataset:
    file = path / RESULTS if path.is_dir() else path
    if not file.exists():
        inside = [str(one.parent) for one in sorted(path.glob("**/studies/*/study.json"))]
        hint = f" It has studies in {', '.join(inside)}." if inside else ""
        raise FileNotFoundError(f"There is no study at {path}.{hint}")
    try:
        data = xr.load_dataset(file, engine="h5netcdf")
    except (OSError, ValueError):
        raise ValueError(f"{file} is truncated or damaged, or is not a jaxswarm study.") from None
    files.check_header(dict(data.attrs), "study", VERSION, file)
    return data


def _attributes(specification: dict[str, Any], environment: dict[str, Any]) -> dict[str, Any]:
    settings = specification["settings"]
    names = ("seed", "precision", "max_evals", "max_iters", "target", "protocol")
    scalars = {name: settings.get(name) for name in names}
    if scalars["protocol"]:
        budgets = {one["readings"][-1] for one in specification["problems"].values()}
        scalars["max_evals"] = budgets.pop() if len(budgets) == 1 else None
        scalars["departures"] = "; ".join(specification.get("departures", ())) or None
    return (
        files.header("study", VERSION)
        | {name: value for name, value in scalars.items() if value is not None}
        | {"jax": environment["jax"], "device": environment["device"]}
        | {"specification": json.dumps(specification)}
    )
