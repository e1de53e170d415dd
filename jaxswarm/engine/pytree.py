"""Frozen dataclasses that are pytrees."""

import dataclasses
import functools
from typing import Any, Self, TypeVar, dataclass_transform

import jax
import jax.numpy as jnp
from jax import lax

T = TypeVar("T")

_IN_RANGE = "promise_in_bounds"


def static(**options: Any) -> Any:
    """Declare a field of a strategy that decides a shape or a Python `if`.

    Other fields are traced. A static one stays a Python value, so it must be hashable, and each new
    value compiles a new program.

    Args:
        **options: those of `dataclasses.field`, such as `default`.

    Returns:
        The field.

    Example:
        >>> class Nearest(js.strategies.Neighbourhood):
        ...     count: int = js.strategies.static(default=2)
        >>> jax.tree.leaves(Nearest(count=4))  # nothing is traced
        []
    """
    return dataclasses.field(metadata={"static": True}, **options)


@dataclass_transform(frozen_default=True, field_specifiers=(dataclasses.field, static))
class Pytree:
    """Every subclass is a frozen dataclass and a pytree.

    Fields are traced, except for `static()` fields and those that hold a string or a function.
    """

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True)(cls)
        fields = [
            (one.name, jax.tree_util.GetAttrKey(one.name), one.metadata.get("static", False))
            for one in dataclasses.fields(cls)  # type: ignore[arg-type]
        ]
        jax.tree_util.register_pytree_with_keys(
            cls, functools.partial(_flatten, fields), functools.partial(_unflatten, cls)
        )

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]


def _flatten(fields: list[tuple[str, Any, bool]], node: Any) -> tuple[list[Any], Any]:
    children, names, fixed = [], [], []
    for name, key, is_static in fields:
        value = getattr(node, name)
        if is_static or isinstance(value, str) or (callable(value) and _is_leaf(value)):
            fixed.append((name, value))
        else:
            names.append(name)
            children.append((key, value))
    return children, (tuple(names), tuple(fixed))


def _is_leaf(value: Any) -> bool:
    return not isinstance(value, Pytree) and jax.tree_util.all_leaves([value])


def _unflatten(cls: type, fields: Any, children: Any) -> Any:
    # JAX rebuilds trees around placeholders, which __post_init__ must not validate.
    node: Any = object.__new__(cls)
    names, fixed = fields
    node.__dict__.update(zip(names, children, strict=True))
    node.__dict__.update(fixed)
    return node


def select(condition: Any, chosen: T, otherwise: T) -> T:
    """`where` over two pytrees, with `condition` matching the leading axes of each leaf."""

    def choose(a: Any, b: Any) -> Any:
        if a is b:
            return a
        trailing = max(jnp.ndim(a), jnp.ndim(b)) - jnp.ndim(condition)
        return jnp.where(jnp.reshape(condition, jnp.shape(condition) + (1,) * trailing), a, b)

    return jax.tree.map(choose, chosen, otherwise)


def take(tree: T, index: Any) -> T:
    """Rows of every leaf. Indices must be in range."""
    if isinstance(index, int | slice):
        return jax.tree.map(lambda leaf: leaf[index], tree)
    return jax.tree.map(lambda leaf: _rows(leaf, index), tree)


def _rows(leaf: Any, index: Any) -> Any:
    # For one index, `leaf[index]` is a dynamic slice, whose batched form checks its bounds.
    if isinstance(index, tuple):
        return leaf.at[index].get(mode=_IN_RANGE, wrap_negative_indices=False)
    first = jnp.ndim(index)
    numbers = lax.GatherDimensionNumbers(tuple(range(first, first + leaf.ndim - 1)), (0,), (0,))
    return lax.gather(
        leaf, jnp.expand_dims(index, -1), numbers, (1, *leaf.shape[1:]), mode=_IN_RANGE
    )


def cast_floats(tree: T, dtype: Any) -> T:
    """Bring every floating-point leaf to one precision, except in a node that `keeps_its_types`."""

    def cast(leaf: Any) -> Any:
        is_float = isinstance(leaf, float) or jnp.issubdtype(
            getattr(leaf, "dtype", int), jnp.floating
        )
        return jnp.asarray(leaf, dtype) if is_float else leaf

    return jax.tree.map(cast, tree, is_leaf=lambda node: getattr(node, "keeps_its_types", False))
