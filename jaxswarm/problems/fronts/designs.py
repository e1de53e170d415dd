"""Five problems with two objectives and constraints g(x) <= 0, scaled as pymoo scales them."""

import math
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.problems.engineering import beam_cost
from jaxswarm.problems.fronts.sampling import best_of_curve, sweep
from jaxswarm.problems.problem import Problem, define


def bnh() -> Problem:
    """Binh and Korn's two bowls. The constraints cut off no part of the front."""
    path = sweep(0, 5)
    front = best_of_curve(*_bowls(path, np.minimum(path, 3)))
    return define(_bnh, [(0, 5), (0, 3)], name="bnh", constraints=_bnh_limits, true_front=front)


def _bowls(a: Any, b: Any) -> list[Any]:
    return [4 * (a**2 + b**2), (a - 5) ** 2 + (b - 5) ** 2]


def _bnh(x: Array) -> Array:
    return jnp.stack(_bowls(*x))


def _bnh_limits(x: Array) -> Array:
    a, b = x
    return jnp.stack([((a - 5) ** 2 + b**2) / 25 - 1, 1 - ((a - 8) ** 2 + (b + 3) ** 2) / 7.7])


def osy() -> Problem:
    """Osyczka and Kundu's problem, whose front is five arcs, each along other constraints."""
    t = sweep()
    arcs: list[tuple[Any, ...]] = [
        (5, 1, 1 + 4 * t, 0, 5, 0),
        (5, 1, 1 + 4 * t, 0, 1, 0),
        (2 + 3 * t, t, 1, 0, 1, 0),
        (0, 2, 1 + 4 * t, 0, 1, 0),
        (t, 2 - t, 1, 0, 1, 0),
    ]
    front = best_of_curve(*np.hstack([_osy_values(*arc) for arc in arcs]))
    bounds = [(0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10)]
    return define(_osy, bounds, name="osy", constraints=_osy_limits, true_front=front)


def _osy_values(*x: Any) -> list[Any]:
    a, b, c, d, e, _ = x
    spread = 25 * (a - 2) ** 2 + (b - 2) ** 2 + (c - 1) ** 2 + (d - 4) ** 2 + (e - 1) ** 2
    return [-spread, sum(one**2 for one in x)]


def _osy(x: Array) -> Array:
    return jnp.stack(_osy_values(*x))


def _osy_limits(x: Array) -> Array:
    a, b, c, d, e, f = x
    return jnp.stack(
        [
            1 - (a + b) / 2,
            (a + b) / 6 - 1,
            (b - a) / 2 - 1,
            (a - 3 * b) / 2 - 1,
            ((c - 3) ** 2 + d) / 4 - 1,
            1 - ((e - 3) ** 2 + f) / 4,
        ]
    )


def tnk() -> Problem:
    """Tanaka's problem: the objectives are the coordinates, and the front is a wavy constraint."""
    angle = sweep(0, np.pi / 2)
    radius = np.sqrt(1 + 0.1 * np.cos(16 * angle))
    a, b = radius * np.sin(angle), radius * np.cos(angle)
    inside = (a - 0.5) ** 2 + (b - 0.5) ** 2 <= 0.5
    front = best_of_curve(a[inside], b[inside])
    return define(_tnk, [(0, math.pi)] * 2, name="tnk", constraints=_tnk_limits, true_front=front)


def _tnk(x: Array) -> Array:
    return x


def _tnk_limits(x: Array) -> Array:
    ripple = 0.1 * jnp.cos(16 * jnp.arctan2(x[0], x[1]))
    return jnp.stack([1 + ripple - jnp.sum(x**2), 2 * jnp.sum((x - 0.5) ** 2) - 1])


_MOST_AREA, _MOST_STRESS = 0.01, 1e5  # square metres and kilopascals


def two_bar_truss() -> Problem:
    """The volume of a truss and its greatest stress, from two cross-sections and its height."""
    # Both bars are equally stressed. The height is 2 until the short bar is as thick as allowed.
    stress = np.geomspace(_MOST_STRESS, 40 * math.sqrt(5) / _MOST_AREA, len(sweep()))
    height = sweep(2, 3)
    least_stress = 80 * np.hypot(1, height) / (height * _MOST_AREA)
    stress, height = np.r_[stress, least_stress], np.r_[np.full_like(stress, 2), height]
    front = best_of_curve(100 * (4 + height**2) / (height * stress), stress)
    bounds = [(0, _MOST_AREA), (0, _MOST_AREA), (1, 3)]
    return define(_truss, bounds, name="two_bar_truss", constraints=_truss_limit, true_front=front)


def _truss(x: Array) -> Array:
    areas, height = x[:2], x[2]
    lengths = jnp.sqrt(jnp.array([16, 1], x.dtype) + height**2)
    forces = jnp.array([20, 80], x.dtype) * lengths / height
    return jnp.stack([jnp.sum(areas * lengths), jnp.max(forces / areas)])


def _truss_limit(x: Array) -> Array:
    return _truss(x)[1] - _MOST_STRESS


def welded_beam_deflection() -> Problem:
    """The cost of a welded cantilever and the deflection of its end, in Deb's form.

    Its front has no formula. The two ends are the cheapest beam, and the cheapest of the stiffest.
    """
    return define(
        _beam,
        [(0.125, 5), (0.1, 10), (0.1, 10), (0.125, 5)],
        name="welded_beam_deflection",
        constraints=_beam_limits,
        ideal=(2.380956486, 2.1952 / 5000),
        nadir=(36.42088488, 0.01575916439),
    )


def _beam(x: Array) -> Array:
    return jnp.stack([beam_cost(x), 2.1952 / (x[3] * x[2] ** 3)])


def _beam_limits(x: Array) -> Array:
    weld, length, height, width = x
    load, span = 6000.0, 14.0  # pounds and inches
    throat, offset = math.sqrt(2) * weld * length, (weld + height) / 2
    twist = load * (span + length / 2) / (throat * (length**2 / 12 + offset**2))
    shear = jnp.hypot(load / throat + twist * length / 2, twist * offset)
    buckling_load = 64_746.022 * (1 - 0.0282346 * height) * height * width**3
    return jnp.stack(
        [
            shear / 13_600 - 1,
            6 * load * span / (width * height**2) / 30_000 - 1,  # bending stress
            (weld - width) / 4.875,
            1 - buckling_load / load,
        ]
    )


DESIGNS: dict[str, Callable[[], Problem]] = {
    build.__name__: build for build in (bnh, osy, tnk, two_bar_truss, welded_beam_deflection)
}
