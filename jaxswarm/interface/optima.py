"""`optima`: every good local optimum, and not the best alone."""

from collections.abc import Callable

from jaxswarm.algorithms.compose import as_algorithm, check_suits
from jaxswarm.algorithms.niching import with_niching
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.checks import Count, Flags, Number, PyTree, Seed, whole_number
from jaxswarm.interface.launch import launch, refuse_unknown
from jaxswarm.interface.optima_result import Optima
from jaxswarm.interface.watch import Watch
from jaxswarm.objectives.constraints import Constraints
from jaxswarm.objectives.wrappers import Function, Wrapped
from jaxswarm.runner.setup import Options, as_maximized, stopping_rules
from jaxswarm.runner.sharding import Devices, mesh_of
from jaxswarm.spaces.space import BoundsLike

_OF_ONE_OPTIMUM = ("target", "history", "stall_iters", "ftol", "xtol", "polish")


def optima(
    fun: Function | Wrapped,
    bounds: BoundsLike | None = None,
    max_evals: Count | None = None,
    size: int = 20,
    *,
    maximize: bool = False,
    algorithm: Algorithm | str | None = None,
    args: PyTree = (),
    x0: PyTree = None,
    constraints: Constraints = (),
    integrality: Flags | None = None,
    max_iters: Count | None = None,
    seed: Seed = 0,
    trials: int | None = None,
    progress: bool = False,
    spread: Number | None = None,
    scale: PyTree = None,
    chunk_size: int | None = None,
    max_time: float | None = None,
    callback: Callable[[Optima], object] | None = None,
    devices: Devices = None,
    **misspelt: object,
) -> Optima:
    """The distinct local minima of `fun(x, *args)`, best first. Works under jit and vmap.

    A swarm searches one basin after another. Two points are in one basin if no point between them
    is worse than both, so there is no radius to choose.

    Args:
        fun: as in `minimize`, but without noise or change.
        bounds: as in `minimize`, but without a `Permutation`.
        max_evals: the most evaluations for each trial. Without either budget it is that of
            `minimize` for every four of `size`: 50,000 for 20 optima in up to five dimensions.
        size: the most optima to return. If more are found, the best are kept.
        maximize: look for maxima.
        algorithm: the swarm that searches each basin, without its own restarts. None is "default".
        args: further arguments of `fun`.
        x0: a point, or several along a leading axis. Their basins are searched too.
        constraints: as in `minimize`. Only feasible points count as optima.
        integrality: for each coordinate, whether it is an integer.
        max_iters: the most iterations, of all searches together.
        seed: an int or a JAX key.
        trials: run this many independent trials. The result's arrays get a leading axis.
        progress: show a progress bar.
        spread: put the first swarm within this share of each side of the box around `x0`.
        scale: how far from `x0` to look, where the bounds are open or absent.
        chunk_size: evaluate at most this many points of a trial at once, to bound memory.
        max_time: stop after this many seconds of searching.
        callback: called with the `Optima` so far after each iteration. It ends the run by
            returning True or raising StopIteration.
        devices: as in `minimize`.
        **misspelt: any other keyword is an error, which suggests the nearest name.

    Returns:
        An `Optima`, whose `x`, `fun` and `valid` have `size` rows.

    Example:
        >>> found = js.optima(lambda x: (x[0] ** 2 - 1) ** 2, [(-2, 2)], max_evals=3000)
        >>> sorted(round(float(x[0]), 3) for x in found.x[found.valid])
        [-1.0, 1.0]
    """
    for name in misspelt.keys() & _OF_ONE_OPTIMUM:
        raise TypeError(f"{name} is for a search with one answer; js.optima does not take it.")
    refuse_unknown(misspelt, optima, "default")
    size, (maximize,) = whole_number("size", size), as_maximized(maximize, 1)
    watch = Watch(trials, progress, max_time, callback)
    stopping = stopping_rules(max_evals, max_iters)
    algorithm = with_niching(check_suits(as_algorithm(algorithm), several=False), size)
    search = fun, bounds, algorithm, stopping, seed, x0, spread, integrality, constraints, args
    options = Options(
        *search, chunk_size, maximize, scale=scale, mesh=mesh_of(devices), optima=size
    )
    return launch(options, watch)
