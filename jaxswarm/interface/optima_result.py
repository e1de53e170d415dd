"""What a search for several optima returns."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.engine.archive import places_of
from jaxswarm.engine.checks import PyTree, is_traced
from jaxswarm.engine.pytree import Pytree, select, static, take
from jaxswarm.engine.state import State
from jaxswarm.interface.front import ResultWithRows, Rows, summary
from jaxswarm.interface.result import messages, result_of
from jaxswarm.spaces.space import Space
from jaxswarm.strategies.refine.niching import NichingMemory

_NONE_REFINED = " No optimum was refined in that time, and x is only the best point seen."


class Optima(Pytree):
    """The distinct local optima that `js.optima` found, best first.

    With `trials=`, every array has a leading axis.

    Attributes:
        x: `size` points, along the first axis of each array.
        fun: their values.
        valid: the rows in use, which come first. The others repeat the first row. If none is
            valid, all hold the best point seen.
        violation: of the constraints, which is 0 in a valid row.
        nfev: the number of evaluations.
        nit: the number of iterations.
        success: whether the search ended in good order, with at least one optimum.
        status: why it ended, as a `Status`.
        failures: how many calls `js.host` skipped.
        traceback: of the first of those.

    Example:
        >>> found = js.optima(lambda x: (x[0] ** 2 - 1) ** 2, [(-2, 2)], max_evals=3000)
        >>> found.x.shape, int(found.valid.sum())
        ((20, 1), 2)
    """

    x: PyTree
    fun: Array
    valid: Array
    violation: Array
    nfev: Array
    nit: Array
    success: Array
    status: Array
    failures: int = static(default=0)
    traceback: str | None = static(default=None)

    @property
    def message(self) -> str | list[Any]:
        """`status` in words: a string, or a list of them for several trials."""
        texts = np.array(messages(self.status, True, False), object)
        has_point = np.isfinite(self.fun)[..., 0] & (np.asarray(self.violation)[..., 0] == 0)
        is_unrefined = has_point & ~np.asarray(self.valid)[..., 0]
        return np.where(is_unrefined, texts + _NONE_REFINED, texts).tolist()

    def __repr__(self) -> str:
        if not hasattr(self.status, "shape") or is_traced(self):
            return f"Optima(fun={self.fun}, status={self.status})"
        return summary(self, "optima", {"fun": (np.asarray(self.fun), False)})


class ResultWithOptima(ResultWithRows):
    def as_optima(self) -> Optima:
        x, fun, valid, violation, _ = self.rows
        success = self.success & valid[..., 0]
        return Optima(x, fun, valid, violation, self.nfev, self.nit, success[...], self.status)


def result_with_optima(state: State, space: Space, negate: bool, size: int) -> ResultWithOptima:
    (known,) = (one.known for one in state.memory.values() if isinstance(one, NichingMemory))
    is_optimum = known.in_use & (known.radius == 0) & known.points.score.feasible()
    points = take(known.points, places_of(is_optimum, size))
    valid = jnp.arange(size) < is_optimum.sum()
    filler = select(valid[0], take(points, 0), state.swarm.record)
    points = select(valid, points, jax.tree.map(lambda one: one[None], filler))
    value, violation = points.score.value, points.score.violation
    zeros = jnp.zeros_like(value)
    violation = zeros if violation is None else violation
    rows = Rows(space.decode(points.position), -value if negate else value, valid, violation, zeros)
    return ResultWithOptima(**vars(result_of(state, space, negate)), rows=rows)
