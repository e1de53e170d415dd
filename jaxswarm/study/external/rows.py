"""A JAX function of one point, compiled for NumPy rows of any number up to a limit."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxswarm.compiler.jaxprs import Program, is_pure
from jaxswarm.compiler.options import cpu_options
from jaxswarm.compiler.private import fresh_numpy_constants
from jaxswarm.engine.compat import float64_scope

_MOST_ROWS = 256
_BLOCK = 8  # rows under one vmap; a small batch of a costly function wastes less than this


class RowFunction:
    """Has two programs: one for a single row, and one that loops over the blocks that are in use.

    `function` takes arrays `like` these, and returns a list of arrays.
    """

    def __init__(self, function: Callable[..., list[Any]], *like: np.ndarray) -> None:
        self._x64, self.most_rows = like[0].dtype == np.float64, 1
        with float64_scope(self._x64), fresh_numpy_constants():
            program = Program(function, *like)
            self._options = cpu_options(program)

            def at_one_point(*rows: Any) -> list[Any]:  # JAX's logs show these names
                return [one[None] for one in program(*(one[0] for one in rows))]

            def at_rows(count: Any, *rows: Any) -> list[Any]:
                return _in_blocks(program, count, rows)

            lowered = jax.jit(at_one_point).lower(*(one[None] for one in like))
            self._one = lowered.compile(self._options)
            if is_pure(program):  # a callback must not see rows that are not counted
                with contextlib.suppress(NotImplementedError):  # an operation without a vmap
                    padded = (_padded(one[None]) for one in like)
                    self._lowered = jax.jit(at_rows).lower(np.int32(0), *padded)
                    self.most_rows = _MOST_ROWS

    def __call__(self, *rows: np.ndarray) -> list[np.ndarray]:
        """In float32, JAX narrows the rows itself."""
        count = len(rows[0])
        with float64_scope(self._x64):  # for the call alone: the optimiser may use JAX its own way
            if count == 1:
                return list(map(np.asarray, self._one(*rows)))
            results = self._many(np.int32(count), *map(_padded, rows))
            return [np.asarray(one)[:count] for one in results]

    @functools.cached_property
    def _many(self) -> Any:
        """Most optimisers never need it."""
        return self._lowered.compile(self._options)


def _in_blocks(program: Program, count: Any, rows: tuple[Any, ...]) -> list[Any]:
    blocks = [one.reshape(-1, _BLOCK, *one.shape[1:]) for one in rows]

    def fill(place: Any, results: list[Any]) -> list[Any]:
        found = jax.vmap(program)(*(one[place] for one in blocks))
        return [
            old.at[place].set(new.astype(old.dtype))
            for old, new in zip(results, found, strict=True)
        ]

    empty = [
        jnp.zeros((len(blocks[0]), _BLOCK, *one.shape), jax.dtypes.canonicalize_dtype(one.dtype))
        for one in program.shapes
    ]
    results = jax.lax.fori_loop(0, (count + _BLOCK - 1) // _BLOCK, fill, empty)
    return [one.reshape(_MOST_ROWS, *one.shape[2:]) for one in results]


def _padded(rows: np.ndarray) -> np.ndarray:
    """With the last row, since the function may not be defined at any other filler."""
    return rows.take(np.arange(_MOST_ROWS), axis=0, mode="clip")
