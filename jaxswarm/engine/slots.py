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
    """What a strategy may read. The engine makes it, and passes it to each method.

    Attributes:
        swarm: has `particles`, stacked along a leading axis; `leader`, the global best; `record`,
            the trial's best, which survives restarts; and `size`.
        bounds: has `low`, `high`, `width` and `confine(position)`.
        memory: what this strategy's `init` or `update` last returned.
        random: has `uniform(shape)`, `uniform_pair(shape)`, `normal(shape)`, `integers(count,
            shape)` and `key()`. Each call in your source gives fresh numbers.
        progress: the share of the budget that is used, from 0 to 1.
        iteration: the number of iterations finished.
        index: the index of the particle being moved. It is None in `init` and `update`.
        slot: private.
        strategies: private.
        memories: private; use `memory_of`.

    Example:
        >>> class Fading(js.strategies.Limit):
        ...     def __call__(self, particle, context):
        ...         most = (1 - context.progress) * context.bounds.width
        ...         return jnp.clip(particle.velocity, -most, most)
        >>> algorithm = js.algorithms.inertia(limit=Fading())
    """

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
        """Read the memory of another strategy of the algorithm.

        Args:
            which: its class, or the name of its slot, such as "topology".

        Returns:
            In `update`, its memory of the last iteration, and elsewhere that of this one. `init`
            cannot read it.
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
    """The coefficients of one move, which `Coefficients` return and a `Motion` takes.

    Each is a number, or has an entry for each coordinate.

    Attributes:
        w: the inertia.
        c1: the pull toward the personal best.
        c2: the pull toward the guide.

    Example:
        >>> js.strategies.Weights(0.7, 1.5, 1.5)
        Weights(w=0.7, c1=1.5, c2=1.5)
    """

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
    """The base class for the slot `start`: where a swarm begins, also after a restart.

    Implement `__call__(self, bounds, count, random)`, and return the positions and the velocities,
    each of shape (count, dim). `bounds` and `random` are as in `Context`.

    Example:
        >>> class Central(js.strategies.Start):
        ...     def __call__(self, bounds, count, random):
        ...         shares = 0.25 + 0.5 * random.uniform((count, len(bounds.low)))
        ...         return bounds.low[None] + shares * bounds.width[None], 0.0
        >>> algorithm = js.algorithms.inertia(start=Central())
    """

    def __call__(self, bounds: Bounds, count: int, random: Random) -> tuple[Array, Array]:
        """Positions and velocities, each of shape (count, dim)."""
        raise missing(self, "__call__(self, bounds, count, random)")


class Topology(Strategy):
    """The base class for the slot `topology`: whom a particle follows.

    Implement `__call__(self, particle, context)`, and return the guide: the position that takes the
    place of the global best in this particle's move. If the guide is the best of some neighbours,
    subclass `Neighbourhood` instead.

    `init` and `update` are optional, and keep a memory. So is `resting(self, context)`: a particle
    for which it is true is neither moved nor evaluated in this iteration.

    Example:
        >>> class MeanBest(js.strategies.Topology):
        ...     def __call__(self, particle, context):
        ...         return context.swarm.particles.best.position.mean(axis=0)
        >>> algorithm = js.algorithms.inertia(topology=MeanBest())
    """

    def __call__(self, particle: Particle, context: Context) -> Array:
        """The guide: the position that the social term pulls toward."""
        raise missing(self, "__call__(self, particle, context)")

    def resting(self, context: Context) -> Array | None:
        """Whether this particle sits the iteration out, unmoved and unevaluated. None: never."""
        return None


class Coefficients(Strategy):
    """The base class for the slot `coefficients`: the inertia and the two pulls.

    Implement `__call__(self, particle, context)`, and return this particle's `Weights`. `init` and
    `update` are optional. They see the whole swarm, and return a memory.

    Example:
        >>> class RandomInertia(js.strategies.Coefficients):
        ...     least: float = 0.5
        ...
        ...     def __call__(self, particle, context):
        ...         w = self.least + 0.5 * context.random.uniform()
        ...         return js.strategies.Weights(w, c1=1.5, c2=1.5)
        >>> algorithm = js.algorithms.inertia(coefficients=RandomInertia(least=0.4))
    """

    def __call__(self, particle: Particle, context: Context) -> Weights:
        raise missing(self, "__call__(self, particle, context)")


class Motion(Strategy):
    """The base class for the slot `motion`: the velocity update.

    Implement `__call__(self, particle, guide, weights, context)`, and return the new velocity.
    `guide` comes from the topology, and `weights` from the coefficients. For a rule that gives a
    new position, return that position less `particle.position`. `init` and `update` are optional,
    and keep a memory.

    Example:
        >>> class SocialOnly(js.strategies.Motion):
        ...     def __call__(self, particle, guide, weights, context):
        ...         pull = context.random.uniform(guide.shape) * (guide - particle.position)
        ...         return weights.w * particle.velocity + weights.c2 * pull
        >>> algorithm = js.algorithms.inertia(motion=SocialOnly())
    """

    def __call__(
        self, particle: Particle, guide: Array, weights: Weights, context: Context
    ) -> Array:
        """The new velocity, which is added to the position."""
        raise missing(self, "__call__(self, particle, guide, weights, context)")


class Limit(Strategy):
    """The base class for the slot `limit`: a bound on the velocity.

    Implement `__call__(self, particle, context)`, and return the velocity to use. The particle has
    its new velocity and its old position. `init` and `update` are optional, and keep a memory.

    Example:
        >>> class Smooth(js.strategies.Limit):
        ...     def __call__(self, particle, context):
        ...         most = 0.2 * context.bounds.width
        ...         return most * jnp.tanh(particle.velocity / most)
        >>> algorithm = js.algorithms.inertia(limit=Smooth())
    """

    def __call__(self, particle: Particle, context: Context) -> Array:
        """The velocity to use, given a particle with its new velocity and its old position."""
        raise missing(self, "__call__(self, particle, context)")


class Boundary(Strategy):
    # A rule that lets particles out says so, and has the fields `count_skipped` and `patience`.
    """The base class for the slot `boundary`: what happens at the walls of the box.

    Implement `__call__(self, particle, context)`. It gets every particle that has just moved, and
    returns it inside the box, with any velocity. `init` and `update` are optional, and keep a
    memory.

    Example:
        >>> class BackToBest(js.strategies.Boundary):
        ...     def __call__(self, particle, context):
        ...         x = particle.position
        ...         inside = x == context.bounds.confine(x)
        ...         return particle.replace(position=jnp.where(inside, x, particle.best.position))
        >>> algorithm = js.algorithms.inertia(boundary=BackToBest())
    """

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
    """The base class for the slot `refine`: work on the whole swarm before it moves.

    Do not subclass it directly, since its call takes the engine's private state. Subclass
    `Intervention` to evaluate points or replace particles, or `Hooks` to act after the move.

    Example:
        >>> both = js.strategies.Restart(), js.strategies.Reevaluate()
        >>> algorithm = js.algorithms.inertia(refine=both)
        >>> all(isinstance(one, js.strategies.Refine) for one in algorithm.refine)
        True
    """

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
