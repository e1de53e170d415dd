"""Starting again when a swarm has stopped making progress.

A restart clears the personal and global bests and the memory of the other slots. The trial's
result is kept. Evaluating the new swarm takes one iteration.
"""

from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.batching import when
from jaxswarm.engine.checks import Count, Number
from jaxswarm.engine.compat import compute_once
from jaxswarm.engine.pytree import select, take
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Context, Refine, Tools
from jaxswarm.engine.state import State, Swarm

# What the swarm does next: move as usual, try single coordinates of the trial's best point, start
# again close to that point, or start again anywhere in the box.
FLY, PROBE, REGROUP, SCATTER = range(4)


class Stagnation(NamedTuple):
    score: Score
    iterations: Array


class Restart(Refine):
    """Start the swarm again when it has stopped improving.

    A restart clears the personal bests, the global best and the memory of the other slots. The
    trial's result is kept.

    Args:
        patience: iterations without a gain, after which the swarm restarts.
        rtol: the least gain that counts, as a share of the best value.

    Example:
        >>> algorithm = js.algorithms.inertia(refine=js.strategies.Restart(patience=20))
    """

    needs_objective: ClassVar[bool] = False
    heeds_active: ClassVar[bool] = True
    patience: Count = 40
    rtol: Number = 1e-12

    def init(self, context: Context) -> Stagnation:
        return Stagnation(context.swarm.leader.score.worst(), jnp.int32(0))

    def update(self, context: Context) -> Stagnation:
        restarted = context.memory.iterations >= self.patience
        before = select(restarted, self.init(context), context.memory)
        return count_stagnation(before, context.swarm.leader.score, self.rtol)

    def __call__(self, state: State, tools: Tools, context: Context) -> State:
        def scatter(swarm: Swarm) -> Swarm:
            return restarted_swarm(state, *tools.start(state.bounds, swarm.size, context.random))

        due = tools.active & (context.memory.iterations >= self.patience)
        return state.replace(swarm=when(due, scatter, state.swarm))


class Probing(NamedTuple):
    action: Array
    stagnation: Stagnation
    gained: Array  # whether the present round of probes has improved the record
    promising: Array  # whether every earlier round did


class ProbingRestart(Refine):
    """Like `Restart`, but first try to improve the best point one coordinate at a time.

    If a stalled swarm holds the trial's best point, it probes: each particle tries that point with
    one coordinate changed. If a probe succeeds, the swarm starts again close to the best point.
    Otherwise it starts again all over the box, and the trial probes no more. The method is
    jaxswarm's own.

    Args:
        patience: the swarm has stalled after this many iterations without a gain.
        rtol: the least gain that counts, as a share of the value. The swarm has also stalled when
            its best and its median personal best differ by no more.
        hopeless: it has also stalled when those two differ by at most this share of the gap to the
            trial's best value.
        probes: probing ends when this many probes for each dimension have failed in a row.
        jump: the deviation of a probe's normal step, as a share of the range.
        radius: how close to the best point the swarm starts again, as a share of the range.

    Example:
        >>> algorithm = js.algorithms.inertia(refine=js.strategies.ProbingRestart(probes=20))
    """

    needs_objective: ClassVar[bool] = False
    heeds_active: ClassVar[bool] = True
    patience: Count = 50
    rtol: Number = 1e-12
    hopeless: Number = 1e-3
    probes: Number = 60.0
    jump: Number = 0.075
    radius: Number = 1.5e-3

    def init(self, context: Context) -> Probing:
        waiting = Stagnation(context.swarm.leader.score.worst(), jnp.int32(0))
        return Probing(jnp.int32(FLY), waiting, jnp.array(False), jnp.array(True))

    def update(self, context: Context) -> Probing:
        swarm, old = context.swarm, context.memory
        size, dim = swarm.particles.position.shape
        leader, record, bests = swarm.leader.score, swarm.record.score, swarm.particles.best.score
        probing = old.action == PROBE
        # A probe can gain a little just by landing nearer the same minimum. Only a much larger
        # gain shows that it has found another one.
        rtol = jnp.where(probing, 1e3 * self.rtol, self.rtol)
        watched = select(probing, record, leader)
        stagnation = count_stagnation(old.stagnation, watched, rtol)
        gained = probing & (old.gained | (stagnation.iterations == 0))

        behind = record.beats(leader)
        margin = least_change(leader, self.rtol)
        margin += jnp.where(behind, self.hopeless * jnp.abs(leader.value - record.value), 0)
        level = ~leader.improves(take(bests, bests.order()[size // 2]), margin) & (size > 2)
        stalled = (level | (stagnation.iterations >= self.patience)) & is_strict(leader)
        worth_probing = old.promising & ~behind & jnp.isfinite(record.value)
        after_flying = jnp.where(stalled, jnp.where(worth_probing, PROBE, SCATTER), FLY)
        exhausted = stagnation.iterations * size >= self.probes * dim
        after_probing = jnp.where(exhausted, jnp.where(gained, REGROUP, SCATTER), PROBE)
        action = jnp.where(probing, after_probing, after_flying).astype(jnp.int32)

        anew = Stagnation(select(action == PROBE, record, record.worst()), jnp.int32(0))
        stagnation = select((action != old.action) | (action > PROBE), anew, stagnation)
        return Probing(action, stagnation, gained, old.promising & ~(probing & (action == SCATTER)))

    def __call__(self, state: State, tools: Tools, context: Context) -> State:
        action, random = context.memory.action, context.random
        size, dim = state.swarm.particles.position.shape

        def place(swarm: Swarm) -> Swarm:
            position, velocity = tools.start(state.bounds, size, random)
            moved = jnp.arange(dim)[None] == random.integers(dim, (size, 1))
            probe = jnp.where(moved, self.jump * random.normal((size, 1)), 0)
            nearby = self.radius * (2 * random.uniform((size, dim)) - 1)
            offset = jnp.where(action == PROBE, probe, nearby) * state.bounds.width[None]
            local = swarm.record.position[None] + offset, jnp.zeros_like(velocity)
            return restarted_swarm(state, *select(action == SCATTER, (position, velocity), local))

        is_due = tools.active & (action != FLY)
        return state.replace(swarm=when(is_due, place, state.swarm, is_light=True))


def count_stagnation(before: Stagnation, now: Score, rtol: Number) -> Stagnation:
    """Count the iterations since the score last gained more than `rtol` of itself."""
    gained = now.improves(before.score.replace(slack=now.slack), least_change(now, rtol))
    reset = Stagnation(now, jnp.int32(0))
    return select(gained, reset, before._replace(iterations=before.iterations + 1))


def least_change(score: Score, rtol: Number) -> Array:
    """The least change of this score that counts: `rtol` of it, and more than rounding."""
    size = jnp.where(jnp.isfinite(score.value), jnp.abs(score.value), 0)
    return jnp.maximum(rtol, 4 * jnp.finfo(size.dtype).eps) * size


def is_strict(score: Score) -> Array:
    """Whether equalities have no slack left. Until then the optimum moves, so do not restart."""
    return jnp.array(True) if score.slack is None else score.slack == 0


def restarted_swarm(state: State, position: Array, velocity: Array) -> Swarm:
    old = state.swarm
    # Store the positions, or XLA would compile the random draws again for each use of them.
    position = compute_once(
        lambda: jax.vmap(state.bounds.confine)(position), old.particles.position
    )
    new = Swarm.unevaluated(position, velocity, old.particles.best.score.worst())
    return new.replace(record=old.record.or_better(old.leader.strict()), front=old.front)
