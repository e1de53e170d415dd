"""Evaluating the answer afresh, many times, with the last of the budget."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.archive import admit
from jaxswarm.engine.batching import when
from jaxswarm.engine.checks import Number
from jaxswarm.engine.hooks import Estimator
from jaxswarm.engine.pytree import select, take
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Context
from jaxswarm.engine.state import Archive, Particle, Point, State, Swarm

_RECENT = 10  # iterations in the running means
_MARGIN = 3  # standard errors by which a value must pass a target
_LONGEST_CHECK = 8  # iterations for which a search pauses, to see if it has reached the target
_SHARED = 4  # so many times the variance between iterations shows that their points share noise


class Sums(NamedTuple):
    """A row for each point and a column for each objective, of differences from its old values."""

    n: Array
    total: Array
    squares: Array
    rounds: Array  # iterations in which the point had a value
    round_squares: Array  # the sum over those of total**2 / n

    def errors(self) -> Array:
        """Of the means. The points of an iteration may share their noise, as on one minibatch."""
        of_mean = self.total**2 / self.n
        each = (self.squares - of_mean) / (self.n - 1)
        between = jnp.where(self.rounds > 1, (self.round_squares - of_mean) / (self.rounds - 1), 0)
        variance = jnp.maximum(jnp.where(between > _SHARED * each, between, each), 0)
        return jnp.where(self.n > 1, jnp.sqrt(variance / self.n), jnp.inf)


class Measurement(NamedTuple):
    is_on: Array  # whether the next evaluations are of `points`
    points: Point  # the record, or the rows of the front
    sums: Sums
    # Of the record's single evaluations, while the search goes on.
    last: Array
    mean: Array
    variance: Array


class Measuring(Estimator):
    """For the last `share` of the budget, all particles evaluate the record, or the front.

    The means become their values. With a target, the search also pauses to measure whenever the
    record's recent values say that it may be there.
    """

    reads_variables: ClassVar[bool] = False
    share: Number = 0.05

    def init(self, context: Context) -> Measurement:
        points = _answers(context.swarm)
        zeros, unknown = jnp.zeros_like(_columns(points.score)), points.score.value[0]
        return Measurement(jnp.array(False), points, Sums(*[zeros] * 5), *[unknown] * 3)

    def measures(self, memory: Measurement) -> Array:
        return memory.is_on

    def after_move(
        self, particles: Particle, wanted: Array, context: Context
    ) -> tuple[Particle, Array]:
        memory = context.memory
        position = memory.points.position
        position = position if len(position) == 1 else take(position, _rows(context))
        is_on = memory.is_on & jnp.any(wanted)
        return particles.replace(position=jnp.where(is_on, position, particles.position)), wanted

    def after_evaluation(
        self, particles: Particle, score: Score, evaluated: Array, context: Context
    ) -> Measurement:
        memory, rows = context.memory, _rows(context)
        counts = (evaluated & jnp.isfinite(score.value))[:, None]
        change = jnp.where(counts, _columns(score) - take(_columns(memory.points.score), rows), 0)
        is_own = rows[None] == jnp.arange(len(memory.points.position))[:, None]
        count, total, squares = (
            jnp.where(is_own[..., None], one[None], 0).sum(axis=1)
            for one in (counts + 0 * change, change, change**2)
        )
        new = Sums(count, total, squares, count > 0, total**2 / jnp.maximum(count, 1))
        sums = jax.tree.map(jnp.add, memory.sums, new)
        return memory._replace(sums=select(memory.is_on, sums, memory.sums))

    def concluded(self, state: State, context: Context) -> State:
        memory = context.memory
        swarm = when(memory.is_on, lambda swarm: _with_means(swarm, memory), state.swarm)
        record, goes_on = swarm.record.score, self._is_near_the_end(state)
        if swarm.front is None:
            memory = _with_recent(memory, record.value, state.tally.iterations)
            if (target := state.stopping.target) is not None:
                is_early = memory.sums.rounds[0, 0] < _LONGEST_CHECK
                is_undecided = is_early & (record.value <= target)
                goes_on |= jnp.where(memory.is_on, is_undecided, memory.mean <= target)
        # One without a usable point keeps looking for one.
        goes_on &= record.feasible() & jnp.isfinite(record.value)
        blank = jax.tree.map(jnp.zeros_like, memory.sums)
        anew = memory._replace(points=_answers(swarm), sums=blank)
        memory = select(memory.is_on, memory, anew)._replace(is_on=goes_on)
        return state.replace(swarm=swarm, memory=state.memory | {str(context.slot): memory})

    def judged(self, score: Score, context: Context) -> Score:
        memory = context.memory
        if context.swarm.front is not None:
            return score
        value = jnp.where(_was_measured(memory), score.value, jnp.maximum(score.value, memory.mean))
        value += _MARGIN * _errors(memory)[0, 0]
        highest = jnp.finfo(value.dtype).max  # inf would mean that it has no value
        return select(
            jnp.isfinite(score.value), score.replace(value=jnp.fmin(value, highest)), score
        )

    def span(self, usual: Array, context: Context) -> Array:
        return jnp.where(context.memory.is_on, jnp.inf, usual)

    def _is_near_the_end(self, state: State) -> Array:
        rules, tally, size = state.stopping, state.tally, state.swarm.size
        budgets = (rules.max_iters, tally.steps, 1), (rules.max_evals, tally.spent, size)
        ends = [
            (whole - used) / each <= jnp.maximum(self.share * whole / each, 2)
            for whole, used, each in budgets
            if whole is not None
        ]
        return jnp.stack(ends).any()


def is_measuring(context: Context) -> Array:
    memory = _memory_in(context.memories)
    return jnp.array(False) if memory is None else memory.is_on


def standard_errors(state: State, positions: Array) -> Array | None:
    """A row for each of these points of the result, or None if the trial measures nothing."""
    if (memory := _memory_in(state.memory)) is None:
        return None
    if state.swarm.front is None:
        return _errors(memory)
    is_same = (positions[:, None] == memory.points.position[None]).all(axis=2)
    return jnp.where(is_same[..., None], memory.sums.errors()[None], jnp.inf).min(axis=1)


def _memory_in(memories: Mapping[str, object]) -> Measurement | None:
    return next((one for one in memories.values() if isinstance(one, Measurement)), None)


def _answers(swarm: Swarm) -> Point:
    record = jax.tree.map(lambda one: one[None], swarm.record)
    if swarm.front is None:
        return record
    # Under equalities, the record may be the only point that meets them.
    front = swarm.front.points.strict()
    return admit(Archive(front), record, lambda _, kept, size: kept).points


def _columns(score: Score) -> Array:
    return score.value[:, None] if score.objectives is None else score.objectives


def _rows(context: Context) -> Array:
    """The point that each particle evaluates. They take turns."""
    count = jnp.maximum(Archive(context.memory.points).count, 1)
    return (context.index + context.iteration % count * context.swarm.size) % count


def _with_means(swarm: Swarm, memory: Measurement) -> Swarm:
    points, sums = memory.points, memory.sums
    means = _columns(points.score) + sums.total / sums.n  # NaN if it had no value again
    if swarm.front is None:
        score = Score.of(means[:, 0], points.score.violation).replace(slack=points.score.slack)
        return swarm.replace(record=take(points.replace(score=score), 0))
    score = Score.of_several(means, points.score.violation).replace(slack=points.score.slack)
    empty = Archive(points.replace(score=score.worst()))
    points = points.replace(score=score)
    front = admit(empty, points, lambda _, kept, size: kept)
    return swarm.replace(record=front.points.best(), front=front)


def _with_recent(memory: Measurement, value: Array, iterations: Array) -> Measurement:
    def blended(old: Array, new: Array, count: Array) -> Array:
        mean = old + (new - old) / jnp.clip(count, 1, _RECENT).astype(old.dtype)
        return jnp.where(jnp.isfinite(mean), mean, new)

    # From successive differences, so that the search's progress hardly counts as noise.
    variance = blended(memory.variance, (value - memory.last) ** 2 / 2, iterations)
    single = memory._replace(
        last=value,
        mean=blended(memory.mean, value, iterations),
        variance=jnp.where(jnp.isnan(variance), jnp.inf, variance),
    )
    measured = memory._replace(mean=value + _MARGIN * memory.sums.errors()[0, 0])
    return select(memory.is_on, measured, single)


def _was_measured(memory: Measurement) -> Array:
    """Whether the record's value is a mean, and not one evaluation."""
    return memory.sums.n[0, 0] > 0


def _errors(memory: Measurement) -> Array:
    return jnp.where(_was_measured(memory), memory.sums.errors(), jnp.sqrt(memory.variance))
