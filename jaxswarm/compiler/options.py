"""XLA's options for a CPU.

XLA can split each kernel over the cores, but a swarm's kernels last only microseconds, and waking
a thread costs more than that. So we compile programs for one core, and give each core a batch of
trials of its own. Only a job with too few trials for that leaves the splitting to XLA.
"""

import functools
import os
from typing import Any

import jax
import numpy as np

from jaxswarm.compiler.jaxprs import equations, longest_sum
from jaxswarm.system.devices import platform

_SPLITS_OVER_THREADS, _SUMS_IN_STAGES = "cpu-parallel-task-assigner", "tree_reduction_rewriter"
# A sum in stages is slower, and is not fused with its terms. A longer one needs it for accuracy.
_LONGEST_PLAIN_SUM = 2**13
# Level 3 takes up to twice as long to compile one kernel, and seldom runs it faster.
_LESS_UNROLLING = "xla_backend_optimization_level", 2
_WIDEST_VECTORS = "xla_cpu_prefer_vector_width", 512  # if the CPU has them
# XLA hands some operations to ready-made kernels called YNN. Those for sums and elementwise
# operations go through memory, and on JAX 0.10 their minimum and maximum drop NaN.
_YNN = "xla_cpu_experimental_ynn_fusion_type"
_YNN_FOR_PRODUCTS, _NO_YNN = (_YNN, "LIBRARY_FUSION_TYPE_INDIVIDUAL_DOT"), (_YNN, "")
_LAPACK = {
    *("cholesky", "eig", "eigh", "geqp3", "geqrf", "hessenberg", "householder_product", "lu"),
    *("qr", "schur", "svd", "triangular_solve", "tridiagonal", "tridiagonal_solve", "ormqr"),
}


def cpu_options(program: Any, one_core: bool = True) -> dict[str, Any] | None:
    """For a traced program that is not one kernel."""
    ynn = _YNN_FOR_PRODUCTS if platform() == "cpu" and _are_known(_YNN_FOR_PRODUCTS) else _NO_YNN
    return _known([ynn, _WIDEST_VECTORS, _passes_off(program, one_core)])


def one_kernel_options(program: Any) -> dict[str, Any] | None:
    wanted = [_NO_YNN, _WIDEST_VECTORS, _passes_off(program, one_core=True)]
    is_users_choice = _LESS_UNROLLING[0] in os.environ.get("XLA_FLAGS", "")
    return _known(wanted if is_users_choice else [*wanted, _LESS_UNROLLING])


def _passes_off(program: Any, one_core: bool) -> tuple[str, Any]:
    has_short_sums = longest_sum(program) <= _LONGEST_PLAIN_SUM
    names = [_SPLITS_OVER_THREADS] * one_core + [_SUMS_IN_STAGES] * has_short_sums
    return "xla_disable_hlo_passes", ",".join(names)


def quick_options() -> dict[str, Any] | None:
    """For a program that runs only a few times."""
    return _known([_NO_YNN, (_LESS_UNROLLING[0], 0)])


@functools.cache
def drops_nan() -> bool:
    """Whether a maximum loses NaN under XLA's usual options, which hold inside a user's `jit`."""
    if platform() != "cpu":
        return False
    x = np.ones((2, 2**13), np.float32)
    x[:, 5] = np.nan
    with jax.core.eval_context():
        found = jax.jit(lambda x: (x.max(axis=1), jax.lax.max(x, 2 * x[::-1]).sum(axis=1)))(x)
    return not np.isnan(found).all()


def can_share_cores(program: Any) -> bool:
    """Whether copies of this batched program may run side by side.

    A LAPACK call on a stack of matrices hands them to XLA's thread pool and waits. If every thread
    of the pool is waiting in such a call, none is left to do the work, and jaxlib 0.10 hangs.
    """
    return not any(
        one.primitive.name in _LAPACK and one.invars[0].aval.ndim > 2 for one in equations(program)
    )


def calls_lapack(program: Any) -> bool:
    return any(one.primitive.name in _LAPACK for one in equations(program))


def _known(options: list[tuple[str, Any]]) -> dict[str, Any] | None:
    if platform() != "cpu":
        return None
    return dict(options if _are_known(*options) else filter(_are_known, options)) or None


@functools.cache
def _are_known(*options: tuple[str, Any]) -> bool:
    try:
        jax.jit(lambda x: x).lower(np.float32(0)).compile(dict(options))
    except jax.errors.JaxRuntimeError:  # options come and go between versions of XLA
        return False
    return True
