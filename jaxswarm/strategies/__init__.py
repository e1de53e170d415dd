"""The parts that algorithms are made of, and the base classes for writing more."""

from jaxswarm.engine.editor import Editor, Intervention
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
from jaxswarm.engine.state import Particle
from jaxswarm.strategies.boundary import Absorb, Clip, Fly, Periodic, Reflect, Resample
from jaxswarm.strategies.coefficients import Constriction, Inertia
from jaxswarm.strategies.descent import Descent
from jaxswarm.strategies.discrete import DiscreteMoves
from jaxswarm.strategies.evolutionary import ElitistLearning, EvolutionaryState
from jaxswarm.strategies.exemplars import Comprehensive, Contest, Elite
from jaxswarm.strategies.fitness_coefficients import FitnessInertia, StateFactor
from jaxswarm.strategies.fuzzy import FuzzyInertia
from jaxswarm.strategies.limit import Clamp, Extent, Unlimited
from jaxswarm.strategies.model_guided import ModelGuided
from jaxswarm.strategies.motion import (
    Blended,
    Canonical,
    Competitive,
    Direct,
    Gaussian,
    Hypersphere,
    Simplified,
)
from jaxswarm.strategies.pool_rounds import PoolRounds
from jaxswarm.strategies.principal_axes import PrincipalAxes
from jaxswarm.strategies.reading import read_schedule
from jaxswarm.strategies.reevaluation import Reevaluate
from jaxswarm.strategies.restart import ProbingRestart, Restart
from jaxswarm.strategies.schedules import ByIteration, Geometric, Linear, Polynomial
from jaxswarm.strategies.start import Asymmetric, Symmetric
from jaxswarm.strategies.topology import (
    FullyInformed,
    Global,
    Neighbourhood,
    RandomInformants,
    Ring,
    VonNeumann,
)
from jaxswarm.strategies.turning_axes import TurningAxes
from jaxswarm.strategies.warm_start import WarmStart

__all__ = [
    "Absorb",
    "Asymmetric",
    "Blended",
    "Boundary",
    "ByIteration",
    "Canonical",
    "Clamp",
    "Clip",
    "Coefficients",
    "Competitive",
    "Comprehensive",
    "Constriction",
    "Contest",
    "Context",
    "Descent",
    "Direct",
    "DiscreteMoves",
    "Editor",
    "Elite",
    "ElitistLearning",
    "EvolutionaryState",
    "Extent",
    "FitnessInertia",
    "Fly",
    "FullyInformed",
    "FuzzyInertia",
    "Gaussian",
    "Geometric",
    "Global",
    "Hypersphere",
    "Inertia",
    "Intervention",
    "Limit",
    "Linear",
    "ModelGuided",
    "Motion",
    "Neighbourhood",
    "Particle",
    "Periodic",
    "Polynomial",
    "PoolRounds",
    "PrincipalAxes",
    "ProbingRestart",
    "RandomInformants",
    "Reevaluate",
    "Refine",
    "Reflect",
    "Resample",
    "Restart",
    "Ring",
    "Simplified",
    "Start",
    "StateFactor",
    "Symmetric",
    "Topology",
    "TurningAxes",
    "Unlimited",
    "VonNeumann",
    "WarmStart",
    "Weights",
    "read_schedule",
    "static",
]
