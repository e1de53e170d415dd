"""`pareto`."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxswarm.engine.checks import whole_number
from jaxswarm.interface.front import Front
from jaxswarm.interface.launch import launch, refuse_unknown
from jaxswarm.interface.minimize import minimize
from jaxswarm.problems.problem import Problem

_OF_ONE_OBJECTIVE = ("target", "history", "stall_iters", "ftol", "xtol", "polish")


def pareto(
    fun: Any,
    bounds: Any = None,
    algorithm: Any = None,
    constraints: Any = (),
    max_evals: Any = None,
    seed: Any = 0,
    trials: int | None = None,
    size: int = 100,
    *,
    maximize: Any = None,
    objectives: int | None = None,
    args: Any = (),
    x0: Any = None,
    spread: Any = None,
    integrality: Any = None,
    max_iters: Any = None,
    max_time: float | None = None,
    callback: Callable[[Front], Any] | None = None,
    progress: bool = False,
    chunk_size: int | None = None,
    **misspelt: Any,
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
    options = dict(locals())
    for name in options.pop("misspelt").keys() & _OF_ONE_OBJECTIVE:
        raise TypeError(f"{name} is for one objective; js.pareto does not take it.")
    refuse_unknown(misspelt, options)
    if isinstance(fun, Problem):
        maximize = fun.maximize if maximize is None else maximize
        objectives = objectives or fun.objectives
    maximize = False if maximize is None else maximize
    if objectives is None and np.ndim(maximize) == 1:
        objectives = len(maximize)
    defaults = inspect.signature(minimize).parameters
    options |= {name: defaults[name].default for name in _OF_ONE_OBJECTIVE} | {
        "algorithm": "pareto" if algorithm is None else algorithm,
        "maximize": maximize,
        "size": whole_number("size", size),
        "objectives": None if objectives is None else whole_number("objectives", objectives, 2),
    }
    return launch(options)
