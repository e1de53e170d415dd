"""Calling each strategy, with an error that names it if it returns the wrong thing.

Otherwise the mistake would surface later, in code that its author has never seen. The checks run
while the step is traced, and add nothing to the compiled program.
"""

import inspect
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.checks import PyTree
from jaxswarm.engine.hooks import Hooks
from jaxswarm.engine.origin import is_ours
from jaxswarm.engine.pytree import cast_floats, select
from jaxswarm.engine.random import Random
from jaxswarm.engine.score import Score
from jaxswarm.engine.shapes import (
    as_array,
    change_between,
    described,
    is_array,
    numbers_like,
    spread,
)
from jaxswarm.engine.slots import Boundary, Context, Motion, Refine, Start, Strategy, Tools, Weights
from jaxswarm.engine.state import Bounds, Particle, Setup, State

# What JAX and Python raise when an array of the wrong shape, or no array, goes into arithmetic.
_MISUSE = (TypeError, ValueError, AttributeError, IndexError)


def complaint(strategy: Any, method: str, returned: Any, expected: str) -> str:
    name = f"{type(strategy).__name__}.{method}"
    return f"{name} returned {described(returned)}; it must return {expected}."


def start(strategy: Start, bounds: Bounds, count: int, random: Random) -> tuple[Array, Array]:
    returned: Any = strategy(bounds, count, random)
    like = jax.ShapeDtypeStruct((count, len(bounds.low)), bounds.low.dtype)
    expected = f"(positions, velocities), each {described(like)}: a row for each particle"
    message = complaint(strategy, "__call__", returned, expected)
    try:
        position, velocity = returned
    except (TypeError, ValueError):
        raise TypeError(message) from None
    if as_array(position, message, float, int, bool).shape[:1] != (count,):
        raise ValueError(message)
    return numbers_like(like, position, message), numbers_like(like, velocity, message)


def velocity(algorithm: Algorithm, particle: Particle, context: Callable[[str], Context]) -> Array:
    """The topology, the coefficients, the motion and the limit, in turn."""
    guide = algorithm.topology(particle, context("topology"))
    weights = algorithm.coefficients(particle, context("coefficients"))
    if type(weights) in (tuple, list) and len(weights) == len(Weights._fields):
        weights = Weights(*weights)
    motion, limit = algorithm.motion, algorithm.limit
    # A user's motion may have agreed on other guides and weights with the user's other strategies.
    is_standard = is_ours(motion.__call__)
    if is_standard:
        guide = _guide(algorithm, particle, guide)
    try:
        new = new_velocity(motion, particle, guide, weights, context("motion"))
    except _MISUSE as error:
        try:
            _guide(algorithm, particle, guide)
            _check_weights(algorithm, particle, weights)
        except _MISUSE as cause:
            if is_standard:
                raise cause from None
            error.add_note(f"This may be why: {cause}")
        raise
    limited = limit(particle.replace(velocity=new), context("limit"))
    return _vector(limit, particle, limited, "the velocity to use")


def new_velocity(
    motion: Motion, particle: Particle, guide: Any, weights: Any, context: Context
) -> Array:
    return _vector(motion, particle, motion(particle, guide, weights, context), "the new velocity")


def landing(boundary: Boundary, particle: Particle, context: Context) -> Particle:
    landed = _like(particle, boundary(particle, context), boundary, "__call__")
    if boundary.confines and not is_ours(boundary.__call__):  # it may have missed a case
        return landed.replace(position=context.bounds.confine(landed.position))
    return landed


def after_move(
    hooks: Hooks, block: Particle, wanted: Array, context: Context, confines: bool
) -> tuple[Particle, Array]:
    """A user's hook can change only the positions and velocities of wanted particles."""
    returned = hooks.after_move(block, wanted, context)
    if is_ours(hooks.after_move):
        return returned
    expected = f"(particles, wanted), where wanted is one bool or {described(wanted)}"
    message = complaint(hooks, "after_move", returned, expected)
    if not isinstance(returned, tuple) or len(returned) != 2:
        raise TypeError(message)
    moved = _like(block, returned[0], hooks, "after_move")
    position = jax.vmap(context.bounds.confine)(moved.position) if confines else moved.position
    moved = select(wanted, block.replace(position=position, velocity=moved.velocity), block)
    return moved, wanted & spread(as_array(returned[1], message, bool), wanted.shape, message)


def after_evaluation(
    hooks: Hooks, block: Particle, score: Score, evaluated: Array, context: Context
) -> PyTree:
    memory = hooks.after_evaluation(block, score, evaluated, context)
    if is_ours(hooks.after_evaluation):
        return memory
    memory = kept_memory(hooks, "after_evaluation", context, memory)
    return select(evaluated.any(), memory, context.memory)  # an ended trial must not change


def span(hooks: Hooks, usual: Array, context: Context) -> Array:
    returned = hooks.span(usual, context)
    return numbers_like(usual, returned, complaint(hooks, "span", returned, "one number"))


def flag(strategy: Strategy, method: str, context: Context) -> Any:
    """The bool that this method returns. Only `resting` may return None."""
    returned, is_resting = getattr(strategy, method)(context), method == "resting"
    if returned is None and is_resting:
        return None
    expected = "one bool" + ", for the particle context.index" * is_resting
    message = complaint(strategy, method, returned, expected)
    found = spread(as_array(returned, message, bool, int), (), message)
    return found if found.dtype == bool else found != 0


def first_memory(strategy: Strategy, context: Context, setup: Setup | None = None) -> PyTree:
    if setup is not None and isinstance(strategy, Hooks):
        memory = strategy.begin(context, setup)
    else:
        memory = strategy.init(context)
    if not all(map(is_array, jax.tree.leaves(memory))):
        expected = "arrays or numbers, alone or in tuples, lists and dicts"
        raise TypeError(complaint(strategy, "init", memory, expected))
    return cast_floats(memory, context.bounds.low.dtype)


def next_memory(strategy: Strategy, context: Context) -> Any:
    try:
        memory = strategy.update(context)
    except _MISUSE as error:
        if context.memory is None and "None" in str(error):
            error.add_note(f"This may be why: {_without_memory(strategy, 'update')}")
        raise
    return kept_memory(strategy, "update", context, memory)


def kept_memory(strategy: Strategy, method: str, context: Context, memory: Any) -> Any:
    """`memory`, which `method` gave, if it can take the place of the context's."""
    memory = cast_floats(memory, context.bounds.low.dtype)
    if context.memory is None and memory is not None:
        raise TypeError(_without_memory(strategy, method))
    if change := change_between(context.memory, memory, "memory"):
        name = type(strategy).__name__
        raise ValueError(f"{name}.{method} must give a memory like {name}.init's, but {change}.")
    return memory


def refined(refine: Refine, state: State, tools: Tools, context: Context) -> State:
    try:
        inspect.signature(refine.__call__).bind(state, tools, context)
    except TypeError:
        raise TypeError(
            f"{type(refine).__name__}.__call__ does not take (state, tools, context), as a "
            "Refine's must. For __call__(self, editor, context), subclass Intervention instead."
        ) from None
    after = refine(state, tools, context)
    if not isinstance(after, State):
        expected = "the state, as in state.replace(swarm=...)"
        raise TypeError(complaint(refine, "__call__", after, expected))
    if change := change_between(state, after, "state"):
        name = type(refine).__name__
        raise ValueError(f"{name}.__call__ must return a state like the one it got, but {change}.")
    return after


def _without_memory(strategy: Strategy, method: str) -> str:
    name = type(strategy).__name__
    cause = f"{name} has no init" if is_ours(strategy.init) else f"{name}.init returned None"
    return (
        f"{name}.{method} uses a memory, but {cause}, so context.memory is None. "
        "init(self, context) must return the first memory, with the shapes and dtypes of the rest."
    )


def _like(particle: Particle, returned: Any, strategy: Strategy, method: str) -> Particle:
    """`returned`, if it can take the place of `particle`."""
    if not isinstance(returned, Particle):
        expected = "the particle, as in particle.replace(position=...)"
        raise TypeError(complaint(strategy, method, returned, expected))
    name, like = f"{type(strategy).__name__}.{method}", particle.position

    def vector(field: str) -> Array:
        value = getattr(returned, field)
        message = f"{name} returned a particle whose {field} is {described(value)}"
        return numbers_like(like, value, f"{message}; it must be {described(like)}.")

    returned = returned.replace(position=vector("position"), velocity=vector("velocity"))
    if change := change_between(particle, returned, "particle"):
        raise ValueError(f"{name} must return a particle like the one it got, but {change}.")
    return returned


def _vector(strategy: Strategy, particle: Particle, returned: Any, meaning: str) -> Array:
    like = particle.position
    message = complaint(strategy, "__call__", returned, f"{meaning}, {described(like)}")
    return numbers_like(like, returned, message)


def _guide(algorithm: Algorithm, particle: Particle, guide: Any) -> Array:
    is_index = (
        isinstance(guide, Array)
        and guide.shape == ()
        and jnp.issubdtype(guide.dtype, jnp.integer)
        and not jax.typeof(guide).weak_type
    )
    if is_index:  # it would broadcast, and pull every coordinate toward the index
        expected = f"the guide's position, {described(particle.position)}, and not its index"
        raise TypeError(complaint(algorithm.topology, "__call__", guide, expected))
    return _vector(algorithm.topology, particle, guide, "the guide's position")


def _check_weights(algorithm: Algorithm, particle: Particle, weights: Any) -> None:
    like = particle.position
    expected = f"Weights(w, c1, c2), each one number or {described(like)}"
    message = complaint(algorithm.coefficients, "__call__", weights, expected)
    if not isinstance(weights, Weights) or not all(map(is_array, weights)):
        raise TypeError(message)
    for weight in weights:
        numbers_like(like, weight, message)
