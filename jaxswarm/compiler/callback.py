"""Calling Python from a compiled loop, once for all the trials of a batch.

`io_callback` runs exactly once and may raise, which `pure_callback` does not promise. But `vmap`
calls it trial by trial, and refuses it in a `cond`. So it enters only after batching is done.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.experimental import io_callback
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir


def call_host(function: Callable[..., np.ndarray], shape: tuple[int, ...], *operands: Any) -> Array:
    """`function(*operands)`: words of this shape for each entry of the first operand.

    Under `vmap`, every operand gains a leading axis. Equal functions share a compiled program.
    """
    return _host_call.bind(*operands, function=function, shape=shape)


def _result(first: Any, *_: Any, function: Any, shape: tuple[int, ...]) -> Any:
    return jax.core.ShapedArray(first.shape + shape, np.uint32)


def _as_io_callback(*operands: Any, function: Any, shape: tuple[int, ...]) -> Array:
    result = jax.ShapeDtypeStruct(operands[0].shape + shape, np.uint32)
    return io_callback(function, result, *operands)


def _over_trials(operands: Any, axes: Any, **params: Any) -> tuple[Array, int]:
    pairs = list(zip(operands, axes, strict=True))
    size = next(one.shape[axis] for one, axis in pairs if axis is not None)
    stacked = [
        lax.broadcast(one, (size,)) if axis is None else jnp.moveaxis(one, axis, 0)
        for one, axis in pairs
    ]
    return _host_call.bind(*stacked, **params), 0


_host_call = Primitive("jaxswarm_host_call")
_host_call.def_abstract_eval(_result)
_host_call.def_impl(_as_io_callback)
batching.primitive_batchers[_host_call] = _over_trials
mlir.register_lowering(_host_call, mlir.lower_fun(_as_io_callback, multiple_results=False))
