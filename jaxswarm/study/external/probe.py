"""Detecting a change in an outside optimiser, from its code and from the points of a short run.

Each check finds what the other misses. The run shows a change in a library or in a settings file.
The code shows a change that acts only late in a trial, such as a rule for restarts.
"""

import hashlib
from typing import Any

import numpy as np

from jaxswarm.study.external.code import code_digest, values_read
from jaxswarm.study.external.counter import EvaluationCounter
from jaxswarm.study.external.landscape import Scores
from jaxswarm.study.external.optimiser import External
from jaxswarm.system.progress import note

_SEED = 1


class _TestFunction:
    """Stands in for a `Landscape`, and keeps a digest of the points."""

    discrete, constraints, most_rows = None, (), 1

    def __init__(self, dim: int) -> None:
        self.low, self.high = np.full(dim, -5.0), np.full(dim, 5.0)
        self._scales, self.points = np.sqrt(np.arange(dim) + np.pi), hashlib.sha256()

    def decode(self, position: np.ndarray) -> np.ndarray:
        return position

    def measure(self, x: np.ndarray, seed: int, first: int) -> tuple[Scores, list[np.ndarray]]:
        self.points.update(x.astype(np.float32).tobytes())  # machines differ in the last digits
        return [(0.0, float(np.sum(self._scales * (x[0] - self._scales % 1) ** 2)))], []


def of_external(label: str, optimiser: External, budgets: dict[int, int]) -> dict[int, Any]:
    """A behaviour for each dimension in `budgets`; see `study.behaviour`."""
    if optimiser.version is not None:
        return {dim: {"version": optimiser.version} for dim in budgets}
    # A few generations of the usual populations.
    lengths = {dim: min(200 + 50 * dim, budget) for dim, budget in budgets.items()}
    note(
        f"Running {label} on a test function for {2 * sum(lengths.values()):,} evaluations, to see "
        "later whether it has changed. To spare those, give js.external a version=."
    )
    parts, found = (optimiser.function, optimiser.options), {}
    before = values_read(parts)
    for dim, length in lengths.items():
        first, second = (_points(label, optimiser, dim, length, budgets[dim]) for _ in range(2))
        found[dim] = first if first == second else None
    if None in found.values():
        note(
            f"{label} does not repeat itself for the same seed, so its trials cannot be repeated, "
            "and only a change in its own code can be seen."
        )
    changing = {name for name, now in values_read(parts).items() if now != before.get(name)}
    code = code_digest(parts, changing)
    return {dim: {"code": code, "points": points} for dim, points in found.items()}


def _points(label: str, optimiser: External, dim: int, length: int, max_evals: int) -> str:
    function = _TestFunction(dim)
    try:
        EvaluationCounter(function, length, None, _SEED).run(optimiser, max_evals)
    except Exception as error:
        error.add_note(
            f"In a short run of {label} on a test function without constraints, by which a folder "
            "would know it. If it cannot run on one, give js.external a version=."
        )
        raise
    return function.points.hexdigest()[:24]
