"""What differs between JAX versions and back ends."""

from collections.abc import Callable
from contextlib import AbstractContextManager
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


def current_trace() -> Any:
    """Equal to an earlier one unless a transformation has been entered or left since."""
    name = "get_opaque_trace_state"
    return (getattr(jax.extend.core, name, None) or vars(jax.core)[name])(convention="nnx")


def under_transformation() -> bool:
    """Whether the caller is inside `jit`, `vmap` or another transformation."""
    with jax.core.eval_context():
        outermost = current_trace()
    return current_trace() != outermost
