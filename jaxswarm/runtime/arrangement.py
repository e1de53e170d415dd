"""Laying the loop over a batch of trials on the machine. No choice here changes a trial's course.

A CPU takes the trials one by one if the loop can be one kernel, and else in small groups. Either
way a trial that has ended costs nothing. An accelerator takes as many at once as fill it.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.checks import is_traced
from jaxswarm.engine.loop import BURST, Trial, alone, together
from jaxswarm.engine.marks import Curve, is_behind
from jaxswarm.engine.passes import Passes
from jaxswarm.engine.pytree import Pytree, static, take
from jaxswarm.engine.state import State
from jaxswarm.engine.stopping import Stopping
from jaxswarm.runtime import one_kernel, particles_last, products
from jaxswarm.runtime.dependence import evaluate_all, possible_passes
from jaxswarm.runtime.groups import in_groups, seating
from jaxswarm.runtime.jaxprs import equations, is_pure, largest_array
from jaxswarm.runtime.stack import one_of, side_by_side

# Coordinates that a group moves at once. With fewer, it would spend its time starting kernels.
GROUP_ON_CPU, _GROUP_ON_ACCELERATOR = 6_000, 4_000_000
_WINDOWS_IN_A_SWARM = 5

Advance = Callable[[list[Any]], list[Any]]  # from a trial's index and leaves to its new leaves


class Arrangement(Pytree):
    """What the caller knows of a run. `platform` is None under a transformation."""

    platform: str | None = static()
    bursts: bool = static(default=False)  # see `is_long`
    may_be_one_kernel: bool = static(default=True)


class Task(Pytree):
    """Each objective owns an equal run of a batch's trials."""

    algorithm: Algorithm
    objectives: tuple[Any, ...]
    arrangement: Arrangement
    algorithm_axis: int | None = static(default=None)  # 0 if each trial has numbers of its own

    def algorithm_of(self, indices: Any) -> Algorithm:
        return self.algorithm if self.algorithm_axis is None else take(self.algorithm, indices)


def is_long(stopping: Stopping, size: int, stops: int) -> bool:
    """Whether a run that waits at so many marks can spare a burst's idle turns at each."""
    budgets = (stopping.max_iters, 1), (stopping.max_evals, size)
    known = [int(one) // each for one, each in budgets if one is not None and not is_traced(one)]
    return min(known, default=math.inf) >= 4 * BURST * max(stops - 1, 1)


def toward_mark(
    task: Task, states: State, mark: Array, steps: Any = None, curves: Curve | None = None
) -> tuple[Trial, Array, Array]:
    """Step each trial until it is at the mark, but at most `steps` times, unless that is None.

    Returns the trials, the most steps that one took, and whether all have arrived.
    """
    before = states.tally.steps
    trials = Trial(states, curves, None if steps is None else before + steps)
    if any(getattr(one, "calls_host", False) for one in task.objectives):
        trials = _together(task, trials, mark, None, False)  # one call serves all trials
    elif task.arrangement.platform == "cpu":
        trials = _on_cpu(task, trials, mark)
    else:
        trials = _on_accelerator(task, trials, mark)
    behind = jax.vmap(functools.partial(is_behind, mark))(trials.state)
    return trials, (trials.state.tally.steps - before).max(), ~behind.any()


def _on_cpu(task: Task, trials: Trial, mark: Array) -> Trial:
    count, size, dim = trials.state.swarm.particles.position.shape
    passes, each = _passes(task, trials), count // len(task.objectives)
    may_be_one_kernel = task.arrangement.may_be_one_kernel
    is_transposed = may_be_one_kernel and particles_last.pays(size, dim)
    if task.algorithm.order == "asynchronous":  # parts of a swarm are too short to fill vectors
        is_transposed = is_transposed and passes is not None and not passes.reads_bests
        is_transposed = is_transposed and _is_cheap(_evaluation(task, trials), size * dim)
    if passes is not None:
        window = size if is_transposed else _window_on_cpu(task.algorithm, trials.state.stopping)
        passes = None if passes.reads_bests or window == 1 else Passes(window)

    def one_trial(index: Array, trial: Trial) -> Trial:
        objective = one_of(task.objectives, index // each)
        return alone(task.algorithm_of(index), objective, trial, mark, passes)

    first = jax.tree.map(lambda rows: jax.ShapeDtypeStruct(rows.shape[1:], rows.dtype), trials)
    loop = jax.make_jaxpr(one_trial)(np.int32(0), first)
    if may_be_one_kernel and _suits_one_kernel(loop.jaxpr):
        if is_transposed and particles_last.suits(loop.jaxpr, size * dim):
            return _with_particles_last(loop, trials)
        if products.are_in(loop.jaxpr):
            return _in_one_kernel(particles_last.as_function(loop, None), trials)
        return _in_one_kernel(functools.partial(_replay, loop), trials)
    widest = GROUP_ON_CPU // (dim * size if task.algorithm.order == "synchronous" else dim)
    if count == each <= max(widest, 1) and passes is None:
        return _together(task, trials, mark, None, False)
    if min(widest, each) <= 1 or passes is not None:
        return _each(functools.partial(_replay, loop), trials)

    def advance(group: Trial, indices: Array) -> Trial:
        objective = one_of(task.objectives, indices[0] // each)
        axis = task.algorithm_axis
        return together(task.algorithm_of(indices), objective, group, mark, algorithm_axis=axis)

    return in_groups(advance, trials, mark, seating(len(task.objectives), each, widest))


def _suits_one_kernel(jaxpr: Any) -> bool:
    """The sizes that count are those within the loop, not those of a whole sweep."""
    loop = next(one for one in equations(jaxpr) if one.primitive.name == "while")
    is_small = largest_array(loop.params["body_jaxpr"].jaxpr) <= one_kernel.LARGEST_ARRAY
    return is_small and one_kernel.fits(jaxpr)


def _replay(program: Any, inputs: list[Any]) -> list[Any]:
    return jax.core.eval_jaxpr(program.jaxpr, program.consts, *inputs)


def _with_particles_last(loop: Any, trials: Trial) -> Trial:
    size = trials.state.swarm.particles.position.shape[1]

    def axes(rows: Array) -> list[int]:
        return [0, *(1 + axis for axis in particles_last.order_for(size, rows.shape[1:]))]

    transposed = jax.tree.map(lambda rows: lax.transpose(rows, axes(rows)), trials)
    after = _in_one_kernel(particles_last.as_function(loop, size), transposed)
    return jax.tree.map(lambda new, old: lax.transpose(new, np.argsort(axes(old))), after, trials)


def _in_one_kernel(advance: Advance, trials: Trial) -> Trial:
    inputs, structure = jax.tree.flatten(trials)
    program = jax.make_jaxpr(functools.partial(_each, advance))(trials)
    results, witness = one_kernel.run(program, inputs)
    after = jax.tree.unflatten(structure, results)
    tally = after.state.tally
    steps = jnp.where(tally.steps < 0, witness, tally.steps)  # XLA cannot know that it never is
    return after.replace(state=after.state.replace(tally=tally.replace(steps=steps)))


def _on_accelerator(task: Task, trials: Trial, mark: Array) -> Trial:
    """Also under a transformation, where the platform is known only when JAX lowers the program."""
    count, size, dim = trials.state.swarm.particles.position.shape
    owners, is_known = len(task.objectives), task.arrangement.platform is not None
    passes = _passes(task, trials)
    if passes is not None and passes.reads_bests and not is_known:
        passes = None  # so many passes would be slower on a CPU
    # A loop over particles is so long that one question a step does not count.
    is_flat = passes is not None or task.algorithm.order == "synchronous"
    bursts = task.arrangement.bursts and is_flat
    widest = math.ceil(_GROUP_ON_ACCELERATOR / (owners * size * dim))
    if not is_known or count // owners < 2 * widest:
        return _together(task, trials, mark, passes, bursts)

    def advance(group: Trial, indices: Array) -> Trial:
        own = task.replace(algorithm=task.algorithm_of(indices))
        return _together(own, group, mark, passes, bursts)

    seats = np.hstack(list(seating(owners, count // owners, widest)))[None]
    return in_groups(advance, trials, mark, seats)


def _together(task: Task, trials: Trial, mark: Array, passes: Any, bursts: bool) -> Trial:
    objective, axis = side_by_side(task.objectives), task.algorithm_axis
    return together(task.algorithm, objective, trials, mark, passes, bursts, axis)


def _passes(task: Task, trials: Trial) -> Passes | None:
    """If they are exact, and it does no harm to evaluate some particles in vain."""
    if task.algorithm.order == "synchronous":
        return None
    state = take(trials.state, 0)
    if (passes := possible_passes(task.algorithm_of(0), state)) is None:
        return None
    points, jaxpr = state.swarm.particles.position, _evaluation(task, trials)
    is_light = largest_array(jaxpr) <= max(one_kernel.LARGEST_ARRAY, 2 * points.size)
    return passes if is_pure(jaxpr) and is_light else None


def _evaluation(task: Task, trials: Trial) -> Any:
    points = trials.state.swarm.particles.position
    like = jax.ShapeDtypeStruct(points.shape[1:], points.dtype)
    return jax.make_jaxpr(evaluate_all)(task.objectives, like).jaxpr


def _is_cheap(evaluation: Any, coordinates: int) -> bool:
    """Whether it can be spared to evaluate the whole swarm again after each new leader."""
    is_fast = one_kernel.fits(evaluation) and particles_last.suits(evaluation, coordinates)
    return is_fast and largest_array(evaluation) <= 10 * coordinates


def _window_on_cpu(algorithm: Algorithm, stopping: Stopping) -> int:
    """A wider one evaluates more particles in vain, and a narrower one needs more passes."""
    if stopping.max_iters is None and not getattr(algorithm.boundary, "count_skipped", True):
        return algorithm.size  # such a run is long only if its swarm is mostly outside the box
    return math.ceil(algorithm.size / _WINDOWS_IN_A_SWARM)


def _each(advance: Advance, trials: Trial) -> Trial:
    indices = jnp.arange(len(trials.state.tally.steps), dtype=jnp.uint32)

    def visit(leaves: list[Array], index: Array) -> tuple[list[Array], None]:
        before = [lax.dynamic_index_in_dim(rows, index, 0, False) for rows in leaves]
        after = advance([index.astype(jnp.int32), *before])

        def stored(rows: Array, old: Array, new: Array) -> Array:
            return rows if new is old else lax.dynamic_update_index_in_dim(rows, new, index, 0)

        return list(map(stored, leaves, before, after)), None

    leaves, structure = jax.tree.flatten(trials)
    return jax.tree.unflatten(structure, lax.scan(visit, leaves, indices)[0])
