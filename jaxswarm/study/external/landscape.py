"""A problem as functions of one NumPy point, each compiled once."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxswarm.compiler.options import one_core_options
from jaxswarm.compiler.private import fresh_numpy_constants
from jaxswarm.engine.checks import unmasked
from jaxswarm.engine.compat import float64_scope
from jaxswarm.hosts.function import Failure, Host, Miscount, outcomes
from jaxswarm.objectives.constraints import Constraint, excess
from jaxswarm.problems.problem import Problem
from jaxswarm.study.grid import decoded, searched, unbiased


class Landscape:
    """Gives an outside optimiser the same box, variables and values that a swarm gets."""

    def __init__(self, problem: Problem, precision: str) -> None:
        self._problem, self._precision = unbiased(problem), precision
        with float64_scope(precision == "float64"):
            self._space, box = searched(problem)
        self.low, self.high = np.asarray(box.low, float), np.asarray(box.high, float)
        self.discrete, self.constraints = self._space.discrete, problem.constraints
        self._value = self._objective()
        self._constraint_functions = [self._constraint(one) for one in self.constraints]

    def decode(self, position: np.ndarray) -> np.ndarray:
        if self._precision != "float64":
            position = position.astype(self._precision).astype(float)
        return decoded(self._space, position)

    def measure(self, x: np.ndarray, noise: tuple[int, int]) -> tuple[float, float, list[Any]]:
        """The value and the violation, as in `Score.of`, and the values of each constraint."""
        outputs, violation, forbidding = [one(x) for one in self._constraint_functions], 0.0, 0.0
        for one, values in zip(self.constraints, outputs, strict=True):
            with np.errstate(invalid="ignore"):
                total, part = excess(values, one.lower, one.upper, one.keep_feasible, np)
            violation, forbidding = violation + total, forbidding + part
        if not forbidding <= 0:
            return np.inf, violation if violation < np.inf else np.inf, outputs
        value = self._value(x, noise)
        if not value < np.inf:
            return np.inf, np.inf if outputs else 0.0, outputs
        return value, violation if violation < np.inf else np.inf, outputs

    def _objective(self) -> Callable[[np.ndarray, tuple[int, int]], float]:
        problem = self._problem
        if isinstance(problem.function, Host):
            host = Host(problem.function.function)  # one point at a time has no use for workers
            return lambda x, _: _on_host(host, (x.copy(), *problem.args))
        if not problem.noisy:
            plain = self._compiled(lambda x: problem(x).reshape(()))
            return lambda x, _: float(plain(x))
        noisy = self._compiled(
            lambda x, words: problem(x, jax.random.wrap_key_data(words, impl="threefry2x32")),
            np.zeros(2, np.uint32),
        )
        return lambda x, noise: noisy(x, np.array(noise, np.uint32)).item()

    def _constraint(self, one: Constraint) -> Callable[[np.ndarray], np.ndarray]:
        if isinstance(one.function, Host):
            return lambda x: np.ravel(unmasked(one.function(x.copy(), *one.args)))
        compiled = self._compiled(lambda x: jax.numpy.asarray(one.function(x, *one.args)).ravel())
        return lambda x: compiled(x).copy()

    def _compiled(self, function: Callable[..., Any], *like: Any) -> Callable[..., np.ndarray]:
        def at_one_point(*given: Any) -> Any:  # JAX's logs show this name
            return function(*given)

        dtype = np.dtype(self._precision)
        with float64_scope(dtype == np.float64), fresh_numpy_constants():
            lowered = jax.jit(at_one_point).lower(np.zeros(len(self.low), dtype), *like)
            program = lowered.compile(one_core_options())

        def call(x: np.ndarray, *more: Any) -> np.ndarray:
            # For the call alone: the optimiser may use JAX in its own precision.
            with float64_scope(dtype == np.float64):
                return np.asarray(program(x.astype(dtype), *more))

        return call


def _on_host(host: Host, call: tuple[Any, ...]) -> float:
    ((_, outcome),) = outcomes(host, [call], lambda: False)
    if isinstance(outcome, Failure):
        raise outcome.restored()
    if outcome.size != 1:
        raise Miscount(outcome.shape, 1)
    return outcome.item()
