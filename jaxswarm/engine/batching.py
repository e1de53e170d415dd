"""Operations whose usual form under `vmap` would be slow."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap

from jaxswarm.engine.compat import by_platform
from jaxswarm.engine.pytree import select, take

T = TypeVar("T")


def when(condition: Any, change: Callable[[T], T], tree: T, is_light: bool = False) -> T:
    """`change(tree)` if `condition`, which is one flag for each trial, holds; else `tree`.

    Under `vmap` a plain `cond` always does the work. This does it only when some trial needs it.
    But an accelerator does work that `is_light` in any case, since a branch would cost it more.
    """
    may_skip = by_platform(lambda: np.True_, lambda: np.False_) if is_light else np.True_

    def changed() -> T:
        # For one trial XLA sees that the mask is true, and so may change the arrays in place.
        return select(condition | (may_skip & ~_is_mapped(condition)), change(tree), tree)

    return lax.cond(in_any_trial(condition) | ~may_skip, changed, lambda: tree)


def if_needed(needed: Any, compute: Callable[[], T], otherwise: T) -> T:
    """`compute()`, which must be as good as `otherwise` where it is not `needed`.

    A CPU skips the work if no trial needs it. An accelerator would wait for the host to decide.
    """
    anywhere = by_platform(lambda flag: flag, lambda _: jnp.array(True), in_any_trial(needed))
    return lax.cond(anywhere, compute, lambda: otherwise)


def per_trial(lapack: Callable[..., T], *matrices: Array) -> T:
    """One trial at a time on a CPU, so that batches can run side by side; see compiler.options."""
    in_turn = custom_vmap(lapack)

    @in_turn.def_vmap
    def _(size: int, batched: list[bool], *stacks: Array) -> tuple[T, Any]:
        pairs = zip(stacks, batched, strict=True)
        rows = [one if is_stack else lax.broadcast(one, (size,)) for one, is_stack in pairs]
        results = lax.map(lambda row: in_turn(*row), rows)
        return results, jax.tree.map(lambda _: True, results)

    return by_platform(in_turn, lapack, *matrices)


def put_block(tree: T, first: Any, rows: T) -> T:
    """A copy with some rows of every leaf replaced, from `first` on. They must be in range."""
    return jax.tree.map(lambda leaf, block: _replace_along(0)(leaf, block, first), tree, rows)


def put(tree: T, index: Any, rows: T) -> T:
    """A copy with one row of every leaf replaced. The index must be in range."""
    return put_block(tree, index, jax.tree.map(lambda row: row[None], rows))


@custom_vmap
def own_row(tree: Any, index: Array) -> Any:
    """`take`. Under a `vmap` over all the rows in their order, it needs no gather."""
    return take(tree, index)


@own_row.def_vmap
def _(size: int, batched: list[Any], tree: Any, index: Array) -> tuple[Any, Any]:
    everywhere = jax.tree.map(lambda _: True, tree)
    is_own = not any(jax.tree.leaves(batched[0])) and len(jax.tree.leaves(tree)[0]) == size
    if is_own:
        return tree, everywhere
    axes = jax.tree.map(lambda flag: 0 if flag else None, tuple(batched))
    return jax.vmap(take, axes)(tree, index), everywhere


@custom_vmap
def in_any_trial(flags: Array) -> Array:
    return jnp.any(flags)


@in_any_trial.def_vmap
def _(size: int, batched: list[bool], flags: Array) -> tuple[Array, bool]:
    return in_any_trial(flags), False


@custom_vmap
def _is_mapped(flag: Array) -> Array:
    return jnp.array(False)


@_is_mapped.def_vmap
def _(size: int, batched: list[bool], flag: Array) -> tuple[Array, bool]:
    return jnp.array(True), False


def _replace_along(axis: int) -> Any:
    # JAX batches this as a scatter, which checks its bounds in kernels of their own.
    def plain(leaf: Array, rows: Array, index: Array) -> Array:
        return lax.dynamic_update_slice_in_dim(leaf, rows, index, axis)

    def over_trials(size: int, batched: list[bool], *arguments: Array) -> tuple[Array, bool]:
        if all(batched[:2]) and not batched[2]:
            return _replace_along(axis + 1)(*arguments), True
        return jax.vmap(plain, [0 if one else None for one in batched])(*arguments), True

    replace = custom_vmap(plain)
    replace.def_vmap(over_trials)
    return replace
