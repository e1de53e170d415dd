"""Repeat the step until a mark: for one trial, or for a batch of them together."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.marks import Curve, is_behind
from jaxswarm.engine.passes import Passes, next_pass, step_in_passes
from jaxswarm.engine.pytree import Pytree, select
from jaxswarm.engine.slots import Objective
from jaxswarm.engine.state import State
from jaxswarm.engine.step import step

TRIAL_AXIS = "jaxswarm_trial"

T = TypeVar("T")


class Trial(Pytree):
    """What the loop carries for one trial or, with a leading axis, for several."""

    state: State
    curve: Curve | None
    pause: Any  # it stops short of the mark when it has taken this many steps in all, unless None

    def is_due(self, mark: Array) -> Array:
        behind = is_behind(mark, self.state)
        return behind if self.pause is None else behind & (self.state.tally.steps < self.pause)

    def stepped(self, state: State) -> "Trial":
        return self.replace(state=state, curve=self.curve and self.curve.after_step(state))


def alone(
    algorithm: Algorithm, objective: Objective, trial: Trial, mark: Array, passes: Passes | None
) -> Trial:
    """One trial, without `vmap`, so that it does only the work that it needs itself."""

    def take_step(trial: Trial) -> Trial:
        given = algorithm, objective, trial.state, jnp.array(True)
        return trial.stepped(step(*given) if passes is None else step_in_passes(*given, passes))

    return lax.while_loop(lambda trial: trial.is_due(mark), take_step, trial)


def together(
    algorithm: Algorithm,
    objective: Objective,
    trials: Trial,
    mark: Array,
    passes: Passes | None = None,
    burst: Any = None,
    algorithm_axis: int | None = None,
) -> Trial:
    """A batch under `vmap`. A trial that has arrived passes through the step unchanged.

    With `passes`, each trial keeps its own place in its swarm, so none waits for another's step.
    A GPU waits for the host whenever a loop's length is unknown; with `burst`, it asks whether to
    go on only once in so many turns.
    """

    def is_active(trial: Trial, place: Any) -> Array:
        return trial.is_due(mark) if passes is None else trial.is_due(mark) | (place > 0)

    def turn(algorithm: Algorithm, trial: Trial, place: Any) -> tuple[Trial, Any]:
        active = is_active(trial, place)
        if passes is None:
            return trial.stepped(step(algorithm, objective, trial.state, active)), None
        state, place = next_pass(algorithm, objective, trial.state, place, active, passes)
        curve = select(place == 0, trial.stepped(state).curve, trial.curve)
        return trial.replace(state=state, curve=curve), place

    turn_all = jax.vmap(turn, (algorithm_axis, 0, 0), axis_name=TRIAL_AXIS)
    places = passes and jnp.zeros(trials.state.tally.steps.shape, jnp.uint32)
    # The loop is outside the vmap: inside, JAX would select over the whole state each step.
    return lax.while_loop(
        lambda carry: jax.vmap(is_active)(*carry).any(),
        lambda carry: _repeated(lambda carry: turn_all(algorithm, *carry), carry, burst),
        (trials, places),
    )[0]


def _repeated(change: Callable[[T], T], carry: T, times: Any) -> T:
    if times is None:
        return change(carry)
    return lax.fori_loop(0, times, lambda _, carry: change(carry), carry)
