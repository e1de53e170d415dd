"""Points in the step at which a strategy can act, beyond those that the slots offer."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.checks import PyTree
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Context, Refine, Tools
from jaxswarm.engine.state import Particle, Setup, State
from jaxswarm.engine.stopping import Status


class Hooks(Refine):
    """The base class for a strategy that acts after the move, or at other points of the step.

    Implement only the methods that you need. It goes in `refine`, `discrete` or `warm_start`, and
    its memory survives restarts.

    Example:
        >>> class Sorted(js.strategies.Hooks):  # sorts each point before it is evaluated
        ...     def after_move(self, particles, wanted, context):
        ...         return particles.replace(position=particles.position.sort(axis=1)), wanted
        >>> algorithm = js.algorithms.inertia(refine=Sorted())
    """

    needs_objective: ClassVar[bool] = False
    heeds_active: ClassVar[bool] = True
    reads_variables: ClassVar[bool] = True  # whether `begin` needs `setup.variables`
    stop_status: ClassVar[Status] = Status.STOPPED

    def begin(self, context: Context, setup: Setup) -> PyTree:
        """The trial's first memory. Define it in place of `init` if that depends on `setup`."""
        return self.init(context)

    def init(self, context: Context) -> PyTree:
        return context.memory

    def applies(self, memory: PyTree) -> bool:
        """A Python bool. If it is false, no method but `update` is called or compiled."""
        return True

    def after_move(
        self, particles: Particle, wanted: Array, context: Context
    ) -> tuple[Particle, Array]:
        """The moved particles as they are to be evaluated, and which of the `wanted` still are.

        They are the whole swarm, or one row in the asynchronous order; see `context.index`.
        """
        return particles, wanted

    def after_evaluation(
        self, particles: Particle, score: Score, evaluated: Array, context: Context
    ) -> PyTree:
        """The new memory. `context.random` repeats the numbers that `after_move` drew."""
        return context.memory

    def pauses(self, context: Context) -> Array | bool:
        """Whether this iteration goes without any strategy's `update`, and without refinements."""
        return False

    def span(self, usual: Array, context: Context) -> Array:
        """The size of the swarm that `xtol` is compared with, as a share of the box."""
        return usual

    def stops(self, context: Context) -> Array | bool:
        """Whether the trial ends after this iteration."""
        return False

    def __call__(self, state: State, tools: Tools, context: Context) -> State:
        return state


class Estimator(Hooks):
    """Under noise the least value is only the luckiest. These hooks decide the trial's result."""

    def measures(self, memory: PyTree) -> Array:
        """Whether the points are there to be averaged, so that each needs noise of its own."""
        return jnp.array(False)

    def concluded(self, state: State, context: Context) -> State:
        """The state at the end of a step, with the record or the front that is to be reported."""
        return state

    def judged(self, score: Score, context: Context) -> Score:
        """What the stopping rules see of the record's score."""
        return score
