"""How good a point is, and the one ordering of points."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.engine.pytree import Pytree

# So many scores are ranked sooner by comparing all pairs than by sorting, and in a plain kernel.
_MOST_COMPARED = 128
_ALL_PAIRS = (slice(None), None), (None, slice(None))


class Score(Pytree):
    """Objective values and, under constraints, total violations. Neither is ever NaN.

    The smaller violation wins; between equal violations, the smaller value (Deb 2000).
    Violations up to `slack` count as equal; see `engine.slack`.
    """

    value: Array
    violation: Array | None = None
    slack: Array | None = None
    objectives: Any = None  # if there are several; `value` is then their mean

    @staticmethod
    def of(value: Array, violation: Array | None = None, allowed: Array | None = None) -> "Score":
        """A score from raw numbers. NaN becomes +inf, and a point without a value is last.

        Where evaluation was not `allowed`, there is no value either, but the violation counts.
        """
        value = jnp.where(jnp.isnan(value), jnp.inf, value)
        if violation is not None:
            violation = jnp.where(jnp.isnan(violation), jnp.inf, violation)
            usual = jnp.where(value == jnp.inf, jnp.inf, violation)
            if allowed is None:
                return Score(value, usual)
            finite = jnp.minimum(violation, jnp.finfo(value.dtype).max)  # see `withheld`
            return Score(jnp.where(allowed, value, jnp.inf), jnp.where(allowed, usual, finite))
        return Score(value)

    @staticmethod
    def of_several(objectives: Array, *constraints: Any) -> "Score":
        """Like `of`, from values on a last axis. A point has no value unless all are finite."""
        mean = (objectives / objectives.shape[-1]).sum(axis=-1)
        score = Score.of(jnp.where(jnp.isfinite(mean), mean, jnp.inf), *constraints)
        has_value = score.value[..., None] < jnp.inf
        return score.replace(objectives=jnp.where(has_value, objectives, jnp.inf))

    def withheld(self) -> Array:
        """Whether a constraint forbade evaluating the objective."""
        if self.violation is None:
            return jnp.zeros_like(self.value, bool)
        return (self.value == jnp.inf) & (self.violation < jnp.inf)

    def worst(self) -> "Score":
        """A score of this shape that beats nothing."""
        infinite = jnp.full_like(self.value, jnp.inf)
        objectives = None if self.objectives is None else jnp.full_like(self.objectives, jnp.inf)
        return Score(infinite, None if self.violation is None else infinite, self.slack, objectives)

    def replaces(self, best: "Score") -> Array:
        """As a personal best: if it is better or, with several objectives, unless dominated."""
        if self.objectives is None or best.objectives is None:
            return self.beats(best)
        kept = (best.objectives <= self.objectives).all(-1) & (
            best.objectives < self.objectives
        ).any(-1)
        mine, theirs = self.level(), best.level()
        if mine is not None and theirs is not None:
            kept = (theirs < mine) | ((theirs == mine) & kept)
        return ~kept

    def beats(self, other: "Score") -> Array:
        lower = self.value < other.value
        mine, theirs = self.level(), other.level()
        if mine is None or theirs is None:
            return lower
        return (mine < theirs) | ((mine == theirs) & lower)

    def improves(self, other: "Score", tolerance: Array | float) -> Array:
        """Whether this beats `other` by more than `tolerance` in value, or at all in violation."""
        return self.replace(value=self.value + tolerance).beats(other)

    def argbest(self) -> Array:
        """The index of the best along the last axis; the first of equals."""
        value, level = self.value, self.level()
        if level is not None:
            value = jnp.minimum(value, jnp.finfo(value.dtype).max)  # below those ruled out next
            value = jnp.where(level == level.min(axis=-1, keepdims=True), value, jnp.inf)
        return lax.argmin(value, value.ndim - 1, jnp.int32)

    def argworst(self) -> Array:
        level = self.level()
        return Score(-self.value, None if level is None else -level).argbest()

    def order(self) -> Array:
        """Indices from best to worst; of equals, the first comes first."""
        level, count = self.level(), self.value.shape[-1]
        if self.value.ndim == 1 and count <= _MOST_COMPARED:
            place, index = _pairs(count)
            return jnp.where(self.ranks()[None] == place, index, 0).sum(axis=1, dtype=jnp.int32)
        keys = (self.value,) if level is None else (self.value, level)
        return jnp.lexsort(keys).astype(jnp.int32)

    def ranks(self) -> Array:
        """Each one's place in the `order`, for a vector of scores."""
        if len(self.value) > _MOST_COMPARED:
            return jnp.argsort(self.order()).astype(jnp.int32)
        own, other = (jax.tree.map(lambda one, at=at: one[at], self) for at in _ALL_PAIRS)
        row, column = _pairs(len(self.value))
        is_ahead = other.beats(own) | ((column < row) & ~own.beats(other))
        return is_ahead.sum(axis=1, dtype=jnp.int32)

    def feasible(self) -> Array:
        if self.violation is None:
            return jnp.ones_like(self.value, bool)
        return self.violation <= 0

    def with_slack(self, slack: Array | float | None) -> "Score":
        return self if slack is None else self.replace(slack=jnp.full_like(self.value, slack))

    def level(self) -> Array | None:
        """The violation as it counts in comparisons."""
        if self.violation is None or self.slack is None:
            return self.violation
        return jnp.maximum(self.violation, self.slack)


def _pairs(count: int) -> list[Array]:
    return [lax.broadcasted_iota(jnp.int32, (count, count), axis) for axis in (0, 1)]
