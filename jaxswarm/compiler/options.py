"""XLA's options for a CPU.

XLA can split each kernel over the cores, but a swarm's kernels last only microseconds, and waking
a thread costs more than that. So we compile programs for one core, and give each core a batch of
trials of its own.
"""

import functools
import os
from typing import Any

import jax
import numpy as np

from jaxswarm.compiler.jaxprs import equations
from jaxswarm.system.devices import platform

# Turns off the compiler pass that splits a kernel over threads.
_ONE_THREAD = "xla_disable_hlo_passes", "cpu-parallel-task-assigner"
# One kernel's arrays are small, so its sums need not be made in stages for the sake of accuracy.
_ONE_THREAD_AND_PLAIN_SUMS = _ONE_THREAD[0], f"{_ONE_THREAD[1]},tree_reduction_rewriter"
# Level 3 takes up to twice as long to compile one kernel, and seldom runs it faster.
_LESS_UNROLLING = "xla_backend_optimization_level", 2
_WIDEST_VECTORS = "xla_cpu_prefer_vector_width", 512  # if the CPU has them
# XLA hands some operations, such as sums, to ready-made kernels called YNN. Their inputs must
# first be written to memory, so a cheap objective is faster without them.
_NO_YNN = "xla_cpu_experimental_ynn_fusion_type", ""
# Without YNN, XLA computes these one number at a time when a sum follows.
_VECTORISED_BY_YNN = {"sin", "cos", "exp", "log", "tanh", "logistic", "conv_general_dilated"}
_LAPACK = {
    *("cholesky", "eig", "eigh", "geqp3", "geqrf", "hessenberg", "householder_product", "lu"),
    *("qr", "schur", "svd", "triangular_solve", "tridiagonal", "tridiagonal_solve", "ormqr"),
}


def one_core_options(ynn: bool = False) -> dict[str, Any] | None:
    """Compiler options for a program that has one core to itself."""
    if platform() != "cpu":
        return None
    wanted = [_ONE_THREAD] if ynn else [_ONE_THREAD, _NO_YNN]
    return _known(wanted) or None


def one_kernel_options() -> dict[str, Any] | None:
    wanted = [_NO_YNN, _WIDEST_VECTORS, _ONE_THREAD_AND_PLAIN_SUMS]
    is_users_choice = _LESS_UNROLLING[0] in os.environ.get("XLA_FLAGS", "")
    return _known(wanted if is_users_choice else [*wanted, _LESS_UNROLLING]) or None


def needs_ynn(program: Any, coordinates: int) -> bool:
    """Whether the program applies a function that YNN vectorises to most of the coordinates."""
    return any(
        one.primitive.name in _VECTORISED_BY_YNN and one.outvars[0].aval.size > coordinates // 2
        for one in equations(program)
    )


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


def _known(options: list[tuple[str, Any]]) -> dict[str, Any]:
    return dict(options if _are_known(*options) else filter(_are_known, options))


@functools.cache
def _are_known(*options: tuple[str, Any]) -> bool:
    try:
        jax.jit(lambda x: x).lower(np.float32(0)).compile(dict(options))
    except jax.errors.JaxRuntimeError:  # options come and go between versions of XLA
        return False
    return True
