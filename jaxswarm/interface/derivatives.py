"""Derivatives of a result, from the point that was found and not from the search's steps.

`fun` is differentiated at that point, and `x` by the implicit function theorem. What has no
derivative gets NaN, since a silent 0 would pass for one.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.compiler.fast_path import LOG
from jaxswarm.compiler.rewrites import Rewrites
from jaxswarm.engine.checks import PyTree, is_traced
from jaxswarm.engine.state import Bounds
from jaxswarm.interface.result import Result
from jaxswarm.objectives.evaluator import Evaluator
from jaxswarm.runner.job import Job
from jaxswarm.spaces.box import flatten

_LARGEST_HESSIAN = 2048  # rows
_NEAR = 1e-3  # as a share of the box: to a bound, and to the point where the gradient vanishes
_SINGULAR = 30  # the least eigenvalue of a scaled Hessian, in units of rounding


class _Task(NamedTuple):
    """What the answer depends on."""

    objective: Evaluator
    bounds: Bounds

    def cost(self, x: Array) -> Array:
        """At a point as the function gets it, but flat."""
        objective, key = self.objective, jax.random.key(0, impl="threefry2x32")
        function = objective.function
        if objective.traced is not None:
            function = objective.traced.replace(rewrites=Rewrites())
        if isinstance(objective.function, dict):
            value = function(jnp.tile(x, (min(objective.function), 1)), key, jnp.int32(0))[0]
        else:
            value = function(x, key, jnp.int32(0))
        return (-value if objective.negate else value).astype(x.dtype)

    @property
    def has_hessian(self) -> bool:
        return self.objective.space.discrete is None and len(self.bounds.low) <= _LARGEST_HESSIAN

    def edges(self) -> tuple[Array, Array]:
        low, high = map(self.objective.space.legal, self.bounds.limits)
        return low, high

    def near(self, x: Array) -> Array:
        """For each coordinate, a distance that counts as none."""
        low, high = map(self.objective.space.legal, (self.bounds.low, self.bounds.high))
        travelled = jnp.maximum(jnp.maximum(low - x, x - high), 0)
        return _NEAR * (high - low + travelled)


Rule = Callable[[_Task, Callable[[Callable[[_Task], Array]], Array], Array], Array]


def held_constant(tree: PyTree) -> PyTree:
    return jax.tree.map(lambda leaf: lax.stop_gradient(leaf) if is_traced(leaf) else leaf, tree)


def with_derivatives(job: Job, results: Result, is_repeatable: bool) -> Result:
    """For results with a row for each trial, of a search that was `held_constant`."""
    task = _Task(job.objectives[0], job.setup.bounds)
    if not any(map(_is_variable, jax.tree.leaves(task))):
        return results
    objective, found = task.objective, results
    # Outside `jit` the results are plain arrays, and would count as constants.
    results = jax.tree.map(
        lambda leaf: _attached(None, task, None, leaf) if _is_float(leaf) else leaf, results
    )
    is_smooth = not (objective.calls_host or objective.constraints or objective.maximized)
    if not is_smooth or not is_repeatable:
        return results
    x = jax.vmap(flatten)(found.x)
    fun = jax.vmap(functools.partial(_attached, _change_of_fun, task))(x, found.fun)
    x = objective.space.structure.unflatten(jax.vmap(functools.partial(_moving, task))(x))
    return results.replace(x=x, fun=fun, violation=found.violation)


def _moving(task: _Task, x: Array) -> Array:
    return _attached(_change_of_x if task.has_hessian else None, task, x, x)


def _is_variable(leaf: Any) -> bool:
    return is_traced(leaf) and _is_float(leaf)


def _is_float(leaf: Array) -> bool:
    return jnp.issubdtype(leaf.dtype, jnp.inexact)


def _attached(rule: Rule | None, task: _Task, x: Array | None, value: Array) -> Array:
    """`value` itself, with the rule as its derivative. It costs nothing until that is taken."""
    leaves, structure = jax.tree.flatten(task)
    # A custom derivative must not close over a tracer.
    variables = {k: leaf for k, leaf in enumerate(leaves) if _is_variable(leaf)}
    others = {k: leaf for k, leaf in enumerate(leaves) if is_traced(leaf) and k not in variables}
    known = [None if is_traced(leaf) else leaf for leaf in leaves]

    @jax.custom_jvp
    def attach(variables: Any, others: Any, x: Any, value: Array) -> Array:
        return value

    @attach.defjvp
    def derivative(given: Any, changes: Any) -> tuple[Array, Array]:
        variables, others, x, value = given

        def task_at(variables: Any) -> _Task:
            every = dict(enumerate(known)) | others | variables
            return jax.tree.unflatten(structure, list(every.values()))

        def change_of(function: Callable[[_Task], Array]) -> Array:
            # Reverse mode twice over, since a function with a `custom_vjp` has no forward mode.
            result, pull = jax.vjp(lambda it: function(task_at(it)), variables)
            return jax.linear_transpose(pull, result)((changes[0],))[0]

        same = attach(*given)
        if rule is not None:
            try:
                # With its own derivative, so that derivatives of higher order are right.
                at = _moving(task_at(variables), x)
                return same, rule(task_at(variables), change_of, at)
            except Exception as error:  # it may never be asked for
                LOG.info("The result has no derivative: %r", error)
        total = sum(jnp.sum(one).real for one in changes[0].values())
        return same, jnp.full_like(value, jnp.nan) * jnp.asarray(total, value.dtype)

    return attach(variables, others, x, value)


def _held_by_bounds(task: _Task, x: Array, slope: Array) -> tuple[Array, Callable[[_Task], Array]]:
    """Which coordinates a bound holds, and the function that gives those bounds."""
    low, high = task.edges()
    near = task.near(x)
    at_low, at_high = (x - low <= near) & (slope > 0), (high - x <= near) & (slope < 0)
    is_held = at_low | at_high | (low == high)
    return is_held, lambda it: jnp.where(is_held, jnp.where(at_high, *it.edges()[::-1]), 0)


def _change_of_fun(task: _Task, change_of: Any, x: Array) -> Array:
    """Only a coordinate that a bound holds changes the value by moving."""
    slope = jax.grad(task.cost)(x)
    is_held, bounds_of = _held_by_bounds(task, x, slope)
    change = change_of(lambda it: it.cost(x)) + jnp.where(is_held, slope, 0) @ change_of(bounds_of)
    return -change if task.objective.negate else change


def _change_of_x(task: _Task, change_of: Any, x: Array) -> Array:
    """The gradient stays 0 in the free coordinates, and the others follow their bounds."""
    slope, hessian = jax.grad(task.cost)(x), jax.jacrev(jax.grad(task.cost))(x)
    is_held, bounds_of = _held_by_bounds(task, x, slope)
    moved = change_of(bounds_of)
    push = change_of(lambda it: jax.grad(it.cost)(x)) + hessian @ moved
    free = jnp.where(is_held[:, None] | is_held[None], jnp.eye(len(x), dtype=x.dtype), hessian)
    scale = lax.rsqrt(jnp.diag(free))  # so that the variables' units do not matter
    scaled = scale[:, None] * free * scale[None]
    inverse = scale[:, None] * jnp.linalg.inv(scaled) * scale[None]
    is_stationary = jnp.all(jnp.abs(inverse @ jnp.where(is_held, 0, slope)) <= task.near(x))
    is_regular = jnp.linalg.eigvalsh(scaled)[0] > _SINGULAR * jnp.finfo(x.dtype).eps
    inverse = jnp.where(is_stationary & is_regular, inverse, jnp.nan)
    return moved - inverse @ jnp.where(is_held, 0, push)
