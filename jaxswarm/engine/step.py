"""The one step that every algorithm shares.

A step is `prepare`, then `move`, an evaluation and `accept` for each block of particles, then
`finish`. The block is the whole swarm in the synchronous order, and one particle in the other;
`engine.passes` gets the same result from larger blocks.
A trial that is not `active` passes through unchanged.
"""

import functools

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxswarm.engine import checked
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.archive import admit
from jaxswarm.engine.batching import if_needed, put_block
from jaxswarm.engine.checks import PyTree
from jaxswarm.engine.compat import compute_once
from jaxswarm.engine.contexts import (
    NOISE_SITE,
    SHARED_NOISE_SITE,
    SLACK_SITE,
    CanRest,
    Mover,
    block_context,
    context_for,
    estimators,
    first_memories,
    hooks_with,
    indices_of,
    random_at,
)
from jaxswarm.engine.editor import Intervention, intervene
from jaxswarm.engine.health import fail_on_nan
from jaxswarm.engine.hooks import Hooks
from jaxswarm.engine.origin import is_ours
from jaxswarm.engine.pytree import Pytree, cast_floats, select, take
from jaxswarm.engine.random import step_key
from jaxswarm.engine.score import Score
from jaxswarm.engine.slack import tighten
from jaxswarm.engine.slots import Context, Objective, Refine, Request, Tools
from jaxswarm.engine.state import Particle, Point, State
from jaxswarm.engine.stopping import Status, Tally, affordable, close_step

LONGEST_REST = 10_000  # iterations without an evaluation, which would never use up max_evals


class Moved(Pytree):
    """A block of particles that waits for its scores."""

    particles: Particle
    evaluated: Array
    charged: Array


def step(algorithm: Algorithm, objective: Objective, state: State, active: Array) -> State:
    """Move and evaluate the swarm once."""
    algorithm = cast_floats(algorithm, state.bounds.low.dtype)
    state = prepare(algorithm, objective, state, active)

    def visit(first: ArrayLike, state: State, count: int) -> State:
        moved = move(algorithm, state, active, first, count)
        score = evaluate(algorithm, objective, state, moved, first)
        return accept(algorithm, state, moved, score, first)

    if algorithm.order == "synchronous":
        state = visit(0, state, state.swarm.size)
    else:
        # Unsigned, so that no kernel is spent on wrapping negative indices.
        first, end = jnp.uint32(0), jnp.uint32(state.swarm.size)
        state = lax.fori_loop(first, end, lambda index, state: visit(index, state, 1), state)
    return finish(algorithm, state, active)


def prepare(algorithm: Algorithm, objective: Objective, state: State, active: Array) -> State:
    """Let the strategies look at the whole swarm, and refine it."""
    before, underway = state, active & ~state.swarm.fresh
    for slot, hooks in hooks_with("pauses", algorithm, state).items():
        underway &= ~checked.flag(hooks, "pauses", context_for(algorithm, state, slot, "update"))
    updated = {
        slot: checked.next_memory(one, context_for(algorithm, state, slot, "update"))
        for slot, one in algorithm.strategies.items()
    }
    state = state.replace(memory=updated)
    hooked = hooks_with("__call__", algorithm, state)
    refinements = {
        slot: one
        for slot, one in algorithm.refinements.items()
        if slot in hooked or not isinstance(one, Hooks)
    }
    for slot, refine in refinements.items():
        context = context_for(algorithm, state, slot, "call")
        tools = _tools(algorithm, objective, state, underway, context)
        if isinstance(refine, Intervention):
            state = intervene(refine, slot, state, tools, context)
        else:
            state = checked.refined(refine, state, tools, context)
    if refinements:  # they may have restarted the swarm
        state = state.replace(memory=_restarted_memories(algorithm, state))
    if all(one.heeds_active and is_ours(one.__call__) for one in refinements.values()):
        # These change nothing in an idle trial. So the `select` below can skip the swarm, and any
        # part of their memory that `update` left alone.
        memory = {
            slot: jax.tree.map(
                lambda old, middle, new: new if middle is old else old,
                *(one[slot] for one in (before.memory, updated, state.memory)),
            )
            for slot in algorithm.refinements
        }
        before = before.replace(swarm=state.swarm, memory=before.memory | memory)
    return select(underway, state, before)


def _restarted_memories(algorithm: Algorithm, state: State) -> dict[str, PyTree]:
    """A restart clears every memory but those of the refinements."""
    lasting = algorithm.refinements
    cleared = {slot: one for slot, one in state.memory.items() if slot not in lasting}

    def renewed() -> dict[str, PyTree]:
        initial = first_memories(algorithm, state)
        return select(state.swarm.fresh, {slot: initial[slot] for slot in cleared}, cleared)

    return state.memory | if_needed(state.swarm.fresh, renewed, cleared)


def move(algorithm: Algorithm, state: State, active: Array, first: ArrayLike, count: int) -> Moved:
    """Move `count` particles from `first` on, and decide which of them to evaluate."""
    block, indices = block_of(state, first, count), indices_of(first, count)
    mover = Mover(algorithm, state, first, count)
    if (resting := jax.vmap(mover.resting)(indices)) is not None:
        active &= state.swarm.fresh | ~resting
    moving = active & ~state.swarm.fresh

    def velocities() -> Array:
        old = block_of(state, first, count)  # taken again, so that this kernel reads it in place
        new = jax.vmap(mover.velocity)(old, indices)
        return select(moving, new, old.velocity)

    like = block.velocity if count == state.swarm.size else jnp.zeros_like(block.velocity)
    launched = block.replace(velocity=compute_once(velocities, like))
    landed = jax.vmap(mover.landed)(launched, indices)
    block = select(moving, landed, launched)
    for slot, hooks in hooks_with("after_move", algorithm, state).items():
        context = block_context(algorithm, state, slot, first, count)
        wanted, confines = jnp.broadcast_to(active, count), algorithm.boundary.confines
        block, active = checked.after_move(hooks, block, wanted, context, confines)

    pay_for = functools.partial(affordable, state.stopping, state.tally, count=count)
    if algorithm.boundary.confines:
        evaluated = pay_for(active)
        return Moved(block, evaluated, evaluated)
    inside = jax.vmap(state.bounds.holds)(block.position).all(axis=-1)
    count_skipped = getattr(algorithm.boundary, "count_skipped", False)
    charged = pay_for(active if count_skipped else active & inside)
    return Moved(block, charged & inside, charged)


def points_of(algorithm: Algorithm, state: State, moved: Moved) -> Array:
    """What the objective sees: in place of a skipped particle, the nearest point of the box."""
    position = moved.particles.position
    return position if algorithm.boundary.confines else jax.vmap(state.bounds.confine)(position)


def evaluate(
    algorithm: Algorithm, objective: Objective, state: State, moved: Moved, first: ArrayLike
) -> Score:
    """The scores of a block. Those of particles that are not to be evaluated mean nothing."""

    def scores() -> Score:
        keys = _noise_keys(algorithm, state, indices_of(first, len(moved.evaluated)))
        points = points_of(algorithm, state, moved)
        request = Request(points, moved.evaluated, keys, state.tally.steps)
        return _score(algorithm, objective, state, request)

    if algorithm.boundary.confines:
        return scores()
    unknown = moved.particles.score.worst().with_slack(state.swarm.leader.score.slack)
    return if_needed(moved.evaluated.any(), scores, unknown)


def accept(
    algorithm: Algorithm, state: State, moved: Moved, score: Score, first: ArrayLike
) -> State:
    """Take in a block's scores: update its personal bests, then the global best."""
    for slot, hooks in hooks_with("after_evaluation", algorithm, state).items():
        context = block_context(algorithm, state, slot, first, len(score.value))
        memory = checked.after_evaluation(hooks, moved.particles, score, moved.evaluated, context)
        state = state.replace(memory=state.memory | {slot: memory})
    particles = block = moved.particles.scored(score, moved.evaluated)
    if len(score.value) < state.swarm.size:
        particles = put_block(state.swarm.particles, first, block)
    seen = Point(block.position, select(moved.evaluated, score, score.worst()))
    swarm = state.swarm
    swarm = swarm.replace(particles=particles, leader=swarm.leader.or_better(seen.best()))
    if swarm.front is not None and algorithm.archive is not None:
        front = admit(swarm.front, seen, algorithm.archive)
        swarm = swarm.replace(front=select(moved.evaluated.any(), front, swarm.front))
    if state.first_slack is not None:  # a feasible point can be the record without leading
        swarm = swarm.replace(record=swarm.record.or_better(seen.strict().best()))
    tally = state.tally.read(state.stopping, score, moved.evaluated)
    tally = tally.charge(moved.evaluated, moved.charged).less_withheld(moved.evaluated, score)
    return state.replace(swarm=swarm, tally=tally)


def finish(algorithm: Algorithm, state: State, active: Array) -> State:
    """Keep the record, and apply the stopping rules."""
    swarm, before = state.swarm, state.swarm.record
    record = swarm.record.or_better(swarm.leader.strict())
    swarm = swarm.replace(record=record, fresh=swarm.fresh & ~active)
    for slot, one in estimators(algorithm).items():
        kept = state.replace(swarm=swarm)
        concluded = one.concluded(kept, context_for(algorithm, kept, slot, "call"))
        # An idle trial keeps its result, which may not be the best point of its swarm.
        swarm, memory = select(
            active, (concluded.swarm, concluded.memory), (swarm.replace(record=before), kept.memory)
        )
        state = state.replace(memory=memory)
    tally = _close(algorithm, state.replace(swarm=swarm), _span(algorithm, state))
    tally = select(active, fail_on_nan(algorithm, state.replace(tally=tally)), state.tally)
    state = state.replace(swarm=swarm, tally=tally, step_key=step_key(state.key, tally.steps))
    random = random_at(algorithm, state, SLACK_SITE)
    return select(active, tighten(algorithm, state, random), state)


def refine_once(algorithm: Algorithm, objective: Objective, state: State, refine: Refine) -> State:
    """Apply a refinement that has no memory to a trial that has ended."""
    context = context_for(algorithm, state, None, "call")
    usable = jnp.isfinite(state.swarm.record.score.value)
    state = refine(state, _tools(algorithm, objective, state, usable, context), context)
    swarm = state.swarm
    return state.replace(swarm=swarm.replace(record=swarm.record.or_better(swarm.leader.strict())))


def _span(algorithm: Algorithm, state: State) -> Array:
    """The size of the swarm, for `xtol`."""
    span = state.bounds.span(state.swarm.particles.position)
    for slot, hooks in hooks_with("span", algorithm, state).items():
        span = checked.span(hooks, span, context_for(algorithm, state, slot, "call"))
    return span


def _close(algorithm: Algorithm, state: State, span: Array) -> Tally:
    patience = getattr(algorithm.boundary, "patience", None)
    # A user's strategy may keep every particle from being evaluated, for ever.
    withholding: list[object] = [
        one.resting for one in algorithm.strategies.values() if isinstance(one, CanRest)
    ]
    withholding += [one.after_move for one in hooks_with("after_move", algorithm, state).values()]
    all_may_rest = not all(map(is_ours, withholding))
    may_idle = all_may_rest or not algorithm.boundary.confines
    if may_idle and patience is None and state.stopping.max_iters is None:
        patience = LONGEST_REST
    tally = state.tally
    for slot, hooks in hooks_with("stops", algorithm, state).items():
        stops = checked.flag(hooks, "stops", context_for(algorithm, state, slot, "call"))
        tally = tally.replace(status=jnp.where(stops, int(hooks.stop_status), tally.status))
    best = state.swarm.record.score
    for slot, one in estimators(algorithm).items():
        best = one.judged(best, context_for(algorithm, state, slot, "call"))
    tally = close_step(state.stopping, tally, best, span, patience)
    if not all_may_rest:
        return tally
    at_rest = (tally.status == int(Status.LEFT_BOX)) & (state.swarm.outside(state.bounds) == 0)
    return tally.replace(status=jnp.where(at_rest, int(Status.STALLED), tally.status))


def block_of(state: State, first: ArrayLike, count: int) -> Particle:
    particles = state.swarm.particles
    if count == state.swarm.size:
        return particles
    if count == 1:
        return jax.tree.map(lambda row: row[None], take(particles, first))
    return jax.tree.map(lambda rows: lax.dynamic_slice_in_dim(rows, first, count), particles)


def _noise_keys(algorithm: Algorithm, state: State, indices: Array) -> Array:
    return jax.vmap(lambda index: random_at(algorithm, state, NOISE_SITE, index).key())(indices)


def _score(algorithm: Algorithm, objective: Objective, state: State, request: Request) -> Score:
    flags = [one.measures(state.memory[slot]) for slot, one in estimators(algorithm).items()]
    request = request._replace(
        shared_key=jnp.stack(random_at(algorithm, state, SHARED_NOISE_SITE).bits()),
        is_measuring=jnp.stack(flags).any() if flags else None,
    )
    return objective(request).with_slack(state.swarm.leader.score.slack)


def _tools(
    algorithm: Algorithm, objective: Objective, state: State, active: Array, context: Context
) -> Tools:
    def evaluate(state: State, points: Array, wanted: Array) -> tuple[State, Score, Array]:
        paid = affordable(state.stopping, state.tally, wanted & active, len(points))
        keys = jax.random.split(context.random.key(), len(points))
        score = _score(algorithm, objective, state, Request(points, paid, keys, state.tally.steps))
        tally = state.tally.read(state.stopping, score, paid).charge(paid, paid)
        return state.replace(tally=tally.less_withheld(paid, score)), score, paid

    uncounted = functools.partial(_score, algorithm, objective, state)
    return Tools(active, uncounted, evaluate, algorithm.start)
