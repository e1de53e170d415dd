"""The user's objective and constraints, in the form that the engine calls."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.compiler.traced import Traced
from jaxswarm.engine.batching import in_any_trial
from jaxswarm.engine.pytree import Pytree, static
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Request
from jaxswarm.hosts.calls import BoundHost
from jaxswarm.spaces.space import Space


class Evaluator(Pytree):
    """Scores a block of positions. `objectives.binding` makes one.

    `function(position, key, iteration)` gives a value. For a `js.batched` objective it is a dict of
    such functions of a stack, by its length. A constraint gives a position's violation, and the
    part of it that forbids evaluating the objective.
    """

    function: Any
    space: Space
    constraints: tuple[Any, ...] = ()
    equalities: bool = static(default=False)
    keeps_feasible: bool = static(default=False)
    negate: bool = static(default=False)
    maximized: tuple[bool, ...] | None = static(default=None)  # for each of several objectives
    chunk_size: int | None = static(default=None)
    shared: bool = static(default=False)  # whether the points of an iteration get one key

    def __call__(self, request: Request) -> Score:
        request = request._replace(points=self.space.legal(request.points))
        score_of = Score.of if self.maximized is None else Score.of_several
        if not self.constraints:
            return score_of(self._signed_values(request))
        violation, forbidding = violations(
            self.constraints, self.space, request.points, request.wanted, request.iteration
        )
        if not self.keeps_feasible:
            return score_of(self._signed_values(request), violation)
        allowed = forbidding <= 0
        value = self._signed_values(request._replace(wanted=request.wanted & allowed))
        return score_of(value, violation, allowed)

    @property
    def calls_host(self) -> bool:
        return any(isinstance(one, BoundHost) for one in (self.function, *self.constraints))

    @property
    def traced(self) -> Traced | None:
        """The user's function, if it was traced. A `js.batched` one is for its smallest stack."""
        function = self.function
        function = function[min(function)] if isinstance(function, dict) else function
        return function if isinstance(function, Traced) else None

    @property
    def work(self) -> float:
        """About how many numbers it computes for one point, or 0 if that is not known."""
        stack = min(self.function) if isinstance(self.function, dict) else 1
        return self.traced.form.work / stack if self.traced else 0

    def check_serves(self, refinements: list[Any]) -> None:
        for one in refinements:
            if self.calls_host and getattr(one, "needs_gradient", False):
                raise ValueError(f"{type(one).__name__} needs gradients; js.host gives none.")

    def _signed_values(self, request: Request) -> Array:
        value = self._values(request).astype(request.points.dtype)
        if self.maximized is not None:
            return jnp.where(np.array([self.maximized]), -value, value)
        return -value if self.negate else value

    def _values(self, request: Request) -> Array:
        function, iteration = self.function, request.iteration
        if isinstance(function, BoundHost):
            values = function(request.points, request.wanted, self.space.structure, iteration)
            return values[:, 0] if self.maximized is None else values

        def block(points: Array, keys: Array) -> Array:
            """With a key for each point, or one for all."""
            axes = 0, 0 if keys.ndim else None, None
            if isinstance(function, Traced):
                return function.at_each(points, keys, iteration)
            if not isinstance(function, dict):
                return jax.vmap(function, axes)(points, keys, iteration)
            if len(points) in function:
                return function[len(points)](points, keys.ravel()[0], iteration)
            return jax.vmap(function[1], axes)(points[:, None], keys, iteration)[:, 0]

        if not self.shared or request.shared_key is None:
            return _in_chunks(block, request.points, request.keys, self.chunk_size)
        words, is_measuring = request.shared_key, request.is_measuring

        def with_one_key(*_: Array) -> Array:
            """What depends on the key alone, such as a minibatch, is then computed once."""
            key = jax.random.wrap_key_data(words, impl="threefry2x32")
            given = request.points, request.keys, self.chunk_size
            return _in_chunks(lambda points, keys: block(points, key), *given)

        def with_own_keys(is_measuring: Array) -> Array:
            own = jnp.where(is_measuring, jax.random.key_data(request.keys), words[None])
            keys = jax.random.wrap_key_data(own, impl="threefry2x32")
            return _in_chunks(block, request.points, keys, self.chunk_size)

        if is_measuring is None or isinstance(function, dict):
            return with_one_key()
        return lax.cond(in_any_trial(is_measuring), with_own_keys, with_one_key, is_measuring)


def violations(
    constraints: tuple[Any, ...], space: Space, points: Array, wanted: Array, step: Array
) -> Any:
    """At legal points: the total, and the part of it that forbids evaluating the objective."""
    totals: Any = sum(
        one(points, wanted, space.structure, step)
        if isinstance(one, BoundHost)
        else jax.vmap(one)(points).astype(points.dtype)
        for one in constraints
    )
    return totals.T


def _in_chunks(block: Callable[..., Array], points: Array, keys: Array, size: int | None) -> Array:
    if size is None or size >= len(points):
        return block(points, keys)
    whole = len(points) // size * size
    chunks = [rows[:whole].reshape(-1, size, *rows.shape[1:]) for rows in (points, keys)]
    values = lax.collapse(lax.map(lambda chunk: block(*chunk), chunks), 0, 2)
    if whole == len(points):
        return values
    return jnp.concatenate([values, block(points[whole:], keys[whole:])])
