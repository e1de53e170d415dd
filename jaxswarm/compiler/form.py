"""A traced program, taken apart into its form and the constants that it reads.

Two functions with equal forms do the same arithmetic on their constants, so one compiled program
serves both. A form can be run again under any JAX transformation.
"""

import functools
import hashlib
import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.core import Literal

from jaxswarm.compiler import one_kernel, sine
from jaxswarm.compiler.jaxprs import bind
from jaxswarm.engine.origin import is_ours, package_of
from jaxswarm.engine.pytree import select

# XLA turns these powers into products and roots, which are many times as fast as a general power.
_CHEAP_EXPONENTS = (-1, -0.5, 0, 0.5, 1, 2, 3)
_INDEXING = ("dynamic_slice", "dynamic_update_slice", "gather", "scatter", "shift")
# Parameters that do not change what JAX's own primitives compute: labels, and Python functions that
# say how to differentiate or batch a program which is itself in the form. All others are compared.
_IGNORED = {
    **dict.fromkeys(("jit", "name", "closed_call"), ("name",)),
    **dict.fromkeys(("checkpoint", "remat", "remat2"), ("policy",)),
    "custom_jvp_call": ("jvp_jaxpr_fun",),
    "custom_vjp_call": ("fwd_jaxpr_thunk", "bwd", "out_trees"),
    "reduce": ("computation",),
}
NATIVE_MATH = "jaxswarm_native_math"  # the name of a scope that keeps JAX's sines
_SINES = {"sin": sine.sin, "cos": sine.cos}
_BODIES = {
    "jit": ("jaxpr",),
    "scan": ("jaxpr",),
    "while": ("cond_jaxpr", "body_jaxpr"),
    "cond": ("branches",),
}


class Constants(NamedTuple):
    numbers: dict[str, Any]  # by dtype, as one vector each: thousands of arguments would be slow
    arrays: list[Any]


class _Number(NamedTuple):
    dtype: str
    place: int


class _Array(NamedTuple):
    place: int


class _Fixed(NamedTuple):
    value: Any


_Operand = int | _Number | _Array | _Fixed  # an int counts the block's inputs and results


class _Operation(NamedTuple):
    primitive: Any
    operands: list[_Operand]
    params: dict[str, Any]
    bodies: list["_Block"]  # of a loop or a conditional
    context: Any
    is_native: bool


class _Block(NamedTuple):
    operations: list[_Operation]
    outputs: list[_Operand]


class Form:
    """Equal to another if it computes the same from its inputs and constants.

    `digest` says that in text. `opaque` holds what text cannot describe, such as the Python
    function of a callback. `uses` names the primitives, and `shapes` are those of the results.
    """

    def __init__(self, block: _Block, reader: "_Reader", shapes: list[tuple[int, ...]]) -> None:
        self._block, self.shapes = block, shapes
        self.digest, self.opaque, self.uses = reader.summary()

    def __hash__(self) -> int:
        return hash(self.digest)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Form) or self.digest != other.digest:
            return False
        pairs = zip(self.opaque, other.opaque, strict=True)
        return all(a is b or (a == b) is True for a, b in pairs)

    def run(
        self, constants: Constants, inputs: Sequence[Any], own_sines: bool = False
    ) -> list[Any]:
        """With `own_sines`, those of `compiler.sine` take the place of JAX's."""
        return _run(self._block, constants, own_sines, *inputs)


def take_apart(jaxpr: Any) -> tuple[Form, Constants]:
    reader = _Reader(lifts=True)
    block = reader.block(jaxpr)
    numbers = {dtype: np.array(values, dtype) for dtype, values in reader.numbers.items()}
    return Form(block, reader, [one.shape for one in jaxpr.out_avals]), Constants(
        numbers, reader.arrays
    )


class _Summary(NamedTuple):
    digest: str
    opaque: tuple[Any, ...]
    uses: frozenset[str]


# JAX hands out the same jaxpr for each call of a jitted function, such as those of jax.numpy.
_SUMMARIES: weakref.WeakKeyDictionary[Any, _Summary] = weakref.WeakKeyDictionary()


class _Reader:
    """Walks a jaxpr once. It sets constants aside if it `lifts`, and else leaves them in."""

    def __init__(self, lifts: bool) -> None:
        self.numbers: dict[str, list[Any]] = {}
        self.arrays: list[Any] = []
        self._lifts = lifts
        self._text: list[str] = []
        self._opaque: list[Any] = []
        self._uses: set[str] = set()

    def summary(self) -> _Summary:
        digest = hashlib.sha256("\n".join(self._text).encode()).hexdigest()
        return _Summary(digest, tuple(self._opaque), frozenset(self._uses))

    def block(self, closed: Any) -> _Block:
        jaxpr, values = getattr(closed, "jaxpr", closed), getattr(closed, "consts", ())
        known: dict[Any, _Operand] = {
            variable: self._constant(value, variable.aval, self._lifts)
            for variable, value in zip(jaxpr.constvars, values, strict=False)
        }
        inputs = [*jaxpr.constvars[len(values) :], *jaxpr.invars]
        known |= {variable: place for place, variable in enumerate(inputs)}
        count = len(inputs)
        self._text.append(f"begin {[(one.aval.dtype.name, one.aval.shape) for one in inputs]}")

        def operand(atom: Any, lifts: bool) -> _Operand:
            if isinstance(atom, Literal):
                return self._constant(atom.val, atom.aval, lifts)
            found = known[atom]
            is_fixed = isinstance(found, _Fixed)
            self._text.append(f"const {jaxpr.constvars.index(atom)}" if is_fixed else repr(found))
            return found

        operations = []
        for equation in jaxpr.eqns:
            name = equation.primitive.name
            self._uses.add(name)
            is_native = NATIVE_MATH in str(equation.source_info.name_stack)
            self._text.append(f"native {name}" if is_native else name)
            operands = [
                operand(atom, self._lifts and not _must_stay(name, place, atom))
                for place, atom in enumerate(equation.invars)
            ]
            params, bodies = self._params(equation)
            operations.append(
                _Operation(equation.primitive, operands, params, bodies, equation.ctx, is_native)
            )
            for variable in equation.outvars:
                known[variable], count = count, count + 1
        self._text.append("end")
        return _Block(operations, [operand(atom, self._lifts) for atom in jaxpr.outvars])

    def _params(self, equation: Any) -> tuple[dict[str, Any], list[_Block]]:
        name, params = equation.primitive.name, dict(equation.params)
        bodies: list[_Block] = []
        is_shared = name == "jit" and params["name"] != one_kernel.NAME
        if self._lifts and name in _BODIES and not is_shared:
            for inner in (params.pop(key) for key in _BODIES[name]):
                bodies += map(self.block, inner if isinstance(inner, tuple) else [inner])
        if bodies and name == "scan":
            params = {key: params[key] for key in ("length", "reverse", "unroll")}
            params |= _scan_layout(equation)
        ignored = _IGNORED.get(name, ())
        # Under `vmap` the rule is what runs, and any but ours may read what the form does not hold.
        if name == "custom_vmap_call" and is_ours(getattr(params["rule"], "rule", None)):
            ignored = ("rule",)
        for key in sorted(params.keys() - ignored):
            self._text.append(key)
            self._describe(params[key])
        self._text.append(repr(equation.ctx))  # scoped settings, such as threefry_partitionable
        return params, bodies

    def _constant(self, value: Any, aval: Any, lifts: bool) -> _Operand:
        dtype = aval.dtype.name
        self._text.append(f"{type(aval).__name__} {dtype}{aval.shape}")
        if not isinstance(aval, jax.core.ShapedArray):  # a mutable reference
            self._opaque.append(value)
            return _Fixed(value)
        # As an argument, a constant from a 64-bit scope within the function would be rounded.
        is_wide = (
            isinstance(aval.dtype, np.dtype)
            and jax.dtypes.canonicalize_dtype(aval.dtype) != aval.dtype
        )
        if not lifts or (is_wide and not isinstance(value, jax.core.Tracer)):
            self._text.append(content_digest(value))
            return _Fixed(value)
        if aval.shape == () and not isinstance(value, jax.Array):
            numbers = self.numbers.setdefault(dtype, [])
            numbers.append(np.asarray(value, aval.dtype))
            return _Number(dtype, len(numbers) - 1)
        self.arrays.append(value if isinstance(value, jax.Array) else np.array(value))
        return _Array(len(self.arrays) - 1)

    def _describe(self, value: Any) -> None:
        if hasattr(value, "eqns"):
            if value not in _SUMMARIES:
                inner = _Reader(lifts=False)
                inner.block(value)
                _SUMMARIES[value] = inner.summary()
            digest, opaque, uses = _SUMMARIES[value]
            self._text.append(digest)
            self._opaque += opaque
            self._uses |= uses
        elif isinstance(value, tuple | list) and type(value).__name__ != "PRNGImpl":
            self._text.append(f"({len(value)}")
            for one in value:
                self._describe(one)
        elif isinstance(value, np.ndarray | jax.Array):
            self._text.append(content_digest(value))
        elif type(value).__name__ == "PRNGImpl":
            self._text.append(value.name)
        elif _prints_in_full(value.__class__) and " at 0x" not in (text := repr(value)):
            self._text.append(text)
        else:
            self._text.append("opaque")
            self._opaque.append(value)


def content_digest(array: Any) -> str:
    if isinstance(array, jax.Array) and jax.dtypes.issubdtype(array.dtype, jax.dtypes.prng_key):
        with jax.ensure_compile_time_eval():
            array = jax.random.key_data(array)
    array = np.asarray(array)
    return hashlib.sha256(f"{array.dtype}{array.shape}".encode() + array.tobytes()).hexdigest()


@functools.cache
def _prints_in_full(kind: type) -> bool:
    is_function = any("__call__" in vars(base) for base in kind.__mro__)
    return (
        package_of(kind) in ("builtins", "numpy", "ml_dtypes", "jax", "jaxlib") and not is_function
    )


def _must_stay(primitive: str, place: int, atom: Any) -> bool:
    """Whether XLA makes much better code if it knows this literal."""
    if not hasattr(atom, "val") or atom.aval.shape:
        return False
    if primitive == "pow":
        return place == 1 and atom.val in _CHEAP_EXPONENTS
    return primitive.startswith(_INDEXING) and np.issubdtype(atom.aval.dtype, np.integer)


def _scan_layout(equation: Any) -> dict[str, int]:
    """Read from the shapes, since JAX's own note of it differs between versions."""
    body = equation.params["jaxpr"]

    def unstacked(outer: Any, inner: Any) -> int:
        return sum(a.aval.ndim == b.ndim for a, b in zip(outer, inner, strict=True))

    carried = unstacked(equation.outvars, body.out_avals)
    return {"fixed": unstacked(equation.invars, body.in_avals) - carried, "carried": carried}


def _run(block: _Block, constants: Constants, own_sines: bool, *inputs: Any) -> list[Any]:
    values = list(inputs)

    def read(operand: _Operand) -> Any:
        if isinstance(operand, _Number):
            return lax.index_in_dim(constants.numbers[operand.dtype], operand.place, keepdims=False)
        if isinstance(operand, _Array):
            return constants.arrays[operand.place]
        return operand.value if isinstance(operand, _Fixed) else values[operand]

    for primitive, operands, params, blocks, context, is_native in block.operations:
        given, swaps = [read(one) for one in operands], own_sines and not is_native
        with context.manager:
            if blocks:
                bodies = [functools.partial(_run, one, constants, swaps) for one in blocks]
                values += _CONTROL_FLOW[primitive.name](bodies, given, params)
            elif swaps:
                values += _with_own_sines(primitive, given, params)
            else:
                values += bind(primitive, given, params)
    return [read(one) for one in block.outputs]


def _with_own_sines(primitive: Any, given: list[Any], params: dict[str, Any]) -> list[Any]:
    name = primitive.name
    if name in _SINES and params.get("accuracy") is None and sine.takes(*given):
        return [_SINES[name](*given)]
    if name == "jit":
        form, constants = take_apart(params["jaxpr"])
        if not form.uses.isdisjoint(_SINES):
            return form.run(constants, given, own_sines=True)
    return bind(primitive, given, params)


def _scan(bodies: list[Any], given: list[Any], params: dict[str, Any]) -> list[Any]:
    fixed, carried = params["fixed"], params["carried"]

    def tick(carry: list[Any], row: list[Any]) -> tuple[list[Any], list[Any]]:
        outputs = bodies[0](*given[:fixed], *carry, *row)
        return outputs[:carried], outputs[carried:]

    options = {key: params[key] for key in ("length", "reverse", "unroll")}
    last, rows = lax.scan(tick, given[fixed : fixed + carried], given[fixed + carried :], **options)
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


_CONTROL_FLOW = {"jit": _call, "scan": _scan, "while": _while, "cond": _cond}
