"""Reading traced programs."""

from collections.abc import Iterator
from typing import Any


def equations(jaxpr: Any) -> Iterator[Any]:
    """Every equation that a CPU would run, with those inside loops, branches and nested calls."""
    for equation in jaxpr.eqns:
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


def largest_array(jaxpr: Any) -> int:
    """The most elements in any operand or result."""
    variables = (one for equation in equations(jaxpr) for one in equation.invars + equation.outvars)
    return max((getattr(one.aval, "size", 0) for one in variables), default=0)


def is_pure(jaxpr: Any) -> bool:
    """Whether running it once more or less would go unnoticed."""
    names = (one.primitive.name for one in equations(jaxpr))
    return not jaxpr.effects and not any("callback" in one or "host" in one for one in names)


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
