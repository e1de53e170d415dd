"""A user's function as it is at this moment, in a shape that compiled programs can take.

JAX knows a function by its identity: it compiles a fresh lambda again, and misses a change in what
an old one reads. So users' code is traced anew on each call. The form of the trace is static, and
its constants are leaves.
"""

import functools
import hashlib
import warnings
from collections.abc import Callable, Hashable, Sequence
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.compiler import draws, rows_last
from jaxswarm.compiler.form import (
    MOST_NUMBERS,
    Constants,
    Form,
    content_digest,
    take_apart,
)
from jaxswarm.compiler.private import fresh_numpy_constants, may_be_stale
from jaxswarm.compiler.rewrites import Rewrites, run
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.checks import callers_level
from jaxswarm.engine.compat import float64_scope
from jaxswarm.engine.origin import is_ours
from jaxswarm.engine.pytree import Pytree, cast_floats, static
from jaxswarm.engine.slots import Schedule


class Traced(Pytree):
    """Call it on inputs of the shapes and types that it was traced with."""

    keeps_its_types: ClassVar[bool] = True  # the form was traced for them
    form: Form = static()
    returns: Any = static()  # the structure of the result
    constants: Constants
    data: list[Any]
    rewrites: Rewrites = static(default=Rewrites())

    def __call__(self, *inputs: Any) -> Any:
        outputs = run(
            self.form, self.constants, [*self.data, *jax.tree.leaves(inputs)], self.rewrites
        )
        return jax.tree.unflatten(self.returns, outputs)

    def at_each(self, points: Array, keys: Array, iteration: Array) -> Array:
        """For an objective: as under `vmap` over the points and, unless there is one, the keys."""
        if self.rewrites.rows and "dot_general" in self.form.uses:
            return rows_last.each(self, points, keys, iteration)
        return jax.vmap(self, (0, 0 if keys.ndim else None, None))(points, keys, iteration)

    def digest(self) -> str:
        """Of the form and of every value that is known. It is the same in every process."""
        known = [one for one in jax.tree.leaves(self) if not isinstance(one, jax.core.Tracer)]
        text = self.form.digest + "".join(map(content_digest, known))
        return hashlib.sha256(text.encode()).hexdigest()[:24]


_WITHOUT_CODE = (float, int, str, np.ndarray, np.generic, Traced)


_OF_THE_STEP = 4096  # more literals than the engine and its strategies have
_FOR_A_STRATEGY = "A strategy draws from context.random."


def trace(function: Callable[..., Any], data: Sequence[Any], *like: Any, **options: Any) -> Traced:
    """`function(data, *inputs)`, for inputs shaped `like` these. `options` go to `take_apart`.

    The function sees `data`, a list of arrays and numbers, as JAX's traced arrays.
    """
    with fresh_numpy_constants():
        # A new lambda, or JAX would answer with its last trace of `function`.
        jaxpr, shapes = jax.make_jaxpr(lambda *given: function(*given), return_shape=True)(
            list(data), *like
        )
    form, constants = take_apart(jaxpr, **options)
    if constants.arrays and may_be_stale():
        warnings.warn(
            f"JAX {jax.__version__} may use an old copy of a NumPy array that you have changed in "
            "place, and jaxswarm cannot prevent it. Pass such arrays in args=, or make new ones.",
            stacklevel=callers_level(),
        )
    # Copied, so that nothing changes in mid-run, and JAX has no old copy of them.
    typed = [
        one if isinstance(one, jax.Array) else np.array(one, aval.dtype)
        for one, aval in zip(data, jaxpr.in_avals, strict=False)
    ]
    return Traced(form, jax.tree.structure(shapes), constants, typed)


def checked_trace(advice: str, *arguments: Any, code: Hashable = None, **options: Any) -> Traced:
    """`trace`, with a warning if the function draws random numbers; see `draws.varies`."""
    before = draws.generators()
    traced = trace(*arguments, **options)

    def again() -> tuple[Form, Constants]:
        return (found := trace(*arguments, **options)).form, found.constants

    if draws.varies((traced.form, traced.constants), again, draws.generators() != before, code):
        traced.form.varies = True
        draws.warn(advice)
    return traced


class InFloat32(Pytree):
    traced: Traced

    def __call__(self, *inputs: Any) -> Any:
        return self.traced(*cast_floats(inputs, np.float32))


def trace_or_narrow(
    advice: str,
    function: Callable[..., Any],
    data: Sequence[Any],
    *like: Any,
    rewrites: Rewrites,
    **options: Any,
) -> Any:
    """As `checked_trace`, but in float32 if the function was written for that and fails in float64.

    A search may be in float64 although its caller works in float32.
    """
    try:
        return checked_trace(advice, function, data, *like, **options).replace(rewrites=rewrites)
    except TypeError:
        if not any(one.dtype == np.float64 for one in like):
            raise
    with float64_scope(False):
        narrow = [
            jax.ShapeDtypeStruct(one.shape, jax.dtypes.canonicalize_dtype(one.dtype))
            for one in like
        ]
        traced = checked_trace(advice, function, data, *narrow, **options)
        return InFloat32(traced.replace(rewrites=rewrites))


def holds_users_code(thing: Any) -> bool:
    """Whether anything in it that can be called is not ours. Ours never changes while we run."""
    if thing is None or isinstance(thing, _WITHOUT_CODE):
        return False
    if isinstance(thing, functools.partial):
        return holds_users_code((thing.func, thing.args, thing.keywords))
    if isinstance(thing, list | tuple | dict):
        return any(map(holds_users_code, thing.values() if isinstance(thing, dict) else thing))
    if callable(thing) and not is_ours(thing):
        return True
    fields = getattr(thing, "__dataclass_fields__", ())
    return any(holds_users_code(getattr(thing, name, None)) for name in fields)


class TracedSchedule(Schedule):
    calls_function: ClassVar[bool] = True
    traced: Any

    def __call__(self, progress: Array, iteration: Array) -> Array:
        return self.traced(progress, iteration)


def with_schedules_traced(algorithm: Algorithm, dtype: Any) -> Algorithm:
    """Trace the user's schedules. If they are all the user's code, `staged` then traces nothing."""
    if not holds_users_code(algorithm):
        return algorithm

    def is_schedule(node: Any) -> bool:
        return isinstance(node, Schedule) and holds_users_code(node)

    def replaced(change: Callable[[Any], Any]) -> Algorithm:
        return jax.tree.map(
            lambda node: change(node) if is_schedule(node) else node, algorithm, is_leaf=is_schedule
        )

    if holds_users_code(replaced(lambda _: None)):
        return algorithm
    return replaced(lambda schedule: _traced_schedule(schedule, dtype))


def staged(function: Callable[..., Any], subject: Any, *like: Any, is_plain: bool = False) -> Any:
    """`function` with `subject` as its first argument, as a pytree that can be called.

    A strategy may do anything with what the step hands it, so it cannot be traced on its own. If
    `subject` holds one of the user's, the whole function is traced now, for inputs `like` these.
    """
    if not holds_users_code(subject):
        return jax.tree_util.Partial(function, subject)
    leaves, structure = jax.tree.flatten(subject)

    def call(data: list[Any], *inputs: Any) -> Any:
        return function(jax.tree.unflatten(structure, data), *inputs)

    options = {"most_numbers": _OF_THE_STEP + MOST_NUMBERS, "is_plain": is_plain}
    return checked_trace(_FOR_A_STRATEGY, call, leaves, *like, **options)


def _traced_schedule(schedule: Any, dtype: Any) -> TracedSchedule:
    def value(_: Any, progress: Array, iteration: Array) -> Array:
        return jnp.asarray(schedule(progress, iteration), progress.dtype)

    moment = jax.ShapeDtypeStruct((), dtype), jax.ShapeDtypeStruct((), np.int32)
    return TracedSchedule(trace_or_narrow(_FOR_A_STRATEGY, value, [], *moment, rewrites=Rewrites()))
