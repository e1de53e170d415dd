"""A whole loop as one CPU kernel.

XLA runs a loop as a list of kernels, and starting each costs as much as a small swarm's arithmetic.
A call with the attributes below becomes one native function instead. That function cannot call
back into the runtime, as sorts, scatters and solvers do, so we mark only what we know to be safe.
"""

import math
import os
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata

from jaxswarm.runtime.jaxprs import equations

T = TypeVar("T")

NAME = "one_kernel"  # of the call, by which `objectives.form` knows it
LARGEST_ARRAY = 2**16  # beyond it, starting kernels costs nothing, and XLA's libraries are faster
_MOST_PRODUCTS = 2**13  # in a matrix product, for which one kernel has only a naive loop
PLAIN_OPERATIONS = frozenset(
    """
    abs acos acosh add add_any and argmax argmin asin asinh atan atan2 atanh bitcast_convert_type
    broadcast_in_dim cbrt ceil clamp clz concatenate convert_element_type copy cos cosh cummax
    cummin cumprod cumsum div dot_general dynamic_slice dynamic_update_slice eq erf erf_inv erfc exp
    exp2 expm1 floor gather ge gt integer_pow iota is_finite le lgamma log log1p logistic lt max min
    mul ne neg nextafter not optimization_barrier or pad platform_index pow random_bits
    random_fold_in random_seed random_split random_unwrap random_wrap reduce_and reduce_max
    reduce_min reduce_or reduce_prod reduce_sum rem reshape rev round rsqrt select_n shift_left
    shift_right_arithmetic shift_right_logical sign sin sinh slice split sqrt square squeeze stack
    stop_gradient sub tan tanh tile transpose unstack xor jaxswarm_sine
    """.split()  # noqa: SIM905
)
_HOLDERS = {
    "jit",
    "cond",
    "while",
    "scan",
    "custom_jvp_call",
    "custom_vjp_call",
    "custom_vmap_call",
}
_PLAIN_TYPES = {"bool", "float32", "float64", "key<fry>"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def fits(jaxpr: Any) -> bool:
    """Whether this program can be one kernel, and would be no slower for it."""

    calls = (one for one in equations(jaxpr) if one.params.get("name") == "row_product")
    inside = (one for call in calls for one in equations(call.params["jaxpr"].jaxpr))
    tiled = {id(one) for one in inside if one.primitive.name == "dot_general" and _is_tiled(one)}

    def is_plain(equation: Any) -> bool:
        types = (str(getattr(one.aval, "dtype", None)) for one in equation.outvars)
        name = equation.primitive.name
        if name == "dot_general" and _products(equation) > _MOST_PRODUCTS:
            return id(equation) in tiled
        return (name in PLAIN_OPERATIONS or name in _HOLDERS) and _PLAIN_TYPES.issuperset(types)

    return all(map(is_plain, equations(jaxpr)))


def run(jaxpr: Any, inputs: list[Any]) -> tuple[list[Any], Array]:
    """The results of a closed jaxpr, and a *witness*: a number that the caller must seem to use.

    XLA aborts the process if such a call has an argument that it does not read, and its optimiser
    may remove any reader of ours. So the witness is made from every argument.
    """
    every = [*jaxpr.consts, *inputs]
    passed = {place: one for place, one in enumerate(every) if jnp.size(one)}

    def call(passed: dict[int, Any]) -> tuple[list[Any], Array]:
        given = [
            passed[place] if place in passed else jnp.zeros(one.shape, one.dtype)
            for place, one in enumerate(every)
        ]
        count = len(jaxpr.consts)
        results = jax.core.eval_jaxpr(jaxpr.jaxpr, given[:count], *given[count:])
        return results, jnp.asarray(sum(map(_first_number, passed.values())))

    call.__name__ = call.__qualname__ = NAME
    results, witness = jax.jit(call)(passed)
    return results, set_xla_metadata(witness, xla_cpu_small_call="true", inlineable="false")


def with_way_back(compile_with: Callable[[bool], T]) -> T:
    """`compile_with(may_be_one_kernel)`, in case another version of XLA refuses what this takes."""
    try:
        return compile_with(os.environ.get("JAXSWARM_ONE_KERNEL") != "0")
    except jax.errors.JaxRuntimeError:
        return compile_with(False)


def is_in(jaxpr: Any) -> bool:
    return any(one.params.get("name") == NAME for one in equations(jaxpr))


def _is_tiled(dot: Any) -> bool:
    """XLA's own rule."""
    a, b = (one.aval.shape for one in dot.invars)
    return len(a) == len(b) == 2 and max(a + b) <= 128 and min(a[0], b[1]) <= 32


def _products(dot: Any) -> int:
    (summed, _), _ = dot.params["dimension_numbers"]
    return dot.outvars[0].aval.size * math.prod(dot.invars[0].aval.shape[axis] for axis in summed)


def _first_number(array: Array) -> Array:
    if jnp.issubdtype(array.dtype, jax.dtypes.prng_key):
        array = jax.random.key_data(array)
    return lax.convert_element_type(
        lax.slice(array, (0,) * array.ndim, (1,) * array.ndim), jnp.int32
    ).reshape(())
