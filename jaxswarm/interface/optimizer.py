"""Ask and tell one point at a time, for a queue of the user's own."""

import threading
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from jaxswarm.algorithms.compose import as_algorithm, check_suits
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.checks import Count, Flags, Number, PyTree, Seed, whole_number
from jaxswarm.hosts.log import fits
from jaxswarm.interface.ask_tell import MEASURED, as_values
from jaxswarm.interface.steady_search import SteadySearch
from jaxswarm.objectives.constraints import Constraints, excess
from jaxswarm.runner.setup import NO_LIMIT, Options, stopping_rules, with_indices_for_objects
from jaxswarm.spaces.points import row_of
from jaxswarm.spaces.space import BoundsLike


class Optimizer:
    """Hands out points one at a time, and takes their values in any order, from any thread.

    Args:
        bounds: as in `minimize`. A `Choice` may hold any objects.
        algorithm: a preset's name or an `Algorithm`. None is "default", or "pareto" for several
            objectives.
        max_evals: the most points, with those told from elsewhere. None sets no limit.
        seed: an int or a JAX key.
        target: end at a value this good.
        x0: a point to hand out first, or several along a leading axis.
        spread: start within this share of each side of the box around `x0`.
        scale: how far from `x0` to start, where the bounds are open or absent.
        constraints: as in `minimize`, or "measured" if you give their values to `tell`.
        maximize: True, or one bool for each objective.
        objectives: how many values a point has.
        size: with several objectives, the most points that the front may have.
        noisy: whether a point may be handed out again once it has a value.

    Example:
        >>> optimizer = js.Optimizer({"a": (-5, 5), "b": (-5, 5)}, "inertia", max_evals=60)
        >>> while not optimizer.done:
        ...     first, second = optimizer.ask(), optimizer.ask()
        ...     for x in (second, first):
        ...         optimizer.tell(x, (x["a"] - 1) ** 2 + x["b"] ** 2)
        >>> print(optimizer.result.nfev, sorted(optimizer.result.x))
        60 ['a', 'b']
    """

    def __init__(
        self,
        bounds: BoundsLike | None = None,
        algorithm: Algorithm | str | None = None,
        *,
        max_evals: Count | None = None,
        seed: Seed = 0,
        target: Number | None = None,
        x0: PyTree = None,
        spread: Number | None = None,
        scale: PyTree = None,
        constraints: Constraints | Literal["measured"] = (),
        maximize: Flags = False,
        objectives: int | None = None,
        size: int = 100,
        noisy: bool = False,
    ) -> None:
        count = np.size(maximize) if objectives is None else whole_number("objectives", objectives)
        several = count > 1
        chosen = as_algorithm("pareto" if several and algorithm is None else algorithm)
        if several and target is not None:
            raise TypeError("target is for one objective.")
        self._is_measured = isinstance(constraints, str) and constraints == MEASURED
        rules = stopping_rules(NO_LIMIT if max_evals is None else max_evals, target=target)
        given: Any = () if self._is_measured else constraints
        options = Options(
            *(None, bounds, check_suits(chosen, several), rules, seed, x0, spread, None, given),
            maximize=maximize,
            scale=scale,
            is_noisy=bool(noisy),
            front_size=whole_number("size", size) if several else None,
            objectives=count if several else None,
        )
        options, self._objects = with_indices_for_objects(options)
        self._search = SteadySearch(options, self._objects, self._is_measured)
        self._lock = threading.RLock()

    def ask(self) -> PyTree | None:
        """Get a new point to evaluate.

        Returns:
            The point, as a `js.host` function would get it. None if the search is `done`, or if all
            that is left of its budget or its space has been handed out.
        """
        with self._lock:
            row = self._search.ask()
            return None if row is None else self._search.point(row)

    def tell(self, x: PyTree, value: ArrayLike, constraints: ArrayLike | None = None) -> None:
        """Report a point's value.

        Args:
            x: a point from `ask`, with all its digits, or any other point of the space, such as one
                of an earlier run.
            value: its value, or its values for several objectives; NaN if it failed.
            constraints: their values, if they are "measured". They are at most 0 where they hold.
        """
        search, values = self._search, np.asarray(as_values(value), float)
        if not fits(values, search.count):
            raise ValueError(
                f"tell needs {search.count} value{'s' * (search.count > 1)} for one point, not "
                f"{values.size}. For another number of objectives, give Optimizer objectives=."
            )
        if constraints is not None and not self._is_measured:
            raise ValueError('To tell the constraints, give Optimizer constraints="measured".')
        if constraints is None and self._is_measured and not np.isnan(values).all():
            raise ValueError("This search's constraints are measured: give tell their values.")
        with np.errstate(invalid="ignore"):
            violation = 0 if constraints is None else excess(constraints, -np.inf, 0, False, np)[0]
        row = row_of(x, search.space.structure, self._objects, search.variables)
        with self._lock:
            search.tell(row, values, violation)

    @property
    def done(self) -> bool:
        """Whether the budget is spent, the target reached, or no new point is left."""
        return not self._search.is_running

    @property
    def result(self) -> Any:
        """The best so far: a `Result` or, with several objectives, a `Front`."""
        with self._lock:
            return self._search.result()
