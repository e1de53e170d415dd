"""The step, taken one particle at a time and in any order.

A particle moves from the swarm as it is at that moment, and enters it only with its score. An
iteration ends when every particle has taken in one score. So each strategy sees what it would in
the usual step, however many points are under way.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.engine import step
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.begin import ScoreKind, begin
from jaxswarm.engine.contexts import START_SITE, random_at
from jaxswarm.engine.pytree import Pytree, cast_floats, select, static
from jaxswarm.engine.random import step_key, trial_key
from jaxswarm.engine.state import Point, Setup, State
from jaxswarm.engine.stopping import Status
from jaxswarm.interface.ask_tell import no_objective
from jaxswarm.objectives.evaluator import Evaluator, violations

# Where a point comes from: the particle's move, the region that the swarm spans, or the whole box.
MOVE, NEAR, ANYWHERE = range(3)


class Steady(Pytree):
    state: State
    waiting: Array  # the particles that have had no score in this iteration
    restarts: Array


class Move(NamedTuple):
    """A particle whose point is under way."""

    particle: Any  # -1 for a point that the swarm did not choose
    position: Any
    velocity: Any
    number: Any  # of its random numbers
    restarts: Any  # so far
    evaluated: Any
    charged: Any


class Start(Pytree):
    setup: Setup
    kind: ScoreKind = static()


class Told(Pytree):
    """In an `Evaluator`, a function whose result is known already."""

    values: Any

    def __call__(self, *_: Any) -> Array:
        return self.values


def started(algorithm: Algorithm, start: Start) -> Steady:
    state = begin(algorithm, start.setup._replace(key=trial_key(start.setup.key, 0)), start.kind)
    steady = Steady(state, jnp.ones(algorithm.size, bool), jnp.int32(0))
    return _with_firm_types(cast_floats(steady, state.bounds.low.dtype))


def propose(
    algorithm: Algorithm, steady: Steady, evaluator: Evaluator, choice: Array
) -> tuple[Move, Array, Array]:
    """A move, its point, and whether the function is to be called there. Nothing changes."""
    (index, number, source), state = choice, steady.state
    algorithm, state = cast_floats(algorithm, state.bounds.low.dtype), _keyed(state, number)
    swarm, bounds = state.swarm, state.bounds
    positions = swarm.particles.position
    spanned = positions.min(axis=0), positions.max(axis=0)
    low, high = select(source == NEAR, spanned, (bounds.low, bounds.high))
    drawn = low + (high - low) * random_at(algorithm, state, START_SITE).uniform(low.shape)
    placed = swarm.particles.replace(position=positions.at[index].set(bounds.confine(drawn)))
    swarm = select(source == MOVE, swarm, swarm.replace(particles=placed, fresh=jnp.array(True)))
    moved = step.move(algorithm, state.replace(swarm=swarm), jnp.array(True), index, 1)
    points = evaluator.space.legal(step.points_of(algorithm, state, moved))
    wanted = moved.evaluated
    if evaluator.keeps_feasible:
        asked = evaluator.constraints, evaluator.space, points, wanted, state.tally.steps
        wanted &= violations(*asked)[1] <= 0
    path = moved.particles.position, moved.particles.velocity
    move = Move(index, *path, number, steady.restarts, moved.evaluated, moved.charged)
    return move, points[0], wanted[0]


def take_in(
    algorithm: Algorithm, steady: Steady, evaluator: Evaluator, move: Move
) -> tuple[Steady, Array]:
    """With the score that the evaluator gives this move; and whether the iteration is over."""
    before, waiting = steady.state, steady.waiting
    algorithm, old = cast_floats(algorithm, before.bounds.low.dtype), before.swarm
    # If its own particle has had a score, the point goes to the worst one that has not. The last
    # of equals, since x0 is in the first rows.
    ranks = old.particles.best.score.ranks()
    is_own = (move.particle >= 0) & waiting[move.particle]
    index = jnp.where(is_own, move.particle, jnp.argmax(jnp.where(waiting, ranks, -1)))
    index = index.astype(jnp.int32)
    block = step.block_of(before, index, 1).replace(position=move.position, velocity=move.velocity)
    moved, state = step.Moved(block, move.evaluated, move.charged), _keyed(before, move.number)
    score = step.evaluate(algorithm, evaluator, state, moved, index)
    state = step.accept(algorithm, state, moved, score, index)

    # A point from before a restart would pull the new swarm back, so it counts only as a result.
    is_stale = (move.particle >= 0) & (move.restarts != steady.restarts)
    seen = Point(move.position, select(move.evaluated, score, score.worst())).best().strict()
    particles, leader = select(
        is_stale, (old.particles, old.leader), (state.swarm.particles, state.swarm.leader)
    )
    record = state.swarm.record.or_better(seen)
    swarm = state.swarm.replace(particles=particles, leader=leader, record=record)
    waiting = waiting.at[index].set(is_stale & waiting[index])

    tally, rules = state.tally, state.stopping
    is_usable = record.score.feasible() & (record.score.value < jnp.inf)
    is_over = ~waiting.any()
    if rules.max_evals is not None:
        is_over |= tally.spent >= rules.max_evals
    if rules.target is not None:
        is_over |= is_usable & (record.score.value <= rules.target)
    # A point that comes in after the end may be the first that is usable.
    had_none = (tally.status == Status.INFEASIBLE.value) | (
        tally.status == Status.NO_FINITE_VALUE.value
    )
    tally = tally.replace(
        status=jnp.where(had_none & is_usable, Status.RUNNING.value, tally.status)
    )
    state = state.replace(swarm=swarm, tally=tally, step_key=before.step_key)
    return _with_firm_types(steady.replace(state=state, waiting=waiting)), is_over


def turn(algorithm: Algorithm, steady: Steady) -> Steady:
    """End an iteration, and prepare the next."""
    state = steady.state
    algorithm = cast_floats(algorithm, state.bounds.low.dtype)
    state = step.finish(algorithm, state, state.tally.running)
    state = step.prepare(algorithm, no_objective, state, state.tally.running)
    restarts = steady.restarts + (state.swarm.fresh & state.tally.running)
    return _with_firm_types(Steady(state, jnp.ones_like(steady.waiting), restarts))


def _keyed(state: State, number: Array) -> State:
    """A particle may move twice in an iteration, and needs new numbers each time."""
    return state.replace(step_key=step_key(state.key, ~jnp.asarray(number).astype(jnp.uint32)))


def _with_firm_types(steady: Steady) -> Steady:
    """A leaf that changed from a weak type to a firm one would compile everything again."""
    return jax.tree.map(lambda leaf: leaf.astype(leaf.dtype), steady)
