"""A whole loop as one CPU kernel.

XLA runs a loop as a list of kernels, and starting each costs as much as a small swarm's arithmetic.
A call with the attributes below becomes one native function instead. That function cannot call
back into the runtime, as sorts, scatters and solvers do, so only what is known to be safe goes in.
"""

import re
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata

from jaxswarm.compiler import products
from jaxswarm.compiler.jaxprs import CALLS, Program, equations, largest_array
from jaxswarm.engine.checks import is_traced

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
    acospi asinpi atan2pi atanpi bessel_i0e bessel_i1e cospi digamma le_to log2 lt_to
    one_minus_square polynomial sinpi tanpi
    """.split()  # noqa: SIM905
)
PLAIN_OPERATIONS = ELEMENTWISE | frozenset(
    """
    argmax argmin broadcast_in_dim concatenate cummax cummin cumprod cumsum dot_general
    dynamic_slice dynamic_update_slice empty gather iota optimization_barrier pad platform_index
    random_bits random_fold_in random_seed random_split random_unwrap random_wrap reduce_and
    reduce_max reduce_min reduce_or reduce_prod reduce_sum reshape rev slice split squeeze stack
    tile transpose unstack
    """.split()  # noqa: SIM905
)
_HOLDERS = {*CALLS, "cond", "while", "scan", "remat2"}
_EXPANDED = {"SearchSorted", "Frexp"}  # behind `call_hi_primitive`, from JAX 0.12 on
_MANY_TURNS = 32  # of a loop
_PLAIN_TYPES = {"bool", "float32", "float64", "key<fry>"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def obstacle(jaxpr: Any, of_any_size: bool = False) -> str | None:
    """What keeps this program from being one kernel, or would make it slower as one."""
    # `particles_last` might round the numbers of a 64-bit scope within the objective.
    is_wide = jax.dtypes.canonicalize_dtype(float) == jnp.float64
    plain_types = {one for one in _PLAIN_TYPES if is_wide or "64" not in one}
    for equation in equations(jaxpr):
        name, params = equation.primitive.name, equation.params
        if name == "device_put" and not any(params["devices"]):
            continue  # JAX 0.7 writes one, to nowhere, for `jnp.asarray` of a constant
        if name == "call_hi_primitive":
            name = type(params.get("_prim")).__name__
        if name == "dot_general" and not products.is_small(equation, of_any_size):
            return "a large matrix product"
        if name not in PLAIN_OPERATIONS and name not in _HOLDERS and name not in _EXPANDED:
            return f"the operation {name}"
        if name == "remat2" and products.are_in(params["jaxpr"]):
            return "a matrix product under jax.checkpoint"
        types = {
            str(getattr(one.aval, "dtype", None)) for one in equation.invars + equation.outvars
        }
        if others := types - plain_types:
            return f"the type {min(others)}"
    return None


def loop_obstacle(loop: Program) -> str | None:
    """As `obstacle`, or the size of the arrays in its loop. Those outside the loop may be large."""
    body = next(one for one in equations(loop) if one.primitive.name == "while").params[
        "body_jaxpr"
    ]
    if (largest := largest_array(body)) > LARGEST_ARRAY and not _is_mostly_small_steps(body):
        return f"an array of {largest:,} numbers"
    return obstacle(loop)


def _is_mostly_small_steps(body: Any) -> bool:
    """As in an ODE, whose only large array is the whole solution."""
    scans = (one.params for one in equations(body) if one.primitive.name == "scan")
    return any(
        one["length"] >= _MANY_TURNS
        and largest_array(one["jaxpr"]) <= LARGEST_ARRAY // _MANY_TURNS
        and largest_array(body) <= one["length"] * LARGEST_ARRAY // _MANY_TURNS
        for one in scans
    )


def call(function: Callable[[T], T], tree: T) -> tuple[T, Array]:
    """`function(tree)` as one kernel, and its witness; see `run`."""
    leaves, structure = jax.tree.flatten(tree)
    results, witness = run(Program(function, tree).jaxpr, leaves)
    return jax.tree.unflatten(structure, results), witness


def run(jaxpr: Any, inputs: list[Any]) -> tuple[list[Any], Array]:
    """The results of a closed jaxpr, and a *witness*: a number that the caller must seem to use.

    XLA aborts the process if such a call has an argument that it does not read, and its optimiser
    may remove any reader of ours. So the witness is made from every argument. It also aborts
    if an argument is a large constant, so constants stay inside.
    """
    every = [*jaxpr.consts, *inputs]
    passed = {place: one for place, one in enumerate(every) if jnp.size(one) and is_traced(one)}

    def kernel(passed: dict[int, Any]) -> tuple[list[Any], Array]:
        given = [
            passed.get(place, one) if jnp.size(one) else jnp.zeros(one.shape, one.dtype)
            for place, one in enumerate(every)
        ]
        count = len(jaxpr.consts)
        results = jax.core.eval_jaxpr(jaxpr.jaxpr, given[:count], *given[count:])
        return results, jnp.asarray(sum(map(_first_number, passed.values())))

    kernel.__name__ = kernel.__qualname__ = NAME
    results, witness = jax.jit(kernel)(passed)
    return results, set_xla_metadata(witness, xla_cpu_small_call="true", inlineable="false")


def is_in(compiled: Any) -> bool:
    """Whether XLA kept the call in a compiled program, and so made one kernel of it."""
    return bool(re.search(rf' call\(.*{NAME}.*xla_cpu_small_call="true"', compiled.as_text()))


def _first_number(array: Array) -> Array:
    if jnp.issubdtype(array.dtype, jax.dtypes.prng_key):
        array = jax.random.key_data(array)
    return lax.convert_element_type(
        lax.slice(array, (0,) * array.ndim, (1,) * array.ndim), jnp.int32
    ).reshape(())
