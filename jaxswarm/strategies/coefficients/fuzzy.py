"""Shi and Eberhart's fuzzy controller for the inertia (2001)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.checks import Number
from jaxswarm.engine.slots import Coefficients, Context, Weights
from jaxswarm.engine.state import Particle

# The ends of the low, the medium and the high set.
_VALUE_SETS = ((0.0, 0.06), (0.05, 0.4), (0.3, 1.0))
_W_SETS = ((0.2, 0.6), (0.4, 0.9), (0.6, 1.1))
_CHANGE_SETS = ((-0.12, -0.02), (-0.04, 0.04), (0.0, 0.05))
_LOW, _MEDIUM, _HIGH = range(3)
_RULES = ((_MEDIUM, _LOW, _LOW), (_HIGH, _MEDIUM, _LOW), (_HIGH, _MEDIUM, _LOW))  # [value][w]
_CENTROID_POINTS = 171


class FuzzyMemory(NamedTuple):
    w: Array
    first_error: Array


class FuzzyInertia(Coefficients):
    """Nine fuzzy rules change the inertia in each iteration (Shi and Eberhart 2001).

    Their inputs are w, and |best value - `minimum`| as a share of its first size. w stays within
    0.2..1.1. The sets and rules are from public implementations, and are not checked against the
    paper. Mamdani inference with a centroid is an assumption, and so is that normalisation.

    Args:
        w: the inertia at the start.
        c1: the pull toward the personal best.
        c2: the pull toward the guide.
        minimum: the objective's least value, or an estimate of it.

    Example:
        >>> fuzzy = js.strategies.FuzzyInertia(minimum=-1.0)
        >>> algorithm = js.algorithms.inertia(coefficients=fuzzy, topology="ring")
    """

    w: Number = 0.9
    c1: Number = 2.0
    c2: Number = 2.0
    minimum: Number = 0.0

    def __post_init__(self) -> None:
        self.check_numbers("w", "c1", "c2", "minimum")

    def init(self, context: Context) -> FuzzyMemory:
        return FuzzyMemory(jnp.asarray(self.w), jnp.array(jnp.inf))

    def update(self, context: Context) -> FuzzyMemory:
        w, first = context.memory
        error = jnp.abs(context.swarm.leader.score.value - self.minimum)
        first = jnp.where(jnp.isfinite(first), first, error)
        value = jnp.where(error == 0, 0, jnp.fmin(error / first, 1))
        return FuzzyMemory(jnp.clip(w + change_of_inertia(value, w), 0.2, 1.1), first)

    def __call__(self, particle: Particle, context: Context) -> Weights:
        return Weights(context.memory.w, self.c1, self.c2)


def change_of_inertia(value: Array, w: Array) -> Array:
    changes = jnp.linspace(-0.12, 0.05, _CENTROID_POINTS, dtype=w.dtype)
    outputs, shape = _memberships(changes, _CHANGE_SETS), jnp.zeros_like(changes)
    for of_value, row in zip(_memberships(value, _VALUE_SETS), _RULES, strict=True):
        for of_w, output in zip(_memberships(w, _W_SETS), row, strict=True):
            shape = jnp.maximum(shape, jnp.minimum(jnp.minimum(of_value, of_w), outputs[output]))
    return jnp.sum(shape * changes) / jnp.sum(shape)


def _memberships(x: Array, sets: tuple[tuple[float, float], ...]) -> list[Array]:
    low, medium, high = ((x - left) / (right - left) for left, right in sets)
    return [jnp.clip(degree, 0, 1) for degree in (1 - low, 1 - jnp.abs(2 * medium - 1), high)]
