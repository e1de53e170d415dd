"""The state that ask and tell pass along."""

import contextlib
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.compiler import meshes
from jaxswarm.compiler.programs import Programs, own_jit
from jaxswarm.compiler.traced import staged, with_schedules_traced
from jaxswarm.engine.algorithm import Algorithm, Regime
from jaxswarm.engine.compat import float64_scope, under_transformation
from jaxswarm.engine.pytree import Pytree, cast_floats, static
from jaxswarm.engine.state import State
from jaxswarm.interface.front import result_with_rows
from jaxswarm.interface.result import result_of
from jaxswarm.interface.wide_arrays import WideArray
from jaxswarm.objectives.constraints import Constraint
from jaxswarm.spaces.space import Space

_PROGRAMS: Programs[Any] = Programs(most=64)


class HeldConstraints:
    """Constraints in a static field, where they must be comparable although they hold arrays."""

    def __init__(self, constraints: list[Constraint]) -> None:
        self.constraints = constraints

    def _key(self) -> tuple[Any, ...]:
        return tuple(
            (id(one.function), repr((one.lower, one.upper, one.keep_feasible)), *map(id, one.args))
            for one in self.constraints
        )

    def __hash__(self) -> int:
        return len(self.constraints)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HeldConstraints) and self._key() == other._key()


class Search(Pytree):
    """The state that `init`, `ask` and `tell` pass along."""

    trial: State
    space: Space
    asked: Array
    wanted: Array  # the points of the last `ask` whose values count
    charged: Array
    point_dtype: str = static()  # the trial itself turns to float64 once it is told such values
    maximized: tuple[bool, ...] = static(default=(False,))  # for each objective
    constraints: HeldConstraints | None = static(default=None)
    # With those constraints: each point's violation, and whether they kept it from being wanted.
    violation: Array | None = None
    withheld: Array | None = None
    regime: Regime | None = static(default=None)  # what the algorithm chose for this budget
    is_lucky: bool = static(default=False)  # whether the result is the least of noisy values

    @property
    def done(self) -> Array:
        """Whether a stopping rule has applied. After that, `ask` and `tell` change nothing."""
        return ~self.trial.tally.running

    @property
    def result(self) -> Any:
        """The best so far: a `Result` or, with several objectives, a `Front`."""
        if self.is_widened or self.trial.swarm.front is not None:
            return run_compiled(_result, None, self.replace(constraints=None))
        return _result(None, self)

    @property
    def is_widened(self) -> bool:
        return self.trial.bounds.low.dtype != self.point_dtype

    def widened(self) -> "Search":
        """With its trial in float64, as NumPy arrays, which JAX's setting cannot round."""

        def wide(leaf: Any) -> Any:
            return np.asarray(leaf, np.float64) if leaf.dtype == np.float32 else leaf

        return self.replace(trial=jax.tree.map(wide, self.trial))


def checked_state(state: Any) -> Search:
    if not isinstance(state, Search):
        raise TypeError(
            f"Expected the state from js.init, js.ask or js.tell, not a {type(state).__name__}."
        )
    return state


def run_compiled(
    function: Callable[..., Any], algorithm: Algorithm | None, search: Search, *more: Any
) -> Any:
    """`function(algorithm, search, *more)`, in the precision of the search."""
    wide = search.is_widened and not under_transformation()
    with float64_scope() if wide else contextlib.nullcontext():
        if algorithm is not None:
            algorithm = algorithm.under(search.regime, search.trial.bounds.low.shape[-1])
            if callable(algorithm.particles):  # `init` has applied this rule already
                algorithm = algorithm.replace(particles=search.trial.swarm.size)
            dtype = jax.dtypes.canonicalize_dtype(search.trial.bounds.low.dtype)
            algorithm = with_schedules_traced(algorithm, dtype)
        found = call_staged(function, algorithm, search, *more)
    return jax.tree.map(_safe_from_rounding, found) if wide else found


def call_staged(function: Callable[..., Any], *arguments: Any) -> Any:
    def call(algorithm: Algorithm | None, *others: Any) -> Any:
        given = staged(function, algorithm, *others), *others
        return _PROGRAMS.get(given, lambda: own_jit("ask_and_tell"))(*given)

    if not under_transformation():
        return call(*arguments)
    return meshes.call(call, *arguments, varies_everywhere=True)


def _safe_from_rounding(leaf: Any) -> Any:
    return np.array(leaf).view(WideArray) if leaf.dtype == jnp.float64 else leaf


def _result(_: None, search: Search) -> Any:
    result: Any
    if search.trial.swarm.front is None:
        result = result_of(search.trial, search.space, search.maximized[0], search.is_lucky)
    else:
        result = result_with_rows(search.trial, search.space, search.maximized, search.is_lucky)
        result = result.as_front(search.maximized)
    return result.replace(x=cast_floats(result.x, search.point_dtype))
