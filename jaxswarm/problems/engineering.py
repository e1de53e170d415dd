"""Six engineering designs, with constraints g(x) <= 0 in their usual, unscaled form.

Each `argmin` solves the active constraints, and is rounded to their feasible side.
"""

import math
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.problems.problem import Problem, define
from jaxswarm.spaces.variables import Choice, Integer

_ROOT_2 = math.sqrt(2)


def pressure_vessel() -> Problem:
    """The cost of a tank whose plates come in sixteenths of an inch."""
    plates = Choice(np.arange(1, 100) / 16)
    return define(
        _vessel_cost,
        [plates, plates, (10, 200), (10, 200)],
        name="pressure_vessel",
        constraints=_vessel_limits,
        minimum=6059.714335048436,
        argmin=(0.8125, 0.4375, 42.0984455958549, 176.636595842441),
    )


def _vessel_cost(x: Array) -> Array:
    shell, head, radius, length = x
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return material + shell**2 * (3.1661 * length + 19.84 * radius)


def _vessel_limits(x: Array) -> Array:
    shell, head, radius, length = x
    volume = math.pi * radius**2 * (length + 4 / 3 * radius)
    return jnp.stack(
        [0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume, length - 240]
    )


def welded_beam() -> Problem:
    """The cost of a cantilever and its weld, in the form with seven constraints."""
    return define(
        beam_cost,
        [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
        name="welded_beam",
        constraints=_beam_limits,
        minimum=1.724852308597365,
        argmin=(0.20572963978608, 3.47048866562801, 9.03662391035764, 0.20572963978608),
    )


def beam_cost(x: Array) -> Array:
    weld, length, height, width = x
    return 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)


def _beam_limits(x: Array) -> Array:
    weld, length, height, width = x
    load, span, young, rigidity = 6000.0, 14.0, 30e6, 12e6  # pounds and inches
    throat, offset = _ROOT_2 * weld * length, (weld + height) / 2
    polar_moment = 2 * throat * (length**2 / 12 + offset**2)
    twist = load * (span + length / 2) / polar_moment  # torsional stress for each inch of radius
    shear = jnp.hypot(load / throat + twist * length / 2, twist * offset)
    buckling_load = (4.013 * young * height * width**3 / (6 * span**2)) * (
        1 - height / (2 * span) * math.sqrt(young / (4 * rigidity))
    )
    return jnp.stack(
        [
            shear - 13_600,
            6 * load * span / (width * height**2) - 30_000,  # bending stress
            weld - width,
            0.10471 * weld**2 + 0.04811 * height * width * (span + length) - 5,
            0.125 - weld,
            4 * load * span**3 / young / (height**3 * width) - 0.25,  # deflection
            load - buckling_load,
        ]
    )


def spring() -> Problem:
    """The weight of a coil spring. The number of turns is continuous."""
    return define(
        _spring_weight,
        [(0.05, 2), (0.25, 1.3), (2, 15)],
        name="spring",
        constraints=_spring_limits,
        minimum=0.012665232788319417,
        argmin=(0.051689061083, 0.35671773980512, 11.2889657512809),
    )


def _spring_weight(x: Array) -> Array:
    wire, coil, turns = x
    return (turns + 2) * coil * wire**2


def _spring_limits(x: Array) -> Array:
    wire, coil, turns = x
    shear = coil * (4 * coil - wire) / (12_566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2)
    return jnp.stack(
        [
            1 - coil**3 * turns / (71_785 * wire**4),  # deflection
            shear - 1,
            1 - 140.45 * wire / (coil**2 * turns),  # surge frequency
            (wire + coil) / 1.5 - 1,
        ]
    )


def speed_reducer() -> Problem:
    """The weight of a gearbox, in the form in which both shafts may be as short as 7.3."""
    return define(
        _reducer_weight,
        [(2.6, 3.6), (0.7, 0.8), Integer(17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
        name="speed_reducer",
        constraints=_reducer_limits,
        minimum=2994.47106614682,
        argmin=(3.5, 0.7, 17, 7.3, 7.71531991147826, 3.35021466609645, 5.28665446498023),
    )


def _reducer_weight(x: Array) -> Array:
    (face, module, teeth), lengths, diameters = x[:3], x[3:5], x[5:]
    gears = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    return gears + jnp.sum(diameters**2 * (7.4777 * diameters + 0.7854 * lengths - 1.508 * face))


def _reducer_limits(x: Array) -> Array:
    face, module, teeth, length_1, length_2, diameter_1, diameter_2 = x
    pitch = module * teeth
    ratios = [
        27 / (face * module * pitch),  # bending stress of the teeth
        397.5 / (face * pitch**2),  # their surface stress
        1.93 * length_1**3 / (pitch * diameter_1**4),  # deflections of the shafts
        1.93 * length_2**3 / (pitch * diameter_2**4),
        jnp.sqrt((745 * length_1 / pitch) ** 2 + 16.9e6) / (110 * diameter_1**3),  # their stresses
        jnp.sqrt((745 * length_2 / pitch) ** 2 + 157.5e6) / (85 * diameter_2**3),
        pitch / 40,
        5 * module / face,
        face / (12 * module),
        (1.5 * diameter_1 + 1.9) / length_1,
        (1.1 * diameter_2 + 1.9) / length_2,
    ]
    return jnp.stack(ratios) - 1


def three_bar_truss() -> Problem:
    """The volume of a symmetric truss, with a limit on the stress in each bar."""
    return define(
        _truss_volume,
        [(0, 1), (0, 1)],
        name="three_bar_truss",
        constraints=_truss_limits,
        minimum=100 * (_ROOT_2 + math.sqrt(1.5)),
        argmin=(0.788675134594814, 0.408248290463864),
    )


def _truss_volume(x: Array) -> Array:
    outer, middle = x
    return 100 * (2 * _ROOT_2 * outer + middle)


def _truss_limits(x: Array) -> Array:
    outer, middle = x
    load = most_stress = 2
    stiffness = outer * (_ROOT_2 * outer + 2 * middle)
    stresses = [
        (_ROOT_2 * outer + middle) / stiffness,
        middle / stiffness,
        1 / (outer + _ROOT_2 * middle),
    ]
    return load * jnp.stack(stresses) - most_stress


def gear_train() -> Problem:
    """The teeth of four gears whose ratio is nearest to 1 / 6.931. It has no constraint."""
    return define(
        _ratio_error,
        [Integer(12, 60)] * 4,
        name="gear_train",
        minimum=(1 / 6.931 - 16 * 19 / (43 * 49)) ** 2,
        argmin=(16, 19, 43, 49),
    )


def _ratio_error(x: Array) -> Array:
    return (1 / 6.931 - x[0] * x[1] / (x[2] * x[3])) ** 2


DESIGNS: dict[str, Callable[[], Problem]] = {
    build.__name__: build
    for build in (pressure_vessel, welded_beam, spring, speed_reducer, three_bar_truss, gear_train)
}
