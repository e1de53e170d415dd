"""Designs that are judged by their worst case or by absolute errors, and so have kinks."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.problems.problem import Problem, define


def minimax_filter() -> Problem:
    """The greatest error of a symmetric low-pass filter of 39 taps, at 120 frequencies.

    It passes up to 0.2 of the sampling rate, and stops from 0.25 on, where errors count tenfold.
    """
    frequencies = np.concatenate([np.linspace(0, 0.2, 50), np.linspace(0.25, 0.5, 70)])
    passes = frequencies < 0.22
    weights = np.where(passes, 1.0, 10.0)
    waves = weights[:, None] * np.cos(2 * np.pi * np.outer(frequencies, np.arange(20)))
    args = waves, weights * passes
    return define(
        _greatest_error,
        [(-1, 1)] * 20,
        name="minimax_filter",
        args=args,
        minimum=0.03581478905732782,
    )


def _greatest_error(x: Array, waves: Array, wanted: Array) -> Array:
    return jnp.max(jnp.abs(jnp.sum(waves * x[None], axis=1) - wanted))


def antenna_array() -> Problem:
    """The highest side lobe, in dB, of 24 equal antennas that lie symmetrically on a line.

    The variables are the 12 gaps from the middle outward, in wavelengths. Side lobes are all
    directions whose sine is above 0.07, so the main beam is narrow.
    """
    inner = 0.5, 0.5, 0.5, 0.5231112736, 0.5, 0.6621651001
    outer = 0.5171542363, 0.571962385, 0.8319229707, 0.8380449641, 0.8774653624, 0.8721120339
    return define(
        _side_lobe,
        [(0.5, 1.5)] * 12,
        name="antenna_array",
        minimum=-21.796486438583234,
        argmin=inner + outer,
    )


def _side_lobe(x: Array) -> Array:
    places, sines = jnp.cumsum(x) - x[0] / 2, jnp.linspace(0.07, 1, 150, dtype=x.dtype)
    field = jnp.mean(jnp.cos(2 * np.pi * sines[:, None] * places[None]), axis=1)
    return 20 * jnp.log10(jnp.max(jnp.abs(field)))


def pid_controller() -> Problem:
    """The integrated absolute error, plus the valve's wear, in controlling three lags in a row.

    The set point steps at once, and a load at half time. The valve saturates. The variables are the
    three gains, the time constant of the derivative's filter, and the set point's weight.
    """
    bounds = [(0, 50), (0, 20), (0, 50), (0.2, 5), (0, 1)]
    return define(
        _control_cost,
        bounds,
        name="pid_controller",
        minimum=4.422741306689262,
        argmin=(7.2337972236, 1.8724416094, 8.6667369272, 0.2, 0.3629506879),
    )


def _control_cost(x: Array) -> Array:
    proportional, integral, derivative, filter_time, weight = x
    dt, lags = 0.2, (4.0, 2.0, 1.0)  # seconds

    def step(state: tuple[Array, ...], load: Array) -> tuple[tuple[Array, ...], Array]:
        *levels, summed, filtered, before = state
        output = levels[-1]
        slope = (output - filtered) / filter_time
        valve = jnp.clip(proportional * (weight - output) + summed - derivative * slope, 0, 3)
        inputs = valve + load, *levels[:-1]
        levels = [y + dt * (u - y) / lag for y, u, lag in zip(levels, inputs, lags, strict=True)]
        state = *levels, summed + dt * integral * (1 - output), filtered + dt * slope, valve
        return state, dt * jnp.abs(1 - output) + 0.05 * jnp.abs(valve - before)

    loads = jnp.where(jnp.arange(200) < 100, 0, -1).astype(x.dtype)
    at_rest: tuple[Array, ...] = (0 * weight,) * 6
    return lax.scan(step, at_rest, loads)[1].sum()
