"""Repeat the step until a goal: for one trial, or for a batch of them together."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.compiler.jaxprs import Program
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.compat import by_platform
from jaxswarm.engine.passes import Passes, next_pass, step_in_passes
from jaxswarm.engine.pytree import Pytree, select, take
from jaxswarm.engine.random import step_key
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Objective, Request
from jaxswarm.engine.state import State
from jaxswarm.engine.step import step
from jaxswarm.runner.curve import Curve, is_behind

TRIAL_AXIS = "jaxswarm_trial"
BURST = 64


class Trial(Pytree):
    """What the loop carries for one trial or, with a leading axis, for several."""

    state: State
    curve: Curve | None = None
    pause: Array | None = None  # it stops short of the goal once it has taken so many steps in all

    def is_due(self, goal: Array) -> Array:
        behind = is_behind(goal, self.state)
        return behind if self.pause is None else behind & (self.state.tally.steps < self.pause)

    def stepped(self, state: State) -> "Trial":
        return self.replace(state=state, curve=self.curve and self.curve.after_step(state))


Carry = tuple[Trial, Array | None]  # with each trial's place in its swarm, if it runs in passes


def alone(
    algorithm: Algorithm, objective: Objective, trial: Trial, goal: Array, passes: Passes | None
) -> Trial:
    """One trial, without `vmap`, so that it does only the work that it needs itself."""

    def take_step(trial: Trial) -> Trial:
        given = algorithm, objective, trial.state, jnp.array(True)
        return trial.stepped(step(*given) if passes is None else step_in_passes(*given, passes))

    return lax.while_loop(lambda trial: trial.is_due(goal), take_step, trial)


def one_by_one(loop: Callable[[list[Any]], list[Any]], goal: Array, trials: Trial) -> Trial:
    """A batch, trial after trial. `loop` takes an index, the goal and a trial's leaves."""
    indices = jnp.arange(len(trials.state.tally.steps), dtype=jnp.uint32)

    def visit(leaves: list[Array], index: Array) -> tuple[list[Array], None]:
        before = [lax.dynamic_index_in_dim(rows, index, 0, False) for rows in leaves]
        after = loop([index.astype(jnp.int32), goal, *before])

        def stored(rows: Array, old: Array, new: Array) -> Array:
            return rows if new is old else lax.dynamic_update_index_in_dim(rows, new, index, 0)

        return list(map(stored, leaves, before, after)), None

    leaves, structure = jax.tree.flatten(trials)
    return jax.tree.unflatten(structure, lax.scan(visit, leaves, indices)[0])


def together(
    algorithm: Algorithm,
    objective: Objective,
    trials: Trial,
    goal: Array,
    passes: Passes | None = None,
    bursts: bool = False,
    algorithm_axis: int | None = None,
) -> Trial:
    """A batch under `vmap`. A trial that has arrived passes through the step unchanged.

    With `passes`, each trial keeps its own place in its swarm, so none waits for another's step.
    A GPU waits for the host whenever a loop's length is unknown; with `bursts`, it asks whether to
    go on only once in `BURST` turns.
    """

    def is_active(trial: Trial, place: Any) -> Array:
        return trial.is_due(goal) if passes is None else trial.is_due(goal) | (place > 0)

    def turn(algorithm: Algorithm, trial: Trial, place: Any) -> tuple[Trial, Any]:
        active = is_active(trial, place)
        if passes is None:
            return trial.stepped(step(algorithm, objective, trial.state, active)), None
        state, place = next_pass(algorithm, objective, trial.state, place, active, passes)
        curve = select(place == 0, trial.stepped(state).curve, trial.curve)
        return trial.replace(state=state, curve=curve), place

    def turn_all(carry: Carry) -> Carry:
        return jax.vmap(turn, (algorithm_axis, 0, 0), axis_name=TRIAL_AXIS)(algorithm, *carry)

    first = trials, passes and jnp.zeros(trials.state.tally.steps.shape, jnp.uint32)
    body = turn_all
    if bursts:
        once = Program(turn_all, first)  # traced once, for both platforms
        body = functools.partial(by_platform, once, functools.partial(_burst, once))
    # The loop is outside the vmap: inside, JAX would select over the whole state each step.
    return lax.while_loop(lambda carry: jax.vmap(is_active)(*carry).any(), body, first)[0]


def _burst(turn: Callable[[Carry], Carry], carry: Carry) -> Carry:
    """`BURST` turns, in a loop of known length, with one kernel for all their steps' keys."""
    state = carry[0].state
    ahead = jnp.arange(BURST + 1, dtype=jnp.int32)
    keys_from = jax.vmap(step_key, (None, 0))
    keys = jax.vmap(keys_from)(state.key, state.tally.steps[:, None] + ahead[None])

    def keyed(carry: Carry, key: Array) -> Carry:
        trials, places = carry
        return trials.replace(state=trials.state.replace(step_key=key)), places

    def own_keys(carry: Carry) -> Array:
        return jax.vmap(take)(keys, carry[0].state.tally.steps - state.tally.steps)

    def tick(carry: Carry, in_turn: Array) -> tuple[Carry, None]:
        # Without passes, a trial takes a step at every turn until it stops using keys.
        key = in_turn if carry[1] is None else own_keys(carry)
        after = keyed(turn(keyed(carry, key)), state.step_key)  # drops the turn's new key
        # So that both turns of the body are compiled alike, and round alike.
        return lax.optimization_barrier(after), None

    # With two turns in the body, each writes where the other reads, and no buffer is copied.
    carry, _ = lax.scan(tick, carry, keys[:, :BURST].swapaxes(0, 1), unroll=2)
    return keyed(carry, own_keys(carry))


def one_of(objectives: tuple[Objective, ...], which: Array) -> Objective:
    """One of several objectives, for a whole group. Under `vmap`, `which` must not differ."""
    branches = [lambda request, one=one: one(request) for one in objectives]
    return objectives[0] if len(objectives) == 1 else lambda it: lax.switch(which, branches, it)


def side_by_side(objectives: tuple[Objective, ...]) -> Objective:
    """Each objective gets an equal slice of the batch, which is gathered without moving data."""

    def objective(request: Request) -> Score:
        batch = lax.all_gather(request._replace(keys=jax.random.key_data(request.keys)), TRIAL_AXIS)
        batch = batch._replace(keys=jax.random.wrap_key_data(batch.keys, impl="threefry2x32"))
        width = len(batch.points) // len(objectives)
        scores = [
            jax.vmap(one)(jax.tree.map(lambda rows, at=place * width: rows[at : at + width], batch))
            for place, one in enumerate(objectives)
        ]
        joined = jax.tree.map(lambda *rows: jnp.concatenate(rows), *scores)
        return take(joined, lax.axis_index(TRIAL_AXIS))

    return objectives[0] if len(objectives) == 1 else objective
