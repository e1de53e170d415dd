"""Shifted and rotated forms of any problem."""

from typing import Any

import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from jaxswarm.hosts.function import Host
from jaxswarm.problems.problem import Problem


def shifted(problem: Problem, by: ArrayLike | None = None) -> Problem:
    """Move a problem's landscape within its box, so that the optimum is off the centre.

    Args:
        problem: without constraints or discrete variables. Its function must be defined beyond its
            box.
        by: a vector or a number. By default each coordinate moves up by a tenth of its range, or
            down if its optimum would come within a twentieth of the wall.

    Returns:
        A `Problem` with the same box and minimum.

    Example:
        >>> js.problems.shifted(js.problems.get("sphere", 2)).argmin.tolist()
        [20.0, 20.0]
    """
    _check_movable(problem, "shifted")
    width = problem.high - problem.low
    if by is None:
        crowded = problem.argmin is not None and problem.argmin + 0.15 * width > problem.high
        by = np.where(crowded, -0.1, 0.1) * width
    if np.shape(by) not in ((), width.shape):
        raise ValueError(f"The shift has shape {np.shape(by)}, and the problem {width.shape}.")
    shift = np.broadcast_to(np.asarray(by, float), width.shape)
    argmin = None if problem.argmin is None else problem.argmin + shift
    if argmin is not None:
        for index in np.flatnonzero(~((argmin >= problem.low) & (argmin <= problem.high)))[:1]:
            raise ValueError(f"That shift moves the optimum out of the box in coordinate {index}.")
    return _wrapped(problem, "shifted", _shift, shift).replace(argmin=argmin)


def rotated(problem: Problem, seed: int = 0) -> Problem:
    """Turn a problem's landscape at random, so that its variables interact.

    It turns about its optimum or, if that is unknown, about the centre of the box.

    Args:
        problem: without constraints or discrete variables.
        seed: picks the rotation.

    Returns:
        A `Problem` with the same box and minimum.

    Example:
        >>> js.problems.rotated(js.problems.get("rastrigin", 10)).name
        'rotated_rastrigin'
    """
    _check_movable(problem, "rotated")
    q, r = np.linalg.qr(np.random.default_rng(seed).standard_normal((problem.dim, problem.dim)))
    pivot = (problem.low + problem.high) / 2 if problem.argmin is None else problem.argmin
    return _wrapped(problem, "rotated", _rotate, q * np.sign(np.diag(r)), pivot)


def _check_movable(problem: Problem, how: str) -> None:
    if problem.objectives:
        raise ValueError(f"{problem.name} has several objectives, so it cannot be {how}.")
    if problem.constraints or problem.is_discrete:
        what = "constraints" if problem.constraints else "integer or choice variables"
        raise ValueError(
            f"{problem.name} has {what}, so it cannot be {how}: that would change which points "
            "are allowed, and with them its minimum."
        )


def _wrapped(problem: Problem, how: str, transform: Any, *data: Any) -> Problem:
    name = f"{how}_{problem.name}"
    if isinstance(problem.function, Host):
        function = Host(transform, problem.function.workers, reevaluate=problem.function.reevaluate)
        inner = _OnHost(problem.function, problem.args)
        return problem.replace(function=function, args=(inner, *data), name=name)
    unbiased = problem.replace(bias=None)  # the outer problem adds the bias
    return problem.replace(function=transform, args=(unbiased, *data), name=name)


class _OnHost:
    def __init__(self, function: Host, args: tuple[Any, ...]) -> None:
        self._function, self._args = function.function, args

    @property
    def described_by(self) -> tuple[Any, ...]:
        """For a study's fingerprint."""
        return self._function, self._args

    def __call__(self, x: Any, key: None) -> Any:
        return self._function(x, *self._args)


def _shift(x: Array, inner: Problem, shift: Array, key: Array | None = None) -> Array:
    return inner(x - shift, key)


def _rotate(
    x: Array, inner: Problem, rotation: Array, pivot: Array, key: Array | None = None
) -> Array:
    # Multiplied out, because accelerators round a matrix product to fewer bits by default.
    return inner(pivot + (rotation * (x - pivot)[None]).sum(axis=1), key)
