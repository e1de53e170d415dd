"""The state with which a trial begins."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.engine import checked
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.contexts import START_SITE, first_memories
from jaxswarm.engine.pytree import cast_floats, take
from jaxswarm.engine.random import Random, step_key
from jaxswarm.engine.score import Score
from jaxswarm.engine.state import Archive, Bounds, Setup, State, Swarm
from jaxswarm.engine.stopping import Tally


class ScoreKind(NamedTuple):
    """What the objective's scores hold. It decides the shape of the state."""

    constrained: bool = False
    equalities: bool = False
    front: tuple[int, int] | None = None  # the archive's size, and the number of objectives


def begin(algorithm: Algorithm, setup: Setup, kind: ScoreKind) -> State:
    """A fresh swarm. Its first step evaluates it where it stands."""
    (bounds, stopping, key, x0), (constrained, equalities, front) = setup[:4], kind
    dtype = bounds.low.dtype
    algorithm, stopping = cast_floats((algorithm, stopping), dtype)
    random = Random(step_key(key, 0), START_SITE, 0, dtype, algorithm.generator)
    valid = jnp.all((bounds.low <= bounds.high) & jnp.isfinite(bounds.width))
    if x0 is None or setup.spread is None:
        position, velocity = checked.start(algorithm.start, bounds, algorithm.size, random)
    else:
        position, velocity = _start_around(algorithm, bounds, x0, setup.spread, random)
        valid &= jnp.all((setup.spread > 0) & (setup.spread <= 1))
    if stopping.max_evals is not None:
        valid &= stopping.max_evals > 0
    if x0 is not None:
        position = position.at[: len(x0)].set(x0)
        valid &= jax.vmap(bounds.holds)(jnp.asarray(x0)).all()
    first_slack = jnp.zeros((), dtype) if equalities else None
    infinite = jnp.full(len(position), jnp.inf, dtype)
    worst = Score(infinite, infinite if constrained else None).with_slack(first_slack)
    if front is not None:
        worst = worst.replace(objectives=jnp.full((len(position), front[1]), jnp.inf, dtype))
    swarm = Swarm.unevaluated(jax.vmap(bounds.confine)(position), velocity, worst)
    if front is not None:
        unused = take(swarm.particles.best, jnp.zeros(front[0], jnp.int32))
        swarm = swarm.replace(front=Archive(unused))
    tally = Tally.zero(stopping, swarm.record.score, valid)
    state = State(swarm, {}, tally, bounds, stopping, key, step_key(key, 0), first_slack)
    return state.replace(memory=first_memories(algorithm, state, setup))


def _start_around(
    algorithm: Algorithm, bounds: Bounds, x0: ArrayLike, spread: ArrayLike, random: Random
) -> tuple[Array, Array]:
    """The algorithm's own start, shrunk into the part of the box that is near each row in turn."""
    everywhere = bounds.replace(start_low=bounds.low, start_high=bounds.high)
    position, velocity = checked.start(algorithm.start, everywhere, algorithm.size, random)
    low, high, width = bounds.low[None], bounds.high[None], bounds.width[None]
    centres = jnp.asarray(x0)[np.arange(algorithm.size) % np.shape(x0)[0]]
    reach = (jnp.asarray(spread, width.dtype) * bounds.width)[None]
    near_low, near_high = jnp.maximum(centres - reach, low), jnp.minimum(centres + reach, high)
    scale = (near_high - near_low) / jnp.where(width > 0, width, 1)
    return near_low + (position - low) * scale, velocity * scale
