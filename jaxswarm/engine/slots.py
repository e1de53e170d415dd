"""What the step asks of the strategy in each slot of an algorithm.

`init` and `update` see the whole swarm, once a step. `__call__` moves one particle; the step
maps it over the swarm (synchronous order) or loops it (asynchronous order).
"""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxswarm.engine.checks import Number, PyTree, is_traced, real_number
from jaxswarm.engine.pytree import Pytree
from jaxswarm.engine.random import Random
from jaxswarm.engine.score import Score
from jaxswarm.engine.state import Bounds, Particle, Swarm


class Context(NamedTuple):
    """What a strategy may read."""

    swarm: Swarm
    bounds: Bounds
    memory: PyTree  # the strategy's own: what its `init` or `update` last returned
    random: Random
    progress: Array  # the share of the budget that is used, from 0 to 1
    iteration: Array  # iterations finished
    index: Any  # the particle being moved; None in `init` and `update`
    slot: str | None = None  # this and the next two are private
    strategies: Mapping[str, "Strategy"] = {}
    memories: Mapping[str, PyTree] = {}

    def memory_of(self, which: "type[Strategy] | str") -> PyTree:
        """The memory of another strategy of the algorithm, given its class or its slot's name.

        In `update` it is that of the last iteration, and elsewhere that of this one. For example,
        a motion follows the exemplars of an intervention with `context.memory_of(Breeding)`.
        """
        found = [
            slot
            for slot, one in self.strategies.items()
            if (isinstance(one, which) if isinstance(which, type) else slot == which)
        ]
        if len(found) != 1:
            held = (f"{slot}={type(one).__name__}" for slot, one in self.strategies.items())
            raise ValueError(
                f"memory_of({getattr(which, '__name__', repr(which))}) fits {len(found)} of the "
                f"algorithm's strategies, and must fit one: {', '.join(held)}."
            )
        if found[0] not in self.memories:
            raise ValueError("memory_of cannot be used in init or begin: no memory exists yet.")
        return self.memories[found[0]]


class Weights(NamedTuple):
    w: Number
    c1: Number
    c2: Number


def missing(strategy: object, method: str) -> NotImplementedError:
    return NotImplementedError(f"{type(strategy).__name__} must define {method}.")


class Schedule(Pytree):
    """A number that changes over a run."""

    calls_function: ClassVar[bool] = False  # if so, it may return anything; see `engine.health`

    def __post_init__(self) -> None:
        for leaf in () if self.calls_function else jax.tree.leaves(self):
            if not is_traced(leaf) and np.isnan(leaf).any():
                raise ValueError(f"A schedule's numbers cannot be NaN: {self!r}.")

    def __call__(self, progress: Array, iteration: Array) -> Array:
        raise NotImplementedError


class Strategy(Pytree):
    needs_box: ClassVar[bool] = False  # if so, a search with an open side is refused

    def init(self, context: Context) -> PyTree:
        """The memory of a fresh swarm, which has positions and no values yet."""
        return None

    def update(self, context: Context) -> PyTree:
        """The memory for this iteration, with the shapes and types that `init` gave it."""
        return context.memory

    def check_numbers(self, *fields: str) -> None:
        """For `__post_init__`: insist that these fields are numbers, and make them floats."""
        for name in fields:
            object.__setattr__(self, name, real_number(name, getattr(self, name)))


class Start(Pytree):
    def __call__(self, bounds: Bounds, count: int, random: Random) -> tuple[Array, Array]:
        """Positions and velocities, each of shape (count, dim)."""
        raise missing(self, "__call__(self, bounds, count, random)")


class Topology(Strategy):
    def __call__(self, particle: Particle, context: Context) -> Array:
        """The guide: the position that the social term pulls toward."""
        raise missing(self, "__call__(self, particle, context)")

    def resting(self, context: Context) -> Array | None:
        """Whether this particle sits the iteration out, unmoved and unevaluated. None: never."""
        return None


class Coefficients(Strategy):
    def __call__(self, particle: Particle, context: Context) -> Weights:
        raise missing(self, "__call__(self, particle, context)")


class Motion(Strategy):
    def __call__(
        self, particle: Particle, guide: Array, weights: Weights, context: Context
    ) -> Array:
        """The new velocity, which is added to the position."""
        raise missing(self, "__call__(self, particle, guide, weights, context)")


class Limit(Strategy):
    def __call__(self, particle: Particle, context: Context) -> Array:
        """The velocity to use, given a particle with its new velocity and its old position."""
        raise missing(self, "__call__(self, particle, context)")


class Boundary(Strategy):
    # A rule that lets particles out says so, and has the fields `count_skipped` and `patience`.
    confines: ClassVar[bool] = True

    def __call__(self, particle: Particle, context: Context) -> Particle:
        """What becomes of a particle that has just moved, perhaps out of the box."""
        raise missing(self, "__call__(self, particle, context)")


class Thinning(Pytree):
    """With several objectives: which points of a front stay in the archive."""

    def __call__(self, objectives: Array, kept: Array, size: int) -> Array:
        """The mask `kept` over the rows of `objectives`, cut down to at most `size` rows."""
        raise missing(self, "__call__(self, objectives, kept, size)")


class Request(NamedTuple):
    """Points to score, all in the box. The scores of those that are not `wanted` are ignored."""

    points: Array
    wanted: Array
    keys: Array  # one for each point, for objectives that are random
    iteration: Array
    shared_key: Array | None = None  # the iteration's, as two words, for `stochastic(shared=True)`
    is_measuring: Array | None = None  # if so, even such an objective gets the points' own keys


Objective = Callable[[Request], Score]


class Refine(Strategy):
    """Work on the whole swarm before it moves, through private state. See `Intervention`."""

    needs_objective: ClassVar[bool] = True
    needs_gradient: ClassVar[bool] = False
    heeds_active: ClassVar[bool] = False  # its call changes nothing unless `tools.active`
    reevaluates: ClassVar[bool] = False  # if so, no value may be taken for known

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        """From (state, tools, context), the new state. An `Intervention` takes others."""
        raise missing(self, "__call__(self, state, tools, context)")


class Tools(NamedTuple):
    """What the step lends to a refinement."""

    active: Array  # False when the step will discard the result
    objective: Objective  # counts nothing: the caller charges the tally
    evaluate: Callable[..., Any]  # (state, points, wanted) -> (state, Score, evaluated)
    start: Start
