"""Named algorithms. Each is a function that returns an `Algorithm`.

Besides its own numbers, every preset takes `vmax`, `order`, `generator` and any slot: `start`,
`topology`, `coefficients`, `motion`, `limit`, `boundary` and `refine`.
"""

from jaxswarm.algorithms.classic import (
    constriction,
    inertia,
    linear_inertia,
    original,
    standard_2007,
    velocity_limit,
)
from jaxswarm.algorithms.compose import names

__all__ = [
    "constriction",
    "inertia",
    "linear_inertia",
    "names",
    "original",
    "standard_2007",
    "velocity_limit",
]
