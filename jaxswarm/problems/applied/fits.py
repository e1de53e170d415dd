"""Least squares, with ranges of very different widths. The data are exact, so the minimum is 0."""

import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.problems.problem import Problem, define

_PEAKS = 310.0, 445, 6, 920, 512, 21, 640, 541, 9, 55, 630, 35
_BASELINE = 120.0, -0.15
_KINETICS = 0.004, 35.0, 0.6, 0.03, 12.0, 0.02, 0.15


def peak_fit() -> Problem:
    """Four Gaussian lines on a sloping baseline, from 400 to 700 nm. Two overlap, and one is faint.

    The variables are each line's height, centre and width, and then the baseline's level and slope.
    """
    bounds = [(0, 5000), (400, 700), (0.5, 100)] * 4 + [(0, 1000), (-1, 1)]
    true = (*_PEAKS, *_BASELINE)
    return define(_spectrum_error, bounds, name="peak_fit", minimum=0, argmin=true)


def _spectrum(x: Array) -> Array:
    (heights, centres, widths), (level, slope) = x[:-2].reshape(-1, 3).T[..., None], x[-2:]
    wavelengths = jnp.linspace(400, 700, 120, dtype=x.dtype)
    lines = heights * jnp.exp(-(((wavelengths[None] - centres) / widths) ** 2) / 2)
    return lines.sum(axis=0) + level + slope * (wavelengths - 550)


def _spectrum_error(x: Array) -> Array:
    return jnp.mean((_spectrum(x) - _spectrum(jnp.array(_PEAKS + _BASELINE, x.dtype))) ** 2)


def kinetics_fit() -> Problem:
    """Cells grow on a substrate by Monod's law, die, and make a product that slows them.

    The variables are the first density of cells, the half-saturation constant, the greatest rate of
    growth, the rate of death, the substrate used and the product made for each unit of growth, and
    the inhibition constant. Cells, substrate and product are read each hour for two days.
    """
    bounds = [(1e-4, 0.1), (0.1, 1000), (0, 1), (0, 0.5), (0.1, 100), (0, 1), (0.001, 5)]
    return define(_culture_error, bounds, name="kinetics_fit", minimum=0, argmin=_KINETICS)


def _culture(x: Array) -> Array:
    """The logarithms of cells and substrate, and the product, by the midpoint rule."""
    first, saturation, fastest, death, used, made, inhibition = x

    def rates(state: Array) -> Array:
        cells, substrate, product = jnp.exp(state[0]), jnp.exp(state[1]), state[2]
        growth = fastest / (saturation + substrate) / (1 + product / inhibition)
        uptake = jnp.minimum(used * growth * cells, 2)  # no faster than the step can follow
        return jnp.stack([growth * substrate - death, -uptake, made * growth * substrate * cells])

    def hour(state: Array, _: None) -> tuple[Array, Array]:
        state += rates(state + rates(state) / 2)
        return state, state

    start = jnp.log(jnp.array([first, 100, 1], x.dtype))
    return lax.scan(hour, start, length=48)[1]


def _culture_error(x: Array) -> Array:
    def readings(x: Array) -> Array:
        cells, substrate, product = _culture(x).T
        return jnp.stack([cells, jnp.exp(substrate) / 20, 20 * product])

    return jnp.mean((readings(x) - readings(jnp.array(_KINETICS, x.dtype))) ** 2)
