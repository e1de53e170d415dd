"""`minimize`, `maximize` and `pareto`."""

import dataclasses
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
    """Find the least value of a function with a particle swarm.

    The search is global, and needs no gradients. A swarm of points moves through the bounds, each
    drawn toward the best points found so far, until the budget is spent. It is a heuristic: it
    cannot prove that its answer is the minimum, so compare several `trials`.

    The function and the search are compiled together, which takes some seconds at the first call.
    `minimize` also works under `jax.jit`, `jax.vmap` and `jax.grad`.

    Args:
        fun: the objective, `fun(x, *args)`: a JAX function that takes one point and returns one
            number, or a `Problem`. NaN counts as the worst value. Wrap plain Python in `js.host`,
            and a noisy function in `js.stochastic`; see also `js.batched` and `js.timed`.
        bounds: `[(low, high), ...]`, with an entry for each coordinate of x. An entry may also be a
            `Log`, `Integer`, `Binary` or `Choice`. With a dict of entries, x is a dict too. SciPy's
            `Bounds` work, a `Box` takes any pytree, and a `Permutation` makes x an ordering. A
            `Problem` brings its own. With `x0`, a side may be None or infinite, and the bounds may
            be left out.
        algorithm: a preset's name, or an `Algorithm` from `js.algorithms`. None is "default", which
            adapts to the budget and needs no tuning. "inertia" is the classic swarm.
        args: further arguments of `fun`. Numbers and arrays among them are traced, so new values
            compile nothing.
        x0: a starting point, or several along a leading axis, to join the first swarm. It may be an
            earlier result's x. Without bounds it is one point, and any pytree of arrays.
        constraints: one or a list of: functions g(x) that are at most 0 where x is allowed;
            `js.equality(h)`; or SciPy's constraints. They do not get `args`. A feasible point beats
            any other, and of two infeasible points the smaller violation wins.
        integrality: for each coordinate, whether it is an integer, as in SciPy.
        max_evals: the most evaluations for each trial. Without this or `max_iters`, it is 2,000 for
            each dimension, at least 10,000 and at most 200,000.
        max_iters: the most moves of the swarm. Evaluating the first swarm is not one.
        target: stop at a value this good.
        seed: an int or a JAX key. The same call on the same machine gives the same result.
        trials: run this many independent searches. The result's arrays get a leading axis.
        history: keep the course of the search in `result.history`: True for each iteration, a
            number of rows, or a `Record`.
        progress: show a progress bar.
        spread: start within this share of each side of the box around `x0`. The search may leave
            that region.
        scale: how far from `x0` the swarm starts, as a deviation: a number, or a pytree like `x0`.
            For an open side it is by default a tenth of `x0`'s size, and at least 0.1.
        stall_iters: stop after this many iterations without a gain above `ftol`.
        ftol: the least gain that counts for `stall_iters`, which is 50 if only `ftol` is given.
        xtol: stop when the swarm spans at most this share of each side of the box.
        polish: an optax optimiser, such as `optax.lbfgs()`, or a `strategies.Descent`. It refines
            the result by gradient steps, with at most a fifth of `max_evals`.
        chunk_size: evaluate at most this many points of a trial at once, to bound memory.
        max_time: stop after this many seconds, not counting compilation. The budget still holds, so
            give a large `max_evals` to use all the time. Not available under jit and vmap.
        callback: called with the result so far after each iteration. It ends the run by returning
            True or raising StopIteration. Not available under jit and vmap.
        devices: spread the trials over these, such as `jax.devices()`. If there is only one trial,
            the evaluation of its particles is spread.
        **misspelt: any other keyword is an error, which suggests the nearest name.

    Returns:
        A `Result`. `x` is the best point, in the form of the bounds, and `fun` its value. `success`
        and `message` say how the search ended, and `nfev` counts the evaluations.

    Raises:
        KeyboardInterrupt: on Ctrl-C. Its attribute `result` is the best so far. An exception in a
            `js.host` function or in the callback gets that attribute too.

    Note:
        A JAX function is searched in JAX's precision, which is float32 unless you set
        `jax_enable_x64`. A `js.host` function is searched in float64.

    Example:
        Rastrigin's function has a local minimum near each point of whole numbers. The least is 0.

        >>> def rastrigin(x):
        ...     return jnp.sum(x**2 + 10 * (1 - jnp.cos(2 * jnp.pi * x)))
        >>> result = js.minimize(rastrigin, [(-5, 5)] * 2)
        >>> print(result.success, result.fun < 1e-4, result.nfev)
        True True 10000

        With named variables, an integer, and the constraint that width + count is at most 5:

        >>> result = js.minimize(
        ...     lambda x: -x["width"] * x["count"] ** 2,
        ...     {"width": (0, 10), "count": js.Integer(1, 10)},
        ...     algorithm="inertia",
        ...     constraints=lambda x: x["width"] + x["count"] - 5,
        ... )
        >>> print(f"{result.x['width']:.2f} {result.x['count']:.0f}")
        2.00 3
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
    """Find the greatest value of a function. In all else it is `minimize`.

    Args:
        fun: the objective, as in `minimize`.
        *args: the bounds, and the further arguments of `minimize`.
        **options: the keywords of `minimize`. A `target` is a value to reach or exceed.

    Returns:
        A `Result`. Its `fun` and its history have the sign of your function.

    Example:
        >>> result = js.maximize(lambda x: 3 - x @ x, [(-5, 5)] * 2, "inertia")
        >>> print(f"{result.fun:.3f}")
        3.000
    """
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
    """Find the best trade-offs between several objectives: the Pareto front.

    Args:
        fun: `fun(x, *args)` returns a value for each objective, as a vector or a tuple. It may be a
            `Problem`, or wrapped as for `minimize`.
        bounds: as in `minimize`.
        algorithm: a preset for several objectives, or its name. None is the preset "pareto".
        constraints: as in `minimize`. Only feasible points enter the front.
        max_evals: the most evaluations for each trial. The default is that of `minimize`.
        seed: an int or a JAX key.
        trials: run this many independent searches. The front's arrays get a leading axis.
        size: the most points that the front may have.
        maximize: True, or one bool for each objective. By default, as a `Problem` says, or False.
        objectives: how many values a `js.host` function returns. It is needed only under jit and
            vmap, if that is not 2; elsewhere it saves compiling twice.
        args: further arguments of `fun`.
        x0: a starting point, or several along a leading axis.
        spread: start within this share of each side of the box around `x0`.
        scale: how far from `x0` to start, where the bounds are open or absent.
        integrality: for each coordinate, whether it is an integer.
        max_iters: the most moves of the swarm.
        max_time: stop after this many seconds, not counting compilation.
        callback: called with the front so far after each iteration. It ends the run by returning
            True or raising StopIteration.
        progress: show a progress bar.
        chunk_size: evaluate at most this many points of a trial at once, to bound memory.
        devices: as in `minimize`.
        **misspelt: any other keyword is an error, which suggests the nearest name.

    Returns:
        A `Front`. `x` and `fun` have `size` rows, sorted by the first objective, and `valid` marks
        those in use.

    Example:
        >>> front = js.pareto(lambda x: (x[0] ** 2, (x[0] - 2) ** 2), [(-5, 5)], "smpso", size=20)
        >>> front.fun.shape
        (20, 2)
        >>> print(jnp.all((front.x > -0.1) & (front.x < 2.1)))  # between the two minima
        True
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
    options = Options(*search, chunk_size, maximize, None, size, objectives, scale=scale)
    return launch(dataclasses.replace(options, mesh=mesh_of(devices)), watch)
