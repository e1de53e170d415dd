"""Merging a problem's bounds, variables and constraints with the caller's arguments."""

from typing import Any, NamedTuple

import numpy as np

from jaxswarm.engine.checks import is_traced
from jaxswarm.hosts.function import Host
from jaxswarm.objectives.constraints import Constraint, as_constraints
from jaxswarm.objectives.wrappers import Wrapped
from jaxswarm.problems.problem import Problem
from jaxswarm.spaces.box import Box, as_box, flat_edges
from jaxswarm.spaces.logarithmic import Log
from jaxswarm.spaces.variables import Choice, Integer, discrete_variables, plain_bounds


class SearchArguments(NamedTuple):
    bounds: Any
    start: Any
    integrality: Any
    constraints: list[Constraint]


def search_for(fun: Any, bounds: Any, integrality: Any, constraints: Any) -> SearchArguments:
    """The caller's arguments, merged with those of `fun` if it is a problem.

    Other bounds replace the problem's box and its starting region. Its constraints, integers and
    choices always hold, also when it is wrapped in `js.host` or `js.stochastic`.
    """
    problem = fun
    while isinstance(problem, Wrapped | Host):
        problem = problem.function
    if not isinstance(problem, Problem):
        return SearchArguments(bounds, None, integrality, as_constraints(constraints))
    start = problem.start if problem is fun and _are_own_bounds(bounds, problem) else None
    if bounds is None:
        bounds = _own_bounds(problem)
    if problem.is_discrete:
        bounds, integrality = _with_variables(problem, bounds, integrality)
    constraints = [*problem.constraints, *as_constraints(constraints)]
    return SearchArguments(bounds, start, integrality, constraints)


def _own_bounds(problem: Problem) -> Any:
    """Unlike `problem.bounds`, these may be traced."""
    if not problem.choices and not problem.logarithmic:
        return Box(problem.low, problem.high)
    entries: list[Any] = list(zip(problem.low, problem.high, strict=True))
    for index in problem.logarithmic:
        entries[index] = Log(*entries[index])
    for index, values in problem.choices:
        entries[index] = Choice(values)
    return entries


def _are_own_bounds(bounds: Any, problem: Problem) -> bool:
    return bounds is None or (
        isinstance(bounds, list)
        and not is_traced((bounds, problem))
        and all(isinstance(pair, tuple) for pair in bounds)
        and bounds == problem.bounds
    )


def _with_variables(problem: Problem, bounds: Any, integrality: Any) -> tuple[Any, Any]:
    box = as_box(plain_bounds(bounds))
    low, high = flat_edges(box)
    if len(low) != problem.dim:
        raise ValueError(
            f"The bounds have {len(low)} coordinates, and {problem.name} has {problem.dim}."
        )
    asked = discrete_variables(bounds, integrality, box)
    whole = np.zeros(problem.dim, bool) if asked is None else asked.whole
    entries = list(bounds if isinstance(bounds, list | tuple) else zip(low, high, strict=True))
    for index, values in problem.choices:
        if not isinstance(entries[index], Choice):
            entries[index] = _choices_within(entries[index], values, index)
    return entries, whole | np.array(problem.integrality or False)


def _choices_within(entry: Any, values: tuple[float, ...], index: int) -> Choice:
    if is_traced(entry):  # which choices remain decides shapes, so traced bounds cannot narrow them
        raise TypeError(f"Coordinate {index} is a Choice, so its bounds cannot be traced values.")
    low, high = (entry.low, entry.high) if isinstance(entry, Integer) else entry
    kept = [value for value in values if low <= value <= high]
    if not kept:
        raise ValueError(f"The bounds of coordinate {index} hold none of the problem's choices.")
    return Choice(kept)
