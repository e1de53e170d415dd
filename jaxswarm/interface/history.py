"""What is recorded during a run."""

import dataclasses
from typing import Any

import numpy as np
from jax import Array

from jaxswarm.engine.checks import whole_number
from jaxswarm.engine.pytree import Pytree
from jaxswarm.engine.types import PyTree


@dataclasses.dataclass(frozen=True)
class Record:
    """What `history=` keeps. `True` is `Record()`, and a number is `Record(points=number)`.

    `points` rows are spread evenly over the budget; None gives one for each iteration,
    or under `max_evals` for each swarm's worth of evaluations.
    `positions` adds every particle's position, and `memory` each strategy's private state.
    """

    points: int | None = None
    _: dataclasses.KW_ONLY
    positions: bool = False
    memory: bool = False


class History(Pytree):
    """One row for each point of the `Record`. A trial that has ended repeats its last row."""

    fun: Array  # the best value so far
    nfev: Array
    nit: Array
    diversity: Array  # root mean square distance to the centroid, in diagonals of the box
    outside: Array  # particles outside the box
    violation: Array | None = None
    positions: PyTree = None
    memory: PyTree = None

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.array(self.fun, dtype)


def history_options(history: bool | int | Record | None) -> Record | None:
    if history is None or isinstance(history, bool):
        return Record() if history else None
    options = history if isinstance(history, Record) else Record(history)
    if options.points is None:
        return options
    return dataclasses.replace(options, points=whole_number("history", options.points, least=2))
