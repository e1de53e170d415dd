"""Sharing out a fixed total: power among generators, and money among assets."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.objectives.constraints import Constraints
from jaxswarm.problems.problem import Problem, define

_MEAN_LOAD, _PENALTY = 300, 1000  # MW for each unit, and the cost of a MW too much or too little


def dispatch(units: int, has_valves: bool, is_equality: bool, minimum: float | None) -> Problem:
    """The cost of fuel for generators of 50 to 500 MW, which together must meet a load.

    Each steam valve that opens adds a ripple to a unit's quadratic cost (Walters and Sheble 1993).
    """
    index = np.arange(units)
    quadratic = 0.001 + 0.009 * (7 * index % units) / units
    linear = 5 + 10 * (11 * index % units) / units
    ripple = (150.0 + 25 * (3 * index % 7)) * has_valves
    between_valves = 40.0 + 7 * (5 * index % 8)
    return define(
        _fuel_cost,
        [(50, 500)] * units,
        name=f"{'valve_' * has_valves}dispatch_{'equality' if is_equality else 'penalty'}",
        args=(quadratic, linear, ripple, between_valves, 0.0 if is_equality else float(_PENALTY)),
        constraints=_adding_up(units, _MEAN_LOAD * units) if is_equality else (),
        minimum=minimum,
    )


def _fuel_cost(
    x: Array, quadratic: Array, linear: Array, ripple: Array, between_valves: Array, penalty: Array
) -> Array:
    valves = ripple * jnp.abs(jnp.sin(np.pi * (x - 50) / between_valves))
    imbalance = jnp.abs(jnp.sum(x) - _MEAN_LOAD * len(x))
    return jnp.sum((quadratic * x + linear) * x + valves) + penalty * imbalance


def portfolio() -> Problem:
    """Five times the variance, less the mean return, of 200 assets with three common factors.

    The shares add up to 1, and none is negative or above 5%. Most of the best ones are 0.
    """
    index = np.arange(200)
    market = 0.08 + 0.16 * (37 * index % 200) / 200
    factors = np.stack([market, 0.08 * np.sin(1.3 * index), 0.06 * np.cos(2.9 * index)])
    own_variance = (0.15 + 0.3 * (53 * index % 200) / 200) ** 2
    returns = 0.4 * market + 0.04 * (71 * index % 200) / 200
    return define(
        _risk_less_return,
        [(0, 0.05)] * 200,
        name="portfolio",
        args=(factors, own_variance, returns),
        constraints=_adding_up(200, 1),
        minimum=-0.008734844754729729,
    )


def _risk_less_return(x: Array, factors: Array, own_variance: Array, returns: Array) -> Array:
    exposures = jnp.sum(factors * x[None], axis=1)
    return 5 * (jnp.sum(exposures**2) + jnp.sum(own_variance * x**2)) - jnp.sum(returns * x)


def _adding_up(count: int, total: float) -> Constraints:
    from scipy.optimize import LinearConstraint  # which is slow to import

    return LinearConstraint(np.ones((1, count)), total, total)
