"""`minimize` and `maximize`."""

import inspect
from collections.abc import Callable
from typing import Any

from jaxswarm.interface.launch import launch, refuse_unknown
from jaxswarm.interface.result import Result


def minimize(
    fun: Any,
    bounds: Any = None,
    algorithm: Any = None,
    args: Any = (),
    x0: Any = None,
    constraints: Any = (),
    integrality: Any = None,
    max_evals: Any = None,
    max_iters: Any = None,
    target: Any = None,
    seed: Any = 0,
    trials: int | None = None,
    history: Any = False,
    progress: bool = False,
    *,
    spread: Any = None,
    stall_iters: Any = None,
    ftol: Any = None,
    xtol: Any = None,
    polish: Any = None,
    chunk_size: int | None = None,
    max_time: float | None = None,
    callback: Callable[[Result], Any] | None = None,
    **misspelt: Any,
) -> Result:
    """Minimise `fun(x, *args)`, a function of one point, over a box. Works under jit and vmap.

    Args:
        fun: a JAX function or a `Problem`; see also `host`, `batched`, `stochastic` and `timed`.
        bounds: `[(low, high), ...]`, which may hold `Log`, `Integer`, `Binary` and `Choice`; a
            dict of those by name; SciPy's `Bounds`; or a `Box`. A `Problem` brings its own.
        algorithm: a preset's name or an `Algorithm`. None is the preset "default".
        args: further arguments of `fun`. Numbers and arrays among them are traced.
        x0: a starting point, or several along a leading axis. It may be an earlier result's x.
        constraints: functions with g(x) <= 0, `equality(h)`, or SciPy's constraints.
        integrality: for each coordinate, whether it is an integer.
        max_evals: the most evaluations for each trial. Without either budget it is 2,000 for
            each dimension, at least 10,000 and at most 200,000.
        max_iters: the most iterations. Evaluating the start is not one.
        target: stop at a value this good.
        seed: an int or a JAX key.
        trials: run this many independent trials at once.
        history: True, a number of readings, or a `Record`.
        progress: show a progress bar.
        spread: start within this share of each side of the box around `x0`. The search may
            leave that region.
        stall_iters: stop after this many iterations without a gain above `ftol`.
        ftol: see `stall_iters`, which is 50 if only `ftol` is given.
        xtol: stop when the swarm spans at most this share of each side of the box.
        polish: an optax optimiser, or a `strategies.Descent`, to refine the result.
        chunk_size: evaluate at most this many points of a trial at once, to bound memory.
        max_time: stop after so many seconds of searching, if the budget has not ended it before.
        callback: called with the result so far after each iteration. It ends the run by
            returning True or raising StopIteration.

    Ctrl-C, and an exception in a `js.host` function or the callback, carry the best so far as their
    attribute `result`. `max_time` and `callback` are not available under jit and vmap.
    """
    return _optimize(maximize=False, **locals())


def maximize(*args: Any, **options: Any) -> Result:
    """`minimize` for the largest value. Result, history and target keep the sign of `fun`."""
    given = inspect.signature(minimize).bind(*args, **options)
    given.apply_defaults()
    return _optimize(maximize=True, **given.arguments)


maximize.__signature__ = inspect.signature(minimize)  # type: ignore[attr-defined]


def _optimize(maximize: bool, misspelt: Any, **options: Any) -> Result:
    refuse_unknown(misspelt, options)
    return launch(options | {"maximize": maximize, "size": None, "objectives": None})
