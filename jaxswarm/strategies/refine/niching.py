"""Restarts that send the swarm to one basin after another, and keep the optimum of each."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.engine.batching import when
from jaxswarm.engine.checks import Count, Number
from jaxswarm.engine.pytree import select, static, take
from jaxswarm.engine.score import Score
from jaxswarm.engine.slack import LocalSearches
from jaxswarm.engine.slots import Context, Tools
from jaxswarm.engine.state import Particle, Point, Setup, State, Swarm
from jaxswarm.strategies.refine.known_optima import PRECISION, KnownOptima, distance, is_hill, rounding
from jaxswarm.strategies.refine.restart import (
    Stagnation,
    count_stagnation,
    is_strict,
    least_change,
    restarted_swarm,
)
from jaxswarm.strategies.success import roulette

# The particles are samples, points between those and known optima, a swarm that searches from the
# best sample of a new basin, or points between that search's end and a known optimum.
SAMPLE, TEST, SEARCH, COMPARE = range(4)
ANYWHERE, CROSSED, NEARBY, UNREFINED = range(4)  # where a round's start comes from
_NEIGHBOURS = 3  # known optima against which a point is tested


class Round(NamedTuple):
    """The choice of one start, the search from it, and the comparison of its end."""

    source: Array
    centre: Array  # of samples that are drawn nearby
    radius: Array  # of those samples; then of the search's start; then of its end
    samples_left: Array  # in iterations
    point: Point  # the best start so far; then the search's end


class NichingMemory(NamedTuple):
    known: KnownOptima
    now: Round
    stage: Array
    turn: Array  # iterations in this stage
    samples: Point
    wanted: Array  # the particles that are to be evaluated
    stagnation: Stagnation
    typical: Array  # the size of the function's values
    whole: Array | None  # a mask of the integer coordinates, if there are any
    given: Array  # how many points x0 holds


class Niching(LocalSearches):
    """DOC"""

    size: int = static(default=20)
    chances: tuple[Number, ...] = (2.0, 1.0, 0.5, 0.3)
    sampling: Number = 50.0
    widest: Number = 0.5
    narrowest: Number = 0.07
    hopeless: Number = 0.1
    known_at: Number = 0.1
    decades: Number = 3.0
    patience: Count = 30
    closing: Number = 0.1
    slack_iters: Number = 60.0

    def begin(self, context: Context, setup: Setup) -> NichingMemory:
        memory = self.init(context)
        if setup.variables is not None:
            memory = memory._replace(whole=jnp.asarray(setup.variables.whole))
        return memory._replace(given=jnp.int32(0 if setup.x0 is None else len(setup.x0)))

    def init(self, context: Context) -> NichingMemory:
        swarm, zero, none = context.swarm, jnp.zeros_like(context.progress), jnp.int32(0)
        bests, first = swarm.particles.best, swarm.leader
        # Optima that are too poor for the result still mark their basins as known.
        known = KnownOptima.empty(bests, 2 * self.size + 100)
        now = Round(jnp.int32(ANYWHERE), first.position, zero, none, first)
        wanted, waiting = jnp.ones(swarm.size, bool), Stagnation(first.score, none)
        return NichingMemory(
            known, now, jnp.int32(SAMPLE), none, bests, wanted, waiting, zero, None, none
        )

    def after_move(
        self, particles: Particle, wanted: Array, context: Context
    ) -> tuple[Particle, Array]:
        memory, leader = context.memory, context.swarm.leader.position
        if memory.whole is not None:  # some particles try each neighbour of the leader in turn
            dim, count = len(leader), _polling(context.swarm.size)
            which = (memory.turn * count + context.index)[:, None] % (2 * dim)
            step = (memory.whole[None] & (jnp.arange(dim)[None] == which // 2)) * (which % 2 * 2 - 1)
            neighbour = jax.vmap(context.bounds.confine)(leader[None] + step)
            polls = wanted & (context.index < count) & step.any(axis=1) & ~context.swarm.fresh
            particles = select(polls, particles.replace(position=neighbour), particles)
        return particles, wanted & take(memory.wanted, context.index)

    def progress(self, memory: NichingMemory) -> Array:
        length = self.slack_iters * (2 + len(memory.now.centre))
        return jnp.where(memory.stage == SEARCH, memory.turn / length, 1).astype(memory.typical.dtype)

    def __call__(self, state: State, tools: Tools, context: Context) -> State:
        old, leader = context.memory, state.swarm.leader
        stagnation = count_stagnation(old.stagnation, leader.score, 1e-12)
        stagnation = select(is_strict(leader.score), stagnation, _no_gain_yet(leader.score))
        memory = select(tools.active, old._replace(stagnation=stagnation, turn=old.turn + 1), old)
        has_ended, radius = self._ending(memory, context)

        def change(_: tuple[Swarm, NichingMemory]) -> tuple[Swarm, NichingMemory]:
            ended = memory.now._replace(point=leader, radius=radius)
            new = when(context.iteration == 0, lambda it: _after_first(it, context), memory)
            new = select(old.stage == SEARCH, _enter(COMPARE, new._replace(now=ended)), new)
            new, position = self._next(new, old.stage, tools, context)
            return restarted_swarm(state, position, jnp.zeros_like(position)), new

        is_due = tools.active & ((old.stage != SEARCH) | has_ended)
        swarm, memory = when(is_due, change, (state.swarm, memory))
        return state.replace(swarm=swarm, memory=state.memory | {str(context.slot): memory})

    def _ending(self, memory: NichingMemory, context: Context) -> tuple[Array, Array]:
        """Whether the search is over, and within what radius its best point is then unrefined."""
        swarm, bounds, now, known = context.swarm, context.bounds, memory.now, memory.known
        leader, record, bests = swarm.leader, swarm.record.score, swarm.particles.best
        median = take(bests, bests.score.order()[swarm.size // 2])
        span = distance(median.position, leader.position, bounds)
        eps = jnp.finfo(span.dtype).eps
        tiny = least_change(leader.score, 1e-12)
        tiny += jnp.where(span < 1e-6, PRECISION * memory.typical, 0)
        has_converged = ~leader.score.improves(median.score, tiny) | (span < eps)

        is_refining = now.source == UNREFINED
        behind = self.hopeless * (leader.score.value - record.value)
        is_hopeless = ~leader.score.improves(median.score, behind) & ~is_refining
        is_there = distance(known.points.position, leader.position, bounds) < (
            self.known_at * now.radius
        )
        is_known = (is_there & jax.vmap(lambda it: it.beats(leader.score))(known.points.score)).any()
        has_stalled = memory.stagnation.iterations >= self.patience + len(bounds.low)
        has_ended = (has_converged | is_hopeless | is_known | has_stalled) & is_strict(leader.score)
        if memory.whole is not None:
            has_ended &= memory.stagnation.iterations * _polling(swarm.size) >= 2 * len(bounds.low)
        return has_ended, jnp.where(has_converged, 0, jnp.clip(2 * span, 1e-6, 0.1))

    def _next(
        self, memory: NichingMemory, stage: Array, tools: Tools, context: Context
    ) -> tuple[NichingMemory, Array]:
        """Take in the particles' scores, and place them for the stage that follows."""
        particles = context.swarm.particles
        seen = Point(particles.position, particles.score)
        sampled = _enter(TEST, memory._replace(samples=seen))
        memory = select(stage == SAMPLE, sampled, memory)
        carry = memory, particles.position

        def advance(stage: int, method) -> tuple[NichingMemory, Array]:
            return when(carry[0].stage == stage, lambda it: method(it[0], tools, context), carry)

        carry = advance(COMPARE, self._compare)
        carry = advance(TEST, self._test)
        carry = advance(SAMPLE, self._sample)
        return advance(SEARCH, self._start)

    def _compare(
        self, memory: NichingMemory, tools: Tools, context: Context
    ) -> tuple[NichingMemory, Array]:
        """Of a search's end and a known optimum with no hill between them, keep the better."""
        known, now, turn, size = memory.known, memory.now, memory.turn, context.swarm.size
        end = now.point
        rows, gaps = take(known.nearest(end.position[None], _NEIGHBOURS + 1, context.bounds), 0)
        last = jnp.maximum(turn - 1, 0)
        other, gap = take(known, rows[last]), gaps[last]
        hills = jax.vmap(is_hill, (0, None, None, None, None))(
            context.swarm.particles.score, end.score, other.points.score, gap, memory.typical
        )
        is_same = (turn > 0) & ~hills.any()
        # A refined point wins if it is worse only by rounding.
        handicap = rounding(end.score, gap, memory.typical)
        handicap *= jnp.sign(now.radius) - jnp.sign(other.radius)
        stays = ~is_same | end.score.improves(other.points.score, handicap)
        known = known.without(rows[last], is_same & stays)

        following = take(known.points, rows[turn])
        worse, better = select(end.score.beats(following.score), (following, end), (end, following))
        # The hill beside a shallow optimum is close to it.
        shares = jnp.geomspace(0.8, 2e-3, size, dtype=gap.dtype)[:, None]
        position = worse.position[None] + shares * (better.position - worse.position)[None]

        def finish(memory: NichingMemory) -> NichingMemory:
            found = end.replace(score=select(stays, end.score, end.score.worst()))
            new = jax.tree.map(lambda one: one[None], KnownOptima(found, now.radius))
            return self._new_round(memory._replace(known=known.with_points(new)), context)

        is_done = ~stays | (turn == _NEIGHBOURS) | jnp.isinf(gaps[turn]) | jnp.isinf(end.score.value)
        # The rows after a dropped one move up by one.
        memory = memory._replace(known=known, turn=turn - is_same)
        return when(is_done, finish, memory), position

    def _new_round(self, memory: NichingMemory, context: Context) -> NichingMemory:
        known, (kind, length, scale, rank) = memory.known, context.random.uniform((4,))
        count, dim = known.in_use.sum(dtype=jnp.int32), len(context.bounds.low)
        is_pending = (known.in_use & (known.radius > 0))[: self.size]
        is_possible = jnp.stack([jnp.array(True), (count > 1) & (dim > 1), count > 0, is_pending.any()])
        source = roulette(jnp.stack(self.chances) * is_possible, kind[None])[0]
        is_late = context.progress > 1 - self.closing
        source = jnp.where(is_late & is_pending.any(), UNREFINED, source)

        is_refining, row = source == UNREFINED, lax.argmax(is_pending, 0, jnp.int32)
        pending, centre = take(known, row), take(known.points.position, _good_row(rank, count))
        now = Round(
            source,
            centre,
            jnp.where(is_refining, pending.radius, 0.3 * 10 ** (-self.decades * scale)),
            (jnp.minimum(self.sampling, 1 + context.iteration / 10) ** length).astype(jnp.int32),
            pending.points.replace(
                score=select(is_refining, pending.points.score, pending.points.score.worst())
            ),
        )
        memory = memory._replace(known=known.without(row, is_refining), now=now)
        return _enter(jnp.where(is_refining, SEARCH, SAMPLE), memory)

    def _test(
        self, memory: NichingMemory, tools: Tools, context: Context
    ) -> tuple[NichingMemory, Array]:
        """Drop each sample from which no hill leads to one of the nearest known optima."""
        known, now, turn, samples = memory.known, memory.now, memory.turn, memory.samples
        rows, gaps = known.nearest(samples.position, _NEIGHBOURS + 1, context.bounds)
        last = jnp.maximum(turn - 1, 0)
        other, gap = take(known.points.score, rows[:, last]), gaps[:, last]
        is_new = is_hill(context.swarm.particles.score, samples.score, other, gap, memory.typical)
        is_new |= samples.score.improves(other, rounding(other, gap, memory.typical))
        is_new |= ~samples.score.feasible()  # its way to any feasible point leads downhill
        is_kept = (is_new | (turn == 0)) & samples.score.beats(now.point.score)
        samples = samples.replace(score=select(is_kept, samples.score, samples.score.worst()))

        way = take(known.points.position, rows[:, turn]) - samples.position
        position = samples.position + (0.25 + 0.5 * context.random.uniform((len(way), 1))) * way
        is_done = ~is_kept.any() | (turn == _NEIGHBOURS) | jnp.isinf(gaps[0, turn])
        testing = memory._replace(samples=samples, wanted=is_kept)

        now = now._replace(point=now.point.or_better(samples.best()), samples_left=now.samples_left - 1)
        has_start = now.point.score.beats(now.point.score.worst())
        _, ((nearest,),) = known.nearest(now.point.position[None], 1, context.bounds)
        share = self.narrowest * (self.widest / self.narrowest) ** context.random.uniform()
        starting = now._replace(radius=share * jnp.minimum(nearest, 0.4))
        done = select(
            has_start,
            _enter(SEARCH, memory._replace(now=starting)),
            self._new_round(memory, context),
        )
        done = select(now.samples_left > 0, _enter(SAMPLE, memory._replace(now=now)), done)
        return select(is_done, done, testing), position

    def _sample(
        self, memory: NichingMemory, tools: Tools, context: Context
    ) -> tuple[NichingMemory, Array]:
        known, now, random, bounds = memory.known, memory.now, context.random, context.bounds
        shape = context.swarm.particles.position.shape
        anywhere, _ = tools.start(bounds, shape[0], random)
        rows = _good_row(random.uniform((2, shape[0])), known.in_use.sum(dtype=jnp.int32))
        a, b = take(known.points.position, rows)
        crossed = jnp.where(random.uniform(shape) < 0.5, a, b)
        nearby = _around(now.centre, now.radius, memory.whole, context)
        position = jnp.where(now.source == CROSSED, crossed, nearby)
        return memory, jnp.where(now.source == ANYWHERE, anywhere, position)

    def _start(
        self, memory: NichingMemory, tools: Tools, context: Context
    ) -> tuple[NichingMemory, Array]:
        start = memory.now.point
        position = _around(start.position, memory.now.radius, memory.whole, context)
        return memory._replace(stagnation=_no_gain_yet(start.score)), position.at[0].set(start.position)


def _enter(stage: Array | int, memory: NichingMemory) -> NichingMemory:
    wanted = jnp.ones_like(memory.wanted)
    return memory._replace(stage=jnp.asarray(stage, jnp.int32), turn=jnp.int32(0), wanted=wanted)


def _after_first(memory: NichingMemory, context: Context) -> NichingMemory:
    """The first swarm shows the size of the values, and the points of x0 await refinement."""
    bests = context.swarm.particles.best
    sizes = jnp.abs(bests.score.value)
    # A low quantile, since a penalty may cover much of the box.
    typical = jnp.sort(sizes)[jnp.isfinite(sizes).sum(dtype=jnp.int32) // 4]
    is_given = jnp.arange(len(sizes)) < memory.given
    given = bests.replace(score=select(is_given, bests.score, bests.score.worst()))
    known = memory.known.with_points(KnownOptima(given, jnp.full_like(sizes, 0.01)))
    return memory._replace(known=known, typical=jnp.where(typical < jnp.inf, typical, 0))


def _no_gain_yet(like: Score) -> Stagnation:
    return Stagnation(like.worst(), jnp.int32(0))


def _polling(particles: int) -> int:
    return max(particles // 4, 1)


def _good_row(uniform: Array, count: Array) -> Array:
    return (uniform**2 * count).astype(jnp.int32)


def _around(centre: Array, radius: Array, whole: Array | None, context: Context) -> Array:
    """A point for each particle. Integers reach their neighbours."""
    reach = jnp.maximum(3**0.5 * radius * context.bounds.width, 0 if whole is None else whole)
    offsets = 2 * context.random.uniform(context.swarm.particles.position.shape) - 1
    return centre[None] + offsets * reach[None]
