"""Drive a swarm yourself. The two halves of the engine's step, with your evaluation between."""

import dataclasses
import functools
import numbers
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from jaxswarm.algorithms.compose import as_algorithm, check_suits
from jaxswarm.compiler.traced import with_schedules_traced
from jaxswarm.engine import step
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.begin import ScoreKind, begin
from jaxswarm.engine.checks import (
    Count,
    Flags,
    Number,
    PyTree,
    Seed,
    is_traced,
    unmasked,
    whole_number,
)
from jaxswarm.engine.compat import under_transformation
from jaxswarm.engine.contexts import first_memories
from jaxswarm.engine.pytree import Pytree, cast_floats, select, static
from jaxswarm.engine.random import trial_key
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Request
from jaxswarm.engine.state import Setup, State
from jaxswarm.hosts.calls import HostCalls
from jaxswarm.interface.search_state import (
    HeldConstraints,
    Search,
    call_staged,
    checked_state,
    run_compiled,
)
from jaxswarm.objectives.binding import Binder
from jaxswarm.objectives.constraints import Constraints
from jaxswarm.objectives.evaluator import violations
from jaxswarm.runner.setup import Options, as_maximized, score_kind, set_up, stopping_rules
from jaxswarm.spaces.resolution import in_float32, warn_if_flattened
from jaxswarm.spaces.space import BoundsLike, Space
from jaxswarm.system.devices import platform

MEASURED = "measured"


class _Start(Pytree):
    space: Space
    setup: Setup
    kind: ScoreKind = static()


def init(
    algorithm: Algorithm | str | None,
    bounds: BoundsLike | None = None,
    seed: Seed = 0,
    max_evals: Count | None = None,
    *,
    max_iters: Count | None = None,
    target: Number | None = None,
    x0: PyTree = None,
    spread: Number | None = None,
    integrality: Flags | None = None,
    stall_iters: Count | None = None,
    ftol: Number | None = None,
    xtol: Number | None = None,
    constraints: Constraints | Literal["measured"] = (),
    maximize: Flags = False,
    objectives: int | None = None,
    size: int = 100,
    scale: PyTree = None,
    noisy: bool = False,
) -> Search:
    """Start a search that you drive yourself, with `ask` and `tell`.

    The three are pure functions, so the loop may run in Python or under `jax.jit`. For one point at
    a time, use `Optimizer`.

    Args:
        algorithm: a preset's name or an `Algorithm`, or None for "default". Give the same one to
            `ask` and `tell`. It cannot be one that evaluates points of its own, such as "apso".
        bounds: as in `minimize`.
        seed: an int or a JAX key.
        max_evals: the budget, over which schedules run. The default is that of `minimize`.
        max_iters: the most moves of the swarm.
        target: end at a value this good.
        x0: a starting point, or several along a leading axis.
        spread: start within this share of each side of the box around `x0`.
        integrality: for each coordinate, whether it is an integer.
        stall_iters: end after this many iterations without a gain above `ftol`.
        ftol: the least gain that counts for `stall_iters`.
        xtol: end when the swarm spans at most this share of each side of the box.
        constraints: as in `minimize`, or "measured" if you give their values to `tell`.
        maximize: True, or one bool for each objective.
        objectives: with an algorithm for several objectives, their number; 2 unless given.
        size: with several objectives, the most points that the front may have.
        scale: how far from `x0` to start, where the bounds are open or absent.
        noisy: whether the values are noisy, which `stochastic` says for `minimize`.

    Returns:
        The state, a pytree. `state.done` says whether the search has ended, and `state.result` is
        the `Result` or the `Front` so far.

    Example:
        >>> state = js.init("inertia", [(-5, 5)] * 2, max_evals=1000)
        >>> while not state.done:
        ...     xs, state = js.ask("inertia", state)
        ...     state = js.tell("inertia", state, (xs**2).sum(axis=1))
        >>> print(state.result.fun < 0.01, state.result.nfev)
        True 1000
    """
    algorithm = drivable(algorithm)
    usual = np.size(maximize) if np.ndim(maximize) == 1 else 1 if algorithm.archive is None else 2
    count = usual if objectives is None else whole_number("objectives", objectives)
    check_suits(algorithm, several=count > 1)
    if count > 1 and any(rule is not None for rule in (target, stall_iters, ftol)):
        raise TypeError("target, stall_iters and ftol are for one objective.")
    maximized = as_maximized(maximize, count)
    stopping = stopping_rules(max_evals, max_iters, target, stall_iters, ftol, xtol)
    is_measured = isinstance(constraints, str) and constraints == MEASURED
    given = seed, x0, spread, integrality, () if is_measured else constraints
    options = Options(None, bounds, algorithm, stopping, *given, maximize=maximized)  # type: ignore[arg-type]
    options = dataclasses.replace(options, scale=scale, is_noisy=bool(noisy))
    sized, regime, space, setup, functions, _, is_lucky = set_up(options)
    algorithm = with_schedules_traced(sized, setup.bounds.low.dtype)
    kind = score_kind(functions, whole_number("size", size) if count > 1 else None, count)
    start = _Start(space, setup, kind._replace(constrained=True) if is_measured else kind)
    search = call_staged(_init, algorithm, start)
    search = search.replace(maximized=maximized, regime=regime, is_lucky=is_lucky)
    if not functions:
        return search
    return search.replace(
        constraints=HeldConstraints(functions),
        violation=jnp.zeros(algorithm.size, search.point_dtype),
        withheld=search.wanted,
    )


def ask(algorithm: Algorithm | str | None, state: Search) -> tuple[PyTree, Search]:
    """Get the next points to evaluate. Asking again before `tell` repeats them.

    Args:
        algorithm: the one that `init` got.
        state: from `init` or `tell`.

    Returns:
        The points, with a row for each particle, and the state to give to `tell`. All points are in
        the box. Skip those where `state.wanted` is False, and tell any value for them.

    Example:
        >>> state = js.init("inertia", [(-5, 5)] * 2, max_evals=1000)
        >>> xs, state = js.ask("inertia", state)
        >>> xs.shape
        (50, 2)
    """
    algorithm, held = drivable(algorithm), checked_state(state).constraints
    point = jax.ShapeDtypeStruct(state.trial.bounds.low.shape[-1:], state.point_dtype)
    with HostCalls().open() as hosts:
        binder = Binder(state.space, point, hosts, has_usual_options=True)
        bound = tuple(map(binder.constraint, held.constraints if held else ()))
        x, state = run_compiled(_ask, algorithm, state.replace(constraints=None), bound)
        if bound and not under_transformation():
            jax.block_until_ready(state)
            hosts.raise_any_error()
    return x, state.replace(constraints=held)


def tell(
    algorithm: Algorithm | str | None,
    state: Search,
    values: ArrayLike,
    constraints: ArrayLike | None = None,
) -> Search:
    """Report the values of the points that `ask` gave.

    Args:
        algorithm: the one that `init` got.
        state: the one that `ask` returned.
        values: one for each point, in their order, and NaN for a point that failed. With several
            objectives, a row for each point. float64 values keep all their digits, whatever JAX's
            setting, unless the state passes through `jit`.
        constraints: after `init(constraints="measured")`, a value or a row of them for each point.
            They are at most 0 where they hold.

    Returns:
        The new state.

    Example:
        >>> state = js.init("inertia", [(-5, 5)] * 2, max_evals=1000)
        >>> xs, state = js.ask("inertia", state)
        >>> state = js.tell("inertia", state, (xs**2).sum(axis=1))
        >>> print(state.result.nfev, state.done)
        50 False
    """
    size, count = checked_state(state).trial.swarm.size, len(state.maximized)
    values = as_values(values)
    if values.shape not in ((size, count), (size,) * (count == 1)) or not values.ndim:
        needed = f"{size} values, one" if count == 1 else f"shape {(size, count)}, a row"
        hint = " For another number of objectives, give init objectives=." * (values.ndim == 2)
        raise ValueError(f"tell needs {needed} for each point, not shape {values.shape}.{hint}")
    if not is_traced(state.asked) and not state.asked:
        raise ValueError("tell needs the state that the last ask returned.")
    measured = _measured(state, constraints)
    if isinstance(values, np.ndarray) and not state.is_widened and not _fits(values, state):
        can_widen = not under_transformation() and platform() != "tpu"
        if not can_widen or state.trial.tally.steps > 0:  # these or earlier values are rounded
            for column in values.reshape(size, count).T:
                warn_if_flattened(column, np.float32)
        state = state.widened() if can_widen else state
    told = values.reshape(size, count), measured
    after = run_compiled(_tell, drivable(algorithm), state.replace(constraints=None), *told)
    return after.replace(constraints=state.constraints)


def _measured(state: Search, given: Any) -> Any:
    """A row of the constraints' values for each point, or None."""
    size = state.trial.swarm.size
    if state.constraints is not None or state.trial.swarm.record.score.violation is None:
        if given is not None:
            raise ValueError('To tell the constraints, start with init(constraints="measured").')
        return None
    if given is None:
        raise ValueError("This search's constraints are measured: give tell their values.")
    if (jnp if is_traced(given) else np).asarray(unmasked(given)).dtype == bool:
        raise TypeError("A constraint's value is a number, at most 0 where it holds, not a bool.")
    given = as_values(given)
    if given.shape[:1] != (size,) or given.ndim > 2 or not given.size:
        raise ValueError(f"constraints needs a row for each of {size} points, not {given.shape}.")
    return given.reshape(size, -1)


def _init(algorithm: Algorithm, start: _Start) -> Search:
    setup = start.setup._replace(key=trial_key(start.setup.key, 0))
    trial = begin(algorithm, setup, start.kind)
    nobody, dtype = jnp.zeros(algorithm.size, bool), trial.bounds.low.dtype
    return cast_floats(
        Search(trial, start.space, jnp.array(False), nobody, nobody, dtype.name), dtype
    )


def _ask(algorithm: Algorithm, search: Search, constraints: tuple[Any, ...]) -> tuple[Any, Search]:
    trial = search.trial
    algorithm = cast_floats(algorithm, trial.bounds.low.dtype)
    _check_belongs(algorithm, trial)
    active = trial.tally.running & ~search.asked
    trial = step.prepare(algorithm, no_objective, trial, active)
    moved = step.move(algorithm, trial, active, 0, trial.swarm.size)
    trial = trial.replace(swarm=trial.swarm.replace(particles=moved.particles))
    points = search.space.legal(step.points_of(algorithm, trial, moved)).astype(search.point_dtype)
    new = search.replace(wanted=moved.evaluated, charged=moved.charged)
    if constraints:
        violation, forbidding = violations(
            constraints, search.space, points, moved.evaluated, trial.tally.steps
        )
        withheld = moved.evaluated & ~(forbidding <= 0)
        new = new.replace(wanted=new.wanted & ~withheld, violation=violation, withheld=withheld)
    search = select(search.asked, search, new).replace(trial=trial, asked=jnp.array(True))
    return search.space.structure.unflatten(points), search


def _tell(algorithm: Algorithm, search: Search, values: Array, measured: Array | None) -> Search:
    trial, dtype = search.trial, search.trial.bounds.low.dtype
    algorithm = cast_floats(algorithm, dtype)
    values = jnp.where(np.array([search.maximized]), -values.astype(dtype), values.astype(dtype))
    evaluated, constraints = search.wanted, []
    if measured is not None:
        constraints = [jnp.maximum(measured.astype(dtype), 0).sum(axis=1)]
    elif search.violation is not None and search.withheld is not None:
        evaluated |= search.withheld
        constraints = [search.violation.astype(dtype), ~search.withheld]
    if trial.swarm.front is None:
        score = Score.of(values[:, 0], *constraints)
    else:
        score = Score.of_several(values, *constraints)
    moved = step.Moved(trial.swarm.particles, evaluated, search.charged)
    trial = step.accept(
        algorithm, trial, moved, score.with_slack(trial.swarm.leader.score.slack), 0
    )
    trial = step.finish(algorithm, trial, trial.tally.running & search.asked)
    nobody = jnp.zeros_like(search.wanted)
    withheld = None if search.withheld is None else nobody
    return search.replace(
        trial=trial, asked=jnp.array(False), wanted=nobody, charged=nobody, withheld=withheld
    )


def as_values(given: Any) -> Any:
    if isinstance(given, Array) or is_traced(given):
        return jnp.asarray(given)
    values = np.asarray(unmasked(given))
    for one in () if values.dtype.kind in "fiub" else values.ravel().tolist():
        if not isinstance(one, numbers.Real):
            raise TypeError(f"tell needs real numbers, not {one!r}. Give NaN for a failed point.")
    return values.astype(float)


def _fits(values: np.ndarray, search: Search) -> bool:
    if search.point_dtype == "float64":
        return True
    return np.array_equal(in_float32(values), values, equal_nan=True)


def drivable(given: Any) -> Algorithm:
    algorithm = as_algorithm(given)
    causes = [
        f"its {type(one).__name__} evaluates points of its own within an iteration (refine=())"
        for one in algorithm.refinements.values()
        if one.needs_objective
    ]
    if algorithm.order != "synchronous":
        causes.append('each particle waits for the value of the one before (order="synchronous")')
    if causes:
        raise ValueError(
            f"Ask and tell cannot drive this algorithm: {', and '.join(causes)}. Change it as in "
            "the brackets, or use js.minimize with js.host(function)."
        )
    return algorithm


def _check_belongs(algorithm: Algorithm, trial: State) -> None:
    check_suits(algorithm, several=trial.swarm.front is not None)
    needed = jax.eval_shape(functools.partial(first_memories, algorithm), trial)
    if len({jax.tree.structure(needed), jax.tree.structure(trial.memory)}) > 1:
        raise ValueError("This state is of another algorithm. Give ask the one that init got.")


def no_objective(request: Request) -> Score:
    raise ValueError("A refinement with needs_objective = False called the objective.")
