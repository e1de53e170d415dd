"""Strategies: the parts that algorithms are made of, and the base classes for writing more.

In their equations x is a particle's position, v its velocity and p its personal best. g is its
guide, which the topology chooses: by default the global best. r1 and r2 are uniform on 0..1, and t
is the share of the budget that is used.

A subclass is a frozen dataclass and a pytree. Its fields are traced, except those declared with
`static`. Any strategy but a `Start` may keep a memory: `init(context)` returns the first,
`update(context)` returns a new one in each iteration, and `context.memory` reads it.
"""

from jaxswarm.engine.editor import Editor, Intervention
from jaxswarm.engine.hooks import Hooks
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
from jaxswarm.strategies.boundary.walls import Absorb, Clip, Fly, Periodic, Reflect, Resample
from jaxswarm.strategies.coefficients.evolutionary import ElitistLearning, EvolutionaryState
from jaxswarm.strategies.coefficients.fitness import FitnessInertia, StateFactor
from jaxswarm.strategies.coefficients.fuzzy import FuzzyInertia
from jaxswarm.strategies.coefficients.scheduled import Constriction, Inertia
from jaxswarm.strategies.discrete.moves import DiscreteMoves
from jaxswarm.strategies.limit import Clamp, Extent, Unlimited
from jaxswarm.strategies.motion.classic import (
    Blended,
    Canonical,
    Competitive,
    Direct,
    Gaussian,
    Hypersphere,
    Simplified,
)
from jaxswarm.strategies.motion.model_guided import ModelGuided
from jaxswarm.strategies.motion.principal_axes import PrincipalAxes
from jaxswarm.strategies.motion.turning_axes import TurningAxes
from jaxswarm.strategies.refine.descent import Descent
from jaxswarm.strategies.refine.pool_rounds import PoolRounds
from jaxswarm.strategies.refine.reevaluation import Reevaluate
from jaxswarm.strategies.refine.restart import ProbingRestart, Restart
from jaxswarm.strategies.schedules import ByIteration, Geometric, Linear, Polynomial, read_schedule
from jaxswarm.strategies.start import Asymmetric, Symmetric
from jaxswarm.strategies.topology.exemplars import Comprehensive, Contest, Elite
from jaxswarm.strategies.topology.neighbourhoods import (
    FullyInformed,
    Global,
    Neighbourhood,
    RandomInformants,
    Ring,
    VonNeumann,
)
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
    "Hooks",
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
