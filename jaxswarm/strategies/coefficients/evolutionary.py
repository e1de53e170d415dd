"""The two parts of Zhan's adaptive PSO (2009), and the estimate of the state that both use."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.engine.batching import put
from jaxswarm.engine.checks import look_up
from jaxswarm.engine.pytree import select, take
from jaxswarm.engine.slots import Coefficients, Context, Refine, Tools, Weights
from jaxswarm.engine.state import Particle, Point, State, Swarm
from jaxswarm.strategies.schedules import Linear, ScheduleLike, as_schedule, value_now

STATES = {"exploration": 0, "exploitation": 1, "convergence": 2, "jumping_out": 3}

# The supports of the memberships cut 0..1 into zones. Where one membership is above zero it
# decides. Where two are, the rule base does, by the previous state, whatever their degrees.
_ZONE_STATES = np.array(
    [
        [2, 2, 2, 2],  # f <= 0.2
        [1, 1, 2, 2],  # 0.2 < f < 0.3
        [1, 1, 1, 1],  # 0.3 <= f <= 0.4
        [0, 1, 1, 0],  # 0.4 < f < 0.6
        [0, 0, 0, 0],  # 0.6 <= f <= 0.7
        [0, 0, 3, 3],  # 0.7 < f < 0.8
        [3, 3, 3, 3],  # 0.8 <= f
    ],
    np.int32,
)
_NUDGES = np.array([[1, -1], [0.5, -0.5], [0.5, 0.5], [-1, 1]])  # of c1 and c2, by state


def evolutionary_factor(swarm: Swarm) -> Array:
    """f = (d_g - d_min) / (d_max - d_min), over each particle's mean distance to the others."""
    # A Gram matrix would cancel in a collapsed swarm, and unscaled differences would underflow.
    position = swarm.particles.position
    offsets = position - position[:1]
    reach = jnp.abs(offsets).max()
    offsets = (offsets / jnp.where(reach > 0, reach, 1)).T
    distance = jnp.sqrt(jnp.sum((offsets[:, :, None] - offsets[:, None]) ** 2, axis=0)).sum(axis=0)
    own = take(distance, swarm.particles.best.score.argbest())
    span = distance.max() - distance.min()
    return jnp.where(span > 0, (own - distance.min()) / span, 0)


def next_state(f: Array, previous: Array) -> Array:
    passed = jnp.stack([f > 0.2, f >= 0.3, f > 0.4, f >= 0.6, f > 0.7, f >= 0.8])
    return take(jnp.asarray(_ZONE_STATES), (passed.sum(), previous))


class Adaptation(NamedTuple):
    f: Array
    state: Array
    w: Array
    c1: Array
    c2: Array


class EvolutionaryState(Coefficients):
    """The coefficients of adaptive PSO (Zhan et al. 2009).

        f = (d_g - d_min) / (d_max - d_min)
        w = 1 / (1 + 1.5 e^(-2.6 f))

    d is a particle's mean distance to the others, and d_g is the best particle's. f and the
    previous state decide the state. c1 and c2 start at 2, and change by a step s, uniform on
    0.05..0.1:

        exploration   +s    -s
        exploitation  +s/2  -s/2
        convergence   +s/2  +s/2
        jumping_out   -s    +s

    Each stays within 1.5..2.5, and both are scaled back if their sum passes 4. `js.plot.adaptation`
    draws a run.

    Example:
        >>> algorithm = js.algorithms.inertia(coefficients=js.strategies.EvolutionaryState())
    """

    def init(self, context: Context) -> Adaptation:
        f, w, c = (jnp.array(number) for number in (0.0, 0.9, 2.0))
        return Adaptation(f, jnp.int32(STATES["exploration"]), w, c, c)

    def update(self, context: Context) -> Adaptation:
        before, f = context.memory, evolutionary_factor(context.swarm)
        state = next_state(f, before.state)
        rate = 0.05 + 0.05 * context.random.uniform()
        nudge = rate * take(jnp.asarray(_NUDGES, f.dtype), state)
        c = jnp.clip(jnp.stack([before.c1, before.c2]) + nudge, 1.5, 2.5)
        c1, c2 = c * jnp.minimum(4 / c.sum(), 1)
        return Adaptation(f, state, 1 / (1 + 1.5 * jnp.exp(-2.6 * f)), c1, c2)

    def __call__(self, particle: Particle, context: Context) -> Weights:
        return Weights(*context.memory[2:])


class ElitistLearning(Refine):
    """Mutate one coordinate of the global best, as adaptive PSO does (Zhan et al. 2009).

        g_d + (high_d - low_d) N(0, sigma^2), for a random coordinate d

    That costs one evaluation. A better point becomes the global best. Any other takes the place of
    the worst particle.

    Args:
        state: the `EvolutionaryState` in which it runs: "exploration", "exploitation",
            "convergence" or "jumping_out".
        sigma: the deviation, as a share of the range: a number or a schedule.

    Example:
        >>> algorithm = js.algorithms.inertia(refine=js.strategies.ElitistLearning(sigma=0.1))
    """

    state: str | int = "convergence"
    sigma: ScheduleLike = Linear(1.0, 0.1)

    def __post_init__(self) -> None:
        if isinstance(self.state, str):
            object.__setattr__(self, "state", look_up("state", self.state, STATES))
        object.__setattr__(self, "sigma", as_schedule("sigma", self.sigma))

    def init(self, context: Context) -> Array:
        return jnp.int32(STATES["exploration"])

    def update(self, context: Context) -> Array:
        # Beside `EvolutionaryState` this is the same expression, which XLA computes once.
        return next_state(evolutionary_factor(context.swarm), context.memory)

    def __call__(self, state: State, tools: Tools, context: Context) -> State:
        swarm, bounds, random = state.swarm, state.bounds, context.random
        moved = jnp.arange(len(bounds.low)) == random.integers(len(bounds.low))
        jump = bounds.width * value_now(self.sigma, context) * random.normal()
        position = bounds.confine(swarm.leader.position + jnp.where(moved, jump, 0))
        points, is_due = position[None], context.memory == self.state
        state, score, evaluated = tools.evaluate(state, points, is_due)
        probe = Point(position, take(score, 0))
        better = probe.score.beats(swarm.leader.score)
        particles = swarm.particles
        index = jnp.where(better, particles.best.score.argbest(), particles.score.argworst())
        old = take(particles, index)
        new = select(
            better,
            old.replace(best=probe),
            old.replace(position=position).scored(probe.score, evaluated[0]),
        )
        swarm = swarm.replace(
            particles=put(particles, index, select(evaluated[0], new, old)),
            leader=select(evaluated[0] & better, probe, swarm.leader),
        )
        return state.replace(swarm=swarm)
