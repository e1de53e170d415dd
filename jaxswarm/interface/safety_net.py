"""Checking a search's best value against the user's own function, with nothing rewritten."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxswarm.compiler import draws, one_kernel, options
from jaxswarm.compiler.fast_path import LOG
from jaxswarm.compiler.private import fresh_numpy_constants
from jaxswarm.compiler.programs import Programs, jax_settings
from jaxswarm.compiler.rewrites import Rewrites
from jaxswarm.compiler.traced import Traced
from jaxswarm.engine.pytree import take
from jaxswarm.objectives.binding import FOR_NOISE, Value, value_of
from jaxswarm.problems.problem import as_objective
from jaxswarm.runner.batch import Batch
from jaxswarm.runner.job import Job
from jaxswarm.runner.setup import Options
from jaxswarm.runner.sharding import fetched

_COMPILED: Programs[Any] = Programs(most=32)
# JAX compiles each operation that is run on its own, and a loop at every call.
_MOST_UNCOMPILED = 40
_UNCOMPILED = one_kernel.PLAIN_OPERATIONS | {"jit", "custom_jvp_call", "sort"}
_RELATIVE = {4: 1e-4, 8: 1e-9}  # differences that need no second look, by the bytes of a float
# Rounding may change a value by a few times as much as a small move of the point does. These are
# the moves, as shares of the box; a larger one is tried only where the function is flat.
_MOVES, _TIMES = (1e-6, 1e-4, 1e-3, 1e-2, 1e-1, 1), 10
_DIRECTIONS = 4  # of each kind


def disagreement(
    search: Options, job: Job, batches: list[Batch], may_have_changed: bool
) -> str | None:
    """In words, if the function does not give the best trial's value at its point.

    A callback `may_have_changed` what the function reads. Then only its trace is still the same.
    """
    objective = job.objectives[0]
    records = [one.records for one in batches if one.report is not None]
    if (
        job.calls_host
        or not records
        or (function := _own_function(search, job, may_have_changed)) is None
    ):
        return None
    every = jax.tree.map(lambda *rows: np.concatenate(rows), *records)
    best = take(every, int(np.argmin(every.score.value)))
    is_one = objective.maximized is None
    signs = np.where(objective.maximized or objective.negate, -1, 1)
    costs = np.asarray(best.score.value if is_one else best.score.objectives)
    if np.any(costs == np.inf):  # it has no value
        return None

    def at(position: Any) -> np.ndarray:
        point = objective.space.legal(position.astype(costs.dtype))
        return np.asarray(function(point)).astype(costs.dtype).astype(float)

    position, found = np.asarray(best.position), (signs * costs).astype(costs.dtype)
    try:
        true = at(position)
        if np.allclose(found, true, _RELATIVE[costs.dtype.itemsize], 0):
            return None
        repeats = np.array_equal(true, at(position), equal_nan=True)
        if repeats and _is_rounding(at, _nearby(position, batches[0]), true, found):
            return None
    except Exception as error:  # such as a function that works only while it is traced
        LOG.info("The answer could not be checked: %r", error)
        return None
    if not repeats:
        draws.warn(FOR_NOISE)
        return None
    return f"found {found} at a point where the function itself gives {true}"


def _nearby(position: np.ndarray, batch: Batch) -> Iterator[np.ndarray]:
    """Points at each of the `_MOVES` in turn.

    Where several edges of a penalty or a domain meet, few directions stay on the good side. Those
    toward the particles' bests do, and perhaps those toward the box's middle or corners.
    """
    state, rng = batch.trials.state, np.random.default_rng(0)
    edges = state.bounds.low, state.bounds.high, state.swarm.particles.best.position
    low, high, bests = (one[0] for one in fetched(edges))
    floor, ceiling = (one[0] for one in fetched(state.bounds.limits))
    width = np.where(high > low, high - low, 1)
    ways = (bests - position) / width
    farthest = ways[np.argsort(-np.abs(ways).max(axis=1))[: 2 * _DIRECTIONS]]
    landmarks = (np.array([(low + high) / 2, low, high]) - position) / width
    ways = np.vstack([rng.uniform(-1, 1, (_DIRECTIONS, len(low))), farthest, landmarks])
    ways /= np.maximum(np.abs(ways).max(axis=1, keepdims=True), np.finfo(float).tiny)
    for move in _MOVES[position.dtype.itemsize < 8 :]:
        yield np.clip(position + move * width * ways, floor, ceiling)


def _is_rounding(
    at: Callable[[np.ndarray], np.ndarray], nearby: Iterator[np.ndarray], true: Any, found: Any
) -> bool:
    """Cancellation, a jump or chaos can make rounding large. Nearby points show how large."""
    seen, agrees = [true], np.isclose(found, true, _RELATIVE[found.dtype.itemsize], 0)
    for points in nearby:
        for point in points:
            seen.append(at(point))
            finite = np.where(np.isfinite(seen), seen, np.nan)
            spread = np.fmax.reduce(finite) - np.fmin.reduce(finite)
            agrees |= np.fmin.reduce(np.abs(finite - found)) <= _TIMES * spread
            if np.all(agrees):
                return True
        if np.all(agrees | (spread > 0)):
            break
    return False


def _own_function(search: Options, job: Job, may_have_changed: bool) -> Callable[[Any], Any] | None:
    """Of one legal point. None if it is ours, or a second call might differ or be noticed."""
    objective = job.objectives[0]
    traced = objective.traced
    stack = min(objective.function) if isinstance(objective.function, dict) else 0
    if traced is None or traced.form.varies or not traced.form.is_pure:
        return None
    value = value_of(
        *as_objective(search.fun, search.all_args),
        objective.space.structure,
        objective.maximized is not None,
    )
    if value.stochastic or value.timed:
        return None
    is_short = traced.form.counts.total() <= _MOST_UNCOMPILED and traced.form.uses <= _UNCOMPILED
    call = functools.partial(_uncompiled, value) if is_short and not may_have_changed else _compiled
    if not stack:
        return functools.partial(call, traced)
    return lambda point: np.asarray(call(traced, np.tile(point, (stack, 1))))[0]


def _uncompiled(value: Value, traced: Traced, points: Any) -> Any:
    closure = value.closure.replace(data=list(map(jnp.asarray, traced.data)))
    # A jitted lambda that is new at each call would also compile at each.
    with fresh_numpy_constants(), jax.disable_jit("jit" in traced.form.uses):
        return value.replace(closure=closure)(jnp.asarray(points), None, None)


def _compiled(traced: Traced, points: Any) -> Any:
    """The trace stands in for the function, so that new constants compile nothing."""
    given = traced.replace(rewrites=Rewrites()), np.asarray(points)

    def compile_it() -> Any:
        def at(traced: Traced, points: Any) -> Any:
            return traced(points, jax.random.key(0, impl="threefry2x32"), jnp.int32(0))

        return jax.jit(at).lower(*given).compile(options.quick_options())

    return _COMPILED.get(given, compile_it, jax_settings())(*given)
