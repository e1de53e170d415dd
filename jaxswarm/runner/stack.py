"""Several objectives as one, for a batch in which each gets an equal share of the trials."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.engine.pytree import take
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Objective, Request
from jaxswarm.runner.loops import TRIAL_AXIS


def one_of(objectives: tuple[Objective, ...], which: Array) -> Objective:
    """For trials of one objective. If `which` differed under `vmap`, all would be evaluated."""
    branches = [lambda request, one=one: one(request) for one in objectives]
    return objectives[0] if len(objectives) == 1 else lambda it: lax.switch(which, branches, it)


def side_by_side(objectives: tuple[Objective, ...]) -> Objective:
    """For the whole batch. It is gathered, which moves no data, and each gets its own slice."""

    def objective(request: Request) -> Score:
        batch = lax.all_gather(request._replace(keys=jax.random.key_data(request.keys)), TRIAL_AXIS)
        batch = batch._replace(keys=jax.random.wrap_key_data(batch.keys, impl="threefry2x32"))
        width = len(batch.points) // len(objectives)
        scores = [
            jax.vmap(one)(jax.tree.map(lambda rows, at=place * width: rows[at : at + width], batch))
            for place, one in enumerate(objectives)
        ]
        joined = jax.tree.map(lambda *rows: jnp.concatenate(rows), *scores)
        return take(joined, lax.axis_index(TRIAL_AXIS))

    return objectives[0] if len(objectives) == 1 else objective
