"""A problem as functions of NumPy rows."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np

from jaxswarm.engine.checks import unmasked
from jaxswarm.engine.compat import float64_scope
from jaxswarm.hosts.function import Failure, Host, Miscount, outcomes
from jaxswarm.objectives.constraints import Constraint, excess
from jaxswarm.problems.problem import Problem
from jaxswarm.study.external.rows import RowFunction
from jaxswarm.study.grid import decoded, searched, unbiased

Scores = list[tuple[float, float]]  # each row's violation and value; the lesser pair is better


class Landscape:
    """Gives an outside optimiser the same box, variables and values that a swarm gets.

    `measure` takes up to `most_rows` at once. That is 1 if any function runs Python, which must
    not be called beyond the row that ends a trial.
    """

    def __init__(self, problem: Problem, precision: str) -> None:
        self._problem, self._precision = unbiased(problem), precision
        with float64_scope(precision == "float64"):
            self._space, box = searched(problem)
        self.low, self.high = np.asarray(box.low, float), np.asarray(box.high, float)
        self.discrete, self.constraints = self._space.discrete, problem.constraints
        self._limits: list[int] = []
        self._values = self._objective()
        self._constraint_functions = [self._constraint(one) for one in self.constraints]
        self.most_rows = min(self._limits)

    def decode(self, position: np.ndarray) -> np.ndarray:
        if self._precision != "float64":
            position = position.astype(self._precision).astype(float)
        return decoded(self._space, position)

    def measure(self, x: np.ndarray, seed: int, first: int) -> tuple[Scores, list[np.ndarray]]:
        """Scores as in `Score.of`, and each constraint's values. Rows are numbered from `first`."""
        if not self.constraints:
            values = self._values(x, seed, range(first, first + len(x)))
            return [(0.0, one if one < np.inf else np.inf) for one in values], []
        outputs, excesses = zip(*(one(x) for one in self._constraint_functions), strict=True)
        violations, forbidding = sum(excesses[1:], excesses[0]).T.tolist()
        scores = [(one if one < np.inf else np.inf, np.inf) for one in violations]
        if allowed := [row for row, one in enumerate(forbidding) if one <= 0]:
            values = self._values(x.take(allowed, 0), seed, [first + row for row in allowed])
            for row, value in zip(allowed, values, strict=True):
                scores[row] = (scores[row][0], value) if value < np.inf else (np.inf, np.inf)
        return scores, list(outputs)

    def _objective(self) -> Callable[[np.ndarray, int, Sequence[int]], list[float]]:
        problem = self._problem
        if isinstance(problem.function, Host):
            self._limits.append(1)
            host = Host(problem.function.function)  # one point at a time has no use for workers
            return lambda x, *_: [_on_host(host, (x[0].copy(), *problem.args))]

        def value(x: Any, *words: Any) -> list[Any]:
            keys = (jax.random.wrap_key_data(one, impl="threefry2x32") for one in words)
            return [problem(x, *keys).reshape(())]

        if not problem.noisy:
            plain = self._compiled(value)
            return lambda x, *_: plain(x)[0].astype(float).tolist()
        noisy = self._compiled(value, np.zeros(2, np.uint32))

        def with_noise(x: np.ndarray, seed: int, numbers: Sequence[int]) -> list[float]:
            words = np.array([(seed, one) for one in numbers], np.uint32)
            return noisy(x, words)[0].astype(float).tolist()

        return with_noise

    def _constraint(self, one: Constraint) -> Callable[[np.ndarray], list[np.ndarray]]:
        """It returns the rows' values, and their `excess`."""
        limits = one.lower, one.upper, one.keep_feasible

        def traced(x: Any) -> list[Any]:
            values = jax.numpy.asarray(one.function(x, *one.args)).ravel()
            return [values, excess(values, *limits)]

        def on_host(x: np.ndarray) -> list[np.ndarray]:
            values = np.ravel(unmasked(one.function(x[0].copy(), *one.args)))
            with np.errstate(invalid="ignore"):
                return [values[None], excess(values, *limits, np)[None]]

        if not isinstance(one.function, Host):
            return self._compiled(traced)
        self._limits.append(1)
        return on_host

    def _compiled(self, function: Callable[..., list[Any]], *like: np.ndarray) -> RowFunction:
        compiled = RowFunction(function, np.zeros(len(self.low), self._precision), *like)
        self._limits.append(compiled.most_rows)
        return compiled


def _on_host(host: Host, call: tuple[Any, ...]) -> float:
    ((_, outcome),) = outcomes(host, [call], lambda: False)
    if isinstance(outcome, Failure):
        raise outcome.restored()
    if outcome.size != 1:
        raise Miscount(outcome.shape, 1)
    return outcome.item()
