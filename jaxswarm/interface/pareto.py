"""`pareto`."""

from collections.abc import Callable

import numpy as np

from jaxswarm.algorithms.compose import as_algorithm, check_suits
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.checks import whole_number
from jaxswarm.engine.types import Count, Flags, Number, PyTree, Seed
from jaxswarm.interface.front import Front
from jaxswarm.interface.launch import launch, refuse_unknown
from jaxswarm.interface.watch import Watch
from jaxswarm.objectives.constraints import Constraints
from jaxswarm.objectives.wrappers import Function, Wrapped
from jaxswarm.problems.problem import Problem
from jaxswarm.runner.setup import Options, optional_count, stopping_rules
from jaxswarm.spaces.space import BoundsLike

_OF_ONE_OBJECTIVE = ("target", "history", "stall_iters", "ftol", "xtol", "polish")


def pareto(
    fun: Function | Wrapped,
    bounds: BoundsLike | None = None,
    algorithm: Algorithm | str | None = None,
    constraints: Constraints = (),
    max_evals: Count | None = None,
    seed: Seed = 0,
    trials: int | None = None,
    size: int = 100,
    *,
    maximize: Flags | None = None,
    objectives: int | None = None,
    args: PyTree = (),
    x0: PyTree = None,
    spread: Number | None = None,
    integrality: Flags | None = None,
    max_iters: Count | None = None,
    max_time: float | None = None,
    callback: Callable[[Front], object] | None = None,
    progress: bool = False,
    chunk_size: int | None = None,
    **misspelt: object,
) -> Front:
    """The best trade-offs between the values that `fun(x, *args)` returns, as a vector or a tuple.

    Args:
        algorithm: a preset for several objectives, or its name. None is the preset "pareto".
        size: the most points that the front may have.
        maximize: True, or one bool for each objective. By default, as a `Problem` says, or False.
        objectives: how many values a `js.host` function returns. It is needed only under jit and
            vmap, if that is not 2; elsewhere it saves compiling twice.

    The other arguments are those of `minimize`.
    """
    for name in misspelt.keys() & _OF_ONE_OBJECTIVE:
        raise TypeError(f"{name} is for one objective; js.pareto does not take it.")
    refuse_unknown(misspelt, pareto, "pareto")
    if isinstance(fun, Problem):
        maximize = fun.maximize if maximize is None else maximize
        objectives = objectives or fun.objectives
    maximize = False if maximize is None else maximize
    if objectives is None and np.ndim(maximize) == 1:
        objectives = np.size(maximize)
    size, objectives = whole_number("size", size), optional_count("objectives", objectives, 2)
    watch, stopping = (
        Watch(trials, progress, max_time, callback),
        stopping_rules(max_evals, max_iters),
    )
    algorithm = check_suits(
        as_algorithm("pareto" if algorithm is None else algorithm), several=True
    )
    search = fun, bounds, algorithm, stopping, seed, x0, spread, integrality, constraints, args
    return launch(Options(*search, chunk_size, maximize, None, size, objectives), watch)
