"""A traced program, taken apart into its form and the constants that it reads.

Two functions with equal forms do the same arithmetic on their constants, so one compiled program
serves both. `compiler.rewrites` runs a form.
"""

import collections
import functools
import hashlib
import math
import weakref
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend.core import Literal

from jaxswarm.compiler import one_kernel
from jaxswarm.compiler.fast_path import LOG
from jaxswarm.compiler.jaxprs import SCAN_OPTIONS, calls_out, equations, scan_layout
from jaxswarm.engine.checks import is_traced
from jaxswarm.engine.origin import is_ours, package_of

# XLA turns these powers into products and roots, which are many times as fast as a general power.
_CHEAP_EXPONENTS = (-1, -0.5, 0, 0.5, 1, 2, 3)
# Literals that become arguments. With several hundred in one chain of operations, XLA's code for a
# CPU can take exponential time.
MOST_NUMBERS = 128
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
_BODIES = {
    "jit": ("jaxpr",),
    "scan": ("jaxpr",),
    "while": ("cond_jaxpr", "body_jaxpr"),
    "cond": ("branches",),
}
# A loop with any other parameter is left as it is, since building it again would lose that.
_LOOP_PARAMS = {
    *(key for keys in _BODIES.values() for key in keys),
    *SCAN_OPTIONS,
    *("num_consts", "num_carry", "ft_in", "ft_out", "linear", "_split_transpose"),
    *("cond_nconsts", "body_nconsts", "branches_platforms"),
}
_TURNS_OF_A_WHILE = 30  # a guess


class Constants(NamedTuple):
    numbers: dict[str, Any]  # by dtype, as one vector each: thousands of arguments would be slow
    arrays: list[Any]


class NumberPlace(NamedTuple):
    dtype: str
    place: int


class ArrayPlace(NamedTuple):
    place: int


class Fixed(NamedTuple):
    value: Any


Operand = int | NumberPlace | ArrayPlace | Fixed  # an int counts the block's inputs and results


class _Operation(NamedTuple):
    primitive: Any
    operands: list[Operand]
    params: dict[str, Any]
    bodies: list["Block"]  # of a loop or a conditional
    context: Any
    is_native: bool


class Block(NamedTuple):
    operations: list[_Operation]
    outputs: list[Operand]


class Form:
    """Equal to another if it computes the same from its inputs and constants.

    `digest` says that in text. `opaque` holds what text cannot describe, such as the Python
    function of a callback. `counts` has each primitive's equations, and `shapes` are those of the
    results. `work` estimates how many numbers a run computes. `is_long` says that its literals
    stayed in, and `original` is the jaxpr, if that is to run instead.
    """

    def __init__(self, block: Block, summary: "_Summary", jaxpr: Any, is_long: bool) -> None:
        self.block, self.is_long = block, is_long
        self.original: Any = None
        self.digest, self.opaque, self.counts, self.work = summary
        self.uses, self.shapes = frozenset(self.counts), [one.shape for one in jaxpr.out_avals]
        self.is_pure = not jaxpr.effects and not any(map(calls_out, self.uses))
        self.varies = False  # whether a second trace of the function was found to differ

    def __hash__(self) -> int:
        return hash(self.digest)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Form) or self.digest != other.digest:
            return False
        pairs = zip(self.opaque, other.opaque, strict=True)
        is_alike = all(a is b or (a == b) is True for a, b in pairs)
        return is_alike and self.original is other.original


def take_apart(
    jaxpr: Any, most_numbers: float = MOST_NUMBERS, is_plain: bool = False
) -> tuple[Form, Constants]:
    """Too many literals stay in. A plain form runs the jaxpr itself, and equals no other."""
    try:
        block = (reader := _Reader(lifts=True)).block(jaxpr)
        if is_long := sum(map(len, reader.numbers.values())) > most_numbers:
            block = (reader := _Reader(lifts=True, lifts_numbers=False)).block(jaxpr)
        form = Form(block, reader.summary(), jaxpr, is_long)
    except Exception as error:  # a later JAX may write what the reader does not know
        LOG.info("A trace could not be taken apart, so it compiles at each call: %r", error)
        reader, is_plain = _Reader(lifts=False), True
        form = Form(Block([], []), _rough_summary(jaxpr), jaxpr, False)
    form.original = jaxpr if is_plain else None
    numbers = {dtype: np.array(values, dtype) for dtype, values in reader.numbers.items()}
    closed_over = [one for one in jaxpr.consts if is_plain and is_traced(one)]
    return form, Constants(numbers, reader.arrays + closed_over)


def opened(jaxpr: Any) -> tuple[Block, Constants]:
    """The inside of a call, with its literals left in."""
    block = (reader := _Reader(lifts=True, lifts_numbers=False)).block(jaxpr)
    return block, Constants({}, reader.arrays)


def _rough_summary(jaxpr: Any) -> "_Summary":
    known = (one for one in jaxpr.consts if isinstance(one, np.ndarray | jax.Array))
    text = str(jaxpr) + "".join(content_digest(one) for one in known if not is_traced(one))
    counts = collections.Counter(one.primitive.name for one in equations(jaxpr))
    return _Summary(hashlib.sha256(text.encode()).hexdigest(), (None,), counts, 0)


class _Summary(NamedTuple):
    digest: str
    opaque: tuple[Any, ...]
    counts: collections.Counter[str]
    work: float


# JAX hands out the same jaxpr for each call of a jitted function, such as those of jax.numpy.
_SUMMARIES: weakref.WeakKeyDictionary[Any, _Summary] = weakref.WeakKeyDictionary()


def summary_of(jaxpr: Any) -> _Summary:
    if jaxpr not in _SUMMARIES:
        (reader := _Reader(lifts=False)).block(jaxpr)
        _SUMMARIES[jaxpr] = reader.summary()
    return _SUMMARIES[jaxpr]


class _Reader:
    """Walks a jaxpr once. It sets constants aside if it `lifts`, and else leaves them in."""

    def __init__(self, lifts: bool, lifts_numbers: bool = True) -> None:
        self.numbers: dict[str, list[Any]] = {}
        self.arrays: list[Any] = []
        self._lifts, self._lifts_numbers = lifts, lifts_numbers
        self._text: list[str] = []
        self._opaque: list[Any] = []
        self._counts: collections.Counter[str] = collections.Counter()
        self._work = 0.0

    def summary(self) -> _Summary:
        digest = hashlib.sha256("\n".join(self._text).encode()).hexdigest()
        return _Summary(digest, tuple(self._opaque), self._counts, self._work)

    def block(self, closed: Any) -> Block:
        jaxpr, values = getattr(closed, "jaxpr", closed), getattr(closed, "consts", ())
        known: dict[Any, Operand] = {
            variable: self._constant(value, variable.aval, self._lifts)
            for variable, value in zip(jaxpr.constvars, values, strict=False)
        }
        inputs = [*jaxpr.constvars[len(values) :], *jaxpr.invars]
        known |= {variable: place for place, variable in enumerate(inputs)}
        count = len(inputs)
        self._text.append(f"begin {[(one.aval.dtype.name, one.aval.shape) for one in inputs]}")

        def operand(atom: Any, lifts: bool) -> Operand:
            if isinstance(atom, Literal):
                return self._constant(atom.val, atom.aval, lifts)
            found = known[atom]
            is_fixed = isinstance(found, Fixed)
            self._text.append(f"const {jaxpr.constvars.index(atom)}" if is_fixed else repr(found))
            return found

        operations = []
        for equation in jaxpr.eqns:
            name = equation.primitive.name
            self._counts[name] += 1
            is_native = NATIVE_MATH in str(equation.source_info.name_stack)
            self._text.append(f"native {name}" if is_native else name)
            operands = [
                operand(atom, self._lifts and not _must_stay(name, place, atom))
                for place, atom in enumerate(equation.invars)
            ]
            before = self._work
            params, bodies = self._params(equation)
            self._work = before + _work(equation, self._work - before)
            operations.append(
                _Operation(equation.primitive, operands, params, bodies, equation.ctx, is_native)
            )
            for variable in equation.outvars:
                known[variable], count = count, count + 1
        self._text.append("end")
        return Block(operations, [operand(atom, self._lifts) for atom in jaxpr.outvars])

    def _params(self, equation: Any) -> tuple[dict[str, Any], list[Block]]:
        name, params = equation.primitive.name, dict(equation.params)
        bodies: list[Block] = []
        is_known = (
            params["name"] == one_kernel.NAME if name == "jit" else params.keys() <= _LOOP_PARAMS
        )
        if self._lifts and name in _BODIES and is_known:
            for inner in (params.pop(key) for key in _BODIES[name]):
                bodies += map(self.block, inner if isinstance(inner, tuple) else [inner])
        if bodies and name == "scan":
            params = {key: params[key] for key in SCAN_OPTIONS}
            params["fixed"], params["carried"] = scan_layout(equation)
        ignored = _IGNORED.get(name, ())
        # Under `vmap` the rule is what runs, and any but ours may read what the form does not hold.
        if name == "custom_vmap_call" and is_ours(getattr(params["rule"], "rule", None)):
            ignored = ("rule",)
        for key in sorted(params.keys() - ignored):
            self._text.append(key)
            self._describe(params[key])
        self._text.append(repr(equation.ctx))  # scoped settings, such as threefry_partitionable
        return params, bodies

    def _constant(self, value: Any, aval: Any, lifts: bool) -> Operand:
        dtype = aval.dtype.name
        self._text.append(f"{type(aval).__name__} {dtype}{aval.shape}")
        if not isinstance(aval, jax.core.ShapedArray):  # a mutable reference
            self._opaque.append(value)
            return Fixed(value)
        # As an argument, a constant from a 64-bit scope within the function would be rounded.
        is_wide = (
            isinstance(aval.dtype, np.dtype)
            and jax.dtypes.canonicalize_dtype(aval.dtype) != aval.dtype
        )
        is_number = aval.shape == () and not isinstance(value, jax.Array)
        lifts = lifts and (self._lifts_numbers or not is_number)
        if not lifts or (is_wide and not isinstance(value, jax.core.Tracer)):
            self._text.append(content_digest(value))
            return Fixed(value)
        if is_number:
            numbers = self.numbers.setdefault(dtype, [])
            numbers.append(np.asarray(value, aval.dtype))
            return NumberPlace(dtype, len(numbers) - 1)
        self.arrays.append(value if isinstance(value, jax.Array) else np.array(value))
        return ArrayPlace(len(self.arrays) - 1)

    def _describe(self, value: Any) -> None:
        if hasattr(value, "eqns"):
            digest, opaque, counts, work = summary_of(value)
            self._text.append(digest)
            self._opaque += opaque
            self._counts.update(counts)
            self._work += work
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


def _work(equation: Any, inside: float) -> float:
    """`inside` is the work of the programs that it holds."""
    name, variables = equation.primitive.name, equation.invars + equation.outvars
    if inside:
        return inside * {"scan": equation.params.get("length", 1), "while": _TURNS_OF_A_WHILE}.get(
            name, 1
        )
    sizes = [getattr(one.aval, "size", 0) for one in variables]
    if name == "dot_general":
        return math.sqrt(math.prod(sizes))  # rows x columns x terms
    return max(
        sizes if name.startswith(("reduce", "arg")) else sizes[len(equation.invars) :], default=0
    )
