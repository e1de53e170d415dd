"""Judging the results on a noisy problem by evaluations that no algorithm has seen."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxswarm.problems.problem import Problem
from jaxswarm.study.grid import Grid
from jaxswarm.study.plan import Piece
from jaxswarm.study.store import Arrays

FRESH_EVALUATIONS = 256


def with_fresh(grid: Grid, piece: Piece, results: Arrays) -> Arrays:
    """These, with `fresh` if the piece has a noisy JAX function. Call it in its precision."""
    problems = list(map(grid.problem_at, piece.problems))
    if grid.front_size or not any(one.noisy for one in problems):
        return results
    pairs = zip(problems, results["x"], strict=True)
    means = [_means(one, x) if one.noisy else np.full(len(x), np.nan) for one, x in pairs]
    return results | {"fresh": np.stack(means)}


def _means(problem: Problem, points: np.ndarray) -> np.ndarray:
    """All points get the same keys, so noise that is only added drops out of comparisons."""
    keys = jax.random.split(jax.random.key(0, impl="threefry2x32"), FRESH_EVALUATIONS)

    def mean(x: jax.Array) -> jax.Array:
        return jnp.nanmean(lax.map(lambda key: problem(x, key), keys))

    return np.asarray(lax.map(mean, points))
