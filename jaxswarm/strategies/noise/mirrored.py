"""A swarm without memory, drawn anew around a moving centre in each iteration."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.engine.batching import when
from jaxswarm.engine.checks import Number
from jaxswarm.engine.hooks import Estimator
from jaxswarm.engine.pytree import select, static, take
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Context, Motion, Weights
from jaxswarm.engine.state import Bounds, Particle, Point, Setup, State
from jaxswarm.strategies.motion.principal_axes import centre_weights, product
from jaxswarm.strategies.noise.measuring import is_measuring

FEWEST_PARTICLES = 6
_MOST_DIMS = 32  # with a full matrix; in more, each coordinate has only a deviation
_LEAST_DISCRETE = 0.3  # deviation of an integer, so that its neighbours are still tried
_RECENT = 0.1  # the weight of an iteration in a running mean
_OLDEST = 20  # iterations for which a feasible centre stays the answer
_STEP_RATE = 0.02
# Limits of `step`. Without the first, the offsets of a network that saturates would grow for ever.
_SHORTEST, _LONGEST = 0.25, 10.0
_NOTICEABLE, _DOMINANT = 0.05, 0.2  # of `noise`, which is a third if there is nothing else
# Offsets outgrow noise only until the centre stands out, and only up to so many widths of the box.
# Otherwise they would grow for ever on a function that levels off.
_FAINT, _WIDEST_BLIND = 0.35, 3.0


class Still(Motion):
    """For an algorithm whose hooks place the particles."""

    def __call__(
        self, particle: Particle, guide: Array, weights: Weights, context: Context
    ) -> Array:
        return jnp.zeros_like(particle.velocity)


class Centre(NamedTuple):
    position: Array
    velocity: Array
    factor: Array  # turns draws into offsets, in widths of the box: a matrix or its diagonal
    step: Array  # the length of the centre's steps over that of the offsets
    path: Array  # a running sum of its directions, of variance 1 if they are random
    noise: Array  # the mean gap between the ranks of the centre's two values, as a share of all
    least: Array  # deviation of each coordinate
    given: Array  # how many points x0 holds
    answer: Point
    age: Array  # iterations since the answer was the centre


class Mirrored(Estimator):
    """Pairs of particles lie at c + A z and c - A z, with z uniform of variance 1.

        v <- inertia v + (1 - inertia) step A g,    c <- c + v

    g sums the z, weighted by the ranks of this iteration alone, so a lucky value counts once.
    Steps grow while successive g agree, and shrink while they oppose each other (Kesten 1958).
    A is scaled until the share `success` of the particles beats the centre (Rechenberg 1973), and
    its shape follows the good pairs, as in natural evolution strategies (Wierstra et al. 2014).

    The first two particles are at the centre, which is the answer. If the optimum `stays`, the
    steps fade over the budget, which averages the noise away.
    """

    is_noisy: bool = static(default=True)  # if not, the answer is the best point, as usual
    stays: bool = static(default=True)
    inertia: Number = 0.6
    elitism: Number = 0.5  # 0 weights all ranks in even steps, and 1 only the better half
    success: Number = 0.1
    first_step: Number = 0.7
    scale_rate: Number = 0.3
    shape_rate: Number = 0.4

    def begin(self, context: Context, setup: Setup) -> Centre:
        first, width = take(context.swarm.particles.best, 0), context.bounds.width
        share = 0.25 if setup.x0 is None else 0.1 if setup.spread is None else setup.spread / 2
        deviations, zeros = jnp.where(width > 0, jnp.minimum(share, 0.25), 0), 0 * width
        least = zeros + jnp.finfo(width.dtype).eps ** 2
        if setup.variables is not None:
            least = jnp.where(setup.variables.whole, _LEAST_DISCRETE / width, least)
        factor = jnp.diag(deviations) if len(width) <= _MOST_DIMS else deviations
        given = jnp.int32(0 if setup.x0 is None else len(setup.x0))
        x, step = first.position, jnp.asarray(self.first_step)
        return Centre(
            x,
            zeros,
            factor,
            step,
            zeros,
            0 * step,
            least,
            given,
            first.strict(),
            jnp.int32(_OLDEST),
        )

    def after_move(
        self, particles: Particle, wanted: Array, context: Context
    ) -> tuple[Particle, Array]:
        centre, size = context.memory, context.swarm.size
        offsets = _offsets(centre.factor, _draws(context), context.bounds)
        signs = np.array([1, -1], offsets.dtype)[None, :, None]
        pairs = (signs * offsets[:, None]).reshape(-1, offsets.shape[1])[:size]
        position = centre.position[None] + jnp.where(jnp.arange(size)[:, None] > 1, pairs, 0)
        position = jax.vmap(_reflected, (0, None))(position, context.bounds)
        moves = jnp.any(wanted) & ~context.swarm.fresh
        return particles.replace(position=select(moves, position, particles.position)), wanted

    def after_evaluation(
        self, particles: Particle, score: Score, evaluated: Array, context: Context
    ) -> Centre:
        old, is_first = context.memory, context.swarm.fresh
        seen = Point(particles.position, select(evaluated, score, score.worst()))
        centre = select(evaluated.all() & ~is_first, self._learnt(seen.score, context), old)
        centre = when(is_first, lambda centre: _started(centre, seen), centre)
        return select(is_measuring(context), old, _with_answer(centre, seen.strict(), is_first))

    def concluded(self, state: State, context: Context) -> State:
        if not self.is_noisy:
            return state
        return state.replace(swarm=state.swarm.replace(record=context.memory.answer))

    def span(self, usual: Array, context: Context) -> Array:
        return math.sqrt(12) * _deviations(context.memory.factor).max()

    def _learnt(self, score: Score, context: Context) -> Centre:
        old, bounds, pairs = context.memory, context.bounds, context.swarm.size // 2 - 1
        draws, score = _draws(context), _as_ranked(score)
        own, others = take(score, slice(2)), take(score, slice(2, 2 + 2 * pairs))
        to_move, to_shape = (
            jnp.pad(one, (1, len(draws) - pairs - 1)) for one in _weights(others, self.elitism)
        )
        direction = product(to_move, draws)
        fade = (1 + jnp.cos(np.pi * context.progress)) / 2 if self.stays else 1.0
        growth, step, noise = self._sizes(old, direction, own, others, fade)

        pull = fade * old.step * _offsets(old.factor, direction[None], bounds)[0]
        velocity = self.inertia * old.velocity + (1 - self.inertia) * pull
        position = old.position + velocity
        # The search sees the function mirrored in each wall, so the centre bounces with all it has.
        signs = jnp.where(bounds.holds(position), 1, -1).astype(position.dtype)
        factor = growth * self._reshaped(old.factor, draws, to_shape, pairs)
        floor, ceiling = bounds.limits
        widest = jnp.minimum(
            (ceiling - floor) / bounds.width / 6, jnp.finfo(signs.dtype).max ** 0.4
        )
        now = _deviations(factor)
        rows = jnp.where(now > 0, signs * jnp.clip(now, old.least, widest) / now, 0)
        return old._replace(
            position=_reflected(position, bounds),
            velocity=signs * velocity,
            factor=factor * (rows if factor.ndim == 1 else rows[:, None]),
            step=step,
            path=(1 - _RECENT) * old.path + math.sqrt(_RECENT * (2 - _RECENT)) * direction,
            noise=noise,
        )

    def _sizes(
        self, old: Centre, direction: Array, own: Score, others: Score, fade: Number
    ) -> tuple[Array, Array, Array]:
        """The factor by which the offsets grow, and the new `step` and `noise`."""
        column = jax.tree.map(lambda one: one[:, None], own)
        row = jax.tree.map(lambda one: one[None], others)
        ahead, behind = row.beats(column), column.beats(row)
        successes = jnp.where(ahead, 1, jnp.where(behind, 0, 0.5)).mean(1, old.step.dtype)
        noise = old.noise + _RECENT * (jnp.ptp(successes) - old.noise)

        # This is standard normal if the directions are random. On a plateau, look further.
        agreement = jnp.clip(product(direction, old.path) / math.sqrt(len(direction)), -6, 12)
        step = old.step * jnp.exp(
            _STEP_RATE * fade * jnp.where(jnp.any(ahead | behind), agreement, 6)
        )

        # Ripples also let many particles succeed. So the offsets follow the fading steps down,
        # until the centre's two values show real noise. Shared noise cannot be seen in those, and
        # may be what ripples the function: then the offsets stay wide for longer.
        is_shared = self.is_noisy & ~own.beats(take(own, slice(None, None, -1))).any()
        faded = step * jnp.where(is_shared, jnp.minimum(10 * fade, 1), fade)
        least = jnp.exp(-_RECENT * jnp.maximum(1 - noise / _NOTICEABLE, 0))
        if old.factor.ndim == 2:  # too few dimensions for a network, so noise may be outgrown
            is_blind = (noise > _DOMINANT) & (successes.mean() > _FAINT)
            is_blind &= _deviations(old.factor).max() < _WIDEST_BLIND
            least = jnp.where(is_blind, jnp.inf, least)
        growth = jnp.exp(self.scale_rate * (successes.mean() - self.success))
        growth = jnp.minimum(growth, jnp.maximum(faded / _SHORTEST, least))
        growth = jnp.maximum(growth, faded / _LONGEST)
        return growth, jnp.maximum(step / growth, 1e-3), noise

    def _reshaped(self, factor: Array, draws: Array, weights: Array, pairs: int) -> Array:
        """Longer where the good pairs lie, and of about the same volume."""
        dim, rate = len(factor), self.shape_rate * math.sqrt(pairs)
        lengths = product(weights, draws**2)
        lengths = jnp.exp(rate / (dim + 2 * pairs) * (lengths - lengths.mean()))
        if factor.ndim == 1:
            return factor * lengths
        change = rate / (dim**2 / 2 + 2 * pairs) * product(draws.T * weights[None], draws)
        return product(factor, jnp.where(np.eye(dim, dtype=bool), lengths[None], change))


def _draws(context: Context) -> Array:
    """A row for each pair. The first is unused, so that a pair stays on one device."""
    size, dim = context.swarm.particles.position.shape
    return math.sqrt(12) * (context.random.uniform(((size + 1) // 2, dim)) - 0.5)


def _offsets(factor: Array, draws: Array, bounds: Bounds) -> Array:
    if factor.ndim == 1:
        return draws * (factor * bounds.width)[None]
    return product(draws, factor.T) * bounds.width[None]


def _deviations(factor: Array) -> Array:
    return jnp.abs(factor) if factor.ndim == 1 else jnp.linalg.norm(factor, axis=1)


def _reflected(position: Array, bounds: Bounds) -> Array:
    nearest = bounds.confine(position)
    return bounds.confine(nearest + (nearest - position))


def _as_ranked(score: Score) -> Score:
    """While the centre meets its inequalities, only values count (Polyak 1967).

    Otherwise a constraint would keep the centre a whole offset away from its edge.
    """
    if score.violation is None or score.slack is not None:
        return score
    is_forgiven = score.feasible()[0] & (score.value < jnp.inf)
    return score.replace(violation=jnp.where(is_forgiven, 0, score.violation))


def _weights(score: Score, elitism: Number) -> tuple[Array, Array]:
    """For each pair: how much better its first particle is, and how good the two are together."""
    count, dtype, ranks = len(score.value), score.value.dtype, score.ranks()
    elite, places = take(jnp.asarray(centre_weights(count), dtype), ranks), ranks.astype(dtype)
    merit = elitism * elite - (1 - elitism) * 4 / count**2 * places
    first, second = (take(score, slice(at, None, 2)) for at in (0, 1))
    to_move = jnp.where(first.beats(second) | second.beats(first), merit[::2] - merit[1::2], 0)
    # Scaled by its length under chance: on a slope a pair's ranks cancel, and say nothing of shape.
    to_shape = (count - 1 - places[::2] - places[1::2]) / (count * math.sqrt(count / 12))
    return to_move / jnp.maximum(jnp.linalg.norm(to_move), 1e-9), to_shape


def _started(centre: Centre, seen: Point) -> Centre:
    """At the best point of x0 or, without one, at a mean of the first swarm's better half."""
    size, dtype = len(seen.position), seen.position.dtype
    ranks, is_given = seen.score.ranks(), jnp.arange(size) < centre.given
    elite = take(jnp.asarray(centre_weights(size), dtype), ranks)
    weights = jnp.where(centre.given > 0, ranks == jnp.where(is_given, ranks, size).min(), elite)
    position = product(weights, seen.position)
    return centre._replace(position=position)


def _with_answer(centre: Centre, seen: Point, is_first: Array) -> Centre:
    """The last centre that was feasible and had a value or, if that is long ago, the best point."""
    is_usable = seen.score.feasible() & (seen.score.value < jnp.inf)
    age, best = jnp.where(is_usable[0] & ~is_first, 0, centre.age + 1), seen.score.argbest()
    new = take(seen, jnp.where(age == 0, 0, best))
    is_taken = (age == 0) | (
        (age > _OLDEST) & (is_usable[best] | new.score.beats(centre.answer.score))
    )
    return centre._replace(answer=select(is_taken, new, centre.answer), age=age)
