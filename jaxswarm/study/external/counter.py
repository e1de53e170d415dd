"""Running an outside optimiser for one trial: counting, recording, and stopping it."""

import copy
import functools
import os
import threading
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from jaxswarm.study.external.optimiser import External

_MOST_REFUSALS = 1000  # calls after the trial's end; the next one blocks for ever
_MOST_REMEMBERED = 20_000
_OBJECTIVE = -1  # identifies the objective; a constraint is identified by its index


class TrialOver(BaseException):
    """Not an `Exception`, so that an optimiser's `except Exception` lets it through."""


class EvaluationCounter:
    """Counts and records one trial's evaluations. `landscape` has the members of a `Landscape`.

    As for a swarm, the objective and all constraints at one point count as one evaluation.
    Calling the same function at that point again counts as another.
    """

    def __init__(self, landscape: Any, max_evals: int, target: float | None, seed: int) -> None:
        self.evaluations, self.clipped, self._refusals = 0, 0, 0
        self.value = self.violation = np.inf
        self.x = np.full(len(landscape.low), np.nan)
        self.records: list[tuple[int, float]] = []  # each better feasible value, with its number
        self.at_target = False
        self._landscape, self._max_evals, self._seed = landscape, max_evals, seed
        self._low, self._high = landscape.low[None], landscape.high[None]  # rows are quicker
        self._target = -np.inf if target is None else target
        self._known: dict[bytes, tuple[set[int], list[Any]]] = {}  # who asked, and the answers
        self._error: BaseException | None = None
        self._lock, self._finished, self._process = threading.Lock(), threading.Event(), os.getpid()

    @property
    def is_complete(self) -> bool:
        return self.at_target or self.evaluations >= self._max_evals

    @property
    def was_abandoned(self) -> bool:
        return self._refusals > _MOST_REFUSALS

    def run(self, optimiser: External, stated_budget: int) -> None:
        """Run the optimiser in its own thread: nothing else ends a loop that swallows exceptions.

        `stated_budget` may exceed the real budget, in order to sample the start of a trial.
        """
        offered = self._offered(optimiser) | {"max_evals": stated_budget}

        def work() -> None:
            try:
                optimiser.call(offered)
            except BaseException as error:
                if not self.is_complete:  # otherwise it is our TrialOver, perhaps wrapped
                    self._error = self._error or error
            finally:
                self._finished.set()

        threading.Thread(target=work, daemon=True, name="js.external").start()
        try:
            while not self._finished.wait(0.2):  # in short waits, or Windows would miss Ctrl-C
                pass
        except BaseException as interrupt:
            self._error = interrupt
            raise
        if self._error is not None:
            raise self._error
        if not self.evaluations:
            raise ValueError("The optimiser returned without calling the objective.")

    def _offered(self, optimiser: External) -> dict[str, Any]:
        low, high, kinds = self._landscape.low, self._landscape.high, self._landscape.discrete
        whole = np.zeros(len(low), bool) if kinds is None else kinds.whole
        if kinds is not None and optimiser.takes("integrality"):
            low, high = np.where(whole, kinds.least, low), np.where(whole, kinds.most, high)
        return {
            "objective": _CountedFunction(functools.partial(self._ask, _OBJECTIVE)),
            "bounds": _Pairs(zip(low.tolist(), high.tolist(), strict=True)),
            "seed": self._seed,
            "rng": np.random.default_rng(self._seed),
            "low": low.copy(),
            "high": high.copy(),
            "dim": len(low),
            "constraints": self._constraints(),
            "integrality": whole.copy(),
        }

    def _constraints(self) -> list[Any]:
        if not self._landscape.constraints:
            return []
        from scipy.optimize import NonlinearConstraint

        return [
            NonlinearConstraint(
                _CountedFunction(functools.partial(self._ask, place)), one.lower, one.upper
            )
            for place, one in enumerate(self._landscape.constraints)
        ]

    def _ask(self, caller: int, points: Any) -> Any:
        if os.getpid() != self._process:
            _refuse_other_processes()
        try:
            points, dim = np.array(points, float, order="C"), len(self.x)
            if points.shape == (dim,) or (dim, points.ndim) == (1, 0):
                return self._answers(caller, points.reshape(1, dim))[0]
            if points.ndim != 2 or points.shape[1] != dim:
                raise ValueError(
                    f"The optimiser asked about shape {points.shape}. The objective takes a point "
                    f"of shape ({dim},), or rows of shape (n, {dim})."
                )
            answers: list[Any] = []
            while len(answers) < len(points):
                answers += self._answers(caller, points[len(answers) :])
            return np.array(answers)
        except BaseException as error:
            if not isinstance(error, TrialOver):  # kept, as the optimiser may swallow it
                self._error = self._error or error
            self._refusals += 1
            if self.was_abandoned:
                self._finished.set()
                threading.Event().wait()
            raise

    def _answers(self, caller: int, points: np.ndarray) -> list[Any]:
        """For as many of the first rows as one call takes, and none after the trial's end."""
        with self._lock:
            if self.is_complete or self._error is not None:
                raise TrialOver
            points = points[: min(self._landscape.most_rows, self._max_evals - self.evaluations)]
            if self._landscape.constraints:
                return self._shared_answers(caller, points)
            return self._evaluate(points)[0]

    def _shared_answers(self, caller: int, points: np.ndarray) -> list[Any]:
        """Evaluate only the rows that no other caller has paid for."""
        known, fresh = self._known, []
        answers: list[list[Any]] = []  # each constraint's, and last the objective's
        for row, key in enumerate(map(np.ndarray.tobytes, points)):
            if key not in known or caller in known[key][0]:
                known.pop(key, None)
                known[key] = set(), []
                fresh.append(row)
                if len(known) > _MOST_REMEMBERED:
                    del known[next(iter(known))]
            known[key][0].add(caller)
            answers.append(known[key][1])
        if fresh:
            values, outputs = self._evaluate(points.take(fresh, 0))
            for place, value in enumerate(values):
                answers[fresh[place]] += [*(one[place] for one in outputs), value]
            if self.at_target:
                del answers[fresh[len(values) - 1] + 1 :]
        return [copy.copy(one[caller]) for one in answers]

    def _evaluate(self, points: np.ndarray) -> tuple[list[float], list[np.ndarray]]:
        """The values end with the row that reaches the target."""
        landscape, first = self._landscape, self.evaluations
        inside = np.fmin(np.fmax(points, self._low), self._high)  # NaN goes to the low wall
        x = landscape.decode(inside)
        scores, outputs = landscape.measure(x, self._seed, first)
        best, values = (self.violation, self.value), []
        for row, score in enumerate(scores):
            values.append(score[1])
            if score < best or not first + row:
                self.x, best = x[row], score
                self.violation, self.value = score
                if self.violation <= 0:
                    self.records.append((first + row + 1, self.value))
                    self.at_target = self.value <= self._target and self._target > -np.inf
                    if self.at_target:
                        break
        self.evaluations += len(values)
        if inside.tobytes() != points.tobytes():
            self.clipped += int((inside != points)[: len(values)].any(axis=1).sum())
        return values, outputs


class _Pairs(list[tuple[float, float]]):
    """Some libraries insist on a list of tuples, and people write `bounds[:, 0]` or `bounds.T`."""

    def __getitem__(self, index: Any) -> Any:
        return np.array(self)[index] if isinstance(index, tuple) else super().__getitem__(index)

    def __getattr__(self, name: str) -> Any:
        if name not in ("T", "shape", "mean", "astype", "tolist"):
            raise AttributeError(f"bounds is a list, with no {name}; np.array(bounds) is an array.")
        return getattr(np.array(self), name)


class _CountedFunction:
    """Libraries copy the function that they are given. A copy must share the same count."""

    __name__ = "objective"

    def __init__(self, ask: Callable[[Any], Any]) -> None:
        self._ask = ask

    def __call__(self, x: Any) -> Any:
        return self._ask(x)

    def __copy__(self) -> "_CountedFunction":
        return self

    def __deepcopy__(self, memo: Any) -> "_CountedFunction":
        return self

    def __reduce__(self) -> NoReturn:
        _refuse_other_processes()


def _refuse_other_processes() -> NoReturn:
    raise TypeError("The objective cannot count in another process. Run the optimiser in this one.")
