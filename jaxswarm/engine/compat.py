"""What differs between JAX versions and back ends."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar

import jax
import jax.extend.core
import jax.numpy as jnp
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
    does. It cannot fuse across a conditional. Accelerators would pay for one, so they get none.
    """
    if jax.default_backend() != "cpu":
        return compute()
    return lax.cond(lax.optimization_barrier(jnp.array(True)), compute, lambda: like)


def under_transformation() -> bool:
    """Whether the caller is inside `jit`, `vmap` or another transformation."""
    current = (
        getattr(jax.extend.core, "get_opaque_trace_state", None)
        or vars(jax.core)["get_opaque_trace_state"]
    )
    with jax.core.eval_context():
        outermost = current(convention="nnx")
    return current(convention="nnx") != outermost
