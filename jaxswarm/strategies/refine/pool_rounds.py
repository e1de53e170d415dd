"""Spending the middle of a long budget on a pool that shrinks."""

import functools
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.batching import when
from jaxswarm.engine.checks import Number, whole_number
from jaxswarm.engine.pytree import select, static
from jaxswarm.engine.slots import Context, Refine, Tools
from jaxswarm.engine.state import Point, State, Swarm
from jaxswarm.strategies.refine.directions import NEARLY_ALL, Directions
from jaxswarm.strategies.refine.pool import Pool
from jaxswarm.strategies.refine.restart import (
    FLY,
    REGROUP,
    SCATTER,
    Probing,
    ProbingRestart,
    least_change,
    restarted_swarm,
)

OPENING, LOYAL_ROUND, MAIN_ROUND, CLOSING = range(4)
_SMALLEST_POOL = 4
_WEAKEST_PULL = 0.4  # in a loyal round
_SHORTEST_OPENING, _TOO_LATE = 0.1, 0.8  # rounds begin between these shares of the budget


class Round(NamedTuple):
    stage: Array
    begins: Array  # as shares of the budget
    ends: Array
    first_size: Array


class RoundsMemory(NamedTuple):
    restart: Probing
    now: Round
    pool: Pool
    directions: Directions


Parts = tuple[Swarm, Pool, Directions]


class PoolRounds(Refine):
    """For long budgets: the particles improve a large, shrinking pool of points.

    The swarm first moves as usual. When it would next restart, the rounds begin. In the main round,
    each particle starts from a member x of the pool, with

        v = (pull + boost tanh(5 s)) (g - x + a - b)

    g and a are good members, b is any member, and s is the rate of success. A success replaces the
    oldest member. This move and pool follow L-SRTDE (Stanovov and Semenkin 2024).

    With a large budget a *loyal* round comes first. In it a new point can replace only its own x,
    which keeps many basins alive, and the factor of v is uniform on 0.4..1. At the end the swarm
    gathers at the best point, and moves as usual. Under equality constraints there are no rounds.

    Args:
        restart: the restarts outside the rounds.
        opening: evaluations for each dimension before the rounds. They also wait for a tenth of the
            budget.
        grace: after grace * dim^2 evaluations, the rounds no longer wait for a restart.
        closing: the share of the budget that is left after the rounds. They end sooner if the pool
            has converged.
        turns: a pool starts with a member for each `turns` evaluations of its round, and shrinks to
            the swarm's size.
        pull: the factor of v when no move succeeds.
        boost: how much that factor grows with success.
        dense: half of the particles move along all coordinates, and the others along each with this
            chance.
        sparse: a loyal move may instead use each coordinate, or each principal axis of the pool,
            with this chance. The three kinds of move are drawn by their success.
        leaps: the share of loyal moves that are v = a - b, which leads from one minimum to another
            if they are evenly spaced.
        adaptation: the rate at which the success of those kinds is learnt.
        loyal: the share of the rounds' time that the loyal round takes.
        loyal_from: a loyal round needs a budget of loyal_from * dim^2 evaluations.
        capacity: the most members of a pool.

    Example:
        >>> js.algorithms.default().sized(dim=10, max_evals=200_000).refine[0].capacity
        400
        >>> algorithm = js.algorithms.principal_axes(refine=js.strategies.PoolRounds(capacity=200))
    """

    needs_objective: ClassVar[bool] = False
    heeds_active: ClassVar[bool] = True
    restart: ProbingRestart = ProbingRestart()
    opening: Number = 2000.0
    grace: Number = 200.0
    closing: Number = 0.05
    turns: Number = 300.0
    pull: Number = 0.4
    boost: Number = 0.25
    dense: Number = 0.9
    sparse: Number = 0.1
    leaps: Number = 0.8
    adaptation: Number = 0.002
    loyal: Number = 0.6
    loyal_from: Number = 600.0
    capacity: int = static(default=600)

    def __post_init__(self) -> None:
        self.check_numbers("opening", "grace", "closing", "turns", "pull", "boost")
        self.check_numbers("dense", "sparse", "leaps", "adaptation", "loyal", "loyal_from")
        object.__setattr__(self, "capacity", whole_number("capacity", self.capacity))

    def init(self, context: Context) -> RoundsMemory:
        swarm, zero = context.swarm, jnp.zeros_like(context.progress)
        pool = Pool.empty(swarm.particles.best, max(self.capacity, swarm.size, _SMALLEST_POOL))
        now = Round(jnp.int32(OPENING), zero, zero, zero)
        directions = Directions.initial(swarm.particles.position)
        return RoundsMemory(self.restart.init(context), now, pool, directions)

    def update(self, context: Context) -> RoundsMemory:
        old = context.memory
        return old._replace(restart=self.restart.update(context._replace(memory=old.restart)))

    def __call__(self, state: State, tools: Tools, context: Context) -> State:
        restart, before, pool, directions = context.memory
        now = before
        if state.first_slack is None:  # the shrinking slack of equalities would move the optimum
            now = select(tools.active, self._current_round(state, context), before)
            step = functools.partial(self._pool_step, state, now, tools, context)
            parts = state.swarm, pool, directions
            swarm, pool, directions = when(tools.active & _is_round(now), step, parts)
            state = state.replace(swarm=swarm)
        closes = _is_round(before) & ~_is_round(now)
        afresh = self.restart.init(context)
        afresh = afresh._replace(action=jnp.where(closes, REGROUP, FLY).astype(jnp.int32))
        restart = select(tools.active & (_is_round(now) | closes), afresh, restart)
        state = self.restart(state, tools, context._replace(memory=restart))
        memory = RoundsMemory(restart, now, pool, directions)
        return state.replace(memory=state.memory | {str(context.slot): memory})

    def _current_round(self, state: State, context: Context) -> Round:
        """The stage of this iteration."""
        (restart, before, pool, _), progress = context.memory, context.progress
        budget, dim = _evaluations(state), len(state.bounds.low)
        has_opened = progress >= jnp.maximum(self.opening * dim / budget, _SHORTEST_OPENING)
        is_overdue = progress >= self.grace * dim**2 / budget
        opens = has_opened & ((restart.action == SCATTER) | is_overdue) & (progress < _TOO_LATE)
        best, worst = pool.extremes()
        converged = pool.is_full & ~best.improves(worst, least_change(best, self.restart.rtol))
        is_over = _is_round(before) & (converged | (progress >= before.ends))
        left = 1 - self.closing - progress
        has_loyal = (budget >= self.loyal_from * dim**2) & (self.loyal > 0)
        stage = before.stage + jnp.where((before.stage == OPENING) & ~has_loyal, 2, 1)
        stage = jnp.where(left > 0, stage, CLOSING).astype(jnp.int32)
        length = left * jnp.where(stage == LOYAL_ROUND, self.loyal, 1)
        size = jnp.minimum(length * budget / self.turns, len(pool.members.position))
        following = Round(stage, progress, progress + length, size)
        return select(jnp.where(before.stage == OPENING, opens, is_over), following, before)

    def _pool_step(
        self, state: State, now: Round, tools: Tools, context: Context, before: Parts
    ) -> Parts:
        """Add the particles' last points to the pool, and draw their next points from it."""
        (swarm, pool, directions), random = before, context.random
        particles, count = swarm.particles, swarm.size
        least = max(count, _SMALLEST_POOL)
        length = jnp.where(now.ends > now.begins, now.ends - now.begins, 1)
        left = jnp.clip((now.ends - context.progress) / length, 0, 1)
        left = jnp.where(now.stage == LOYAL_ROUND, left**3, left * jnp.sqrt(left))
        size = least + (jnp.maximum(now.first_size - least, 0) * left).astype(jnp.int32)
        successes = pool.successes(particles.score)
        directions = directions.update_merits(successes, self.adaptation * pool.is_full)
        pool = pool.insert(Point(particles.position, particles.score)).shrink(size)
        begins = now.stage != context.memory.now.stage
        pool = select(begins, pool.reset(size, now.stage == LOYAL_ROUND), pool)

        pool, home, to_guide, difference = pool.draw(random)
        directions, velocity = self._velocities(pool, directions, to_guide, difference, context)
        # A coordinate that leaves the box is drawn anew: on the walls, the pool would lose variety.
        anywhere, _ = tools.start(state.bounds, count, random)
        is_kept = pool.is_full & jax.vmap(state.bounds.holds)(home + velocity)
        position = jnp.where(is_kept, home + velocity, anywhere)
        return restarted_swarm(state, position, velocity), pool, directions

    def _velocities(
        self,
        pool: Pool,
        directions: Directions,
        to_guide: Array,
        difference: Array,
        context: Context,
    ) -> tuple[Directions, Array]:
        """The velocities, from each particle's g - x and a - b."""
        (count, dim), random = to_guide.shape, context.random
        (coin, kind), (strength, leap) = (random.uniform_pair((count, 1)) for _ in range(2))
        u, dense = random.uniform((count, dim)), jnp.where(coin < 0.5, self.dense, 1)
        always = jnp.arange(dim, dtype=jnp.int32)[None] == random.integers(dim, (count, 1))

        def loyal_move(before: tuple[Directions, Array]) -> tuple[Directions, Array]:
            directions = before[0].update_axes(difference, context).draw_kinds(kind[:, 0])
            chance = jnp.where((directions.kinds == NEARLY_ALL)[:, None], dense, self.sparse)
            guided = (_WEAKEST_PULL + (1 - _WEAKEST_PULL) * strength) * (to_guide + difference)
            velocity = jnp.where(leap < self.leaps, difference, guided)
            return directions, directions.project(velocity, always | (u < chance), context)

        factor = self.pull + self.boost * jnp.tanh(5 * pool.success)
        usual = jnp.where(always | (u < dense), factor * (to_guide + difference), 0)
        return when(pool.loyal, loyal_move, (directions, usual))


def _is_round(now: Round) -> Array:
    return (now.stage == LOYAL_ROUND) | (now.stage == MAIN_ROUND)


def _evaluations(state: State) -> Array:
    """The budget in evaluations. With both `max_evals` and `max_iters`, the smaller counts."""
    rules, dtype = state.stopping, state.bounds.low.dtype
    budgets = ((rules.max_evals, 1), (rules.max_iters, state.swarm.size))
    given = [each * jnp.asarray(count, dtype) for count, each in budgets if count is not None]
    return jnp.maximum(jnp.stack(given).min(), 1)
