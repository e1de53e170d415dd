"""A study's runs in the IOHprofiler format, which IOHanalyzer and iohinspector read."""

import json
import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxswarm.evidence import trials
from jaxswarm.system.files import write_text
from jaxswarm.system.progress import note

_FORMAT_VERSION = "0.3.18"  # of IOHexperimenter, whose layout this is
_BBOB = re.compile(r"bbob_f([1-9]|1\d|2[0-4])(?:_i(\d+))?")
_CEC = re.compile(r"cec20(17|22)_f([1-9]\d?)")
_HASHED = range(30_000, 65_000)  # iohinspector holds a function's number in 16 bits


def export_ioh(data: xr.Dataset, folder: Path) -> Path:
    """One folder for each algorithm. Runs hold the error at each of the study's curve points."""
    data = trials.as_finished(data)
    recorded = data.curve.notnull() & (data.curve_nfev > 0)
    whole = recorded.all("progress") & data.first_error.notnull()
    if (lacking := ~whole.values & trials.present(data)).any():
        raise ValueError(
            "IOHanalyzer needs each trial's curve and evaluations, which "
            f"{', '.join(data.algorithm.values[lacking.any(axis=(1, 2))])} did not record."
        )
    data = data.assign(present=whole & trials.present(data))
    if folder.exists() and any(folder.iterdir()):
        raise ValueError(f"{folder} is not empty. Choose a new folder for the export.")
    numbers = _function_numbers(data.function.values.tolist())
    for place, label in enumerate(data.algorithm.values.tolist(), 1):
        root = folder / f"{place}_{_file_name(label)}"
        for function, number in numbers.items():
            bbob = _BBOB.fullmatch(function)
            instance = int(bbob[2] or 1) if bbob else 1
            stem = f"f{number}_{_file_name(function)}"
            (root / f"data_{stem}").mkdir(parents=True)
            own = data.sel(algorithm=label).isel(problem=data.function.values == function)
            scenarios = []
            for at, dim in enumerate(own.dim.values):
                if own["present"][at].any():
                    path = f"data_{stem}/IOHprofiler_f{number}_DIM{dim}.dat"
                    scenarios.append(_scenario(own.isel(problem=at), root, path, instance))
            description = {
                "version": _FORMAT_VERSION,
                "suite": "jaxswarm",
                "function_id": number,
                "function_name": f"bbob_f{number}" if bbob else function,
                "maximization": False,
                "algorithm": {"name": label, "info": f"jaxswarm {data.attrs['written_by']}"},
                "attributes": ["evaluations", "raw_y"],
                "scenarios": scenarios,
            }
            write_text(root / f"IOHprofiler_{stem}.json", json.dumps(description, indent=1))
    return folder


def _function_numbers(names: list[str]) -> dict[str, int]:
    """From the names alone, so that the exports of different studies can be read together."""
    numbers = {name: _number(name) for name in sorted(set(names))}
    owners: dict[int, str] = {}
    for name, number in numbers.items():
        if number in _HASHED and owners.setdefault(number, name) != name:
            numbers[name] = min(set(_HASHED) - set(numbers.values()))
            note(
                f"{name} and {owners[number]} both get the IOH number {number}, so {name} has "
                f"{numbers[name]} in this export. In another it may differ."
            )
    return numbers


def _number(name: str) -> int:
    if bbob := _BBOB.fullmatch(name):
        return int(bbob[1])
    if cec := _CEC.fullmatch(name):
        return 1000 * int(cec[1]) + int(cec[2])
    return _HASHED[zlib.crc32(name.encode()) % len(_HASHED)]


def _scenario(cell: xr.Dataset, root: Path, path: str, instance: int) -> dict[str, Any]:
    lines, runs, dim = [], [], cell.dim.item()
    cell = cell.isel(trial=cell["present"].values)
    columns = (cell[name].values for name in ("curve_nfev", "curve", "first_error", "x"))
    for counts, errors, first_error, x in zip(*columns, strict=True):
        # Readers find the start of a run by its evaluation 1.
        counts, rows = np.unique([1, *counts.astype(int)], return_index=True)
        errors = np.minimum(np.append(first_error, errors)[rows], np.finfo(float).max)
        lines += [
            "evaluations raw_y",
            *(f"{n} {error!r}" for n, error in zip(counts, errors.tolist(), strict=True)),
        ]
        best = {
            "evals": int(counts[np.argmax(errors == errors[-1])]),
            "y": errors[-1],
            "x": x[:dim].tolist(),
        }
        runs.append({"instance": instance, "evals": int(counts[-1]), "best": best})
    write_text(root / path, "\n".join(lines) + "\n")
    return {"dimension": dim, "path": path, "runs": runs}


def _file_name(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", name)[:60]
