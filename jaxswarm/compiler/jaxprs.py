"""Reading and replaying traced programs."""

from collections.abc import Callable, Iterator
from typing import Any

import jax

# Primitives that only call a program, and the parameter that holds it.
CALLS = {
    "jit": "jaxpr",
    "custom_jvp_call": "call_jaxpr",
    "custom_vjp_call": "call_jaxpr",
    "custom_vmap_call": "call",
}
SCAN_OPTIONS = ("length", "reverse", "unroll")


class Program:
    """A traced function. Unlike with `jit`, replaying it leaves no nested program behind."""

    def __init__(self, function: Callable[..., Any], *like: Any) -> None:
        self.jaxpr, self.shapes = jax.make_jaxpr(function, return_shape=True)(*like)

    def replay(self, leaves: list[Any]) -> list[Any]:
        return jax.core.eval_jaxpr(self.jaxpr.jaxpr, self.jaxpr.consts, *leaves)

    def __call__(self, *trees: Any) -> Any:
        results = self.replay(jax.tree.leaves(trees))
        return jax.tree.unflatten(jax.tree.structure(self.shapes), results)


def bind(primitive: Any, operands: list[Any], params: dict[str, Any]) -> list[Any]:
    """The results of one equation of a jaxpr."""
    found = primitive.get_bind_params(params)
    functions, params = found if isinstance(found, tuple) else ((), found)
    results = primitive.bind(*functions, *operands, **params)
    return list(results) if primitive.multiple_results else [results]


def equations(program: Any) -> Iterator[Any]:
    """All that a CPU would run, also in loops, branches and calls. It takes any traced program."""
    for equation in getattr(program, "jaxpr", program).eqns:
        yield equation
        values = equation.params.values()
        if equation.params.get("branches_platforms"):
            values = [cpu_branch(equation)]
        for value in values:
            for inner in value if isinstance(value, tuple) else (value,):
                if hasattr(inner, "eqns"):
                    yield from equations(inner)


def cpu_branch(by_platform: Any) -> Any:
    """Of a `cond` with a branch for each platform. The last is the default, which names none."""
    pairs = zip(*map(by_platform.params.get, ("branches", "branches_platforms")), strict=True)
    return next(branch for branch, names in pairs if names is None or "cpu" in names)


def scan_layout(equation: Any) -> tuple[int, int]:
    """How many operands are fixed, and how many carried. JAX's own note differs by version."""
    body = equation.params["jaxpr"]

    def unstacked(outer: Any, inner: Any) -> int:
        return sum(a.aval.ndim == b.ndim for a, b in zip(outer, inner, strict=True))

    carried = unstacked(equation.outvars, body.out_avals)
    return unstacked(equation.invars, body.in_avals) - carried, carried


def largest_array(jaxpr: Any) -> int:
    """The most elements in any operand or result."""
    variables = (one for equation in equations(jaxpr) for one in equation.invars + equation.outvars)
    return max((getattr(one.aval, "size", 0) for one in variables), default=0)


def longest_sum(program: Any) -> int:
    """The most terms in a sum that is narrower than 64 bits."""
    sums = (one for one in equations(program) if one.primitive.name == "reduce_sum")
    pairs = ((one.invars[0].aval, one.outvars[0].aval) for one in sums)
    return max((a.size // max(b.size, 1) for a, b in pairs if a.dtype.itemsize < 8), default=0)


def largest_result_bytes(program: Program) -> int:
    results = (one.aval for equation in equations(program) for one in equation.outvars)
    return max(one.size * one.dtype.itemsize for one in results if hasattr(one, "dtype"))


def is_pure(program: Program) -> bool:
    """Whether running it once more or less would go unnoticed."""
    names = (one.primitive.name for one in equations(program))
    return not program.jaxpr.effects and not any(map(calls_out, names))


def calls_out(primitive: str) -> bool:
    return "callback" in primitive or "host" in primitive


def needed_equations(jaxpr: Any) -> list[Any]:
    """Those of the top level that an output may depend on."""
    needed, found = set(map(id, jaxpr.outvars)), []
    for equation in reversed(jaxpr.eqns):
        if not needed.isdisjoint(map(id, equation.outvars)):
            needed.update(map(id, equation.invars))
            found.append(equation)
    return found[::-1]


def inputs_read(jaxpr: Any) -> list[bool]:
    """For each input, whether an output may depend on it."""
    operands = (one for equation in needed_equations(jaxpr) for one in equation.invars)
    needed = {*map(id, jaxpr.outvars), *map(id, operands)}
    return [id(one) in needed for one in jaxpr.invars]
