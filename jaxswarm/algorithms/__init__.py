"""Presets: named algorithms. Each is a function that returns an `Algorithm`.

In their equations x is a particle's position, v its velocity, p its personal best and g the global
best. r1 and r2 are uniform on 0..1, and t is the share of the budget that is used. Unless an
equation sets x itself, x <- x + v follows it.

Besides its own options, every preset takes:

- a strategy from `js.strategies` for any slot: `start`, `topology`, `coefficients`, `motion`,
  `limit`, `boundary`, `refine`, `discrete` and `warm_start`. Starts, topologies and boundary rules
  may be given by name, as in `topology="ring"`;
- `vmax`: the velocity limit, as a share of each side of the box, or None;
- `order`: "synchronous" moves all particles and then updates the bests; "asynchronous" updates them
  after each particle;
- `generator`: "inline" for jaxswarm's own random numbers, or "jax" for those of `jax.random`.

A strategy that you give replaces the preset's own. So `refine=` takes away `default`'s restarts,
unless you list them too. It is an error to give an option and also replace the slot that uses it.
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
from jaxswarm.algorithms.variants import dms_pso, hclpso, llso, opposition, qpso, sl_pso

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
    "llso",
    "mpso",
    "names",
    "omopso",
    "opposition",
    "original",
    "pareto",
    "principal_axes",
    "qpso",
    "simplified",
    "sl_pso",
    "smpso",
    "spso_2011",
    "standard_2007",
    "tvac",
    "velocity_limit",
]
