"""Stepping a batch in groups that are made up anew, so that trials which have ended drop out.

A group is one row of a table. A trial may change rows, but keeps its column: a kernel may round
differently at different places in a batch, and a trial's numbers must not depend on the others.
"""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.engine.pytree import take
from jaxswarm.runner.loops import Trial

_STEPS_IN_A_ROUND = 80  # gathering a group costs about one step


def group_table(objectives: int, each: int, widest: int) -> np.ndarray:
    """Trials' indices by objective, row and column. An empty place holds the number of trials."""
    rows = math.ceil(each / widest)
    own = np.arange(rows * math.ceil(each / rows)).reshape(rows, -1)
    table = np.where(
        own < each, own + each * np.arange(objectives)[:, None, None], objectives * each
    )
    return table.astype(np.int32)


def in_groups(
    advance: Callable[[Trial, Array], Trial], trials: Trial, goal: Array, table: np.ndarray
) -> Trial:
    """`advance(group, indices)` takes a group on until none of it is due. Objectives do not mix."""
    count = len(trials.state.tally.steps)

    def due(trials: Trial) -> Array:
        return jax.vmap(lambda one: one.is_due(goal))(trials)

    def one_round(trials: Trial) -> Trial:
        waiting = jnp.append(due(trials), False)[table]
        order = jnp.argsort(~waiting, axis=1)
        rows = jnp.take_along_axis(jnp.where(waiting, table, count), order, 1)
        rows = rows.reshape(-1, table.shape[2])
        is_empty = (rows == count).all(axis=1)
        rows = rows[jnp.argsort(is_empty)]
        return lax.fori_loop(0, jnp.sum(~is_empty), lambda at, all: run(all, rows[at]), trials)

    def run(trials: Trial, row: Array) -> Trial:
        indices = jnp.where(row < count, row, row.min())
        group = take(trials, indices)
        pause = group.state.tally.steps + _STEPS_IN_A_ROUND
        pause = pause if group.pause is None else jnp.minimum(pause, group.pause)
        after = advance(group.replace(pause=jnp.where(row < count, pause, 0)), indices)
        after = after.replace(pause=group.pause)
        return jax.tree.map(lambda all, some: all.at[row].set(some, mode="drop"), trials, after)

    return lax.while_loop(lambda trials: due(trials).any(), one_round, trials)
