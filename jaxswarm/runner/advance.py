"""Taking a job's trials forward, in the layout that suits it. All of this is traced."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.compiler import one_kernel, particles_last
from jaxswarm.engine.checks import PyTree
from jaxswarm.engine.pytree import Pytree, static
from jaxswarm.engine.state import State
from jaxswarm.engine.stopping import progress
from jaxswarm.runner.curve import is_behind
from jaxswarm.runner.groups import group_table, in_groups
from jaxswarm.runner.job import Job, Polish
from jaxswarm.runner.layout import Layout, Machine, Traces, choose_layout
from jaxswarm.runner.loops import Trial, one_by_one, one_of, side_by_side, together
from jaxswarm.runner.sharding import on_each_device, shared_out
from jaxswarm.system.progress import show_progress

BAR_UPDATES = 101  # under jit
_ROWS_IN_A_SEGMENT = 64


class Report(Pytree):
    """Where a batch is after a segment."""

    result: PyTree
    rows: PyTree  # of the history, from the segment's first on; the last may not be final
    next_row: Any
    has_arrived: Any
    steps: Any  # the most that a trial took
    progress: Any  # of the slowest trial
    layout: Layout = static()


def advance(
    subject: tuple[Job, Machine], trials: Trial, goal: Array, first_row: Array, steps: Array
) -> tuple[Trial, Report]:
    """One segment: at most so many steps toward the goal, which is a share of the budget.

    With a history the goal is the end, and the trials wait for each other at each row.
    """
    (job, machine), count = subject, subject[0].recorder.rows
    pause = trials.state.tally.steps
    layout, toward = _laid_out(job, machine, trials.replace(pause=pause))

    def limited(trials: Trial, goal: Array, left: Array) -> tuple[Trial, Array, Array]:
        before = trials.state.tally.steps
        trials = toward(trials.replace(pause=before + left), goal).replace(pause=None)
        behind = jax.vmap(functools.partial(is_behind, goal))(trials.state)
        return trials, left - (trials.state.tally.steps - before).max(), ~behind.any()

    def goes_on(carry: Any) -> Array:
        *_, arrived, _, row = carry
        return arrived & (row < jnp.minimum(first_row + _ROWS_IN_A_SEGMENT, count))

    def next_row(carry: Any) -> Any:
        trials, left, _, rows, row = carry
        trials, left, arrived = limited(trials, _even_shares(count, goal.dtype)[row], left)
        now = job.row(trials.state)
        rows = jax.tree.map(lambda rows, one: rows.at[row - first_row].set(one), rows, now)
        return trials, left, arrived, rows, row + arrived

    if count:
        room, shapes = min(count, _ROWS_IN_A_SEGMENT), jax.eval_shape(job.row, trials.state)
        empty = jax.tree.map(lambda one: jnp.zeros((room, *one.shape), one.dtype), shapes)
        first = trials, steps, jnp.array(True), empty, first_row
        trials, left, _, rows, row = lax.while_loop(goes_on, next_row, first)
        arrived = row == count
    else:
        (trials, left, arrived), rows, row = limited(trials, goal, steps), None, first_row
    result, slowest = job.results(trials.state), _progress(trials.state)
    return trials, Report(result, rows, row, arrived, steps - left, slowest, layout)


def run_whole(
    subject: tuple[Job, Machine, Polish | None], numbers: Array, bar: Array | None
) -> tuple[PyTree, PyTree]:
    """For use under jit: the results of the trials with these numbers, and their history's rows."""
    job, machine, polish = subject
    trials = job.start(numbers, jnp.zeros_like(numbers))
    _, toward = _laid_out(job, machine, trials)

    def to_stop(trials: Trial, goal: Array) -> tuple[Trial, PyTree]:
        trials = toward(trials, goal)
        if bar is not None:
            jax.debug.callback(show_progress, bar, _progress(trials.state))
        return trials, job.row(trials.state)

    stops = job.recorder.rows or (1 if bar is None else BAR_UPDATES)
    trials, rows = lax.scan(to_stop, trials, _even_shares(stops, job.setup.bounds.low.dtype))
    if polish is None:
        return job.results(trials.state), rows
    result, last = polish.run(trials.state)
    return result, jax.tree.map(lambda rows, row: rows.at[-1].set(row), rows, last)


def _laid_out(
    job: Job, machine: Machine, like: Trial
) -> tuple[Layout, Callable[[Trial, Array], Trial]]:
    """The layout, and the function that takes trials `like` these to a goal in it."""
    if (mesh := machine.mesh) is not None:
        is_one, own = len(like.state.tally.steps) == 1, machine.replace(mesh=None)

        def run_here(job: Job, trials: Trial, goal: Array) -> Trial:
            if is_one:
                objective = shared_out(job.objectives[0], mesh.size)
                return together(job.algorithm, objective, trials, goal, bursts=machine.bursts)
            return _laid_out(job, own.replace(no_kernel="several devices"), trials)[1](trials, goal)

        return Layout("devices"), functools.partial(on_each_device, mesh, run_here, job)
    traces = Traces(job, like)
    layout = choose_layout(job, machine, traces)
    run = {"kernel": _kernel, "serial": _serial, "groups": _groups, "together": _together}
    return layout, functools.partial(run[layout.kind], traces, layout)


def _kernel(traces: Traces, layout: Layout, trials: Trial, goal: Array) -> Trial:
    size = traces.size if layout.particles_last else None
    loop = particles_last.rewritten(traces.loop(layout.passes), size)

    def axes(rows: Array) -> list[int]:
        return [0, *(1 + axis for axis in particles_last.order_for(size, rows.shape[1:]))]

    transposed = jax.tree.map(lambda rows: lax.transpose(rows, axes(rows)), trials)
    after, witness = one_kernel.call(functools.partial(one_by_one, loop, goal), transposed)
    after = jax.tree.map(lambda new, old: lax.transpose(new, np.argsort(axes(old))), after, trials)
    # `steps` is never negative. This false dependency stops XLA from removing the witness.
    tally = after.state.tally
    tally = tally.replace(steps=jnp.where(tally.steps < 0, witness, tally.steps))
    return after.replace(state=after.state.replace(tally=tally))


def _serial(traces: Traces, layout: Layout, trials: Trial, goal: Array) -> Trial:
    return one_by_one(traces.loop(layout.passes).replay, goal, trials)


def _groups(traces: Traces, layout: Layout, trials: Trial, goal: Array) -> Trial:
    job = traces.job
    table = group_table(len(job.objectives), traces.each, layout.width)
    if layout.mixes_objectives:
        table = np.hstack(list(table))[None]

    def run_group(group: Trial, indices: Array) -> Trial:
        owner = indices[0] // traces.each
        mixes = layout.mixes_objectives
        objective = side_by_side(job.objectives) if mixes else one_of(job.objectives, owner)
        algorithm = job.algorithm_of(indices)
        return together(algorithm, objective, group, goal, layout.passes, layout.bursts, job.axis)

    return in_groups(run_group, trials, goal, table)


def _together(traces: Traces, layout: Layout, trials: Trial, goal: Array) -> Trial:
    job, objective = traces.job, side_by_side(traces.job.objectives)
    return together(job.algorithm, objective, trials, goal, layout.passes, layout.bursts, job.axis)


def _even_shares(count: int, dtype: np.dtype) -> Array:
    """From 0 to 1. If there is only one, it is 1."""
    return jnp.linspace(1, 0, count, dtype=dtype)[::-1]


def _progress(states: State) -> Array:
    shares = progress(states.stopping, states.tally, jnp.float32)
    return jnp.where(states.tally.running, shares, 1).min()
