"""When the particles are drawn, when they probe, and when they start again."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.checks import Number
from jaxswarm.engine.pytree import select, take
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Context
from jaxswarm.strategies.refine.restart import (
    FLY,
    PROBE,
    REGROUP,
    SCATTER,
    Stagnation,
    count_stagnation,
    is_strict,
    least_change,
)

_RTOL = 1e-12  # the least gain that counts, as a share of the value
_HOPELESS = 3e-3  # as in `ProbingRestart`
_FIRST_DUE = 0.2  # the share of the budget at which probes are tried in any case; it then doubles
_SLIGHT = 1e-3  # a gain below this share of all that the probes have gained does not count
_BRIEF = 0.13  # of their patience, while the draws still gain


class Plan(NamedTuple):
    action: Array  # FLY stands for drawing
    stagnation: Stagnation
    has_stalled: Array  # whether the distribution has
    gain: Array  # of the record in an iteration, lately, while the particles were drawn
    record: Array  # its value an iteration ago
    unprobed: Array  # its value when the probes began
    due: Array
    is_probed: Array  # whether probes have failed at the record
    is_rough: Array  # whether the record comes from probes, and has not been refined
    restarts: Array

    @staticmethod
    def first(context: Context) -> "Plan":
        zero, no = jnp.zeros_like(context.progress), jnp.array(False)
        waiting = _since(context.swarm.record.score.worst())
        values = zero, zero + jnp.inf, zero, zero + _FIRST_DUE
        return Plan(jnp.int32(FLY), waiting, no, *values, no, no, zero)

    def afresh(self) -> "Plan":
        """After a restart, by this plan or by another strategy."""
        return self._replace(
            action=jnp.int32(FLY), stagnation=_since(self.stagnation.score.worst())
        )

    def next(self, patience: Number, context: Context) -> "Plan":
        """`patience` is the number of probes for each dimension that may fail in a row."""
        after = self._after_probes(patience, context), self._after_draws(patience, context)
        plan = select(self.action == PROBE, *after)
        # Probes leave a point rough, so the draws refine it before the whole box is tried again.
        regroups = (plan.action == SCATTER) & plan.is_rough
        return plan._replace(
            action=jnp.where(regroups, REGROUP, plan.action).astype(jnp.int32),
            record=context.swarm.record.score.value,
            is_rough=plan.is_rough & ~regroups,
            restarts=plan.restarts + ((plan.action == SCATTER) & ~regroups),
        )

    def _after_draws(self, patience: Number, context: Context) -> "Plan":
        particles, record = context.swarm.particles, context.swarm.record.score
        (size, dim), ranks = particles.position.shape, particles.score.ranks()
        best, median = (take(particles.score, jnp.argmax(ranks == at)) for at in (0, size // 2))
        behind = jnp.where(record.beats(best), jnp.abs(best.value - record.value), 0)
        is_level = ~best.improves(median, least_change(best, _RTOL) + _HOPELESS * behind)
        stagnation = count_stagnation(self.stagnation, median, _RTOL)
        stalls = (is_level | (stagnation.iterations >= 100 + 100 * dim / size)) & is_strict(best)

        gain = jnp.nan_to_num(self.record - record.value, posinf=0, neginf=0).clip(0)
        is_probed = self.is_probed & (gain == 0)
        # Probes are too coarse to meet an equality, so they wait until the draws have.
        is_usable = record.feasible() & jnp.isfinite(record.value)
        is_due = (context.progress >= self.due) & is_strict(best) & is_usable
        probes = (stalls | is_due) & ~is_probed & is_usable & (patience > 0)
        return self._replace(
            action=jnp.where(probes, PROBE, jnp.where(stalls, SCATTER, FLY)).astype(jnp.int32),
            stagnation=select(probes, _since(record), stagnation),
            has_stalled=stalls,
            gain=self.gain + (gain - self.gain) * min(size / (10 * dim), 1),
            unprobed=record.value,
            due=jnp.where(is_due, 2 * self.due, self.due),
            is_probed=is_probed,
            is_rough=self.is_rough & (gain == 0),
        )

    def _after_probes(self, patience: Number, context: Context) -> "Plan":
        """Probes go on for as long as they gain faster than the draws did."""
        (size, dim), record = context.swarm.particles.position.shape, context.swarm.record.score
        to_beat = jnp.where(self.has_stalled, 0, self.gain)
        # After a long step has succeeded, the draws refine a point sooner than short steps would.
        least = jnp.where(self.has_stalled, _SLIGHT * (self.unprobed - record.value), 0)
        least = jnp.maximum(least, least_change(record, 1e3 * _RTOL))
        window = jnp.where(to_beat == 0, 1, _BRIEF) * patience * dim / size
        waited = self.stagnation._replace(iterations=self.stagnation.iterations + 1)
        gains = record.improves(waited.score, least + to_beat * waited.iterations)
        ends = ~gains & (waited.iterations >= window)
        then = jnp.where(self.has_stalled, SCATTER, FLY)
        return self._replace(
            action=jnp.where(ends, then, PROBE).astype(jnp.int32),
            stagnation=select(gains, _since(record), select(ends, _since(record.worst()), waited)),
            is_probed=ends & (to_beat == 0),
            is_rough=self.is_rough | gains,
        )


def _since(score: Score) -> Stagnation:
    return Stagnation(score, jnp.int32(0))
