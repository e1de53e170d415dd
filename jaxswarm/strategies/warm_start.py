"""Making use of a good `x0`."""

from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.batching import when
from jaxswarm.engine.checks import Number
from jaxswarm.engine.hooks import Hooks
from jaxswarm.engine.pytree import select, take
from jaxswarm.engine.slots import Context, Tools
from jaxswarm.engine.state import Point, Setup, State, Swarm

# What the swarm does next: start as usual, scatter closely around x0, search there, go back to the
# whole box, or go on without this strategy.
BEGIN, SCAN, SEARCH, RETURN, DONE = range(5)


class WarmStartMemory(NamedTuple):
    action: Array
    scans: Array  # so far
    given: Array  # how many points x0 holds
    home: Point  # the personal bests of the first swarm


class WarmStart(Hooks):
    """If `x0` is the best point of the first swarm, search near it first.

    It goes in the slot `warm_start`, where `default` has it. Each scan scatters the swarm around
    `x0`, ten times closer than the last. Once a particle beats `x0`, the swarm moves as usual from
    there.

    The swarm returns to the whole box, with the first swarm's personal bests, in three cases: the
    widest scan beat `x0`; no scan did; or it converges early.

    Args:
        radius: the reach of the first scan, as a share of each side of the box.
        scans: the most scans.
        rtol: the swarm has converged when its best and its median personal best agree to this
            share.
        until: converging is early before this share of the budget is used.

    Example:
        >>> algorithm = js.algorithms.inertia(warm_start=js.strategies.WarmStart(radius=0.05))
    """

    reads_variables: ClassVar[bool] = False
    radius: Number = 0.2
    scans: Number = 6
    rtol: Number = 1e-6
    until: Number = 0.5

    def __post_init__(self) -> None:
        self.check_numbers("radius", "scans", "rtol", "until")

    def begin(self, context: Context, setup: Setup) -> WarmStartMemory | None:
        if setup.x0 is None or setup.spread is not None:
            return None
        swarm, count = context.swarm, len(setup.x0)
        if swarm.leader.score.slack is not None:  # under equalities the optimum starts far off
            return None
        # Points that fill most of the swarm are the start that the user wants.
        first = jnp.int32(BEGIN if 2 * count <= swarm.size else DONE)
        return WarmStartMemory(first, jnp.int32(0), jnp.int32(count), swarm.particles.best)

    def applies(self, memory: WarmStartMemory | None) -> bool:
        return memory is not None

    def update(self, context: Context) -> WarmStartMemory | None:
        if (old := context.memory) is None:
            return None
        swarm, bests = context.swarm, context.swarm.particles.best
        home = select(old.action == BEGIN, bests, old.home)
        leader, start = swarm.leader.score, home.best().score
        x0_leads = (home.score.argbest() < old.given) & jnp.isfinite(start.value)

        if_beaten = jnp.where(old.scans == 1, RETURN, SEARCH)
        if_unbeaten = jnp.where(old.scans < self.scans, SCAN, RETURN)
        after_scan = jnp.where(leader.beats(start), if_beaten, if_unbeaten)

        median = take(bests.score, bests.score.order()[swarm.size // 2])
        is_level = ~leader.improves(median, self.rtol * jnp.abs(leader.value))
        was_restarted = swarm.record.score.beats(leader)
        is_over = was_restarted | (context.progress > self.until)
        after_search = jnp.where(is_over, DONE, jnp.where(is_level, RETURN, SEARCH))

        after = [jnp.where(x0_leads, SCAN, DONE), after_scan, after_search, DONE, DONE]
        action = take(jnp.array(after, jnp.int32), old.action)
        scans = old.scans + (action == SCAN).astype(jnp.int32)
        return WarmStartMemory(action, scans, old.given, home)

    def span(self, usual: Array, context: Context) -> Array:
        """A swarm that is held close to x0 has not converged."""
        action = context.memory.action
        return jnp.where((action == SCAN) | (action == SEARCH), jnp.inf, usual)

    def __call__(self, state: State, tools: Tools, context: Context) -> State:
        action, scans, _, home = context.memory
        bounds, random, size = state.bounds, context.random, state.swarm.size

        def place(old: Swarm) -> Swarm:
            record = old.record.or_better(old.leader.strict())
            anywhere = tools.start(bounds, size, random)
            reach = self.radius * 0.1 ** (scans - 1).astype(bounds.low.dtype) * bounds.width
            offset = reach[None] * (2 * random.uniform((size, len(reach))) - 1)
            near = record.position[None] + offset, jnp.zeros_like(offset)
            position, velocity = select(action == SCAN, near, anywhere)
            position = jax.vmap(bounds.confine)(position)
            new = Swarm.unevaluated(position, velocity, home.score.worst())
            is_x0 = jnp.arange(size) == home.score.argbest()
            bests = select(is_x0, jax.tree.map(lambda one: one[None], record), home)
            return select(action == SCAN, new, new.with_bests(bests)).replace(record=record)

        due = tools.active & ((action == SCAN) | (action == RETURN))
        return state.replace(swarm=when(due, place, state.swarm))
