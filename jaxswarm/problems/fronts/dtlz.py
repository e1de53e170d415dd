"""Deb, Thiele, Laumanns and Zitzler's problems with any number of objectives.

With M objectives, the first M - 1 coordinates move along the front, and the rest away from it.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.engine.checks import whole_number
from jaxswarm.engine.pytree import Pytree, static
from jaxswarm.problems.fronts.sampling import CURVE_POINTS, cube, simplex
from jaxswarm.problems.problem import Problem, define
from jaxswarm.problems.trigonometry import sin_pi, sin_pi_squared

USUAL_OBJECTIVES = 3
COORDINATES_AWAY = {1: 5, 2: 10, 3: 10, 4: 10, 5: 10, 6: 10, 7: 20}  # as the authors suggest
# f (1 + sin(3 pi f)) peaks at the first, regains that height at the second, and peaks at the third.
_FIRST_PEAK, _REGAINED, _SECOND_PEAK = 0.2514118360, 0.6316265308, 0.8594008566


class Dtlz(Pytree):
    number: int = static()
    objectives: int = static()

    def __call__(self, x: Array) -> Array:
        along, away = x[: self.objectives - 1], x[self.objectives - 1 :]
        if self.number == 7:
            last = self.objectives * (2 + 9 * jnp.mean(away))
            return jnp.append(along, last - jnp.sum(along * (1 + sin_pi(3 * along))))
        g = self._distance(away)
        if self.number == 1:
            return (1 + g) / 2 * _products(along, 1 - along)
        if self.number == 4:
            along = along**100
        if self.number in (5, 6):
            along = jnp.append(along[0], (0.5 + g * along[1:]) / (1 + g))
        return (1 + g) * _products(sin_pi((1 - along) / 2), sin_pi(along / 2))

    def _distance(self, away: Array) -> Array:
        if self.number == 6:
            return jnp.sum(away**0.1)
        if self.number in (1, 3):
            return 100 * jnp.sum((away - 0.5) ** 2 + 2 * sin_pi_squared(10 * (away - 0.5)))
        return jnp.sum((away - 0.5) ** 2)


def _products(kept: Array, given: Array) -> Array:
    """The last objective is given[0], the one before it kept[0] given[1], and so on."""
    values, product = [], jnp.ones_like(kept[0])
    for one_kept, one_given in zip(kept, given, strict=True):
        values.append(product * one_given)
        product = product * one_kept
    return jnp.stack([product, *reversed(values)])


def _true_front(number: int, objectives: int) -> np.ndarray:
    if number == 1:
        return simplex(objectives) / 2
    if number == 7:
        gap = _REGAINED - _FIRST_PEAK
        along = cube(objectives - 1) * (_SECOND_PEAK - gap)
        along += gap * (along > _FIRST_PEAK)
        last = 2 * objectives - np.sum(along * (1 + np.sin(3 * np.pi * along)), axis=1)
        return np.column_stack([along, last])
    if number in (5, 6) and objectives > 2:
        angle = np.linspace(0, np.pi / 2, CURVE_POINTS)
        across = np.sin(angle[::-1]) / np.sqrt(2)
        return np.column_stack([across, across, np.sin(angle)])
    directions = simplex(objectives)
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def dtlz(number: int, dim: int | None = None, objectives: int = USUAL_OBJECTIVES) -> Problem:
    """A problem with any number of objectives, by Deb, Thiele, Laumanns and Zitzler.

    Args:
        number: from 1 to 7.
        dim: by default `objectives` + 9, or + 4 for DTLZ1 and + 19 for DTLZ7.
        objectives: at least 2. If it is not 3, the name says so.

    Returns:
        The `Problem`. It has a `true_front`, except for DTLZ5 and 6 beyond three objectives.

    Example:
        >>> js.problems.dtlz(2, objectives=5)
        Problem('dtlz2_m5', dim=14, objectives=5)
    """
    number = whole_number("The number of a DTLZ problem", number)
    if number not in COORDINATES_AWAY:
        raise ValueError(f"The DTLZ problems are 1 to 7, not {number}.")
    objectives = whole_number("objectives", objectives, 2)
    name = f"dtlz{number}" + (f"_m{objectives}" if objectives != USUAL_OBJECTIVES else "")
    usual = objectives - 1 + COORDINATES_AWAY[number]
    dim = whole_number(f"The dimension of {name}", usual if dim is None else dim, objectives)
    is_known = number not in (5, 6) or objectives <= 3  # else it is more than the intended curve
    return define(
        Dtlz(number, objectives),
        [(0, 1)] * dim,
        name=name,
        objectives=objectives,
        true_front=_true_front(number, objectives) if is_known else None,
    )
