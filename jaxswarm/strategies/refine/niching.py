"""Restarts that send the swarm to one basin after another, and keep the optimum of each."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.engine.batching import when
from jaxswarm.engine.checks import Count, Number
from jaxswarm.engine.pytree import select, static, take
from jaxswarm.engine.score import Score
from jaxswarm.engine.slack import LocalSearches
from jaxswarm.engine.slots import Context, Tools
from jaxswarm.engine.state import Particle, Point, Setup, State, Swarm
from jaxswarm.strategies.refine.known_optima import (
    CLOSE,
    PRECISION,
    KnownOptima,
    distance,
    is_hill,
    rounding,
)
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
SAMPLE, TEST, SEARCH, COMPARE, _NEW_ROUND = range(5)
ANYWHERE, CROSSED, UNTESTED, UNREFINED = range(4)  # where a round's start comes from
_NEIGHBOURS = 3  # known optima against which a point is tested
_FEWEST_PARTICLES = 8
_RTOL = 1e-12


class Round(NamedTuple):
    """The choice of one start, the search from it, and the comparison of its end."""

    source: Array
    samples_left: Array  # in iterations
    point: Point  # the best start so far; then the search's end
    radius: Array  # of the search's start; then as in `KnownOptima`
    roughness: Array  # of the function at the search's end, as from a solver's tolerance


class NichingMemory(NamedTuple):
    known: KnownOptima
    now: Round
    stage: Array
    turn: Array  # iterations in this stage
    samples: Point
    wanted: Array  # the particles that are to be evaluated
    stagnation: Stagnation
    typical: Array  # the size of the function's values
    given: Array  # how many points x0 holds
    whole: Array | None = None  # a mask of the integer coordinates, if there are any


class Niching(LocalSearches):
    """Rounds of sampling, hill-valley tests and a local search, after Maree et al. (2018).

    A round samples for up to `sampling` iterations: anywhere, or by crossing the coordinates of two
    known optima. The best sample that a hill parts from the nearest of those starts a search,
    within a share `radii` of the distance to them. `chances` weighs those two kinds of round; one
    without tests, for optima that look like one from afar; and one that refines the best unrefined
    point. The last share `closing` of the budget refines.

    A search leaves its point unrefined after `patience` + dimensions iterations without a gain, if
    its values span less than `hopeless` of the gap to the trial's best, or if it is within
    `known_at` of its first radius from a better known optimum. Under equalities, its slack shrinks
    for `slack_iters` x (dimensions + 2) iterations.
    """

    size: int = static(default=20)
    chances: tuple[Number, ...] = (2.0, 1.0, 0.3, 0.3)
    sampling: Number = 50.0
    radii: tuple[Number, Number] = (0.07, 0.5)
    closing: Number = 0.1
    patience: Count = 30
    hopeless: Number = 0.1
    known_at: Number = 0.1
    slack_iters: Number = 60.0

    def begin(self, context: Context, setup: Setup) -> NichingMemory:
        return self.init(context)._replace(
            given=jnp.int32(0 if setup.x0 is None else len(setup.x0)),
            whole=setup.variables and jnp.asarray(setup.variables.whole),
        )

    def init(self, context: Context) -> NichingMemory:
        swarm, zero, none = context.swarm, jnp.zeros_like(context.progress), jnp.int32(0)
        if swarm.size < _FEWEST_PARTICLES:
            raise ValueError(
                f"js.optima needs at least {_FEWEST_PARTICLES} particles, not {swarm.size}. Fewer "
                "draw together before they reach an optimum."
            )
        bests, wanted = swarm.particles.best, jnp.ones(swarm.size, bool)
        # Optima that are too poor for the result still mark their basins as known.
        known = KnownOptima.empty(bests, 2 * self.size + 100)
        now, waiting = (
            Round(none + ANYWHERE, none, swarm.leader, zero, zero),
            _no_gain(swarm.leader.score),
        )
        return NichingMemory(known, now, none + SAMPLE, none, bests, wanted, waiting, zero, none)

    def after_move(
        self, particles: Particle, wanted: Array, context: Context
    ) -> tuple[Particle, Array]:
        memory, leader = context.memory, context.swarm.leader.position
        if memory.whole is not None:  # some particles try each neighbour of the leader in turn
            dim, count = len(leader), _polling(context.swarm.size)
            which = (memory.turn * count + context.index)[:, None] % (2 * dim)
            is_moved = memory.whole[None] & (jnp.arange(dim)[None] == which // 2)
            neighbour = leader[None] + is_moved * (2 * (which % 2) - 1)
            polled = particles.replace(position=jax.vmap(context.bounds.confine)(neighbour))
            polls = wanted & (context.index < count) & is_moved.any(axis=1) & ~context.swarm.fresh
            particles = select(polls, polled, particles)
        return particles, wanted & take(memory.wanted, context.index)

    def progress(self, memory: NichingMemory) -> Array:
        length = self.slack_iters * (len(memory.now.point.position) + 2)
        return jnp.where(memory.stage == SEARCH, memory.turn / length, 1)

    def __call__(self, state: State, tools: Tools, context: Context) -> State:
        old, leader, particles = context.memory, state.swarm.leader, state.swarm.particles
        stagnation = count_stagnation(old.stagnation, leader.score, _RTOL)
        stagnation = select(is_strict(leader.score), stagnation, _no_gain(leader.score))
        memory = select(tools.active, old._replace(stagnation=stagnation, turn=old.turn + 1), old)
        has_ended, radius = self._ending(memory, context)

        def change(_: tuple[Swarm, NichingMemory]) -> tuple[Swarm, NichingMemory]:
            new = when(context.iteration == 0, lambda it: _after_first(it, context), memory)
            sampled = new._replace(samples=Point(particles.position, particles.score))
            good = take(particles.score.value, particles.score.order()[state.swarm.size // 4])
            rough = jnp.where((radius == 0) & (good < jnp.inf), abs(good - leader.score.value), 0)
            ended = new.now._replace(point=leader, radius=radius, roughness=rough)
            new = select(old.stage == SAMPLE, _enter(TEST, sampled), new)
            new = select(old.stage == SEARCH, _enter(COMPARE, new._replace(now=ended)), new)
            # Each stage places the particles, or hands over to a later one in this list.
            placed = new, particles.position
            for stage, place in (
                (COMPARE, self._compare),
                (TEST, self._test),
                (_NEW_ROUND, self._new_round),
                (SAMPLE, lambda it, context: (it, _samples(it, tools, context))),
                (SEARCH, _start),
            ):
                is_due = placed[0].stage == stage
                placed = when(is_due, lambda it, place=place: place(it[0], context), placed)  # type: ignore[misc]
            return restarted_swarm(state, placed[1], 0 * placed[1]), placed[0]

        is_due = tools.active & ((old.stage != SEARCH) | has_ended)
        swarm, memory = when(is_due, change, (state.swarm, memory))
        return state.replace(swarm=swarm, memory=state.memory | {str(context.slot): memory})

    def _ending(self, memory: NichingMemory, context: Context) -> tuple[Array, Array]:
        """Whether the search is over, and within what radius its best point is then unrefined."""
        swarm, bounds, known, now = context.swarm, context.bounds, memory.known.points, memory.now
        leader, bests, idle = swarm.leader, swarm.particles.best, memory.stagnation.iterations
        median = take(bests, bests.score.order()[swarm.size // 2])
        span = distance(median.position, leader.position, bounds)
        tiny = least_change(leader.score, _RTOL) + (span < 1e-6) * PRECISION * memory.typical
        has_converged = ~leader.score.improves(median.score, tiny)
        has_converged |= span < jnp.finfo(span.dtype).eps

        behind = self.hopeless * (leader.score.value - swarm.record.score.value)
        is_hopeless = ~leader.score.improves(median.score, behind)
        is_refining = now.source == UNREFINED
        gaps = distance(known.position, leader.position[None], bounds)
        is_known = (gaps < self.known_at * now.radius) & known.score.beats(leader.score)
        is_futile = (is_hopeless & ~is_refining) | (is_known.any() & (now.source != UNTESTED))
        has_stalled = idle >= self.patience + len(bounds.low)
        has_ended = (has_converged | is_futile | has_stalled) & is_strict(leader.score)
        if memory.whole is not None:
            has_ended &= idle * _polling(swarm.size) >= 2 * len(bounds.low)

        # On a rough function, a small swarm neither gains nor shrinks.
        has_converged |= is_refining & has_stalled & (span > now.radius / 10) & (span < CLOSE)
        if leader.score.slack is not None:  # it may be stuck, so a second search must end here too
            moved = distance(now.point.position, leader.position, bounds)
            return has_ended, jnp.where(is_refining & (moved < CLOSE), 0, 0.02 + 0 * span)
        return has_ended, jnp.where(has_converged, 0, jnp.clip(2 * span, 1e-6, 0.1))

    def _compare(self, memory: NichingMemory, context: Context) -> tuple[NichingMemory, Array]:
        """Of a search's end and a known optimum with no hill between them, keep the better."""
        known, now, turn, end = memory.known, memory.now, memory.turn, memory.now.point
        rows, gaps = take(known.nearest(end.position[None], _NEIGHBOURS + 1, context.bounds), 0)
        last = jnp.maximum(turn - 1, 0)
        other, gap, tested = take(known, rows[last]), gaps[last], context.swarm.particles.score
        tolerance = rounding(end.score, gap, memory.typical)
        tolerance += 10 * now.roughness * (gap < 3 * CLOSE)
        hills = is_hill(tested, end.score, other.points.score, gap, tolerance)
        is_same = (turn > 0) & ~hills.any()
        # A refined point wins if it is worse only by rounding.
        handicap = tolerance * (jnp.sign(now.radius) - jnp.sign(other.radius))
        stays = ~is_same | end.score.improves(other.points.score, handicap)
        stays &= end.score.value < jnp.inf
        known = known.without(rows[last], is_same & stays)

        pair = end, take(known.points, rows[turn])
        better, worse = select(end.score.beats(pair[1].score), pair, pair[::-1])
        # The hill beside a shallow optimum is close to it.
        shares = np.geomspace(0.8, 2e-3, context.swarm.size, dtype=gap.dtype)[:, None]
        position = worse.position[None] + shares * (better.position - worse.position)[None]

        is_done = ~stays | (turn == _NEIGHBOURS) | jnp.isinf(gaps[turn])
        new = jax.tree.map(lambda one: one[None], KnownOptima(end, now.radius))
        known = when(is_done & stays, lambda it: it.with_points(new), known)
        memory = memory._replace(known=known, turn=turn - is_same)  # a dropped row leaves the list
        return select(is_done, _enter(_NEW_ROUND, memory), memory), position

    def _test(self, memory: NichingMemory, context: Context) -> tuple[NichingMemory, Array]:
        """Drop each sample from which no hill leads to one of the nearest known optima."""
        known, now, turn, samples = memory.known, memory.now, memory.turn, memory.samples
        rows, gaps = known.nearest(samples.position, _NEIGHBOURS + 1, context.bounds)
        last = jnp.maximum(turn - 1, 0)
        other, gap = take(known.points.score, rows[:, last]), gaps[:, last]
        tolerance = rounding(other, gap, memory.typical)
        is_new = is_hill(context.swarm.particles.score, samples.score, other, gap, tolerance)
        is_new |= samples.score.improves(other, tolerance)
        is_new |= ~samples.score.feasible()  # its way to any feasible point leads downhill
        is_kept = (is_new | (turn == 0)) & samples.score.beats(now.point.score)
        samples = samples.replace(score=select(is_kept, samples.score, samples.score.worst()))

        shares, size = context.random.uniform_pair((len(is_kept), 1))
        way = take(known.points.position, rows[:, turn]) - samples.position
        position = samples.position + (0.25 + 0.5 * shares) * way
        is_done = ~is_kept.any() | (turn == _NEIGHBOURS) | jnp.isinf(gaps[0, turn])
        is_done |= now.source == UNTESTED

        best, (least, most) = samples.score.argbest(), self.radii
        radius = least * (most / least) ** size[0, 0] * jnp.minimum(take(gaps, best)[0], 0.4)
        now = select(is_kept.any(), now._replace(point=take(samples, best), radius=radius), now)
        has_start = now.point.score.beats(now.point.score.worst())
        stage = jnp.where(now.samples_left > 1, SAMPLE, jnp.where(has_start, SEARCH, _NEW_ROUND))
        done = _enter(stage, memory._replace(now=now._replace(samples_left=now.samples_left - 1)))
        return select(is_done, done, memory._replace(samples=samples, wanted=is_kept)), position

    def _new_round(self, memory: NichingMemory, context: Context) -> tuple[NichingMemory, Array]:
        known, (kind, length) = memory.known, context.random.uniform((2,))
        is_pending = (known.in_use & (known.radius > 0))[: self.size]
        can_cross = (known.in_use.sum() > 1) & (len(context.bounds.low) > 1)
        is_possible = jnp.array([True, can_cross, True, is_pending.any()])
        source = roulette(jnp.stack(self.chances) * is_possible, kind[None])[0]
        is_urgent = (context.progress > 1 - self.closing) | (known.points.score.slack is not None)
        source = jnp.where(is_urgent & is_pending.any(), UNREFINED, source)

        is_refining, row = source == UNREFINED, lax.argmax(is_pending, 0, jnp.int32)
        start, radius = take(known, row)
        start = start.replace(score=select(is_refining, start.score, start.score.worst()))
        longest = jnp.minimum(self.sampling, 1 + context.iteration / 10)  # for a short budget
        iterations = jnp.where(source == UNTESTED, 1, longest**length).astype(jnp.int32)
        now = Round(source, iterations, start, radius, 0 * radius)
        memory = memory._replace(known=known.without(row, is_refining), now=now)
        stage = jnp.where(is_refining, SEARCH, SAMPLE)
        return _enter(stage, memory), context.swarm.particles.position


def _enter(stage: Array | int, memory: NichingMemory) -> NichingMemory:
    wanted = jnp.ones_like(memory.wanted)
    return memory._replace(stage=jnp.asarray(stage, jnp.int32), turn=jnp.int32(0), wanted=wanted)


def _after_first(memory: NichingMemory, context: Context) -> NichingMemory:
    """The first swarm shows the size of the values, and the points of x0 await refinement."""
    bests = context.swarm.particles.best
    sizes = jnp.abs(bests.score.value)
    # A low quantile, since a penalty may cover much of the box.
    typical = sizes[Score(sizes).order()[jnp.isfinite(sizes).sum(dtype=jnp.int32) // 4]]
    is_given = jnp.arange(len(sizes)) < memory.given
    given = bests.replace(score=select(is_given, bests.score, bests.score.worst()))
    known = memory.known.with_points(KnownOptima(given, jnp.full_like(sizes, 0.01)))
    return memory._replace(known=known, typical=jnp.where(typical < jnp.inf, typical, 0))


def _samples(memory: NichingMemory, tools: Tools, context: Context) -> Array:
    known, random, count = memory.known, context.random, context.swarm.size
    anywhere, _ = tools.start(context.bounds, count, random)
    rows = (random.uniform((2, count)) ** 2 * known.in_use.sum()).astype(jnp.int32)  # good ones
    first, second = take(known.points.position, rows)
    crossed = jnp.where(random.uniform(anywhere.shape) < 0.5, first, second)
    return jnp.where(memory.now.source == CROSSED, crossed, anywhere)


def _start(memory: NichingMemory, context: Context) -> tuple[NichingMemory, Array]:
    """One particle is at the round's point, and the others around it."""
    start, reach = memory.now.point, 3**0.5 * memory.now.radius * context.bounds.width
    reach = reach if memory.whole is None else jnp.maximum(reach, memory.whole)
    offsets = 2 * context.random.uniform(context.swarm.particles.position.shape) - 1
    position = start.position[None] + offsets.at[0].set(0) * reach[None]
    return memory._replace(stagnation=_no_gain(start.score)), position


def _no_gain(like: Score) -> Stagnation:
    return Stagnation(like.worst(), jnp.int32(0))


def _polling(particles: int) -> int:
    return particles // 4
