"""Named algorithms. Each is a function that returns an `Algorithm`.

Besides its own numbers, every preset takes `vmax`, `order`, `generator` and any slot: `start`,
`topology`, `coefficients`, `motion`, `limit`, `boundary` and `refine`.
"""

from jaxswarm.algorithms.adaptive import apso, dspso, fuzzy_inertia, iopso, mpso, simplified
from jaxswarm.algorithms.baselines import bare_bones, clpso, cso, fips, spso_2011
from jaxswarm.algorithms.classic import (
    constriction,
    inertia,
    linear_inertia,
    original,
    standard_2007,
    tvac,
    velocity_limit,
)
from jaxswarm.algorithms.compose import names
from jaxswarm.algorithms.fronts import cmopso, omopso, pareto, smpso
from jaxswarm.algorithms.recommended import default, principal_axes
from jaxswarm.algorithms.variants import dms_pso, hclpso, opposition, qpso

__all__ = [
    "apso",
    "bare_bones",
    "clpso",
    "cmopso",
    "constriction",
    "cso",
    "default",
    "dms_pso",
    "dspso",
    "fips",
    "fuzzy_inertia",
    "hclpso",
    "inertia",
    "iopso",
    "linear_inertia",
    "mpso",
    "names",
    "omopso",
    "opposition",
    "original",
    "pareto",
    "principal_axes",
    "qpso",
    "simplified",
    "smpso",
    "spso_2011",
    "standard_2007",
    "tvac",
    "velocity_limit",
]
