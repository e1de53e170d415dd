"""Identifying an IIR filter from its input and its output."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.engine.checks import whole_number
from jaxswarm.problems.problem import Problem


def iir_filter(
    numerator: Sequence[float] = (0.05, -0.4),
    denominator: Sequence[float] = (1.0, -1.1314, 0.25),
    *,
    model: tuple[int, int] | None = None,
    samples: int = 200,
    seed: int = 0,
    limit: float = 2.0,
) -> Problem:
    """The problem of identifying a filter from its response to white noise.

    The objective is the mean squared difference between a plant's response and a model's. The plant
    is B(z) / A(z), in the convention of `scipy.signal.lfilter`. x holds the model's b0, b1, ... and
    then its a1, a2, .... An unstable model scores badly.

    Args:
        numerator: the plant's B.
        denominator: the plant's A. It must be stable.
        model: how many b and how many a the model has. By default, as many as the plant. A smaller
            model has local minima.
        samples: the length of the signal.
        seed: of the noise.
        limit: each coefficient is within +-limit.

    Returns:
        The `Problem`.

    Example:
        >>> js.problems.iir_filter().argmin.tolist()
        [0.05, -0.4, -1.1314, 0.25]
    """
    from scipy.signal import lfilter

    b, a = np.asarray(numerator, float), np.asarray(denominator, float)
    if b.ndim != 1 or a.ndim != 1 or not b.size or a.size < 2 or a[0] == 0:
        raise ValueError(
            "The plant needs a numerator, and a denominator [a0, a1, ...] with a0 != 0."
        )
    if np.abs(np.roots(a)).max() >= 1:
        raise ValueError("The plant is unstable: a pole lies on or outside the unit circle.")
    b, a = b / a[0], a / a[0]
    taps, poles = (whole_number("model", size) for size in model or (len(b), len(a) - 1))
    signal = np.random.default_rng(seed).standard_normal(whole_number("samples", samples))
    delayed = np.stack([np.pad(signal, (lag, 0))[: len(signal)] for lag in range(taps)], axis=1)
    truth = np.concatenate([b, a[1:]])
    known = (taps, poles) == (len(b), len(a) - 1) and np.abs(truth).max() <= limit
    edge = np.full(taps + poles, float(limit))
    problem = Problem(_mismatch, -edge, edge, "iir_filter", (delayed, lfilter(b, a, signal)))
    return problem.replace(minimum=0.0, argmin=truth) if known else problem


def _mismatch(x: Array, delayed_input: Array, wanted: Array) -> Array:
    b, a = jnp.split(x, [delayed_input.shape[1]])

    def tick(past: Array, driven: Array) -> tuple[Array, Array]:
        output = driven - jnp.sum(a * past)
        return jnp.concatenate([output[None], past[:-1]]), output

    _, outputs = lax.scan(tick, jnp.zeros_like(a), jnp.sum(delayed_input * b[None], axis=1))
    return jnp.mean((outputs - wanted) ** 2)
