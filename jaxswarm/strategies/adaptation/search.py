"""The strategies that put a normal distribution, its probes and its restarts into the step."""

import math
import warnings
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.batching import when
from jaxswarm.engine.checks import Number, callers_level
from jaxswarm.engine.hooks import Hooks
from jaxswarm.engine.pytree import select, static
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Context, Tools
from jaxswarm.engine.state import Particle, Point, State, Swarm
from jaxswarm.strategies.adaptation.normal import Normal, Rates
from jaxswarm.strategies.adaptation.plan import Plan
from jaxswarm.strategies.adaptation.probes import Probes
from jaxswarm.strategies.adaptation.shape import Full, LowRank
from jaxswarm.strategies.refine.pool_rounds import PoolRounds, Round, RoundsMemory
from jaxswarm.strategies.refine.restart import FLY, PROBE, SCATTER, restarted_swarm
from jaxswarm.strategies.topology.neighbourhoods import Global

_RADIUS = 1.5e-3  # of a swarm that regroups at the best point, in widths of the box


class Memory(NamedTuple):
    normal: Normal
    probes: Probes
    plan: Plan
    was_fresh: Array  # the swarm that was last evaluated
    was_whole: Array  # whether all of it was


class CovarianceAdaptation(Hooks):
    """Draws the particles from one normal distribution, whose size and shape it learns.

    It places them itself, so the topology, coefficients, motion, limit and boundary rule do not
    act. When the distribution stalls, and now and then before, the particles probe the best point.

    Args:
        matrix: a factor on the rate at which the whole shape is learnt.
        diagonal: the same for the deviation of each coordinate.
        direction: the same for single directions, such as the one across a ridge.
        probes: probing ends when this many probes for each dimension have failed in a row.
        slower: the first restart in the whole box moves and shrinks this many times more slowly,
            which finds wider basins. Later ones take its square.
        most_dims: in more dimensions the shape has no matrix, and the cost is linear.
    """

    reads_variables: ClassVar[bool] = False
    matrix: Number = 1.5
    diagonal: Number = 1.0
    direction: Number = 0.5
    probes: Number = 150.0
    slower: Number = 3.0
    most_dims: int = static(default=100)

    def __post_init__(self) -> None:
        self.check_numbers("matrix", "diagonal", "direction", "probes", "slower")

    def init(self, context: Context) -> Memory:
        if type(topology := context.strategies.get("topology", Global())) is not Global:
            warnings.warn(
                f"{topology} has no effect, since CovarianceAdaptation places the particles. For "
                "a swarm that follows a topology, change default(regimes=None).",
                stacklevel=callers_level(),
            )
        seen, no = context.swarm.particles.best, jnp.array(False)
        normal = self._around(seen, jnp.ones_like(context.progress), context)
        return Memory(normal, Probes.first(context), Plan.first(context), no, no)

    def update(self, context: Context) -> Memory:
        (normal, probes, before, was_fresh, was_whole), swarm = context.memory, context.swarm
        seen = Point(swarm.particles.position, swarm.particles.score)
        rates = Rates(self.matrix, self.diagonal, self.direction)
        has_moved, has_probed = was_whole & ~was_fresh, ~was_fresh & (before.action == PROBE)
        plan = select(was_fresh, before.afresh(), before).next(self.probes, context)

        def restarted(_: Normal) -> Normal:
            power = jnp.where(before.action == SCATTER, jnp.minimum(before.restarts, 2), 0)
            return self._around(seen, self.slower**power, context)

        def probed(old: Probes) -> Probes:
            first = old._replace(base=swarm.record.position)
            return select(has_moved & has_probed, old.learnt(seen, context), first).drawn(context)

        # Any strategy may have placed a fresh swarm, such as one around x0.
        normal = when(was_fresh, restarted, normal)
        normal = when(has_moved & ~has_probed, lambda it: it.learnt(seen, rates, context), normal)
        normal = when(plan.action == FLY, lambda it: it.drawn(context), normal)
        return Memory(
            normal, when(plan.action == PROBE, probed, probes), plan, was_fresh, was_whole
        )

    def __call__(self, state: State, tools: Tools, context: Context) -> State:
        action, random = context.memory.plan.action, context.random

        def place(swarm: Swarm) -> Swarm:
            anywhere, velocity = tools.start(state.bounds, swarm.size, random)
            offsets = _RADIUS * (2 * random.uniform(anywhere.shape) - 1) * state.bounds.width[None]
            near = swarm.record.position[None] + offsets
            return restarted_swarm(state, jnp.where(action == SCATTER, anywhere, near), velocity)

        return state.replace(swarm=when(tools.active & (action > PROBE), place, state.swarm))

    def after_move(
        self, particles: Particle, wanted: Array, context: Context
    ) -> tuple[Particle, Array]:
        (normal, probes, plan), old = context.memory[:3], context.swarm.particles
        if len(wanted) < context.swarm.size:
            warnings.warn(
                "CovarianceAdaptation needs whole iterations, so the particles follow the motion "
                "instead. Give default() itself, which chooses strategies that suit.",
                stacklevel=callers_level(),
            )
            return particles, wanted
        position = jnp.where(plan.action == PROBE, probes.positions(), normal.positions(context))
        position = jax.vmap(context.bounds.confine)(position)
        # Nothing is read from `particles`, so the compiler leaves the motion out.
        new = old.replace(position=position, velocity=position - old.position)
        return select(wanted.any() & ~context.swarm.fresh, new, old), wanted

    def after_evaluation(
        self, particles: Particle, score: Score, evaluated: Array, context: Context
    ) -> Memory:
        old = context.memory
        flags = select(evaluated.any(), (context.swarm.fresh, evaluated.all()), old[3:])
        return Memory(*old[:3], *flags)

    def span(self, usual: Array, context: Context) -> Array:
        """That of a uniform swarm with the same deviations, also while the particles probe."""
        return math.sqrt(12) * context.memory.normal.shape.deviations().max()

    def _around(self, seen: Point, slowness: Array, context: Context) -> Normal:
        kind = Full if seen.position.shape[1] <= self.most_dims else LowRank
        return Normal.around(seen, kind, slowness, context)


class RoundsAfterAdaptation(PoolRounds):
    """`PoolRounds` that leave the restarts to a `CovarianceAdaptation`, and wait for its first."""

    def update(self, context: Context) -> RoundsMemory:
        return context.memory._replace(restart=self.restart.init(context))

    def _current_round(self, state: State, context: Context) -> Round:
        plan = next(one.plan for one in state.memory.values() if isinstance(one, Memory))
        restart = context.memory.restart._replace(action=jnp.where(plan.restarts > 0, SCATTER, FLY))
        memory = context.memory._replace(restart=restart)
        return super()._current_round(state, context._replace(memory=memory))
