"""`minimize`, `maximize` and `pareto`."""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxswarm.algorithms.compose import as_algorithm, check_suits
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.checks import Count, Flags, Number, PyTree, Seed, whole_number
from jaxswarm.interface.front import Front
from jaxswarm.interface.launch import launch, refuse_unknown
from jaxswarm.interface.result import Record, Result
from jaxswarm.interface.watch import Watch
from jaxswarm.objectives.constraints import Constraints
from jaxswarm.objectives.wrappers import Function, Wrapped
from jaxswarm.problems.problem import Problem
from jaxswarm.runner.setup import Options, optional_count, stopping_rules
from jaxswarm.runner.sharding import Devices, mesh_of
from jaxswarm.spaces.space import BoundsLike
from jaxswarm.strategies import Descent

if TYPE_CHECKING:
    import optax
_OF_ONE_OBJECTIVE = ("target", "history", "stall_iters", "ftol", "xtol", "polish")


class _Maximized(NamedTuple):
    """How `maximize` hands its function to `minimize`."""

    fun: Function | Wrapped


def minimize(
    fun: Function | Wrapped,
    bounds: BoundsLike | None = None,
    algorithm: Algorithm | str | None = None,
    args: PyTree = (),
    x0: PyTree = None,
    constraints: Constraints = (),
    integrality: Flags | None = None,
    max_evals: Count | None = None,
    max_iters: Count | None = None,
    target: Number | None = None,
    seed: Seed = 0,
    trials: int | None = None,
    history: bool | int | Record | None = False,
    progress: bool = False,
    *,
    spread: Number | None = None,
    scale: PyTree = None,
    stall_iters: Count | None = None,
    ftol: Number | None = None,
    xtol: Number | None = None,
    polish: "optax.GradientTransformation | Descent | None" = None,
    chunk_size: int | None = None,
    max_time: float | None = None,
    callback: Callable[[Result], object] | None = None,
    devices: Devices = None,
    **misspelt: object,
) -> Result:
    """Minimise `fun(x, *args)`, a function of one point. Works under jit and vmap.

    Args:
        fun: a JAX function or a `Problem`; see also `host`, `batched`, `stochastic` and `timed`.
        bounds: `[(low, high), ...]`, which may hold `Log`, `Integer`, `Binary` and `Choice`; a
            dict of those by name; SciPy's `Bounds`; or a `Box`. A `Problem` brings its own.
            With `x0`, a side may be None or infinite, and the bounds may be left out.
        algorithm: a preset's name or an `Algorithm`. None is the preset "default".
        args: further arguments of `fun`. Numbers and arrays among them are traced.
        x0: a starting point, or several along a leading axis. It may be an earlier result's x.
            Without bounds it is one point, and any pytree of arrays.
        constraints: functions with g(x) <= 0, `equality(h)`, or SciPy's constraints.
        integrality: for each coordinate, whether it is an integer.
        max_evals: the most evaluations for each trial. Without either budget it is 2,000 for
            each dimension, at least 10,000 and at most 200,000.
        max_iters: the most iterations. Evaluating the start is not one.
        target: stop at a value this good.
        seed: an int or a JAX key.
        trials: run this many independent trials at once.
        history: True, a number of rows, or a `Record`.
        progress: show a progress bar.
        spread: start within this share of each side of the box around `x0`. The search may
            leave that region.
        scale: how far from `x0` the swarm starts, as a deviation: a number, or a pytree like `x0`.
            For an open side it is by default a tenth of `x0`'s size, and at least 0.1.
        stall_iters: stop after this many iterations without a gain above `ftol`.
        ftol: see `stall_iters`, which is 50 if only `ftol` is given.
        xtol: stop when the swarm spans at most this share of each side of the box.
        polish: an optax optimiser, or a `strategies.Descent`, to refine the result.
        chunk_size: evaluate at most this many points of a trial at once, to bound memory.
        max_time: stop after so many seconds of searching, if the budget has not ended it before.
        callback: called with the result so far after each iteration. It ends the run by
            returning True or raising StopIteration.
        devices: spread the trials over these, such as `jax.devices()`; or, if there is only one
            trial, the evaluation of its particles.

    Ctrl-C, and an exception in a `js.host` function or the callback, carry the best so far as their
    attribute `result`. `max_time` and `callback` are not available under jit and vmap.
    """
    fun, is_maximized = (fun.fun, True) if isinstance(fun, _Maximized) else (fun, False)
    refuse_unknown(misspelt, minimize, "inertia")
    watch = Watch(trials, progress, max_time, callback, history)
    stopping = stopping_rules(max_evals, max_iters, target, stall_iters, ftol, xtol)
    algorithm = check_suits(as_algorithm(algorithm), several=False)
    search = fun, bounds, algorithm, stopping, seed, x0, spread, integrality, constraints, args
    return launch(
        Options(*search, chunk_size, is_maximized, polish, scale=scale, mesh=mesh_of(devices)),
        watch,
    )


def maximize(fun: Function | Wrapped, *args: Any, **options: Any) -> Result:
    """`minimize` for the largest value. Result, history and target keep the sign of `fun`."""
    return minimize(_Maximized(fun), *args, **options)  # type: ignore[arg-type]


maximize.__signature__ = inspect.signature(minimize)  # type: ignore[attr-defined]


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
    scale: PyTree = None,
    integrality: Flags | None = None,
    max_iters: Count | None = None,
    max_time: float | None = None,
    callback: Callable[[Front], object] | None = None,
    progress: bool = False,
    chunk_size: int | None = None,
    devices: Devices = None,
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
    return launch(
        Options(*search, chunk_size, maximize, None, size, objectives, scale=scale), watch
    )
