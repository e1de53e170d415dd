"""Running a form, with some of its operations replaced."""

import contextlib
import functools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import NamedSharding

from jaxswarm.compiler import one_kernel, options, scalars, sine
from jaxswarm.compiler.fast_path import LOG, or_as_written
from jaxswarm.compiler.form import (
    ArrayPlace,
    Block,
    Constants,
    Fixed,
    Form,
    NumberPlace,
    Operand,
    opened,
    summary_of,
)
from jaxswarm.compiler.jaxprs import Program, bind
from jaxswarm.engine.checks import is_traced
from jaxswarm.engine.pytree import select

_SINES = {"sin": sine.sin, "cos": sine.cos}
_MOST_SINES = 12  # in one function, since ours compile slowly
_EXTREMES = ("max", "min", "reduce_max", "reduce_min")
_WITH_DERIVATIVES = {
    "custom_jvp_call": "call_jaxpr",
    "custom_vjp_call": "call_jaxpr",
    "remat2": "jaxpr",
}
_CHANGE_ONLY_TYPES = {"pvary", "reshard", "mesh_cast", "sharding_constraint"}


class Rewrites(NamedTuple):
    """What changes when a form runs."""

    sines: bool = False  # see `compiler.sine`
    loops: bool = False  # see `compiler.scalars`
    rows: bool = False  # see `compiler.rows_last`
    keeps_nan: bool = False  # see `compiler.options.drops_nan`
    untyped: bool = False  # see `compiler.meshes`

    def touch(self, primitives: Iterable[str]) -> bool:
        names = (*_SINES,) * self.sines + ("scan",) * self.loops + _EXTREMES * self.keeps_nan
        return any(one in names for one in primitives)


def for_objective(form: Form, on_cpu: bool, has_usual_options: bool) -> Rewrites:
    """XLA's usual options hold inside a user's `jit`."""
    sines, rows = _sines_in(form) <= _MOST_SINES, on_cpu and not has_usual_options
    return Rewrites(sines, loops=on_cpu, rows=rows, keeps_nan=has_usual_options)


def in_words(form: Form, rewrites: Rewrites) -> str:
    if form.original is not None:
        return "run as it is, by the plain path"
    parts = ["too many constants to pass" if form.is_long else "constants passed as arguments"]
    if count := _sines_in(form):
        parts.append("our sines" if rewrites.sines else f"too many sines to replace ({count})")
    return "; ".join(parts)


def _sines_in(form: Form) -> int:
    return sum(form.counts[name] for name in _SINES)


def run(form: Form, constants: Constants, inputs: Sequence[Any], rewrites: Rewrites) -> list[Any]:
    """It works under any JAX transformation."""
    if form.original is not None:
        last = list(constants.arrays)  # they stand for the tracers that it closed over
        consts = [last.pop() if is_traced(one) else one for one in form.original.consts[::-1]]
        if rewrites.untyped:
            closed = jax.extend.core.ClosedJaxpr(form.original.jaxpr, consts[::-1])
            return _run(*opened(closed), rewrites, *inputs)
        return jax.core.eval_jaxpr(form.original.jaxpr, consts[::-1], *inputs)

    def long_program(constants: Constants, inputs: Sequence[Any]) -> list[Any]:
        return _run(form.block, constants, rewrites, *inputs)

    # Within a `jit`, its literals also stay in the form of a step that is traced around it.
    return (jax.jit(long_program) if form.is_long else long_program)(constants, inputs)


def _run(block: Block, constants: Constants, rewrites: Rewrites, *inputs: Any) -> list[Any]:
    values = list(inputs)

    def read(operand: Operand) -> Any:
        if isinstance(operand, NumberPlace):
            return lax.index_in_dim(constants.numbers[operand.dtype], operand.place, keepdims=False)
        if isinstance(operand, ArrayPlace):
            return constants.arrays[operand.place]
        return operand.value if isinstance(operand, Fixed) else values[operand]

    for primitive, operands, params, blocks, context, is_native in block.operations:
        given = [read(one) for one in operands]
        own = rewrites._replace(sines=False) if is_native else rewrites
        with contextlib.nullcontext() if own.untyped else context.manager:
            bodies = [functools.partial(_run, one, constants, own) for one in blocks]
            if blocks and primitive.name == "scan":
                values += _scan(bodies[0], given, own.loops, **params)
            elif blocks:
                values += _CONTROL_FLOW[primitive.name](bodies, given, params)
            else:
                values += _rewritten(primitive, given, params, own)
    return [read(one) for one in block.outputs]


def _rewritten(primitive: Any, given: list[Any], params: Any, rewrites: Rewrites) -> list[Any]:
    name = primitive.name
    if rewrites.untyped:
        if name in _CHANGE_ONLY_TYPES:
            return given
        if name == "psum_invariant":
            return lax.psum(given, params["axes"])
        if name == "jit" or name in _WITH_DERIVATIVES:
            return _run(*opened(params[_WITH_DERIVATIVES.get(name, "jaxpr")]), rewrites, *given)
        params = {k: None if isinstance(it, NamedSharding) else it for k, it in params.items()}
    if rewrites.sines and name in _SINES and not any(params.values()) and sine.takes(*given):
        return [_SINES[name](*given)]
    if name == "jit" and rewrites.touch(summary_of(params["jaxpr"]).counts):
        return _run(*opened(params["jaxpr"]), rewrites, *given)
    if rewrites.keeps_nan and name in _WITH_DERIVATIVES:  # such as relu
        inner, only_nan = params[_WITH_DERIVATIVES[name]], Rewrites(keeps_nan=True)
        if only_nan.touch(summary_of(inner).counts) and options.drops_nan():
            return _run(*opened(inner), only_nan, *given)
    results = bind(primitive, given, params)
    is_at_risk = name in _EXTREMES and jnp.issubdtype(results[0].dtype, jnp.floating)
    if rewrites.keeps_nan and is_at_risk and options.drops_nan():
        is_nan = functools.reduce(jnp.logical_or, map(jnp.isnan, given))
        return [jnp.where(is_nan.any(params.get("axes", ())), np.nan, results[0])]
    return results


def _scan(
    body: Any, given: list[Any], splits: bool, fixed: int, carried: int, **how: Any
) -> list[Any]:
    same, first, rows = given[:fixed], given[fixed : fixed + carried], given[fixed + carried :]
    if splits and how["length"]:
        like = (jax.ShapeDtypeStruct(one.shape[1:], one.dtype) for one in rows)
        program = Program(body, *same, *first, *like)
        with or_as_written("A loop"):
            if scalars.suits(program.jaxpr):
                LOG.info("A loop of %d steps is split into scalars.", how["length"])
                return scalars.scan(program.jaxpr, same, first, rows, **how)
        body = program

    def tick(carry: list[Any], row: list[Any]) -> tuple[list[Any], list[Any]]:
        outputs = body(*same, *carry, *row)
        return outputs[:carried], outputs[carried:]

    last, rows = lax.scan(tick, first, rows, **how)
    return last + rows


def _while(bodies: list[Any], given: list[Any], params: dict[str, Any]) -> list[Any]:
    first, second = params["cond_nconsts"], params["cond_nconsts"] + params["body_nconsts"]

    def goes_on(carry: list[Any]) -> Any:
        return bodies[0](*given[:first], *carry)[0]

    def tick(carry: list[Any]) -> list[Any]:
        after, wanted = bodies[1](*given[first:second], *carry), goes_on(carry)
        # A loop that was under `vmap` has a condition for each row, and rows end one by one.
        return select(wanted, after, carry) if np.ndim(wanted) else after

    return lax.while_loop(lambda carry: jnp.any(goes_on(carry)), tick, given[second:])


def _cond(bodies: list[Any], given: list[Any], params: dict[str, Any]) -> list[Any]:
    if (platforms := params.get("branches_platforms")) is None:
        return lax.switch(given[0], bodies, *given[1:])
    pairs = zip(platforms, bodies, strict=True)
    named = {name: body for names, body in pairs for name in names or ["default"]}
    return lax.platform_dependent(*given[1:], **named)


def _call(bodies: list[Any], given: list[Any], params: dict[str, Any]) -> list[Any]:
    """The call now also takes the constants, so it needs a new witness; see `one_kernel.run`."""
    results, witness = one_kernel.run(jax.make_jaxpr(bodies[0])(*given), given)
    return [*results[:-1], witness]


_CONTROL_FLOW = {"jit": _call, "while": _while, "cond": _cond}
