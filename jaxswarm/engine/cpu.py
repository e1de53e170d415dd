"""Using a CPU's cores: a whole batch of trials for each, rather than a slice of each kernel."""

import functools
import os
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

# Coordinates in one batch. More falls out of the cache; fewer pays too much for each kernel,
# and the asynchronous order runs its kernels on one particle at a time.
BATCH_COORDINATES = {"synchronous": 60_000, "asynchronous": 450_000}

_MOST_THREADS = 16
# Handing half of a kernel of some microseconds to another thread costs more than it saves.
_ONE_THREAD = "xla_disable_hlo_passes", "cpu-parallel-task-assigner"
# XLA's library of kernels sums well, but cannot fuse with what it sums, which goes through memory.
_NO_LIBRARY = "xla_cpu_experimental_ynn_fusion_type", ""
_VECTORISED_BY_LIBRARY = {"sin", "cos", "exp", "log", "tanh", "logistic", "conv_general_dilated"}
_LAPACK = {
    *("cholesky", "eig", "eigh", "geqp3", "geqrf", "hessenberg", "householder_product", "lu"),
    *("qr", "schur", "svd", "triangular_solve", "tridiagonal", "tridiagonal_solve", "ormqr"),
}


def cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(count or 1, _MOST_THREADS)


def one_core_options(library: bool = False) -> dict[str, Any] | None:
    """Compiler options for a program that has one core to itself."""
    wanted = [_ONE_THREAD] if library else [_ONE_THREAD, _NO_LIBRARY]
    return {name: value for name, value in wanted if _is_known(name, value)} or None


@functools.cache
def one_core_jit(function: Callable[..., Any], library: bool, donate: tuple[str, ...]) -> Any:
    """`jax.jit` with those options. It cannot be nested in another."""
    return jax.jit(function, donate_argnames=donate, compiler_options=one_core_options(library))


def needs_library(jaxpr: Any, coordinates: int) -> bool:
    """Whether it applies a costly function to each coordinate. Fused into a sum, it is scalar."""
    return any(
        one.primitive.name in _VECTORISED_BY_LIBRARY and one.outvars[0].aval.size > coordinates // 2
        for one in equations(jaxpr)
    )


def can_share_cores(jaxpr: Any) -> bool:
    """Whether copies of this batched program may run side by side.

    A batched LAPACK call blocks one of XLA's threads while it waits for the others. With one on
    every core, jaxlib 0.10 deadlocks.
    """
    return not any(
        one.primitive.name in _LAPACK and one.invars[0].aval.ndim > 2 for one in equations(jaxpr)
    )


def calls_lapack(jaxpr: Any) -> bool:
    return any(one.primitive.name in _LAPACK for one in equations(jaxpr))


def equations(jaxpr: Any) -> Iterator[Any]:
    for equation in jaxpr.eqns:
        yield equation
        for value in equation.params.values():
            for inner in value if isinstance(value, tuple) else (value,):
                if hasattr(inner, "eqns"):
                    yield from equations(inner)


@functools.cache
def _is_known(option: str, value: str) -> bool:
    if jax.default_backend() != "cpu":
        return False
    try:
        jax.jit(lambda x: x).lower(np.float32(0)).compile({option: value})
    except jax.errors.JaxRuntimeError:  # options come and go between versions of XLA
        return False
    return True
