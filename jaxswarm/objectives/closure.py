"""A user's function and its arguments, and advice when it cannot be traced."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

from jaxswarm.compiler.private import checked_indices
from jaxswarm.engine.pytree import Pytree, static

_LARGEST_TRACED_INT = 2**15  # the square of a larger one would overflow int32
_HINTS = {
    "out of bounds": "x has one coordinate for each pair in bounds.",
    "required positional argument": (
        "The function gets the whole point as one vector x, and then args=. One that takes a key "
        "needs js.stochastic(function)."
    ),
    "multiple values for argument": "args= come first: write function(x, *args, key, iteration).",
}


class Closure(Pytree):
    """The function sees arrays and numbers as traced values, and anything else as it is."""

    data: list[Any]
    others: tuple[Any, ...] = static()  # None in the place of each item of `data`
    structure: Any = static()

    @staticmethod
    def of(function: Callable[..., Any], args: tuple[Any, ...] = ()) -> "Closure":
        leaves, structure = jax.tree.flatten((function, args))
        # A callable pytree, such as a model, holds its sizes as ints; arguments hold values.
        own = len(jax.tree.leaves(function))
        is_data = [_is_data(leaf, ints=place >= own) for place, leaf in enumerate(leaves)]
        pairs = list(zip(leaves, is_data, strict=True))
        return Closure(
            [leaf for leaf, data in pairs if data],
            tuple(None if data else leaf for leaf, data in pairs),
            structure,
        )

    @property
    def is_all_data(self) -> bool:
        return len(self.data) == len(self.others)

    def __call__(self, *first: Any, **named: Any) -> Any:
        data = iter(self.data)
        leaves = [next(data) if one is None else one for one in self.others]
        function, args = jax.tree.unflatten(self.structure, leaves)
        with _explained(), checked_indices():
            return function(*first, *args, **named)


def _is_data(leaf: Any, ints: bool) -> bool:
    if isinstance(leaf, np.ndarray | np.generic):
        return leaf.dtype.kind in "fiubc"
    return isinstance(leaf, jax.Array | float) or (
        ints and type(leaf) is int and abs(leaf) <= _LARGEST_TRACED_INT
    )


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError, IndexError) as error:
        cause = error.__cause__ or error
        untraceable = isinstance(cause, jax.errors.JAXTypeError | jax.errors.JAXIndexError)
        if not (untraceable or "immutable" in str(error) or "Tracer" in str(error)):
            for symptom, hint in _HINTS.items():
                if symptom in str(error):
                    error.add_note(hint)
            raise
        raise TypeError(
            "JAX cannot trace this function. Write it with jax.numpy, or pass js.host(function) "
            "to run NumPy or plain Python. Numbers in args are traced too; bind sizes and "
            f"switches with functools.partial. JAX said: {str(error).splitlines()[0]}"
        ) from error
