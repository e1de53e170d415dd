"""Guides chosen by rank or by tournament."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.engine.checks import Count, Number
from jaxswarm.engine.pytree import select, static, take
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Context, Topology
from jaxswarm.engine.state import Particle


class Elite(Topology):
    """Follow a random one of the best personal bests, drawn anew at each move.

    This is the topology of `default`.

    Args:
        share: the share of the swarm that can be followed.

    Example:
        >>> algorithm = js.algorithms.inertia(topology=js.strategies.Elite(share=0.1))
    """

    share: Number = 0.2

    def __post_init__(self) -> None:
        self.check_numbers("share")

    def init(self, context: Context) -> Array:
        return context.swarm.particles.best.score.order()

    def update(self, context: Context) -> Array:
        return self.init(context)

    def __call__(self, particle: Particle, context: Context) -> Array:
        size, u = context.swarm.size, context.random.uniform()
        rank = jnp.clip((u * self.share * size).astype(jnp.int32), 0, size - 1)
        return take(context.swarm.particles.best.position, take(context.memory, rank))


class Exemplars(NamedTuple):
    teachers: Array  # for each particle and coordinate, whose personal best it follows
    idle: Array  # iterations without improvement
    bests: Score


class Comprehensive(Topology):
    """Comprehensive learning (Liang et al. 2006): each coordinate follows its own exemplar.

        Pc = least + (most - least) (e^(steepness u) - 1) / (e^steepness - 1)

    u runs from 0 for the first particle to 1 for the last. With probability Pc, a coordinate
    follows the better personal best of two other particles, and otherwise the particle's own. At
    least one coordinate follows another particle.

    Args:
        gap: iterations without improvement, after which a particle's exemplars are drawn again.
        least: Pc of the first particle.
        most: Pc of the last particle.
        steepness: how late Pc rises.
        consecutive: whether those iterations must be in a row.
        count_skipped: whether an iteration that ends outside the box counts among them.
        self_competes: draw the two from the whole swarm, so that the particle itself may win.

    Example:
        >>> algorithm = js.algorithms.clpso(topology=js.strategies.Comprehensive(gap=10))
    """

    gap: Count = 7
    least: Number = 0.05
    most: Number = 0.5
    steepness: Number = 10.0
    consecutive: bool = static(default=True)
    count_skipped: bool = static(default=True)
    self_competes: bool = static(default=False)

    def init(self, context: Context) -> Exemplars:
        size, dim = context.swarm.particles.position.shape
        own = jnp.broadcast_to(jnp.arange(size, dtype=jnp.int32)[:, None], (size, dim))
        due = jnp.full(size, self.gap, jnp.int32)  # tournaments must wait for the first values
        return Exemplars(own, due, context.swarm.particles.best.score)

    def update(self, context: Context) -> Exemplars:
        teachers, idle, before = context.memory
        bests = context.swarm.particles.best.score
        due = idle >= self.gap
        improved, failures = bests.beats(before), self._failures(context)
        idle = jnp.where(improved, 0 if self.consecutive else idle, idle + failures)
        due |= idle >= self.gap
        return Exemplars(select(due, self._draw(context), teachers), jnp.where(due, 0, idle), bests)

    def __call__(self, particle: Particle, context: Context) -> Array:
        teachers = take(context.memory.teachers, context.index)
        return take(context.swarm.particles.best.position, (teachers, jnp.arange(len(teachers))))

    def _failures(self, context: Context) -> Array | int:
        """What an iteration without improvement counts for each particle."""
        if self.count_skipped:
            return 1
        inside = jax.vmap(context.bounds.holds)(context.swarm.particles.position).all(axis=1)
        return inside.astype(jnp.int32)

    def _draw(self, context: Context) -> Array:
        random, bests = context.random, context.swarm.particles.best.score
        size, dim = shape = context.swarm.particles.position.shape
        own = jnp.arange(size, dtype=jnp.int32)[:, None]
        pool = size if self.self_competes else max(size - 1, 1)  # counted from the next particle
        a, b = ((own + 1 + (u * pool).astype(jnp.int32)) % size for u in random.uniform_pair(shape))
        winner = jnp.where(take(bests, b).beats(take(bests, a)), b, a)
        rank = jnp.asarray(np.linspace(0, 1, size), context.progress.dtype)
        rise = jnp.expm1(self.steepness * rank) / jnp.expm1(self.steepness)
        learns = random.uniform(shape) < (self.least + (self.most - self.least) * rise)[:, None]
        forced = jnp.arange(dim)[None] == random.integers(dim, (size, 1))
        return jnp.where(learns | (forced & ~learns.any(axis=1, keepdims=True)), winner, own)


class Contest(Topology):
    """Particles meet in random pairs (Cheng and Jin 2015).

    The loser's guide is the winner's position. The winner is neither moved nor evaluated.

    Example:
        >>> js.algorithms.cso().topology
        Contest()
    """

    def init(self, context: Context) -> Array:
        if context.swarm.size < 2:
            raise ValueError("A contest needs at least 2 particles.")
        return jnp.arange(context.swarm.size, dtype=jnp.int32)

    def update(self, context: Context) -> Array:
        """For each particle, the winner of its pair."""
        size, scores = context.swarm.size, context.swarm.particles.score
        shuffled = jnp.argsort(context.random.bits((size,))[0]).astype(jnp.int32)
        a, b = shuffled[: size // 2 * 2].reshape(2, -1)
        winner = jnp.where(take(scores, b).beats(take(scores, a)), b, a)
        return self.init(context).at[a].set(winner).at[b].set(winner)

    def resting(self, context: Context) -> Array:
        return take(context.memory, context.index) == context.index

    def __call__(self, particle: Particle, context: Context) -> Array:
        return take(context.swarm.particles.position, take(context.memory, context.index))
