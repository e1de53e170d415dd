"""What a search with several objectives returns."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from jaxswarm.engine.archive import admit
from jaxswarm.engine.checks import PyTree, is_traced
from jaxswarm.engine.pytree import Pytree, select, static, take
from jaxswarm.engine.state import State
from jaxswarm.interface.result import Result, failures_row, messages, result_of
from jaxswarm.spaces.space import Space
from jaxswarm.strategies.archive import Crowding
from jaxswarm.strategies.noise.measuring import standard_errors


class Front(Pytree):
    """Points of which none is better than another in every objective, sorted by the first.

    With `trials=`, every array has a leading axis.

    Attributes:
        x: `size` points, along the first axis of each array.
        fun: a row of values for each.
        valid: the rows in use. The others repeat the first. If no point was feasible, none is
            valid, and all hold the one that violates the constraints least.
        violation: of the constraints, for each row.
        nfev: the number of evaluations.
        nit: the number of iterations.
        success: whether the search ended in good order, with a feasible point.
        status: why it ended, as a `Status`.
        maximized: for each objective, whether more is better.
        fun_error: under noise, the standard errors of `fun`; else 0.
        failures: how many calls `js.host` skipped.
        traceback: of the first of those.

    Example:
        >>> front = js.pareto(lambda x: (x[0], 1 - x[0]), [(0, 1)], "omopso", max_evals=300, size=9)
        >>> front.fun[front.valid].shape
        (9, 2)
    """

    x: PyTree
    fun: Array
    valid: Array
    violation: Array
    nfev: Array
    nit: Array
    success: Array
    status: Array
    maximized: tuple[bool, ...] = static()
    fun_error: Array | float = 0.0
    _is_lucky: bool = static(default=False)
    failures: int = static(default=0)  # this and the next are as in a `Result`
    traceback: str | None = static(default=None)

    @property
    def message(self) -> str | list[Any]:
        """`status` in words: a string, or a list of them for several trials."""
        if is_traced(self.status) or not np.ndim(self.fun_error):
            return messages(self.status, self.success, self._is_lucky)
        # A search that was cut short has not measured its front.
        is_unmeasured = np.isinf(np.asarray(self.fun_error)).all(axis=(-2, -1))
        return messages(self.status, self.success, self._is_lucky | is_unmeasured)

    def compromise(self, weights: ArrayLike | None = None) -> "Compromise":
        """The point whose largest weighted loss is least.

        A loss is the distance from the front's best value of an objective, as a share of its range
        on the front.

        Args:
            weights: one for each objective; a larger one makes it matter more. By default, equal.

        Returns:
            That point's `x`, its `fun` and its `index` in the front.

        Example:
            >>> shares = lambda x: (x[0], 1 - x[0])
            >>> front = js.pareto(shares, [(0, 1)], "omopso", max_evals=300, size=9)
            >>> int(front.compromise([1, 0]).index)
            0
        """
        count = len(self.maximized)
        xp = jnp if is_traced((self, weights)) else np
        weights = xp.ones(count) if weights is None else xp.asarray(weights)
        if weights.shape != (count,) or (xp is np and not (weights.min() >= 0 < weights.max())):
            raise ValueError(f"weights must be {count} numbers, none negative and not all zero.")
        if xp is np and not np.any(np.asarray(self.valid), axis=-1).all():
            raise ValueError(f"A front without a point has no compromise. {self.message}")
        fun = xp.asarray(self.fun)
        per_objective = (1,) * (fun.ndim - 1) + (count,)
        costs = xp.where(xp.reshape(xp.asarray(self.maximized), per_objective), -fun, fun)
        span = xp.ptp(costs, axis=-2, keepdims=True)
        losses = (costs - costs.min(axis=-2, keepdims=True)) / xp.where(span > 0, span, 1)
        losses = losses * weights.reshape(per_objective)
        index = xp.argmin(
            losses.max(axis=-1) + 1e-3 * losses.sum(axis=-1), axis=-1
        )  # sums break ties
        place = (*np.indices(index.shape, sparse=True), index)
        x = jax.tree.map(lambda rows: xp.asarray(rows)[place], self.x)
        return Compromise(x, fun[place], index)

    def __repr__(self) -> str:
        if not hasattr(self.status, "shape") or is_traced(self):
            return f"Front(fun={self.fun}, status={self.status})"
        columns = zip(np.moveaxis(np.asarray(self.fun), -1, 0), self.maximized, strict=True)
        return summary(self, "points", {f"fun[{at}]": one for at, one in enumerate(columns)})


class Compromise(NamedTuple):
    x: PyTree
    fun: Array
    index: Any  # type: ignore[assignment]


class Rows(NamedTuple):
    x: PyTree
    fun: Array
    valid: Array
    violation: Array
    fun_error: Array


class ResultWithRows(Result):
    """A front, in a form that shares the handling of results that are cut short."""

    rows: Any = None

    def as_front(self, maximized: tuple[bool, ...]) -> Front:
        ending = {name: getattr(self, name) for name in ("nfev", "nit", "success", "status")}
        ending["_is_lucky"] = self._is_lucky
        return Front(**self.rows._asdict(), **ending, maximized=maximized)


def result_with_rows(
    state: State, space: Space, maximized: tuple[bool, ...], is_lucky: bool = False
) -> ResultWithRows:
    front, record = state.swarm.front, state.swarm.record
    assert front is not None
    if state.first_slack is not None:  # so far it was judged with slack, and the record without
        front = admit(front, jax.tree.map(lambda one: one[None], record), Crowding())
    valid: Any = front.valid & front.points.score.feasible()
    signs: Any = np.where(maximized, -1, 1).astype(record.position.dtype)
    order = jnp.argsort(jnp.where(valid, signs[0] * front.points.score.objectives[:, 0], jnp.inf))
    points, valid = take((front.points, valid), order)
    filler = select(valid[0], take(points, 0), record)
    points = select(valid, points, jax.tree.map(lambda one: one[None], filler))
    violation, errors = points.score.violation, standard_errors(state, points.position)
    rows = Rows(
        space.decode(points.position),
        signs[None] * points.score.objectives,
        valid,
        jnp.zeros_like(points.score.value) if violation is None else violation,
        jnp.zeros_like(points.score.objectives) if errors is None else errors,
    )
    return ResultWithRows(**vars(result_of(state, space, is_lucky=is_lucky)), rows=rows)


def summary(found: Any, what: str, values: dict[str, tuple[np.ndarray, bool]]) -> str:
    """A result with rows, for printing. Each column of `values` says if it is maximised."""
    valid = np.asarray(found.valid)
    texts, counts = np.unique(np.ravel(found.message), return_counts=True)
    rows = {"message": " ".join(texts), "success": str(found.success)}
    if valid.ndim > 1:
        rows = {
            "trials": " x ".join(map(str, valid.shape[:-1])),
            "message": " ".join(f"{text} ({n})" for text, n in zip(texts, counts, strict=True)),
            "success": f"{np.sum(found.success)} of {np.size(found.success)}",
        }
    rows[what] = f"{_span(valid.sum(axis=-1), ',')} of {valid.shape[-1]}"
    for name, (column, is_maximized) in values.items() if valid.any() else ():
        rows[name] = _span(column[valid], ".6g") + ", maximised" * is_maximized
    rows["nfev"] = _span(np.asarray(found.nfev), ",")
    rows |= failures_row(found.failures, found.traceback)
    return "\n".join(f"{name:>9}: {text}" for name, text in rows.items())


def _span(values: np.ndarray, form: str) -> str:
    least, most = values.min(), values.max()
    return f"{least:{form}}" if least == most else f"{least:{form}} to {most:{form}}"
