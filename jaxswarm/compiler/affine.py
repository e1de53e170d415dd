"""Whether a function is a matrix times its argument plus a constant, read from its trace.

Values or derivatives at some points could not show that: a step or a kink may lie between them.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.compiler.jaxprs import Program
from jaxswarm.compiler.private import fresh_numpy_constants

_IN_ALL = {  # the operations that are linear in all their operands together
    *("add", "add_any", "sub", "neg", "reduce_sum", "cumsum", "copy", "convert_element_type"),
    *("reshape", "squeeze", "broadcast_in_dim", "transpose", "rev", "slice", "split", "pad"),
    *("concatenate", "stack", "unstack", "tile"),
    # These have indices or flags too, which are never floats, and so cannot come from the argument.
    *("gather", "dynamic_slice", "dynamic_update_slice", "scatter", "scatter-add", "select_n"),
}


def affine_form(
    function: Callable[[Array], Array], point: jax.ShapeDtypeStruct, most_rows: int
) -> tuple[Array, Array] | None:
    """The matrix and the constant of a function from a vector to a vector, if it has them."""
    with fresh_numpy_constants():
        program = Program(function, point)
        if not 0 < program.shapes.size <= most_rows or _dependent(program.jaxpr, [True]) != [True]:
            return None
        zero = jnp.zeros(point.shape, point.dtype)
        return jax.jacrev(program)(zero), program(zero)


def _dependent(closed: Any, inputs: list[bool]) -> list[bool] | None:
    """Which outputs depend on the marked inputs, or None if that may not be affine."""
    jaxpr = closed.jaxpr
    marked = {id(one) for one, is_marked in zip(jaxpr.invars, inputs, strict=True) if is_marked}
    for equation in jaxpr.eqns:
        operands, results = [id(one) in marked for one in equation.invars], equation.outvars
        if not any(operands):
            continue
        name, found = equation.primitive.name, None
        if name == "jit":
            found = _dependent(equation.params["jaxpr"], operands)
        elif all(jnp.issubdtype(one.aval.dtype, jnp.floating) for one in results) and (
            name in _IN_ALL
            or (name in ("mul", "dot_general") and not all(operands))
            or (name == "div" and not operands[1])
        ):
            found = [True] * len(results)
        if found is None:
            return None
        marked |= {id(one) for one, is_marked in zip(results, found, strict=True) if is_marked}
    return [id(one) in marked for one in jaxpr.outvars]
