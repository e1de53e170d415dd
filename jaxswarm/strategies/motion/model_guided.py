"""A surrogate model of the evaluated points, which selects and proposes moves."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.engine import checked
from jaxswarm.engine.checks import Number, real_number, whole_number
from jaxswarm.engine.pytree import select, static, take
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Context, Motion, Weights
from jaxswarm.engine.state import Particle, Point
from jaxswarm.strategies.motion.quadratic import Quadratic, count_terms, fit

_FIRST_TRUST = 0.5
_FULL_TRUST = 0.55  # not more, because screened moves are all alike, and so hard to rank
_TRUST_RATE = 0.25
_MOST_RANKED = 100  # particles, since every pair of them is compared


class Surrogate(NamedTuple):
    points: Point  # the best since the last start or restart, best first
    last: Score  # each particle's score at the previous update
    model: Quadratic
    exists: Array  # whether the points gave a model
    trust: Array  # a running mean of Kendall's tau between predictions and new scores
    proposal: Array
    proposer: Array  # the particle that goes there; -1 if none does


class GuidedMemory(NamedTuple):
    motion: Any  # the memory of the wrapped motion
    knowledge: Surrogate | None


class ModelGuided(Motion):
    """Help any motion with a quadratic model of the best points so far, to save evaluations.

    The model is trusted as far as it ranked the latest points rightly before it saw their values.
    While it beats chance, each particle draws several moves, and makes the one with the best
    prediction. In each iteration one particle also goes to the model's minimum.

    It evaluates nothing itself. Constraints are not modelled, but count in the ranking. The method
    is jaxswarm's own.

    Args:
        motion: the motion that draws the moves.
        radius: the model's minimum is sought within this multiple of the spread of its points.
        candidates: the moves that a particle draws under full trust. Without trust it draws one.
        full_dims: in more dimensions the model has no products of two coordinates, since a full fit
            takes time as dim^6.
        most_dims: in more dimensions, and with several objectives, there is no model, and `motion`
            runs as it would alone.

    Example:
        >>> plain = js.algorithms.standard_2007(10)
        >>> guided = plain.replace(motion=js.strategies.ModelGuided(plain.motion))
    """

    motion: Motion
    radius: Number = 0.9
    candidates: int = static(default=32)
    full_dims: int = static(default=20)
    most_dims: int = static(default=50)

    def __post_init__(self) -> None:
        if not isinstance(self.motion, Motion):
            raise TypeError(
                "ModelGuided takes the motion that it guides, such as algorithm.motion, "
                f"not {self.motion!r}."
            )
        object.__setattr__(self, "radius", real_number("radius", self.radius, least=0))
        for name, least in (("candidates", 1), ("full_dims", 0), ("most_dims", 0)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))

    def init(self, context: Context) -> GuidedMemory:
        own = checked.first_memory(self.motion, context)
        particles, dim = context.swarm.particles, len(context.bounds.low)
        if dim > self.most_dims or context.swarm.front is not None:
            return GuidedMemory(own, None)
        worst = particles.score.worst()
        size = 2 * count_terms(dim, dim <= self.full_dims) + 4
        points = take(Point(particles.position, worst), jnp.zeros(size, jnp.int32))
        centre, trust = particles.position[0], jnp.array(_FIRST_TRUST)
        model, exists, nobody = Quadratic.flat(centre), jnp.array(False), jnp.int32(-1)
        return GuidedMemory(own, Surrogate(points, worst, model, exists, trust, centre, nobody))

    def update(self, context: Context) -> GuidedMemory:
        own, old = context.memory
        own = checked.next_memory(self.motion, context._replace(memory=own))
        return GuidedMemory(own, None if old is None else self._learn(old, context))

    def __call__(
        self, particle: Particle, guide: Array, weights: Weights, context: Context
    ) -> Array:
        own, known = context.memory
        context = context._replace(memory=own)
        if known is None:
            return checked.new_velocity(self.motion, particle, guide, weights, context)

        def draw(number: Array) -> Array:
            drawing = context._replace(random=context.random.branch(number))
            return checked.new_velocity(self.motion, particle, guide, weights, drawing)

        numbers = jnp.arange(self.candidates, dtype=jnp.int32)
        velocities = jax.vmap(draw)(numbers)
        landings = jax.vmap(context.bounds.confine)(particle.position[None] + velocities)
        confidence = jnp.where(known.exists, jnp.clip(known.trust / _FULL_TRUST, 0, 1), 0)
        compared = numbers < jnp.round(self.candidates**confidence)
        chosen = jnp.argmin(jnp.where(compared, known.model.predict(landings), jnp.inf))
        screened = take(velocities, chosen)
        # A broken motion's NaN is passed on, so that the trial ends and says so.
        proposes = (context.index == known.proposer) & ~jnp.isnan(screened)
        return jnp.where(proposes, known.proposal - particle.position, screened)

    def _learn(self, old: Surrogate, context: Context) -> Surrogate:
        particles, bounds = context.swarm.particles, context.bounds
        size, dim = particles.position.shape
        scores, slack = particles.score, context.swarm.leader.score.slack
        # A particle that rested or left the box has the score of an earlier point.
        is_new = scores.value != old.last.value
        if scores.violation is not None:
            is_new |= scores.violation != old.last.violation
        is_new &= jax.vmap(bounds.holds)(particles.position).all(axis=1)
        scores = scores.with_slack(slack)
        kept = old.points.replace(score=old.points.score.with_slack(slack))

        tau, judged = _kendall_tau(old.model.predict(particles.position), scores, is_new)
        trust = old.trust + jnp.where(old.exists & judged, _TRUST_RATE * (tau - old.trust), 0)

        usable = is_new & jnp.isfinite(scores.value)
        new = Point(particles.position, select(usable, scores, scores.worst()))
        points = jax.tree.map(lambda *both: jnp.concatenate(both), new, kept)
        points = take(points, points.score.order()[: len(kept.position)])
        model, exists = fit(points.position, points.score.value, dim <= self.full_dims)
        proposal = bounds.confine(model.least_within(self.radius * math.sqrt(dim)))
        proposer = jnp.where(exists & (trust > 0), context.iteration % size, -1)
        return Surrogate(points, scores, model, exists, trust, proposal, proposer)


def _kendall_tau(predicted: Array, scores: Score, counted: Array) -> tuple[Array, Array]:
    """Kendall's tau among the counted particles, and whether any two of them differ."""
    predicted, scores, counted = take((predicted, scores, counted), slice(_MOST_RANKED))
    rows = jax.tree.map(lambda leaf: leaf[:, None], scores)
    columns = jax.tree.map(lambda leaf: leaf[None], scores)
    pairs = rows.beats(columns) & counted[:, None] & counted[None]
    agreeing = jnp.where(pairs, jnp.sign(predicted[None] - predicted[:, None]), 0)
    return jnp.nan_to_num(agreeing).sum() / jnp.maximum(pairs.sum(), 1), pairs.any()
