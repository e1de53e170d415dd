"""The state of one trial. Batches add leading axes by `vmap`."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from jaxswarm.engine.checks import Number, PyTree
from jaxswarm.engine.pytree import Pytree, select, static, take
from jaxswarm.engine.score import Score
from jaxswarm.engine.stopping import Stopping, Tally


class Bounds(Pytree):
    """The box, and the part of it where an asymmetric start puts the swarm.

    Where the user left a side open, the box is only the region around x0 that gives strategies
    their scale. Particles may leave it, as far as the `walls`.
    """

    low: Array
    high: Array
    start_low: Array
    start_high: Array
    walls: tuple[Array, Array] | None = None

    @property
    def limits(self) -> tuple[Array, Array]:
        """The least and the greatest position that may be evaluated."""
        return self.walls or (self.low, self.high)

    @property
    def width(self) -> Array:
        return self.high - self.low

    def holds(self, position: Array) -> Array:
        """For each coordinate of one point, whether it is within the limits. NaN is not."""
        low, high = self.limits
        return (position >= low) & (position <= high)

    def confine(self, position: Array) -> Array:
        """The nearest point within the limits. NaN goes to the low wall."""
        low, high = self.limits
        return jnp.where(position > low, jnp.where(position < high, position, high), low)

    def span(self, positions: Array) -> Array:
        """The largest share of a side that these rows cover."""
        width = self.width
        return jnp.max(jnp.ptp(positions, axis=0) / jnp.where(width > 0, width, 1))


class Orderings(Pytree):
    """The coordinates that are keys of a `Permutation`: its items are sorted by them."""

    blocks: tuple[tuple[int, int], ...] = static()  # each one's first coordinate, and its length

    def later(self, dim: int) -> np.ndarray:
        """For each coordinate, how many of the same ordering follow it; -1 if it is of none."""
        counts = np.full(dim, -1)
        for first, n in self.blocks:
            counts[first : first + n] = np.arange(n)[::-1]
        return counts


class Variables(NamedTuple):
    """What the box does not say about a space with integers or choices."""

    whole: Any  # a mask over the coordinates, which are rounded before an evaluation
    repeatable: Any  # whether a second evaluation of a point would tell nothing new
    orderings: Orderings | None = None


class LinearConstraints(NamedTuple):
    """lower <= matrix @ position <= upper."""

    matrix: Array
    lower: Array
    upper: Array


class Setup(NamedTuple):
    """What a trial begins with."""

    bounds: Bounds
    stopping: Stopping
    key: Any
    x0: Array | np.ndarray | None = None  # a row for each starting point
    # The swarm starts within this share of each side around x0: one for all, or one for each.
    spread: Number | np.ndarray | None = None
    variables: Variables | None = None
    linear: LinearConstraints | None = None


class Point(Pytree):
    """A position with its score or, with a leading axis, several."""

    position: Array
    score: Score

    def or_better(self, other: "Point") -> "Point":
        return select(other.score.beats(self.score), other, self)

    def strict(self) -> "Point":
        """The same point, judged without slack."""
        return self if self.score.slack is None else self.replace(score=self.score.with_slack(0))

    def take(self, indices: ArrayLike) -> "Point":
        """These rows."""
        return jax.tree.map(lambda leaf: leaf[jnp.asarray(indices)], self)

    def best(self) -> "Point":
        """The best row."""
        return take(self, self.score.argbest() if len(self.position) > 1 else 0)


class Particle(Pytree):
    """One particle or, with a leading axis, all of them, as a strategy gets it.

    Attributes:
        position: a flat vector, whatever the structure of `x`.
        velocity: its last move.
        score: its latest evaluation, with a `value` and, under constraints, a `violation`.
        best: its personal best, with a `position` and a `score`.

    Example:
        >>> class Homing(js.strategies.Motion):
        ...     def __call__(self, particle, guide, weights, context):
        ...         return (particle.best.position + guide) / 2 - particle.position
    """

    position: Array
    velocity: Array
    score: Score
    best: Point

    def scored(self, score: Score, evaluated: Array) -> "Particle":
        improved = evaluated & score.replaces(self.best.score)
        return self.replace(
            score=select(evaluated, score, self.score),
            best=select(improved, Point(self.position, score), self.best),
        )


class Archive(Pytree):
    """A front, in a fixed number of rows. Those in use come first."""

    points: Point

    @property
    def valid(self) -> Array:
        return self.points.score.value < jnp.inf

    @property
    def count(self) -> Array:
        return self.valid.sum(axis=-1, dtype=jnp.int32)


class Swarm(Pytree):
    """What strategies see.

    `leader` is the global best. `record` is the trial's result: unlike the leader it survives a
    restart. A `fresh` swarm has positions that have not been evaluated yet.
    """

    particles: Particle
    leader: Point
    record: Point
    fresh: Array
    front: Archive | None = None  # with several objectives; it survives a restart too

    @property
    def size(self) -> int:
        return self.particles.position.shape[-2]

    @staticmethod
    def unevaluated(position: Array, velocity: Array, worst: Score) -> "Swarm":
        best = Point(position, worst)
        first = take(best, 0)
        return Swarm(Particle(position, velocity, worst, best), first, first, jnp.array(True))

    def outside(self, bounds: Bounds) -> Array:
        """How many particles are out of the box."""
        return (~jax.vmap(bounds.holds)(self.particles.position).all(axis=1)).sum()

    def with_bests(self, bests: Point) -> "Swarm":
        """New personal bests, with the best of them as the leader."""
        return self.replace(particles=self.particles.replace(best=bests), leader=bests.best())


class State(Pytree):
    """All that a trial needs to go on. `memory` holds each strategy's private state, by slot."""

    swarm: Swarm
    memory: dict[str, PyTree]
    tally: Tally
    bounds: Bounds
    stopping: Stopping
    key: Array
    step_key: Array  # stored, or XLA would derive it again inside each kernel
    first_slack: Array | None = None  # under equality constraints only
