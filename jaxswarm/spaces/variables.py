"""Named, integer, binary and categorical variables, and orderings.

The swarm moves in a continuous box, where each legal value has an interval of length one.
"""

import dataclasses
from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.engine.checks import is_traced, whole_number
from jaxswarm.engine.pytree import Pytree, cast_floats
from jaxswarm.engine.state import Orderings
from jaxswarm.spaces.box import Box, coordinate_name, flatten, is_scalar
from jaxswarm.spaces.logarithmic import Log

Objects = dict[int, tuple[Any, ...]]  # by coordinate, the choices that are not numbers


@dataclasses.dataclass(frozen=True)
class Integer:
    """In bounds: a whole number. A JAX function gets it as a float.

    Args:
        low: the least value.
        high: the greatest value, which is included.

    Example:
        >>> bounds = {"layers": js.Integer(1, 8), "dropout": (0, 0.5)}
    """

    low: int
    high: int


class Binary(Integer):
    """In bounds: 0 or 1.

    Attributes:
        low: always 0.
        high: always 1.

    Example:
        >>> knapsack = [js.Binary()] * 20
    """

    def __init__(self) -> None:
        super().__init__(0, 1)


class Choice:
    """In bounds: one of these numbers or, for a `js.host` function, of any objects.

    The velocity update treats neighbours in the list as close. `DiscreteMoves` can jump to any.

    Args:
        values: one or more things to choose from.

    Example:
        >>> space = {"word": js.Choice(["swarm", "of", "bees"])}
        >>> js.minimize(js.host(lambda x: len(x["word"])), space, "inertia", max_evals=50).x
        {'word': 'of'}
    """

    objects: tuple[Any, ...] | None = None  # if they are not all numbers; `values` counts them

    def __init__(self, values: Iterable[Any]) -> None:
        given = [] if isinstance(values, str) else list(values)
        if not given:
            raise ValueError(f"A Choice holds a list of one or more things, not {values!r}.")
        are_numbers = all(map(_is_number, given))
        if isinstance(values, set | frozenset):  # whose order differs from run to run
            given.sort(key=None if are_numbers else repr)
        array = np.asarray(given) if are_numbers else np.arange(len(given))
        self.values, self.are_integers = array.astype(float), array.dtype.kind != "f"
        if not are_numbers:
            self.objects = tuple(given)

    def __repr__(self) -> str:
        return f"Choice({list(self.objects or self.values.tolist())})"


@dataclasses.dataclass(frozen=True)
class Permutation:
    """As the bounds, or as a variable in a dict of them: an ordering of 0, ..., n - 1.

    The function gets it as a vector of integers. `default` has moves for tours, assignments and
    schedules; a paper's preset moves a real key for each item, and sorts by them (Bean 1994).

    Args:
        n: the number of items.

    Example:
        >>> tour = js.Permutation(30)
        >>> delivery = {"stops": js.Permutation(12), "speed": (30, 90)}
    """

    n: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", whole_number("The n of js.Permutation(n)", self.n))


class _FirstKey(Integer):
    """The first coordinate of a `Permutation`."""


class Discrete(Pytree):
    whole: Any  # a mask over the coordinates; choices are whole indices into `table`
    least: Any
    most: Any
    chosen: Any = None  # the coordinates that are choices
    table: Any = None  # one row for each of them, padded with its last value
    orderings: Orderings | None = None

    def edges(self, low: Any, high: Any) -> tuple[Any, Any]:
        xp = jnp if is_traced((self, low, high)) else np
        low = xp.where(self.whole, self.least - 0.5, low)
        return low, xp.where(self.whole, self.most + 0.5, high)

    def decode(self, positions: Array) -> Array:
        decode_one = cast_floats(self, positions.dtype)._decode
        return jnp.vectorize(decode_one, signature="(d)->(d)")(positions)

    def _decode(self, position: Array) -> Array:
        nearest = jnp.clip(jnp.round(position), self.least, self.most) + 0.0  # never -0.0
        x = jnp.where(self.whole, nearest, position)
        for first, n in self.orderings.blocks if self.orderings else ():
            x = x.at[first : first + n].set(position[first : first + n].argsort().astype(x.dtype))
        if self.table is None:
            return x
        picks = x[self.chosen].astype(jnp.int32)
        return x.at[self.chosen].set(self.table[jnp.arange(len(picks)), picks])

    def exact(self, xs: np.ndarray) -> np.ndarray:
        """Decoded points, with each choice as the user wrote it rather than rounded to float32."""
        xs = xs.copy()
        for index, row in () if self.table is None else zip(self.chosen, self.table, strict=True):
            xs[..., index] = row[np.abs(xs[..., index, None] - row).argmin(axis=-1)]
        return xs

    def check_fits(self, dtype: Any) -> None:
        choices = [] if self.table is None else self.table.ravel().tolist()
        for value in self.least[self.whole].tolist() + self.most[self.whole].tolist() + choices:
            if value.is_integer() and float(dtype.type(value)) != value:
                raise ValueError(f"{dtype} cannot hold {value:.0f} exactly. Set jax_enable_x64.")

    def encode(self, rows: Any) -> Any:
        """Positions for rows of `x`; a choice takes the nearest of its values."""
        xp = jnp if isinstance(rows, jax.Array) else np
        for first, n in self.orderings.blocks if self.orderings else ():
            before, items, after = xp.split(rows, [first, first + n], axis=1)
            for wrong in items[(np.sort(items) != np.arange(n)).any(axis=1)] if xp is np else ():
                raise ValueError(
                    f"A js.Permutation({n}) holds each of 0 to {n - 1} once, unlike "
                    f"[{', '.join(f'{item:g}' for item in wrong)}]."
                )
            rows = xp.concatenate([before, items.argsort().astype(rows.dtype), after], axis=1)
        if self.table is None:
            return rows
        nearest = abs(rows[:, self.chosen, None] - self.table[None]).argmin(axis=-1)
        if isinstance(nearest, jax.Array):
            return jnp.asarray(rows).at[:, self.chosen].set(nearest.astype(rows.dtype))
        rows = rows.copy()
        rows[:, self.chosen] = nearest
        return rows


def plain_bounds(bounds: Any) -> Any:
    """The bounds, with special variables as their least and greatest values. A dict gives a box."""

    def pair(entry: Any) -> Any:
        if isinstance(entry, Choice):
            if entry.objects is not None:
                raise TypeError(
                    f"JAX's arrays hold only numbers, so {entry!r} needs plain Python: js.host "
                    "in minimize or pareto, outside jit, or js.Optimizer. Elsewhere, use a "
                    "js.Integer as an index."
                )
            return entry.values.min(), entry.values.max()
        return (entry.low, entry.high) if isinstance(entry, Integer | Log) else entry

    def edge(side: int) -> Any:
        def of(variable: Any) -> Any:
            if not _is_entry(variable):
                return list(map(of, _entries(variable)))
            return (-np.inf, np.inf)[side] if (end := pair(variable)[side]) is None else end

        return jax.tree.map(of, bounds, is_leaf=_is_variable)

    if is_named(bounds):
        named_variables(bounds)
        return Box(edge(0), edge(1))
    if entries_of(bounds, Permutation):
        raise TypeError(
            "A list of bounds makes x one vector of floats. Give a js.Permutation alone, or in a "
            'dict: {"order": js.Permutation(5), "speed": (0, 1)}.'
        )
    has_special = entries_of(bounds, Integer | Choice | Log)
    return [pair(entry) for entry in bounds] if has_special else bounds


def without_objects(bounds: Any) -> tuple[Any, Objects]:
    """The bounds with a choice among indices for each choice among objects, and those objects."""
    objects = {at: one.objects for at, one in entries_of(bounds, Choice).items() if one.objects}

    def numbered(node: Any) -> Any:
        if isinstance(node, Choice) and node.objects:
            return Choice(range(len(node.objects)))
        return node

    return jax.tree.map(numbered, bounds) if objects else bounds, objects


def is_named(bounds: Any) -> bool:
    """Whether each variable is a leaf of `x`, and so has a type of its own."""
    return isinstance(bounds, dict | Permutation)


def named_variables(bounds: dict[Any, Any] | Permutation) -> list[list[Any]]:
    """The entries of each variable, in the order of the coordinates."""
    variables = []
    for path, one in jax.tree.leaves_with_path(bounds, is_leaf=_is_variable):
        entries = [one] if _is_entry(one) else _entries(one)
        if not isinstance(entries, list | tuple) or not entries or not all(map(_is_entry, entries)):
            raise ValueError(
                f"The bounds of x{jax.tree_util.keystr(path)} are {one!r}. Give a pair "
                "(low, high), js.Log, js.Integer, js.Binary or js.Choice, a list of those, or "
                "one js.Permutation."
            )
        variables.append(list(entries))
    return variables


def entries_of(bounds: Any, kind: Any) -> dict[int, Any]:
    """The entries of this kind, by coordinate."""
    if is_named(bounds):
        bounds = [entry for variable in named_variables(bounds) for entry in variable]
    entries = bounds if isinstance(bounds, list | tuple) else ()
    return {index: entry for index, entry in enumerate(entries) if isinstance(entry, kind)}


def discrete_variables(bounds: Any, integrality: Any, box: Box) -> Discrete | None:
    special = entries_of(bounds, Integer | Choice)
    if integrality is None and not special:
        return None
    low, high = flatten(box.low), flatten(box.high)
    whole = np.zeros(len(low), bool) if integrality is None else _mask(integrality, box)
    whole[list(special)] = True
    choices = {index: one.values for index, one in special.items() if isinstance(one, Choice)}
    sizes = np.array([len(choices.get(index, ())) for index in range(len(low))]) if choices else 0
    xp = jnp if is_traced((low, high)) else np
    least, most = xp.where(sizes, 0.0, xp.ceil(low)), xp.where(sizes, sizes - 1.0, xp.floor(high))
    if xp is np:
        for index in np.flatnonzero(whole & (least > most))[:1]:
            raise ValueError(f"The bounds of {coordinate_name(box.low, index)} hold no integer.")
    blocks = tuple((at, one.high + 1) for at, one in entries_of(bounds, _FirstKey).items())
    discrete = Discrete(whole, least, most, orderings=Orderings(blocks) if blocks else None)
    if not choices:
        return discrete
    table = [np.pad(row, (0, np.max(sizes) - len(row)), mode="edge") for row in choices.values()]
    return discrete.replace(chosen=np.array(list(choices)), table=np.array(table))


def _entries(variable: Any) -> Any:
    if not isinstance(variable, Permutation):
        return variable
    last = variable.n - 1
    return [_FirstKey(0, last), *[Integer(0, last)] * last]


def ordering_leaves(bounds: Any) -> list[bool]:
    """For each named variable, whether it is a `Permutation`."""
    variables = named_variables(bounds) if is_named(bounds) else []
    return [isinstance(entries[0], _FirstKey) for entries in variables]


def _is_number(item: Any) -> bool:
    is_single = isinstance(item, int | float) or getattr(item, "shape", None) == ()
    return is_single and np.asarray(item).dtype.kind in "fiub"


def _is_variable(node: Any) -> bool:
    return not isinstance(node, dict)


def _is_entry(node: Any) -> bool:
    if isinstance(node, list | tuple):
        return len(node) == 2 and all(edge is None or is_scalar(edge) for edge in node)
    return isinstance(node, Integer | Choice | Log)


def _mask(integrality: Any, box: Box) -> np.ndarray:
    shapes = [leaf.shape for leaf in jax.tree.leaves(box.low)]
    structure: Any = jax.tree.structure(box.low)
    is_one_flag = isinstance(integrality, bool)
    try:
        flags = [integrality] * len(shapes) if is_one_flag else structure.flatten_up_to(integrality)
        masks = list(map(np.broadcast_to, flags, shapes))
    except ValueError:
        masks = []
    if not masks or not np.isin(flatten(masks), (0, 1)).all():
        hint = "" if structure.num_nodes == 1 else " Give it the structure of the bounds."
        raise ValueError(
            f"integrality needs one True or False for each coordinate, not {integrality!r}.{hint}"
        )
    return flatten(masks).astype(bool)
