"""What a run returns."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.engine.checks import PyTree, is_traced, whole_number
from jaxswarm.engine.pytree import Pytree, static
from jaxswarm.engine.state import State
from jaxswarm.engine.stopping import Status
from jaxswarm.spaces.space import Space
from jaxswarm.strategies.noise.measuring import standard_errors

_GOOD_ENDS = (
    Status.MAX_ITERS,
    Status.MAX_EVALS,
    Status.STALLED,
    Status.COLLAPSED,
    Status.MAX_TIME,
    Status.EXHAUSTED,
)
_MOST_LEAVES = 12  # in print


@dataclasses.dataclass(frozen=True)
class Record:
    """What `minimize(history=...)` keeps. True is `Record()`, and a number is `Record(number)`.

    `result.history` then has these arrays, with a row for each recorded point: `fun`, the best
    value so far; `nfev`; `nit`; `diversity`, the particles' root mean square distance from their
    centre, in diagonals of the box; `outside`, the number of particles outside the box; and, with
    constraints, `violation`. A trial that has ended repeats its last row.

    Args:
        points: the number of rows, spread evenly over the budget. None gives one for each
            iteration, or under `max_evals` for each swarm's worth of evaluations.
        positions: also keep every particle's position, as `history.positions`.
        memory: also keep each strategy's memory, as `history.memory[slot]`.

    Example:
        >>> sphere = js.problems.get("sphere", 2)
        >>> result = js.minimize(sphere, algorithm="inertia", history=js.Record(positions=True))
        >>> result.history.positions.shape  # rows, particles, coordinates
        (200, 50, 2)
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


class Result(Pytree):
    """What `minimize` and `maximize` found. Print it for a summary.

    With `trials=`, every array has a leading axis, with an entry for each trial.

    Attributes:
        x: the best point, in the form of the bounds or of `x0`.
        fun: its value.
        nfev: the number of evaluations used.
        nit: the number of iterations.
        success: whether the search ended in order, at a feasible point with a value, and reached
            the `target` if there was one. It does not say that `x` is the global optimum.
        status: why it ended, as the number of a `Status`.
        message: that reason in words, or a list of them for several trials.
        violation: by how much `x` misses the constraints, in total. 0 is feasible.
        history: None, unless you gave `history=`; see `Record`.
        fun_error: under noise, the standard error of `fun`. It is 0 where `fun` is no estimate.
        failures: the number of failed calls that `js.host` skipped, in all trials.
        traceback: that of the first failed call, or None.

    Example:
        >>> sphere = js.problems.get("sphere", 2)
        >>> result = js.minimize(sphere, algorithm="inertia")
        >>> result.x.shape, result.message
        ((2,), 'The budget of evaluations was spent.')
    """

    x: PyTree
    fun: Array
    nfev: Array
    nit: Array
    success: Array
    status: Array
    violation: Array
    history: History | None = None
    fun_error: Array | float = 0.0
    _is_lucky: bool = static(default=False)
    failures: int = static(default=0)
    traceback: str | None = static(default=None)

    @property
    def message(self) -> str | list[Any]:
        """`status` in words: a string, or a list of them for several trials."""
        return messages(self.status, self.success, self._is_lucky)

    def __repr__(self) -> str:
        if not hasattr(self.status, "shape") or is_traced(self):
            return f"Result(fun={self.fun}, status={self.status})"
        rows = self._summary() | failures_row(self.failures, self.traceback)
        rows = {name: text.replace("\n", "\n" + " " * 11) for name, text in rows.items()}
        return "\n".join(f"{name:>9}: {text}" for name, text in rows.items())

    def _summary(self) -> dict[str, str]:
        fun = np.asarray(self.fun)
        if fun.ndim == 0:
            rows = {
                "message": str(self.message),
                "success": str(self.success),
                "fun": f"{fun:.8g}" + f" ± {self.fun_error:.2g}" * bool(self.fun_error),
                "x": _point_text(self.x),
            }
            rows |= {"violation": f"{self.violation:.3g}"} if self.violation else {}
            return rows | {"nfev": f"{int(self.nfev):,}", "nit": f"{int(self.nit):,}"}

        def spread(values: Any, form: str) -> str:
            least, median, most = np.quantile(values, (0, 0.5, 1), method="nearest")
            return f"median {median:{form}}, from {least:{form}} to {most:{form}}"

        middle = np.argsort(fun, axis=None)[round((fun.size - 1) / 2)]
        x = jax.tree.map(lambda rows: np.asarray(rows)[np.unravel_index(middle, fun.shape)], self.x)
        messages, counts = np.unique(np.ravel(self.message), return_counts=True)
        return {
            "trials": " x ".join(map(str, fun.shape)),
            "message": " ".join(f"{text} ({n})" for text, n in zip(messages, counts, strict=True)),
            "success": f"{np.sum(self.success)} of {fun.size}",
            "fun": spread(fun, ".6g"),
            "x": f"of the median trial\n{_point_text(x)}",
            "nfev": spread(np.asarray(self.nfev), ","),
            "nit": spread(np.asarray(self.nit), ","),
        }


def result_of(state: State, space: Space, negate: bool = False, is_lucky: bool = False) -> Result:
    record, status = state.swarm.record, state.tally.status
    if state.stopping.target is None:
        success = jnp.isin(status, np.array(_GOOD_ENDS, np.int32))
    else:
        success = status == int(Status.TARGET)
    value, violation = record.score.value, record.score.violation
    errors = standard_errors(state, record.position[None])
    return Result(
        x=space.decode(record.position),
        fun=-value if negate else value,
        nfev=state.tally.evaluations,
        nit=state.tally.iterations,
        success=success,
        status=status,
        violation=jnp.zeros_like(value) if violation is None else violation,
        fun_error=jnp.zeros_like(value) if errors is None else errors[0, 0],
        _is_lucky=is_lucky,
    )


def cut_short(result: Result, reason: Status, has_target: bool) -> Result:
    """A batch of NumPy results, in which the trials that are still running end for this reason."""
    running = result.status == Status.RUNNING
    status = np.full_like(result.status, reason)
    if reason == Status.MAX_TIME:  # as at the end of any other budget
        begun = result.nfev > 0
        status[begun & np.isinf(result.fun)] = Status.NO_FINITE_VALUE
        status[(result.violation > 0) & np.isfinite(result.violation)] = Status.INFEASIBLE
    success = (status == Status.MAX_TIME) & np.isfinite(result.fun) & (not has_target)
    return result.replace(
        status=np.where(running, status, result.status),
        success=np.where(running, success, result.success),
    )


def with_half_step(
    result: Result, before: Result | None, uncalled: np.ndarray, negate: bool
) -> Result:
    """A batch of NumPy results, put right after a step in which some points were not evaluated.

    The engine counted those and took their values for NaN. If it was measuring its best point
    again, that point is lost, so the best from `before` the step may be the better one.
    """
    nfev, halted = result.nfev - uncalled, uncalled > 0
    if before is not None:
        worse = result.fun < before.fun if negate else result.fun > before.fun
        lost = halted & worse & (result.violation >= before.violation)
        lost |= halted & (before.fun_error > 0)  # half a swarm says less than the estimate before
        x, fun, violation, error = jax.tree.map(
            lambda old, new: np.where(lost.reshape(-1, *[1] * (new.ndim - 1)), old, new),
            *((one.x, one.fun, one.violation, one.fun_error) for one in (before, result)),
        )
        result = result.replace(x=x, fun=fun, violation=violation, fun_error=error)
    history = result.history
    if history is not None:
        late = history.nfev > nfev[:, None]
        history = history.replace(
            nfev=np.where(late, nfev[:, None], history.nfev),
            fun=np.where(late, result.fun[:, None], history.fun),
        )
    status = np.where(halted, np.int32(Status.RUNNING), result.status)
    return result.replace(
        nfev=nfev, status=status, success=result.success & ~halted, history=history
    )


def failures_row(count: int, traceback: str | None) -> dict[str, str]:
    """For printing, with the line of the traceback that names the exception."""
    lines = [line for line in (traceback or "").splitlines() if not line.startswith(" ")]
    named = next((line for line in lines if not line.startswith("Traceback")), "")
    return {"failures": f"{count:,}; the first: {named:.70}"} if count else {}


def _point_text(x: Any) -> str:
    """A line for each leaf of a pytree."""
    leaves = jax.tree.leaves_with_path(x, is_leaf=lambda node: node is None)
    lines = []
    for path, leaf in leaves[:_MOST_LEAVES]:
        name = jax.tree_util.keystr(path, simple=True, separator=".")
        lead = f"{name} = " if path else ""
        numbers = np.array2string(np.asarray(leaf), 88, 6, threshold=12, edgeitems=4, prefix=lead)
        lines.append(lead + numbers)
    if len(leaves) > _MOST_LEAVES:
        lines.append(f"and {len(leaves) - _MOST_LEAVES} more")
    return "\n".join(lines)


def messages(status: Any, success: Any, is_lucky: Any) -> Any:
    if is_traced(status):
        raise TypeError("A traced result has no message yet. Use status, or return the result.")
    return np.vectorize(_message, otypes=[object])(status, success, is_lucky).tolist()


def _message(status: int, success: bool, is_lucky: bool) -> str:
    missed = " The target was not reached." * (status in _GOOD_ENDS and not success)
    lucky = " The objective is noisy, and fun is the luckiest value seen: measure x again."
    return Status(status).message + missed + lucky * bool(is_lucky)
