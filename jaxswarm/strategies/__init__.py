"""The parts that algorithms are made of, and the base classes for writing more."""

from jaxswarm.engine.pytree import static
from jaxswarm.engine.slots import (
    Boundary,
    Coefficients,
    Context,
    Limit,
    Motion,
    Refine,
    Start,
    Topology,
    Weights,
)
from jaxswarm.strategies.boundary import Absorb, Clip, Fly, Periodic, Reflect, Resample
from jaxswarm.strategies.coefficients import Constriction, Inertia
from jaxswarm.strategies.descent import Descent
from jaxswarm.strategies.limit import Clamp, Unlimited
from jaxswarm.strategies.motion import Canonical
from jaxswarm.strategies.reevaluation import Reevaluate
from jaxswarm.strategies.schedules import ByIteration, Geometric, Linear, Polynomial
from jaxswarm.strategies.start import Asymmetric, Symmetric
from jaxswarm.strategies.topology import Global, Ring

__all__ = [
    "Absorb",
    "Asymmetric",
    "Boundary",
    "ByIteration",
    "Canonical",
    "Clamp",
    "Clip",
    "Coefficients",
    "Constriction",
    "Context",
    "Descent",
    "Fly",
    "Geometric",
    "Global",
    "Inertia",
    "Limit",
    "Linear",
    "Motion",
    "Periodic",
    "Polynomial",
    "Reevaluate",
    "Refine",
    "Reflect",
    "Resample",
    "Ring",
    "Start",
    "Symmetric",
    "Topology",
    "Unlimited",
    "Weights",
    "static",
]
