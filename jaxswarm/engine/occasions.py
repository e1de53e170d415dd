"""Strategies for an occasion that only some searches offer: discrete variables, or an `x0`.

Each has a slot of its own, so it goes with any other strategies. Without its occasion it has no
memory, and is not in the compiled program.
"""

from typing import Any, ClassVar, NamedTuple

from jax import Array

from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Context, Refine, Strategy, missing
from jaxswarm.engine.state import Particle


class Variables(NamedTuple):
    """What the box does not say about a space with integers or choices."""

    whole: Any  # a mask over the coordinates, which are rounded before an evaluation
    repeatable: Any  # whether a second evaluation of a point would tell nothing new


class Occasional(Strategy):
    def begun(self, context: Context, occasion: Any) -> Any:
        """The memory with which a trial begins."""
        raise missing(self, "begun(self, context, occasion)")

    def init(self, context: Context) -> Any:
        """The memory outlives restarts."""
        return context.memory


class Opening(Occasional, Refine):
    """What a swarm does about an `x0` that comes without a spread. Its occasion is their number."""

    needs_objective: ClassVar[bool] = False
    heeds_active: ClassVar[bool] = True

    def is_under_way(self, memory: Any) -> Array:
        """Whether it is holding the swarm close together, which is then no sign of the end."""
        raise missing(self, "is_under_way(self, memory)")


class Revision(Occasional):
    """The last word on where particles go, in a space with discrete `Variables`.

    It sees a block of particles at once, and `context.index` holds their indices.
    """

    def __call__(self, landed: Particle, active: Array, context: Context) -> tuple[Particle, Array]:
        """The block as it is to be evaluated, and which of the `active` particles are worth it."""
        raise missing(self, "__call__(self, landed, active, context)")

    def noted(self, moved: Particle, score: Score, evaluated: Array, context: Context) -> Any:
        """The memory after these evaluations. `context.random` repeats the numbers of the call."""
        return context.memory

    def is_lost(self, context: Context) -> Array:
        """Whether the scores have told nothing yet. Until they do, the other strategies wait."""
        raise missing(self, "is_lost(self, context)")

    def is_exhausted(self, memory: Any) -> Array:
        """Whether every point of the space has been evaluated."""
        raise missing(self, "is_exhausted(self, memory)")
