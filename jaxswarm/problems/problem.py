"""A function with its box and, where it is known, its optimum."""

import dataclasses
import functools
import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from jaxswarm.engine.checks import Flags, PyTree
from jaxswarm.engine.pytree import Pytree, cast_floats, static
from jaxswarm.hosts.function import Host
from jaxswarm.objectives.constraints import Constraint, Constraints, as_constraints
from jaxswarm.objectives.wrappers import Function, Wrapped, stochastic
from jaxswarm.problems.fronts.terms import front_fields
from jaxswarm.spaces.box import as_box, flat_edges
from jaxswarm.spaces.logarithmic import Log
from jaxswarm.spaces.space import BoundsLike
from jaxswarm.spaces.variables import (
    Choice,
    Integer,
    Permutation,
    discrete_variables,
    entries_of,
    plain_bounds,
)


class _Constraints(tuple[Constraint, ...]):
    """A tuple that jit can compare. A plain tuple's == raises if the limits are arrays."""

    def __eq__(self, other: object) -> bool:
        try:
            return super().__eq__(other)
        except ValueError:
            return False

    def __hash__(self) -> int:
        return len(self)


class Problem(Pytree):
    """An objective with its bounds, and what is known of its optimum.

    Make one with `js.problems.get` or `js.problems.define`. Give it to `minimize`, `pareto` or a
    `Study`, or call it on one point. `replace(field=...)` gives a changed copy. Its data is traced,
    so new data compiles nothing.

    Attributes:
        name: labels it in a study.
        dim: the number of variables.
        bounds: for each coordinate (low, high), an `Integer`, a `Choice` or a `Log`.
        low: the lower bounds.
        high: the upper bounds.
        minimum: the least value, or None if it is unknown.
        argmin: a point with that value, or None.
        function: `function(x, *args)` is the value without `bias`, so that small errors are not
            rounded away.
        args: further arguments of `function`.
        bias: a constant that a call and `minimum` include, as in the CEC suites, or None.
        constraints: they hold in any search of the problem. A call gives the objective alone.
        integrality: for each coordinate, whether it is an integer; or None.
        choices: a pair (coordinate, values) for each `Choice`.
        logarithmic: the coordinates that are a `Log`.
        start: (low, high) of the region for an asymmetric start, or None.
        noisy: whether `function` takes `key=`. A call adds noise only if it gets a key.
        shared: whether all points of an iteration get the same key.
        version: if set, a stored study takes this for the state of the function; see `define`.
        objectives: their number if there are several, or else None.
        maximize: with several objectives, which of them are maximised.
        true_front: rows of values on the best possible front, or None.
        ideal: each objective's best value on that front, or None.
        nadir: each objective's worst value on that front, or None.

    Example:
        >>> sphere = js.problems.get("sphere", 2)
        >>> print(sphere([3, 4]), sphere.minimum, sphere.bounds[0])
        25.0 0.0 (-100.0, 100.0)
    """

    function: Function
    low: np.ndarray
    high: np.ndarray
    name: str
    args: tuple[Any, ...] = ()
    minimum: float | None = None
    argmin: np.ndarray | None = None
    start: tuple[np.ndarray, np.ndarray] | None = None  # (low, high) for an asymmetric start
    noisy: bool = static(default=False)  # if so, the function takes key=
    version: str | None = static(default=None)  # if set, studies know the function by this
    bias: float | None = None
    constraints: tuple[Constraint, ...] = static(default=())
    integrality: tuple[bool, ...] | None = static(default=None)  # False for a choice
    choices: tuple[tuple[int, tuple[float, ...]], ...] = static(default=())  # (coordinate, values)
    # The rest is for a function with several objectives; see `define`.
    objectives: int | None = static(default=None)
    maximize: bool | tuple[bool, ...] = static(default=False)
    true_front: np.ndarray | None = None
    ideal: Any = None  # this and `nadir` are both arrays, or both None
    nadir: Any = None
    logarithmic: tuple[int, ...] = static(default=())  # the coordinates that are a js.Log
    shared: bool = static(default=False)  # whether the points of an iteration get one key

    def __post_init__(self) -> None:
        object.__setattr__(self, "constraints", _Constraints(as_constraints(self.constraints)))

    @property
    def dim(self) -> int:
        return self.low.shape[-1]

    @property
    def is_discrete(self) -> bool:
        """Whether any variable is an integer or a choice."""
        return self.integrality is not None or bool(self.choices)

    @property
    def bounds(self) -> list[Any]:
        """For each coordinate (low, high), an `Integer`, a `Choice` or a `Log`."""
        entries: list[Any] = list(zip(map(float, self.low), map(float, self.high), strict=True))
        for index in np.flatnonzero(self.integrality or ()):
            entries[index] = Integer(math.ceil(self.low[index]), math.floor(self.high[index]))
        for place, values in self.choices:
            entries[place] = Choice(values)
        for place in self.logarithmic:
            if isinstance(entries[place], tuple):
                entries[place] = Log(*entries[place])
        return entries

    def __call__(self, x: ArrayLike, key: Array | None = None) -> Array:
        """The value at `x`. A noisy problem adds its noise only when it is given a key."""
        x = jnp.asarray(x) * 1.0
        if x.shape != (self.dim,):
            raise ValueError(f"{self.name} takes one point of shape ({self.dim},), not {x.shape}.")
        noise = {"key": key} if self.noisy else {}
        value = self.function(x, *cast_floats(self.args, x.dtype), **noise)
        return value if self.bias is None else value + cast_floats(self.bias, x.dtype)

    def __repr__(self) -> str:
        last = f"objectives={self.objectives}" if self.objectives else f"minimum={self.minimum}"
        return f"Problem({self.name!r}, dim={self.dim}, {last})"


def define(
    function: Function | Wrapped,
    bounds: BoundsLike,
    *,
    name: str | None = None,
    args: PyTree = (),
    minimum: float | None = None,
    argmin: ArrayLike | None = None,
    version: str | int | None = None,
    constraints: Constraints = (),
    integrality: Flags | None = None,
    objectives: int | None = None,
    maximize: Flags = False,
    true_front: ArrayLike | None = None,
    ideal: ArrayLike | None = None,
    nadir: ArrayLike | None = None,
) -> Problem:
    """Make a `Problem` from your own function, for a study or an audit.

    Args:
        function: `function(x, *args)` of a vector. It may be wrapped in `js.host` or
            `js.stochastic`.
        bounds: a list, as in `minimize`.
        name: labels it in a study. By default it is the function's name.
        args: further arguments of `function`.
        minimum: its least value. Without it, a study's errors are the values themselves.
        argmin: a point with that value.
        version: a name for this state of the function, which you change when you edit it. Without
            it, a stored study notices an edit by tracing the function, or by calling a `js.host`
            function at a few points.
        constraints: as in `minimize`.
        integrality: for each coordinate, whether it is an integer.
        objectives: their number, if there are several. A JAX function need not state it.
        maximize: with several objectives, True or one bool for each.
        true_front: the values of many points on the best possible front, a row for each.
        ideal: each objective's best value on that front. With `nadir`, it sets the scale of the
            hypervolume and of IGD+. By default both come from `true_front`.
        nadir: each objective's worst value on that front.

    Returns:
        The problem.

    Example:
        >>> js.problems.define(lambda x: jnp.abs(x).sum(), [(-1, 2)] * 3, name="cone", minimum=0)
        Problem('cone', dim=3, minimum=0.0)
    """
    noisy, shared = isinstance(function, Wrapped), isinstance(function, Wrapped) and function.shared
    if isinstance(function, Wrapped):
        if function.batched or function.timed:
            raise TypeError("A problem cannot be js.batched or js.timed: it takes one point.")
        function = function.function
    if not callable(function):
        raise TypeError(f"The objective must be a function, not {function!r}.")
    inner = function.function if isinstance(function, Host) else function
    if isinstance(inner, Problem) and (inner.constraints or inner.is_discrete):
        raise TypeError(
            f"As a function, {inner.name} would lose its constraints and kinds of variable. Pass "
            "its .function, with the .bounds and .constraints that you want to keep."
        )
    if isinstance(bounds, dict):
        raise TypeError("A problem's x is a vector, so its bounds are a list and not a dict.")
    if isinstance(bounds, Permutation):
        raise TypeError("A problem's x is a vector of floats, so it cannot be a js.Permutation.")
    low, high = flat_edges(as_box(plain_bounds(bounds)))
    if argmin is not None:
        argmin = np.asarray(argmin, float)
        if argmin.shape != low.shape:
            raise ValueError(f"argmin has shape {argmin.shape}, and the bounds {low.shape}.")
    name = name or str(getattr(function, "__name__", "objective"))
    minimum = None if minimum is None else float(minimum)
    args = args if type(args) is tuple else (args,)
    if version is None and isinstance(function, Host):
        version = getattr(function, "version", None)
    version = None if version is None else str(version)
    problem = Problem(function, low, high, name, args, minimum, argmin, None, noisy, version)
    problem = problem.replace(logarithmic=tuple(entries_of(bounds, Log)), shared=shared)
    several = front_fields(objectives, maximize, true_front, ideal, nadir)
    if several and (minimum is not None or argmin is not None):
        raise ValueError("minimum and argmin are for one objective. For several, give true_front.")
    return problem.replace(constraints=constraints, **_variables(bounds, integrality), **several)


def _variables(bounds: Any, integrality: Any) -> dict[str, Any]:
    """The fields `integrality` and `choices`, as plain numbers that a study can describe."""
    discrete = discrete_variables(bounds, integrality, as_box(plain_bounds(bounds)))
    if discrete is None:
        return {}
    chosen = [] if discrete.chosen is None else discrete.chosen.tolist()
    integers = tuple(bool(flag) and i not in chosen for i, flag in enumerate(discrete.whole))
    return {
        "integrality": integers if any(integers) else None,
        "choices": tuple((index, tuple(bounds[index].values.tolist())) for index in chosen),
    }


def as_objective(fun: Any, args: tuple[Any, ...] = ()) -> tuple[Any, tuple[Any, ...]]:
    """The function to call and its arguments, from a problem or from any other objective."""
    if not isinstance(fun, Problem):
        return fun, args
    if args:
        raise ValueError("A problem has its own args: give them to js.problems.define.")
    if isinstance(fun.function, Host):
        if fun.bias is None:
            return fun.function, fun.args
        biased = functools.partial(_biased, fun.function.function, fun.bias)
        return dataclasses.replace(fun.function, function=biased), fun.args
    return stochastic(fun, shared=fun.shared) if fun.noisy else fun, ()


def _biased(function: Function, bias: float, x: Any, *args: Any) -> Any:
    return function(x, *args) + bias
