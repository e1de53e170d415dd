"""A whole loop as one CPU kernel.

XLA runs a loop as a list of kernels, and starting each costs as much as a small swarm's arithmetic.
A call with the attributes below becomes one native function instead. That function cannot call
back into the runtime, as sorts, scatters and solvers do, so only what is known to be safe goes in.
"""

import os
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata

from jaxswarm.compiler import products
from jaxswarm.compiler.jaxprs import Program, equations, largest_array

T = TypeVar("T")

NAME = "one_kernel"  # of the call, by which `compiler.form` knows it
LARGEST_ARRAY = 2**16  # beyond it, starting kernels costs nothing, and XLA's libraries are faster
ELEMENTWISE = frozenset(
    """
    abs acos acosh add add_any and asin asinh atan atan2 atanh bitcast_convert_type cbrt ceil clamp
    clz convert_element_type copy cos cosh div eq erf erf_inv erfc exp exp2 expm1 floor ge gt
    integer_pow is_finite le lgamma log log1p logistic lt max min mul ne neg nextafter not or pow
    rem round rsqrt select_n shift_left shift_right_arithmetic shift_right_logical sign sin sinh
    sqrt square stop_gradient sub tan tanh xor jaxswarm_sine
    """.split()  # noqa: SIM905
)
PLAIN_OPERATIONS = ELEMENTWISE | frozenset(
    """
    argmax argmin broadcast_in_dim concatenate cummax cummin cumprod cumsum dot_general
    dynamic_slice dynamic_update_slice gather iota optimization_barrier pad platform_index
    random_bits random_fold_in random_seed random_split random_unwrap random_wrap reduce_and
    reduce_max reduce_min reduce_or reduce_prod reduce_sum reshape rev slice split squeeze stack
    tile transpose unstack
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

    # `particles_last` might round the numbers of a 64-bit scope within the objective.
    is_wide = jax.dtypes.canonicalize_dtype(float) == jnp.float64
    plain_types = {one for one in _PLAIN_TYPES if is_wide or "64" not in one}

    def is_plain(equation: Any) -> bool:
        types = (str(getattr(one.aval, "dtype", None)) for one in equation.outvars)
        name = equation.primitive.name
        if name == "device_put":  # JAX 0.7 writes one, to nowhere, for `jnp.asarray` of a constant
            name = name if any(equation.params["devices"]) else "copy"
        if name == "dot_general" and not products.is_small(equation):
            return False
        return (name in PLAIN_OPERATIONS or name in _HOLDERS) and plain_types.issuperset(types)

    return all(map(is_plain, equations(jaxpr)))


def suits(loop: Program) -> bool:
    """Whether it `fits`, and its loop's arrays are small. Those outside the loop may be large."""
    body = next(one for one in equations(loop) if one.primitive.name == "while").params[
        "body_jaxpr"
    ]
    return largest_array(body) <= LARGEST_ARRAY and fits(loop)


def call(function: Callable[[T], T], tree: T) -> tuple[T, Array]:
    """`function(tree)` as one kernel, and its witness; see `run`."""
    leaves, structure = jax.tree.flatten(tree)
    results, witness = run(Program(function, tree).jaxpr, leaves)
    return jax.tree.unflatten(structure, results), witness


def run(jaxpr: Any, inputs: list[Any]) -> tuple[list[Any], Array]:
    """The results of a closed jaxpr, and a *witness*: a number that the caller must seem to use.

    XLA aborts the process if such a call has an argument that it does not read, and its optimiser
    may remove any reader of ours. So the witness is made from every argument.
    """
    every = [*jaxpr.consts, *inputs]
    passed = {place: one for place, one in enumerate(every) if jnp.size(one)}

    def kernel(passed: dict[int, Any]) -> tuple[list[Any], Array]:
        given = [
            passed[place] if place in passed else jnp.zeros(one.shape, one.dtype)
            for place, one in enumerate(every)
        ]
        count = len(jaxpr.consts)
        results = jax.core.eval_jaxpr(jaxpr.jaxpr, given[:count], *given[count:])
        return results, jnp.asarray(sum(map(_first_number, passed.values())))

    kernel.__name__ = kernel.__qualname__ = NAME
    results, witness = jax.jit(kernel)(passed)
    return results, set_xla_metadata(witness, xla_cpu_small_call="true", inlineable="false")


def is_allowed() -> bool:
    return os.environ.get("JAXSWARM_ONE_KERNEL") != "0"


def _first_number(array: Array) -> Array:
    if jnp.issubdtype(array.dtype, jax.dtypes.prng_key):
        array = jax.random.key_data(array)
    return lax.convert_element_type(
        lax.slice(array, (0,) * array.ndim, (1,) * array.ndim), jnp.int32
    ).reshape(())
