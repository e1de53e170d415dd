"""What differs between JAX versions and back ends."""

import functools
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, TypeVar

import jax
import jax.extend.core
import jax.numpy as jnp
import numpy as np
from jax import lax

T = TypeVar("T")


def float64_scope(enabled: bool = True) -> AbstractContextManager[Any]:
    """Switch 64-bit types on or off for the calling thread, within a `with` block."""
    if hasattr(jax, "enable_x64"):
        return jax.enable_x64(enabled)
    return jax.experimental.enable_x64(enabled)  # type: ignore[attr-defined]


def checked_indices() -> AbstractContextManager[Any]:
    """Make a constant index that is out of range an error. Left alone, JAX takes the last item."""
    # The option is public, but its scoped form is not, and JAX 0.7.2 has neither.
    scope = getattr(sys.modules.get("jax._src.config"), "check_static_indices", None)
    return scope(True) if callable(scope) else nullcontext()


def compute_once(compute: Callable[[], T], like: T) -> T:
    """`compute()`, stored rather than recomputed by each of its readers.

    XLA's CPU compiler copies a chain of cheap operations, the whole random generator included,
    into every fusion that reads it, and up to JAX 0.10 it ignores optimisation barriers when it
    does. It cannot fuse across a conditional. Accelerators would pay for one, so there the
    condition is a plain constant, and the compiler removes it.
    """
    always = by_platform(lax.optimization_barrier, lambda true: true, jnp.array(True))
    return lax.cond(always, compute, lambda: like)


def by_platform(on_cpu: Callable[..., T], elsewhere: Callable[..., T], *operands: Any) -> T:
    """Both are traced. The platform that the program is lowered for decides which is compiled."""
    return lax.platform_dependent(*operands, cpu=on_cpu, default=elsewhere)


def traced_once(function: Callable[[T], T], like: T) -> Callable[[T], T]:
    """Each call replays one trace. Unlike `jit`, it leaves no nested program behind."""
    program, shapes = jax.make_jaxpr(function, return_shape=True)(like)

    def replay(tree: T) -> T:
        results = jax.core.eval_jaxpr(program.jaxpr, program.consts, *jax.tree.leaves(tree))
        return jax.tree.unflatten(jax.tree.structure(shapes), results)

    return replay


def bind(primitive: Any, operands: list[Any], params: dict[str, Any]) -> list[Any]:
    """The results of one equation of a jaxpr."""
    found = primitive.get_bind_params(params)
    functions, params = found if isinstance(found, tuple) else ((), found)
    results = primitive.bind(*functions, *operands, **params)
    return list(results) if primitive.multiple_results else [results]


_PATCHING = threading.RLock()


@contextmanager
def fresh_numpy_constants() -> Iterator[None]:
    """Make JAX read NumPy arrays as they are now, for this thread and within a `with` block.

    JAX 0.10 to 0.12 convert a 64-bit array once, and reuse that copy while any traced program holds
    it: also after the array has changed in place, and in the other precision. No public means
    avoids that, short of clearing all of the user's caches. The copy is found by the array's
    identity, so while the block runs, the converter is handed a new view of each array.
    """
    if not _reuses_copies():
        yield
        return
    dtypes: Any = sys.modules["jax._src.dtypes"]
    with _PATCHING:
        convert, thread = dtypes.canonicalize_value, threading.get_ident()
        views: dict[int, tuple[Any, Any]] = {}

        def convert_a_view(value: Any) -> Any:
            is_users = isinstance(value, np.ndarray) and not hasattr(value, "aval")
            if is_users and threading.get_ident() == thread:
                value = views.setdefault(id(value), (value, value.view()))[1]
            return convert(value)

        dtypes.canonicalize_value = convert_a_view
        try:
            yield
        finally:
            dtypes.canonicalize_value = convert


@functools.cache
def _reuses_copies() -> bool:
    convert = getattr(sys.modules.get("jax._src.dtypes"), "canonicalize_value", None)
    array = np.zeros(2)
    return convert is not None and array is not convert(array) is convert(array)


def current_trace() -> Any:
    """Equal to an earlier one unless a transformation has been entered or left since."""
    name = "get_opaque_trace_state"
    return (getattr(jax.extend.core, name, None) or vars(jax.core)[name])(convention="nnx")


def under_transformation() -> bool:
    """Whether the caller is inside `jit`, `vmap` or another transformation."""
    with jax.core.eval_context():
        outermost = current_trace()
    return current_trace() != outermost
