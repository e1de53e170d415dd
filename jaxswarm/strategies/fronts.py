"""Following a front: guides from the archive, and the moves of SMPSO, OMOPSO and CMOPSO."""

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.engine.archive import pairwise, places_of
from jaxswarm.engine.checks import Number
from jaxswarm.engine.pytree import static, take
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Coefficients, Context, Motion, Refine, Tools, Topology, Weights
from jaxswarm.engine.state import Archive, Particle, State
from jaxswarm.strategies.archive import Spacing, crowding_distances

_ELITE = 10


class FrontTournament(Topology):
    """Of two random points of the front, the one with the larger crowding distance."""

    def init(self, context: Context) -> Array:
        return jnp.zeros(len(front_of(context).valid), context.progress.dtype)

    def update(self, context: Context) -> Array:
        front = front_of(context)
        return crowding_distances(front.points.score.objectives, front.valid)

    def __call__(self, particle: Particle, context: Context) -> Array:
        front = front_of(context)
        a, b = context.random.integers(jnp.maximum(front.count, 1), (2,))
        winner = jnp.where(take(context.memory, a) >= take(context.memory, b), a, b)
        guide = take(front.points.position, winner)
        return jnp.where(front.count > 0, guide, particle.best.position)


class RandomWeights(Coefficients):
    """w, c1 and c2 drawn from their ranges, for each particle and iteration.

    If `constricted` and p = c1 + c2 > 4, all are multiplied by 2 / (2 - p - sqrt(p^2 - 4 p)).
    That is negative, as in SMPSO's code.
    """

    w: tuple[Number, Number] = (0.1, 0.5)
    c: tuple[Number, Number] = (1.5, 2.0)
    constricted: bool = static(default=False)

    def __call__(self, particle: Particle, context: Context) -> Weights:
        draws = context.random.uniform((3,))
        ranges = zip(draws, (self.w, self.c, self.c), strict=True)
        w, c1, c2 = (low + u * (high - low) for u, (low, high) in ranges)
        if not self.constricted:
            return Weights(w, c1, c2)
        p = c1 + c2
        chi = jnp.where(p > 4, 2 / (2 - p - jnp.sqrt(jnp.maximum(p * (p - 4), 0))), 1)
        return Weights(chi * w, chi * c1, chi * c2)


class AngleContest(Topology):
    """Of two of the best ten particles, the one at the smaller angle in the space of objectives.

    The best are those of the first fronts, and within a front the least crowded.
    """

    def init(self, context: Context) -> Array:
        return jnp.arange(min(_ELITE, context.swarm.size), dtype=jnp.int32)

    def update(self, context: Context) -> Array:
        score, count = context.swarm.particles.score, len(context.memory)
        ranks = front_ranks(score, count)
        last = jnp.sort(ranks)[count - 1]
        distances = crowding_distances(_finite(score), ranks == last)
        order = jnp.lexsort((jnp.where(ranks == last, -distances, 0), ranks))
        return order[:count].astype(jnp.int32)

    def __call__(self, particle: Particle, context: Context) -> Array:
        count, particles = len(context.memory), context.swarm.particles
        first = context.random.integers(count)
        second = (first + 1 + context.random.integers(max(count - 1, 1))) % count
        pair = take(context.memory, jnp.stack([first, second]))
        rivals = take(_finite(particles.score), pair)
        products = jnp.sum(rivals * _finite(particle.score)[None], 1)
        cosines = products / jnp.linalg.norm(rivals, axis=1)
        return take(particles.position, jnp.where(cosines[1] > cosines[0], pair[1], pair[0]))


class Learning(Motion):
    """CMOPSO: v <- w r1 v + c2 r2 (g - x), with r1 and r2 fresh for each coordinate."""

    def __call__(
        self, particle: Particle, guide: Array, weights: Weights, context: Context
    ) -> Array:
        r1, r2 = context.random.uniform_pair(guide.shape)
        return weights.w * r1 * particle.velocity + weights.c2 * r2 * (guide - particle.position)


class Survival(Refine):
    """Keep the better half of the particles from before and after the last move.

    Whole fronts are kept, best first. `Spacing` thins the first one that does not fit.
    """

    needs_objective: ClassVar[bool] = False

    def init(self, context: Context) -> Particle:
        return context.swarm.particles

    def update(self, context: Context) -> Particle:
        moved, size = context.swarm.particles, context.swarm.size
        both = jax.tree.map(lambda *rows: jnp.concatenate(rows), context.memory, moved)
        if moved.score.slack is not None:
            slack = context.swarm.leader.score.slack
            both = both.replace(score=both.score.with_slack(slack))
        ranks = front_ranks(both.score, size)
        last = jnp.sort(ranks)[size - 1]
        room = size - (ranks < last).sum()
        kept = (ranks < last) | Spacing()(_finite(both.score), ranks == last, room)
        return take(both, places_of(kept, size))

    def __call__(self, state: State, tools: Tools, context: Context) -> State:
        return state.replace(swarm=state.swarm.replace(particles=context.memory))


def front_of(context: Context) -> Archive:
    if context.swarm.front is None:
        raise ValueError("This strategy follows a front of several objectives: use js.pareto.")
    return context.swarm.front


def front_ranks(score: Score, enough: int) -> Array:
    """0 for the points that none dominates, 1 for the next, and so on until `enough` are ranked."""
    no_worse, better = pairwise(score.objectives)
    beaten = no_worse & better
    if (level := score.level()) is not None:
        beaten = (level[None] < level[:, None]) | ((level[None] == level[:, None]) & beaten)

    def peel(carry: Any) -> Any:
        ranks, left, rank = carry
        left &= (beaten & left[None]).any(axis=1)
        return jnp.where(left, rank + 1, ranks), left, rank + 1

    first = jnp.zeros(len(beaten), jnp.int32), jnp.ones(len(beaten), bool), jnp.int32(0)
    return lax.while_loop(lambda carry: (~carry[1]).sum() < enough, peel, first)[0]


def _finite(score: Score) -> Any:
    return jnp.where(score.value[..., None] < jnp.inf, score.objectives, 0)
