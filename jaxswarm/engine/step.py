"""The one step that every algorithm shares.

A step is `prepare`, then `move`, an evaluation and `accept` for each block of particles, then
`finish`. The block is the whole swarm in the synchronous order, and one particle in the other;
`engine.passes` gets the same result from larger blocks.
A trial that is not `active` passes through unchanged.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.engine import seams
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.archive import admit
from jaxswarm.engine.batching import if_needed, put_block
from jaxswarm.engine.compat import compute_once
from jaxswarm.engine.editor import Intervention, intervene
from jaxswarm.engine.health import fail_on_nan
from jaxswarm.engine.occasions import Opening, Revision, Variables
from jaxswarm.engine.pytree import Pytree, cast_floats, select, take
from jaxswarm.engine.random import Random, step_key
from jaxswarm.engine.score import Score
from jaxswarm.engine.slack import tighten
from jaxswarm.engine.slots import Context, Objective, Refine, Request, Tools, Topology
from jaxswarm.engine.spread import start_around
from jaxswarm.engine.state import Archive, Bounds, Particle, Point, State, Swarm
from jaxswarm.engine.stopping import Status, Stopping, Tally, affordable, close_step, progress

# Each use of random numbers has its own site, so that no strategy disturbs another's stream.
START_SITE, NOISE_SITE, FIRST_STRATEGY_SITE = 0, 1, 2
SLACK_SITE, POLISH_SITE, REVISION_SITE, FIRST_RESTING_SITE = 1000, 1001, 1002, 2000
LONGEST_REST = 10_000  # iterations without an evaluation, which would never use up max_evals
_PHASES = ("init", "update", "call")


class Moved(Pytree):
    """A block of particles that waits for its scores."""

    particles: Particle
    evaluated: Array
    charged: Array


class Mover(NamedTuple):
    """Calls the strategies for one particle, among those that move `together` from `first` on."""

    algorithm: Algorithm
    state: State
    first: Any
    together: int

    def resting(self, index: Array) -> Array | None:
        flags = []
        for place, (slot, strategy) in enumerate(self.algorithm.strategies.items()):
            if isinstance(strategy, Topology | Intervention):
                context = self._context(slot, index)
                if slot != "topology":  # or it would draw the numbers of its own call
                    context = context._replace(
                        random=self._random(FIRST_RESTING_SITE + place, index)
                    )
                flags.append(seams.resting(strategy, context))
        known = [one for one in flags if one is not None]
        return functools.reduce(jnp.logical_or, known) if known else None

    def velocity(self, particle: Particle, index: Array) -> Array:
        context = functools.partial(self._context, index=index)
        return seams.velocity(self.algorithm, particle, context)

    def landed(self, particle: Particle, index: Array) -> Particle:
        particle = particle.replace(position=particle.position + particle.velocity)
        return seams.landing(self.algorithm.boundary, particle, self._context("boundary", index))

    def _context(self, slot: str, index: Array) -> Context:
        random = self._random(_site(self.algorithm, slot, "call"), index)
        context = _context(self.algorithm, self.state, slot, "call")
        return context._replace(random=random, index=index)

    def _random(self, site: int, index: Array) -> Random:
        key, dtype = self.state.step_key, self.state.bounds.low.dtype
        return Random(key, site, index, dtype, self.algorithm.generator, self.together, self.first)


class Outset(NamedTuple):
    """What a trial begins with."""

    bounds: Bounds
    stopping: Stopping
    key: Any
    x0: Array | None = None
    spread: Any = None  # the swarm starts within this share of each side around x0
    variables: Variables | None = None


def begin(
    algorithm: Algorithm,
    outset: Outset,
    constrained: bool = False,
    equalities: bool = False,
    front: tuple[int, int] | None = None,
) -> State:
    """A fresh swarm. Its first step evaluates it where it stands.

    With several objectives, `front` is the archive's size and their number.
    """
    bounds, stopping, key, x0 = outset[:4]
    dtype = bounds.low.dtype
    algorithm, stopping = cast_floats((algorithm, stopping), dtype)
    random = Random(step_key(key, 0), START_SITE, 0, dtype, algorithm.generator)
    valid = jnp.all((bounds.low <= bounds.high) & jnp.isfinite(bounds.width))
    if x0 is None or outset.spread is None:
        position, velocity = seams.start(algorithm.start, bounds, algorithm.size, random)
    else:
        position, velocity = start_around(algorithm, bounds, x0, outset.spread, random)
        valid &= (outset.spread > 0) & (outset.spread <= 1)
    if stopping.max_evals is not None:
        valid &= stopping.max_evals > 0
    if x0 is not None:
        position = position.at[: len(x0)].set(x0)
        valid &= jax.vmap(bounds.holds)(x0).all()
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
    memory = memories(algorithm, state, "init")
    guesses = len(x0) if x0 is not None and outset.spread is None else None
    for slot, occasion in (("discrete", outset.variables), ("warm_start", guesses)):
        if (strategy := getattr(algorithm, slot)) is not None and occasion is not None:
            memory[slot] = strategy.begun(_context(algorithm, state, slot, "init"), occasion)
    return state.replace(memory=memory)


def step(algorithm: Algorithm, objective: Objective, state: State, active: Array) -> State:
    """Move and evaluate the swarm once."""
    algorithm = cast_floats(algorithm, state.bounds.low.dtype)
    state = prepare(algorithm, objective, state, active)

    def visit(first: Any, state: State, count: int) -> State:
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
    if revision := _revision(algorithm, state):
        underway &= ~revision.is_lost(_context(algorithm, state, "discrete", "update"))
    updated = memories(algorithm, state, "update")
    state = state.replace(memory=updated)
    for name, strategy in algorithm.strategies.items():
        if isinstance(strategy, Opening) and state.memory[name] is None:
            continue
        if isinstance(strategy, Refine):
            context = _context(algorithm, state, name, "call")
            tools = _tools(algorithm, objective, state, underway, context)
            if isinstance(strategy, Intervention):
                state = intervene(strategy, name, state, tools, context)
            else:
                state = seams.refined(strategy, state, tools, context)
    if algorithm.refine or state.memory.get("warm_start") is not None:  # they may restart it
        state = state.replace(memory=_restarted_memories(algorithm, state))
    if all(one.heeds_active and seams.is_built_in(one.__call__) for one in algorithm.refine):
        # That spares a pass over the swarm, and over what only a refinement's call has changed.
        own = [name for name in updated if name.startswith("refine")]
        memory = {
            name: jax.tree.map(
                lambda old, middle, new: new if middle is old else old,
                *(one[name] for one in (before.memory, updated, state.memory)),
            )
            for name in own
        }
        before = before.replace(swarm=state.swarm, memory=before.memory | memory)
    return select(underway, state, before)


def _restarted_memories(algorithm: Algorithm, state: State) -> dict[str, Any]:
    lasting = ("refine", "discrete", "warm_start")
    kept = {name: one for name, one in state.memory.items() if name.startswith(lasting)}
    others = {name: one for name, one in state.memory.items() if name not in kept}

    def renewed() -> dict[str, Any]:
        initial = memories(algorithm, state, "init")
        return select(state.swarm.fresh, {name: initial[name] for name in others}, others)

    return kept | if_needed(state.swarm.fresh, renewed, others)


def move(algorithm: Algorithm, state: State, active: Array, first: Any, count: int) -> Moved:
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
    if revision := _revision(algorithm, state):
        context = _block_context(algorithm, state, first, count)
        block, active = revision(block, jnp.broadcast_to(active, count), context)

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
    algorithm: Algorithm, objective: Objective, state: State, moved: Moved, first: Any
) -> Score:
    """The scores of a block. Those of particles that are not to be evaluated mean nothing."""

    def scores() -> Score:
        keys = _noise_keys(algorithm, state, indices_of(first, len(moved.evaluated)))
        points = points_of(algorithm, state, moved)
        return _score(objective, state, Request(points, moved.evaluated, keys, state.tally.steps))

    if algorithm.boundary.confines:
        return scores()
    unknown = moved.particles.score.worst().with_slack(state.swarm.leader.score.slack)
    return if_needed(moved.evaluated.any(), scores, unknown)


def accept(algorithm: Algorithm, state: State, moved: Moved, score: Score, first: Any) -> State:
    """Take in a block's scores: update its personal bests, then the global best."""
    if revision := _revision(algorithm, state):
        context = _block_context(algorithm, state, first, len(score.value))
        noted = revision.noted(moved.particles, score, moved.evaluated, context)
        state = state.replace(memory=state.memory | {"discrete": noted})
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
    swarm = state.swarm
    record = swarm.record.or_better(swarm.leader.strict())
    swarm = swarm.replace(record=record, fresh=swarm.fresh & ~active)
    tally = _close(algorithm, state.replace(swarm=swarm), _span(algorithm, state))
    tally = select(active, fail_on_nan(algorithm, state.replace(tally=tally)), state.tally)
    state = state.replace(swarm=swarm, tally=tally, step_key=step_key(state.key, tally.steps))
    return select(active, tighten(state, _random(algorithm, state, SLACK_SITE)), state)


def refine_once(algorithm: Algorithm, objective: Objective, state: State, refine: Refine) -> State:
    """Apply a refinement that has no memory to a trial that has ended."""
    context = _context(algorithm, state, "limit", "call")
    context = context._replace(memory=None, random=_random(algorithm, state, POLISH_SITE))
    usable = jnp.isfinite(state.swarm.record.score.value)
    state = refine(state, _tools(algorithm, objective, state, usable, context), context)
    swarm = state.swarm
    return state.replace(swarm=swarm.replace(record=swarm.record.or_better(swarm.leader.strict())))


def _span(algorithm: Algorithm, state: State) -> Array:
    """For `xtol`: the largest share of a side that the swarm covers."""
    particles, width = state.swarm.particles, state.bounds.width
    # A revision keeps the particles apart, but not their bests.
    positions = (particles.best if _revision(algorithm, state) else particles).position
    span = jnp.max(jnp.ptp(positions, axis=0) / jnp.where(width > 0, width, 1))
    if algorithm.warm_start is None or (memory := state.memory.get("warm_start")) is None:
        return span
    return jnp.where(algorithm.warm_start.is_under_way(memory), jnp.inf, span)


def _close(algorithm: Algorithm, state: State, spread: Array) -> Tally:
    patience = getattr(algorithm.boundary, "patience", None)
    all_may_rest = any(
        isinstance(one, Topology | Intervention) and not seams.is_built_in(one.resting)
        for one in algorithm.strategies.values()
    )
    may_idle = all_may_rest or not algorithm.boundary.confines
    if may_idle and patience is None and state.stopping.max_iters is None:
        patience = LONGEST_REST
    tally = state.tally
    if revision := _revision(algorithm, state):
        is_done = revision.is_exhausted(state.memory["discrete"])
        tally = tally.replace(status=jnp.where(is_done, int(Status.EXHAUSTED), tally.status))
    tally = close_step(state.stopping, tally, state.swarm.record.score, spread, patience)
    if not all_may_rest:
        return tally
    at_rest = (tally.status == int(Status.LEFT_BOX)) & (state.swarm.outside(state.bounds) == 0)
    return tally.replace(status=jnp.where(at_rest, int(Status.STALLED), tally.status))


def _revision(algorithm: Algorithm, state: State) -> Revision | None:
    return None if state.memory.get("discrete") is None else algorithm.discrete


def _block_context(algorithm: Algorithm, state: State, first: Any, count: int) -> Context:
    """For a revision, which draws the numbers of a whole block at once."""
    random = _random(algorithm, state, REVISION_SITE, first)
    context = _context(algorithm, state, "discrete", "call")
    return context._replace(random=random, index=indices_of(first, count))


def block_of(state: State, first: Any, count: int) -> Particle:
    particles = state.swarm.particles
    if count == state.swarm.size:
        return particles
    if count == 1:
        return jax.tree.map(lambda row: row[None], take(particles, first))
    return jax.tree.map(lambda rows: lax.dynamic_slice_in_dim(rows, first, count), particles)


def indices_of(first: Any, count: int) -> Array:
    return jnp.asarray(first).astype(jnp.int32) + jnp.arange(count, dtype=jnp.int32)


def _site(algorithm: Algorithm, slot: str, phase: str) -> int:
    place = list(algorithm.strategies).index(slot)
    return FIRST_STRATEGY_SITE + len(_PHASES) * place + _PHASES.index(phase)


def _context(algorithm: Algorithm, state: State, slot: str, phase: str) -> Context:
    return Context(
        swarm=state.swarm,
        bounds=state.bounds,
        memory=state.memory.get(slot),
        random=_random(algorithm, state, _site(algorithm, slot, phase)),
        progress=progress(state.stopping, state.tally, state.bounds.low.dtype),
        iteration=state.tally.iterations,
        index=None,
    )


def _random(algorithm: Algorithm, state: State, site: int, index: Any = 0) -> Random:
    return Random(state.step_key, site, index, state.bounds.low.dtype, algorithm.generator)


def memories(algorithm: Algorithm, state: State, phase: str) -> dict[str, Any]:
    remember = {"init": seams.first_memory, "update": seams.next_memory}[phase]
    return {
        name: remember(strategy, _context(algorithm, state, name, phase))
        for name, strategy in algorithm.strategies.items()
    }


def _noise_keys(algorithm: Algorithm, state: State, indices: Array) -> Array:
    return jax.vmap(lambda index: _random(algorithm, state, NOISE_SITE, index).key())(indices)


def _score(objective: Objective, state: State, request: Request) -> Score:
    return objective(request).with_slack(state.swarm.leader.score.slack)


def _tools(
    algorithm: Algorithm, objective: Objective, state: State, active: Array, context: Context
) -> Tools:
    def evaluate(state: State, points: Array, wanted: Array) -> tuple[State, Score, Array]:
        paid = affordable(state.stopping, state.tally, wanted & active, len(points))
        keys = jax.random.split(context.random.key(), len(points))
        score = _score(objective, state, Request(points, paid, keys, state.tally.steps))
        tally = state.tally.read(state.stopping, score, paid).charge(paid, paid)
        return state.replace(tally=tally.less_withheld(paid, score)), score, paid

    return Tools(active, functools.partial(_score, objective, state), evaluate, algorithm.start)
