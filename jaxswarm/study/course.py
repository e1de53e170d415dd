"""A piece's swarms on their way through the budget, with the convergence curves so far."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxswarm.engine.marks import Curve, next_mark
from jaxswarm.engine.score import Score
from jaxswarm.engine.state import State
from jaxswarm.interface.checkpoint import fill, named_leaves
from jaxswarm.problems.problem import Problem
from jaxswarm.runtime.pacing import Pacer
from jaxswarm.study.batch import Leg, advance_batch
from jaxswarm.study.fronts.readings import hypervolumes
from jaxswarm.study.store import Arrays


class Course:
    """Trials of one objective stop after their first step, and then read their own curves.

    Trials of several stop at every mark, since the host computes their hypervolumes.
    """

    def __init__(
        self,
        states: State,
        make_leg: Callable[[State, Curve | None], Leg],
        marks: np.ndarray,
        problems: list[Problem],
        device: Any,
    ) -> None:
        self.states, self.is_over = states, False
        self._marks, self._problems, self._device = marks, problems, device
        self._first: np.ndarray | None = None  # the very first evaluation of each trial
        self._values: list[np.ndarray] = []
        self._counts: list[np.ndarray] = []
        self._curves = self._continued() if states.swarm.front is None else None
        self._leg, self._pacer = make_leg(states, self._curves), Pacer()

    @property
    def has_begun(self) -> bool:
        return self._first is not None

    def advance(self) -> None:
        """By one leg."""
        stop = -1 if self._curves and self.has_begun else len(self._values)
        (self.states, self._curves), arrived = advance_batch(
            self._leg, (self.states, self._curves), self._marks[stop], self._pacer
        )
        if not arrived:
            return
        if self._first is None:
            self._first = _feasible_values(self.states.swarm.particles.score)[:, 0]
        if self._curves is None:
            self._values.append(hypervolumes(self.states, self._problems))
            self._counts.append(np.array(self.states.tally.evaluations))
        self.is_over = stop in (-1, len(self._marks) - 1)

    def share(self) -> float:
        """Of the work, for the progress bar."""
        if self._curves is None:
            return len(self._values) / len(self._marks)
        return float(np.mean(np.asarray(self._curves.next_mark)[:, None] > self._marks))

    def readings(self) -> Arrays:
        values, counts = self._rows()
        return {"first_error": np.asarray(self._first), "curve": values.T, "curve_nfev": counts.T}

    def checkpoint(self) -> Arrays:
        values, counts = self._rows()
        curves = {"curve": np.vstack([np.asarray(self._first), values]), "curve_nfev": counts}
        return named_leaves(self.states) | curves

    def resume(self, stored: Arrays) -> None:
        (first, *values), counts = stored.pop("curve"), list(stored.pop("curve_nfev"))
        try:
            self.states = jax.device_put(fill(self.states, stored), self._device)
        except ValueError:  # from a version with another state; the piece starts over
            return
        self._first, self._values, self._counts = first, values, counts
        self._curves = self._curves and self._continued()

    def _rows(self) -> tuple[np.ndarray, np.ndarray]:
        if self._curves is None:
            return np.stack(self._values), np.stack(self._counts)
        return np.array(self._curves.values).T, np.array(self._curves.evaluations).T

    def _continued(self) -> Curve:
        """A trial may have been waiting at the first mark that has no row yet."""
        states, missing = self.states, len(self._marks) - len(self._values)
        values = self._values + [_feasible_values(states.swarm.record.score)] * missing
        counts = self._counts + [np.array(states.tally.evaluations)] * missing
        marks = np.tile(self._marks, (len(counts[0]), 1))
        ahead = np.asarray(_next_marks(self._marks, states)) if self.has_begun else marks[:, 0]
        curves = Curve(marks, np.stack(values, 1), np.stack(counts, 1), ahead)
        return jax.device_put(curves, self._device)


_next_marks = jax.jit(jax.vmap(next_mark, (None, 0)))


def _feasible_values(score: Score) -> np.ndarray:
    """An infeasible point is no progress, however low its value."""
    values = np.array(score.value)
    if score.violation is None:
        return values
    return np.where(np.array(score.violation) > 0, np.inf, values)
