"""Coefficients that depend on the values that particles find."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.checks import Number, unknown_name
from jaxswarm.engine.pytree import take
from jaxswarm.engine.slots import Coefficients, Context, Weights
from jaxswarm.engine.state import Particle

_DENOMINATORS = ("own", "best", "mean")
_HUGE = 1e30  # stands in for an infinite ratio, which times a zero velocity would be NaN


class FitnessInertia(Coefficients):
    """An inertia for each particle, larger for a worse value (Zhu 2009, eqs. 3 and 4).

        w = max(w0, (eps / k) |(f - f_min) / d|)

    f is the particle's value, f_min the best value, and eps is uniform on 0..1. 0 / 0 counts as 0,
    and a particle without a value has the ratio 1.

    Args:
        k: a larger k gives smaller inertias.
        w0: the least inertia.
        c1: the pull toward the personal best.
        c2: the pull toward the guide.
        denominator: d: "best" is f_min, as printed; "own" is f; "mean" is the swarm's mean f.

    Example:
        >>> algorithm = js.algorithms.inertia(coefficients=js.strategies.FitnessInertia(k=2))
    """

    k: Number = 1.0
    w0: Number = 0.5
    c1: Number = 1.0
    c2: Number = 1.0
    denominator: str = "mean"

    def __post_init__(self) -> None:
        if self.denominator not in _DENOMINATORS:
            raise ValueError(unknown_name("denominator", self.denominator, _DENOMINATORS))
        self.check_numbers("k", "w0", "c1", "c2")

    def init(self, context: Context) -> Array:
        return _finite_mean(context.swarm.particles.score.value)

    def update(self, context: Context) -> Array:
        return self.init(context)

    def __call__(self, particle: Particle, context: Context) -> Weights:
        own, best = particle.score.value, context.swarm.leader.score.value
        gap = own - best
        ratio = jnp.abs(gap / {"own": own, "best": best, "mean": context.memory}[self.denominator])
        ratio = jnp.where(gap == 0, 0, jnp.where(jnp.isfinite(gap), ratio, 1))
        w = jnp.minimum(context.random.uniform() * jnp.minimum(ratio, _HUGE) / self.k, _HUGE)
        return Weights(jnp.fmax(self.w0, w), self.c1, self.c2)


class Aggregation(NamedTuple):
    state_factor: Array  # F, for each particle
    aggregation: Array  # S
    widest: Array  # the largest sigma^2 so far
    w: Array


class StateFactor(Coefficients):
    """Coefficients from the particles' values (Cao et al. 2019, eqs. 3 and 5).

        F = f / f_avg,  sigma^2 = the sum of (F - f_best / f_avg),  S = sigma^2 / sigma^2_max
        w = d (w_first - (w_first - w_last) t)
        c1 = c1_first + (c1_first - c1_last) F
        c2 = c2_first - (c2_last - c2_first) F

    For an aggregation S between h1 and h2, the operator d is

        operator_min + (operator_max - operator_min) / (1 + e^(-1 / S))

    The paper gives only `w_first` and `w_last`. The other defaults are assumptions, and so is
    taking sigma^2_max over the run. When the best value is negative, values are measured from it. F
    is 1 for a particle without a value, and when the mean is 0.

    Args:
        w_first: w / d at the start.
        w_last: w / d at the end of the budget.
        h1: up to this S, d is `operator_max`.
        h2: from this S on, d is `operator_min`.
        operator_min: the least d.
        operator_max: the greatest d.
        c1_first: the paper's c1_ini.
        c1_last: the paper's c1_fin.
        c2_first: the paper's c2_ini.
        c2_last: the paper's c2_fin.

    Example:
        >>> js.strategies.StateFactor(h1=0.1) == js.algorithms.dspso(h1=0.1).coefficients
        True
    """

    w_first: Number = 0.9
    w_last: Number = 0.4
    h1: Number = 0.2
    h2: Number = 0.8
    operator_min: Number = 0.5
    operator_max: Number = 1.0
    c1_first: Number = 2.0
    c1_last: Number = 1.5
    c2_first: Number = 1.5
    c2_last: Number = 2.0

    def __post_init__(self) -> None:
        self.check_numbers(*self.__dict__)

    def init(self, context: Context) -> Aggregation:
        return Aggregation(jnp.ones(context.swarm.size), *jnp.zeros(3))

    def update(self, context: Context) -> Aggregation:
        values = context.swarm.particles.score.value
        known = jnp.isfinite(values)
        best = jnp.minimum(context.swarm.leader.score.value, values.min())
        base = jnp.minimum(best, 0)
        mean = _finite_mean(values - base)
        usable = known & (mean > 0) & jnp.isfinite(mean)
        factor = jnp.where(usable, (values - base) / mean, 1)
        variance = jnp.sum(jnp.where(usable, factor - (best - base) / mean, 0))
        widest = jnp.maximum(context.memory.widest, variance)
        s = jnp.where(widest > 0, variance / widest, 0)
        middle = self.operator_min + (self.operator_max - self.operator_min) * jax.nn.sigmoid(1 / s)
        operator = jnp.where(
            s <= self.h1, self.operator_max, jnp.where(s < self.h2, middle, self.operator_min)
        )
        w = operator * (self.w_first - (self.w_first - self.w_last) * context.progress)
        return Aggregation(factor, s, widest, w)

    def __call__(self, particle: Particle, context: Context) -> Weights:
        factor = take(context.memory.state_factor, context.index)
        c1 = self.c1_first + (self.c1_first - self.c1_last) * factor
        c2 = self.c2_first - (self.c2_last - self.c2_first) * factor
        return Weights(context.memory.w, c1, c2)


def _finite_mean(values: Array) -> Array:
    known = jnp.isfinite(values)
    return jnp.sum(jnp.where(known, values, 0) / jnp.maximum(known.sum(), 1).astype(values.dtype))
