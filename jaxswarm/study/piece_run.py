"""A piece under way: its batch, and the arrays that are stored of it."""

from typing import Any

import jax
import numpy as np

from jaxswarm.engine.score import Score
from jaxswarm.engine.state import State
from jaxswarm.interface.checkpoint import fill, named_leaves
from jaxswarm.runner.curve import Curve, next_share
from jaxswarm.runner.loops import Trial
from jaxswarm.study.dataset import OF_ONE_OBJECTIVE
from jaxswarm.study.fronts.arrays import front_arrays, hypervolumes
from jaxswarm.study.grid import decoded, searched
from jaxswarm.study.jobs import JobMaker
from jaxswarm.study.plan import Piece
from jaxswarm.study.store import Arrays

_next_shares = jax.jit(jax.vmap(next_share, (None, 0)))


class PieceRun:
    """Trials of one objective wait after their first step, and then keep their own curves.

    Trials of several wait at every point of the curve, since the host computes hypervolumes.
    """

    def __init__(self, piece: Piece, maker: JobMaker, device: jax.Device) -> None:
        """Call it in the grid's precision."""
        self._piece, self._device, self._shares = piece, device, maker.grid.curve_shares
        self._problems = list(map(maker.grid.problem_at, piece.problems))
        padded = piece.runs + piece.runs[-1:] * (piece.width - len(piece.runs))
        self.batch = maker.batch(self._problems, padded, device)
        self._first: np.ndarray | None = None  # the very first evaluation of each trial
        self._values: list[np.ndarray] = []
        self._counts: list[np.ndarray] = []

    @property
    def has_begun(self) -> bool:
        return self._first is not None

    @property
    def states(self) -> State:
        return self.batch.trials.state

    def advance(self) -> None:
        """By one segment."""
        has_curves = self.batch.trials.curve is not None
        goal = self._shares[-1 if has_curves and self.has_begun else len(self._values)]
        if not self.batch.advance(goal=goal):
            return
        if self._first is None:
            self._first = _feasible_values(self.states.swarm.particles.score)[:, 0]
        if not has_curves:
            self._values.append(hypervolumes(self.states, self._problems))
            self._counts.append(np.array(self.states.tally.evaluations))

    def results(self) -> Arrays:
        """By problem and run."""
        record, tally, (values, counts) = self.states.swarm.record, self.states.tally, self._curve()
        found: dict[str, Any] = {
            "best": record.score.value,
            "x": record.position,
            "nfev": tally.evaluations,
            "nit": tally.iterations,
            "status": tally.status,
            "hit_nfev": tally.milestone_evaluations,
            "hit_nit": tally.milestone_iterations,
            "violation": record.score.violation,
            "readings": tally.readings and tally.readings.values,
            "floor_nfev": tally.readings and tally.readings.floor_evaluations,
        }
        found |= {"first_error": self._first, "curve": values.T, "curve_nfev": counts.T}
        problems, runs = self._problems, len(self._piece.runs)
        arrays = {
            name: np.array(rows).reshape(len(problems), -1, *rows.shape[1:])[:, :runs]
            for name, rows in found.items()
            if rows is not None
        }
        if self.states.swarm.front is None:
            spaces = (searched(one)[0] for one in problems)
            return arrays | {"x": np.stack(list(map(decoded, spaces, arrays["x"])))}
        arrays = {name: rows for name, rows in arrays.items() if name not in OF_ONE_OBJECTIVE}
        return arrays | front_arrays(self.states, problems, runs)

    def checkpoint(self) -> Arrays:
        values, counts = self._curve()
        curves = {"curve": np.vstack([np.asarray(self._first), values]), "curve_nfev": counts}
        return named_leaves(self.states) | curves

    def resume(self, stored: Arrays) -> None:
        (first, *values), counts = stored.pop("curve"), list(stored.pop("curve_nfev"))
        try:
            states, curves = fill(self.states, stored), None
        except ValueError:  # from a version with another state; the piece starts over
            return
        self._first, self._values, self._counts = first, values, counts
        if self.batch.trials.curve is not None:
            # The first release stored only the points that its trials had passed.
            missing = len(self._shares) - len(values)
            best = np.stack(values + [_feasible_values(states.swarm.record.score)] * missing, 1)
            spent = np.stack(counts + [np.array(states.tally.evaluations)] * missing, 1)
            shares = np.tile(self._shares, (len(first), 1))
            curves = Curve(shares, best, spent, _next_shares(self._shares, states))
        self.batch.trials = jax.device_put(Trial(states, curves), self._device)

    def _curve(self) -> tuple[np.ndarray, np.ndarray]:
        """Values and evaluations, by point and trial."""
        if (curves := self.batch.trials.curve) is None:
            return np.stack(self._values), np.stack(self._counts)
        return np.array(curves.values).T, np.array(curves.evaluations).T


def _feasible_values(score: Score) -> np.ndarray:
    """An infeasible point is no progress, however low its value."""
    values = np.array(score.value)
    if score.violation is None:
        return values
    return np.where(np.array(score.violation) > 0, np.inf, values)
