"""Whether a search may take the fast path, and a log of the path that it took."""

import contextlib
import functools
import logging
import os
from collections.abc import Iterator

import jax
import numpy as np
from jax import lax

from jaxswarm.compiler import one_kernel, options
from jaxswarm.engine.compat import float64_scope

NEWEST_TESTED = (0, 12)  # of JAX
LOG = logging.getLogger("jaxswarm")


def is_on() -> bool:
    return os.environ.get("JAXSWARM_FAST_PATH") != "0"


@contextlib.contextmanager
def or_as_written(rewrite: str) -> Iterator[None]:
    """If the block fails, go on after it."""
    try:
        yield
    except Exception as error:
        LOG.info("%s could not be rewritten, and runs as written: %r", rewrite, error)


def why_no_kernel() -> str | None:
    """What rules the one kernel out for every job, if anything does."""
    if os.environ.get("JAXSWARM_ONE_KERNEL") == "0":
        return "JAXSWARM_ONE_KERNEL is 0"
    if jax.__version_info__[:2] > NEWEST_TESTED and not _one_kernel_works():
        return f"the one kernel failed its self-check on JAX {jax.__version__}"
    return None


@functools.cache
def _one_kernel_works() -> bool:
    """Whether a small loop becomes one kernel, and gives the right numbers."""

    def loop(x: jax.Array) -> jax.Array:
        return lax.fori_loop(0, 3, lambda _, x: x + x.sum(axis=0, keepdims=True), x)

    x = np.arange(64, dtype=np.float32).reshape(2, 32)
    try:
        with float64_scope(False):
            traced = jax.jit(functools.partial(one_kernel.call, loop)).trace(x)
            compiled = traced.lower().compile(options.one_kernel_options(traced))
            found, _ = compiled(x)
        return one_kernel.is_in(compiled) and np.array_equal(found, x + 13 * x.sum(axis=0))
    except Exception:
        return False
