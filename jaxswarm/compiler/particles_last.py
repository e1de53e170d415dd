"""Running a traced loop with the particles on the last axis of its arrays.

XLA's CPU code is vectorised along the last axis alone, and poorly if that is short. With the
particles there, a sum over coordinates or a choice for each particle fills whole vectors. The
engine, the strategies and the objective still see (particle, coordinate): this replays their jaxpr
on transposed arrays. An operation without a rule here gets its operands in the usual order.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.extend.core
import numpy as np
from jax import lax

from jaxswarm.compiler import products
from jaxswarm.compiler.jaxprs import (
    CALLS,
    SCAN_OPTIONS,
    Program,
    bind,
    cpu_branch,
    equations,
    needed_equations,
    scan_layout,
)
from jaxswarm.compiler.transposed import RULES, Transposed, unchanged
from jaxswarm.engine.random import jaxswarm_bits

_SHORTEST_ROW = 20  # a shorter loop is unrolled, and then not vectorised


def pays(size: int, dim: int) -> bool:
    return size >= max(dim + 1, _SHORTEST_ROW)


def suits(jaxpr: Any, coordinates: int) -> bool:
    """A lookup for each coordinate, as in `clpso`, would be transposed there and back."""
    lookups = (one for one in equations(jaxpr) if one.primitive.name == "gather")
    return all(one.invars[1].aval.size < coordinates for one in lookups)


def order_for(size: int | None, shape: tuple[int, ...]) -> tuple[int, ...]:
    """In which to keep the axes. It follows from the shape, so a loop's turns agree on it."""
    axes = tuple(range(len(shape)))
    return (*axes[1:], 0) if size and shape[:1] == (size,) and shape[-1] < size else axes


def rewritten(loop: Program, size: int | None) -> Callable[[list[Any]], list[Any]]:
    """For one kernel. Without a `size`, only its matrix products change."""
    return as_function(loop.jaxpr, size) if size or products.are_in(loop) else loop.replay


def as_function(program: Any, size: int | None) -> Callable[[list[Any]], list[Any]]:
    """A closed jaxpr without effects, whose inputs and results are in the `order_for` them."""
    return _Replay(size).as_function(program)


class _Replay:
    def __init__(self, size: int | None) -> None:
        self.order = functools.partial(order_for, size)
        self._size = size
        self._done: dict[Any, list[Transposed]] = {}

    def block(self, program: Any, inputs: Sequence[Transposed]) -> list[Transposed]:
        jaxpr = program.jaxpr
        values = dict(zip(jaxpr.constvars, map(unchanged, program.consts), strict=True))
        values.update(zip(jaxpr.invars, inputs, strict=True))

        def read(atom: Any) -> Transposed:
            return unchanged(atom.val) if _is_literal(atom) else values[atom]

        for equation in needed_equations(jaxpr):
            with equation.ctx.manager:
                results = self._once(equation, list(map(read, equation.invars)))
            values.update(zip(equation.outvars, results, strict=True))
        return list(map(read, jaxpr.outvars))

    def _once(self, equation: Any, given: list[Transposed]) -> list[Transposed]:
        """Several strategies may rank the same scores, and XLA does not notice."""
        pairs = zip(equation.invars, given, strict=True)
        operands = (_literal_key(atom) if _is_literal(atom) else one for atom, one in pairs)
        key = equation.primitive, equation.ctx, tuple(equation.params.items()), *operands
        if key not in self._done:
            self._done[key] = self._apply(equation, given)
        return self._done[key]

    def _apply(self, equation: Any, given: list[Transposed]) -> list[Transposed]:
        name, params = equation.primitive.name, equation.params
        shape = equation.outvars[0].aval.shape
        if name == "jit" and params["name"] == "jaxswarm_bits":
            order, operands = self.order(shape), [one.usual() for one in given]
            both = jaxswarm_bits(*operands, shape=shape, order=order)
            return [Transposed(one, order) for one in both]
        if name in CALLS:
            return self.block(params[CALLS[name]], given)
        if name == "cond":
            return self._cond(equation, given)
        if name == "while" and params["cond_jaxpr"].out_avals[0].shape == ():
            return self._while(equation, given)
        if name == "scan" and products.are_in(params["jaxpr"]):
            return self._scan(equation, given)
        if name == "dot_general":
            return self._product(equation, given)
        has_matrix = len(shape) > 1 or any(len(one.order) > 1 for one in given)
        rule = RULES.get(name) if has_matrix else None
        if rule and (results := rule(equation, given, self.order)) is not None:
            return results
        operands = [one.usual() for one in given]
        return list(map(unchanged, bind(equation.primitive, operands, params)))

    def _product(self, dot: Any, given: list[Transposed]) -> list[Transposed]:
        if not products.is_of_matrices(dot):
            return self.block(products.as_sum(dot), given)
        summed = [axes[0] for axes in dot.params["dimension_numbers"][0]]
        result = dot.outvars[0].aval
        a, b = order = self.order(result.shape)
        if result.shape[b] < _SHORTEST_ROW or all(
            one.order[-1] == axis for one, axis in zip(given, summed, strict=True)
        ):
            return self.block(products.as_sum(dot), given)
        left, right = given[a], given[b].to((summed[b], 1 - summed[b]))
        axis, dtype = left.order.index(summed[a]), result.dtype
        array = products.of_matrices(left.array.astype(dtype), axis, right.astype(dtype))
        return [Transposed(array, order)]

    def _cond(self, equation: Any, given: list[Transposed]) -> list[Transposed]:
        if equation.params.get("branches_platforms"):
            return self.block(cpu_branch(equation), given[1:])
        branches = list(map(self.as_function, equation.params["branches"]))
        results = lax.switch(given[0].usual(), branches, self._kept(given[1:]))
        return self._labelled(results, equation.outvars)

    def _while(self, equation: Any, given: list[Transposed]) -> list[Transposed]:
        params, arrays = equation.params, self._kept(given)
        first, second = params["cond_nconsts"], params["cond_nconsts"] + params["body_nconsts"]
        goes_on, turn = (self.as_function(params[key]) for key in ("cond_jaxpr", "body_jaxpr"))
        results = lax.while_loop(
            lambda carry: goes_on(arrays[:first] + carry)[0],
            lambda carry: turn(arrays[first:second] + carry),
            arrays[second:],
        )
        return self._labelled(results, equation.outvars)

    def _scan(self, equation: Any, given: list[Transposed]) -> list[Transposed]:
        body, (fixed, carried) = equation.params["jaxpr"], scan_layout(equation)
        turn, arrays = self.as_function(body), self._kept(given[: fixed + carried])

        def stacked(row: Any) -> tuple[int, ...]:
            return 0, *(1 + axis for axis in self.order(row.shape))

        def tick(carry: list[Any], row: list[Any]) -> tuple[list[Any], list[Any]]:
            outputs = turn(arrays[:fixed] + carry + row)
            return outputs[:carried], outputs[carried:]

        pairs = list(zip(given, body.in_avals, strict=True))[fixed + carried :]
        rows = [one.to(stacked(row)) for one, row in pairs]
        options = {key: equation.params[key] for key in SCAN_OPTIONS}
        last, rows = lax.scan(tick, arrays[fixed:], rows, **options)
        orders = map(stacked, body.out_avals[carried:])
        return self._labelled(last, equation.outvars[:carried]) + list(
            map(Transposed, rows, orders)
        )

    def as_function(self, program: Any) -> Callable[[list[Any]], list[Any]]:
        inputs = program.jaxpr.invars

        def function(arrays: list[Any]) -> list[Any]:
            return self._kept(_Replay(self._size).block(program, self._labelled(arrays, inputs)))

        return function

    def _kept(self, values: list[Transposed]) -> list[Any]:
        return [one.to(self.order(one.shape)) for one in values]

    def _labelled(self, arrays: list[Any], variables: list[Any]) -> list[Transposed]:
        pairs = zip(arrays, variables, strict=True)
        return [Transposed(array, self.order(one.aval.shape)) for array, one in pairs]


def _is_literal(atom: Any) -> bool:
    return isinstance(atom, jax.extend.core.Literal)


def _literal_key(literal: Any) -> Any:
    return literal.aval, np.asarray(literal.val).tobytes()
