"""The linear ones among the constraints of a search, as one matrix with its limits."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.compiler.affine import affine_form
from jaxswarm.engine.state import Bounds, LinearConstraints
from jaxswarm.hosts.function import Host
from jaxswarm.objectives.closure import Closure
from jaxswarm.objectives.constraints import Constraint
from jaxswarm.spaces.space import Space

MOST_ROWS = 100  # with more, meeting them would take far longer than the rest of the step


def linear_constraints(
    constraints: Sequence[Constraint], space: Space, box: Bounds
) -> LinearConstraints | None:
    if space.discrete is not None or space.logarithmic is not None:
        return None  # they would not be linear in the swarm's coordinates
    point = jax.ShapeDtypeStruct(box.low.shape, jax.dtypes.canonicalize_dtype(box.low.dtype))
    found: list[LinearConstraints] = []
    for one in constraints:
        room = MOST_ROWS - sum(len(it.matrix) for it in found)
        if not isinstance(one.function, Host) and (rows := _rows(one, space, point, room)):
            found.append(rows)
    return LinearConstraints(*map(jnp.concatenate, zip(*found, strict=True))) if found else None


def _rows(
    one: Constraint, space: Space, point: jax.ShapeDtypeStruct, room: int
) -> LinearConstraints | None:
    def values(position: Array) -> Array:
        return jnp.asarray(closure(space.structure.unflatten(position))).ravel()

    try:
        closure = Closure.of(one.function, one.args)
        if (form := affine_form(values, point, room)) is None:
            return None
        matrix, constant = (part.astype(point.dtype) for part in form)
        limits = (jnp.asarray(limit, point.dtype) - constant for limit in (one.lower, one.upper))
        return LinearConstraints(matrix, *(limit.reshape(constant.shape) for limit in limits))
    except Exception:  # binding the constraint raises it again, with advice
        return None
