"""Running a piece of an outside optimiser. It stores the same arrays as a swarm's piece."""

import time
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxswarm.engine.compat import float64_scope
from jaxswarm.engine.stopping import Status, Stopping
from jaxswarm.problems.problem import Problem
from jaxswarm.study.external.counter import EvaluationCounter
from jaxswarm.study.external.landscape import Landscape
from jaxswarm.study.fresh import with_fresh
from jaxswarm.study.grid import Grid, problem_key
from jaxswarm.study.plan import Piece
from jaxswarm.study.store import Arrays, Store

_SAVED_EVERY = 1.0  # seconds; finished trials are small, so they need not wait for a minute


def run_piece(
    grid: Grid, piece: Piece, landscape: Landscape, store: Store, report: Callable[[float], None]
) -> list[str]:
    """One trial after another. Returns the labels of optimisers that had to be abandoned."""
    problem, stored = grid.problem_at(piece.problems[0]), store.read_checkpoint(piece) or {}
    rows = [dict(zip(stored, row, strict=True)) for row in zip(*stored.values(), strict=True)]
    report(piece.work * len(rows) / len(piece.runs))
    saved, kept, abandoned = time.monotonic(), len(rows), []
    try:
        for label, trial in piece.runs[len(rows) :]:
            counter = run_trial(grid, label, problem, trial, landscape)
            rows.append(_outcome(counter, grid.stopping_for(problem), grid.curve_points))
            if not problem.constraints:
                del rows[-1]["violation"]
            abandoned += [label] * counter.was_abandoned
            report(piece.work / len(piece.runs))
            if time.monotonic() - saved >= _SAVED_EVERY:
                store.write_checkpoint(piece, _stacked(rows))
                saved, kept = time.monotonic(), len(rows)
    except BaseException:
        if len(rows) > kept:
            store.write_checkpoint(piece, _stacked(rows))
        raise
    results = {name: one[None] for name, one in _stacked(rows).items()}
    with float64_scope(grid.precision == "float64"):
        store.write(piece, with_fresh(grid, piece, results))
    return abandoned


def run_trial(
    grid: Grid,
    label: str,
    problem: Problem,
    trial: int,
    landscape: Landscape,
    cut_at: int | None = None,
) -> EvaluationCounter:
    stopping = grid.stopping_for(problem)
    words = [*grid.seed, zlib.crc32(problem_key(problem).encode()), trial]
    # From 1, since some libraries take 0 for "seed from the clock", and within a C int.
    seed = 1 + int(np.random.SeedSequence(words).generate_state(1)[0]) % (2**31 - 1)
    budget = int(stopping.max_evals)
    counter = EvaluationCounter(landscape, min(cut_at or budget, budget), stopping.target, seed)
    try:
        counter.run(grid.externals[label], budget)
    except Exception as error:
        error.add_note(
            f"In trial {trial} of the js.external optimiser {label} on {problem.name}, with seed "
            f"{seed}, after {counter.evaluations:,} evaluations. Finished trials are kept in the "
            "study's folder, if it has one."
        )
        raise
    return counter


def _outcome(counter: EvaluationCounter, stopping: Stopping, curve_points: int) -> dict[str, Any]:
    numbers, values = np.array([(0, np.inf), *counter.records]).T

    def best_after(counts: Any) -> Any:
        return values[np.searchsorted(numbers, counts, side="right") - 1]

    def first_at(levels: Any) -> Any:
        return np.append(numbers, -1)[np.searchsorted(-values, -levels)].astype(np.int32)

    curve_counts = 1 + np.round(np.linspace(0, 1, curve_points) * (stopping.max_evals - 1))
    outcome = {
        "best": counter.value,
        "violation": counter.violation,
        "x": counter.x,
        "nfev": counter.evaluations,
        "clipped_nfev": counter.clipped,
        "status": _status(counter).value,
        "first_error": best_after(1),
        "curve": best_after(curve_counts),
        "curve_nfev": np.minimum(curve_counts, counter.evaluations).astype(np.int32),
        "hit_nfev": first_at(stopping.milestones),
    }
    if (rules := stopping.readings) is None:
        return outcome
    return outcome | {"readings": best_after(rules.counts), "floor_nfev": first_at(rules.floor)}


def _status(counter: EvaluationCounter) -> Status:
    if counter.value == np.inf and counter.violation in (0, np.inf):
        return Status.NO_FINITE_VALUE
    if counter.violation > 0:
        return Status.INFEASIBLE
    if counter.at_target:
        return Status.TARGET
    return Status.MAX_EVALS if counter.is_complete else Status.STOPPED


def _stacked(rows: list[dict[str, Any]]) -> Arrays:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
