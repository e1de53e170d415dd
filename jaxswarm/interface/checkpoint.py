"""Saving a search, and going on with it in another process."""

import os
from pathlib import Path
from typing import Any, TypeVar

import jax
import numpy as np

from jaxswarm.engine.pytree import cast_floats
from jaxswarm.interface.migration import regime_name, under_regime, with_stored_hooks
from jaxswarm.interface.search_state import Search
from jaxswarm.interface.wide_arrays import for_caller
from jaxswarm.system.files import read_arrays, write_arrays

T = TypeVar("T")

KIND, VERSION = "checkpoint", 3
_WIDENED, _MAXIMIZED, _REGIME = "__widened__", "__maximized__", "__regime__"
# Where the format's name for a leaf differs from the code's.
_STORED_NAMES = {"tally.steps": "tally.sweeps", "step_key": "sweep_key"}


def save_state(path: str | os.PathLike[str], state: Search) -> None:
    """Write a checkpoint of a search from `init`.

    It holds arrays only: no pickle, and not the algorithm. A crash leaves the old file whole.

    Args:
        path: the file, in NumPy's .npz format.
        state: from `init`, `ask` or `tell`.

    Example:
        >>> state = js.init("inertia", [(-5, 5)] * 2, max_evals=1000)
        >>> js.save_state("swarm.npz", state)
    """
    if not isinstance(state, Search):
        raise TypeError(
            f"save_state takes a path and an ask/tell state, not a {type(state).__name__}."
        )
    flags = {
        _WIDENED: state.is_widened,
        _MAXIMIZED: state.maximized,
        _REGIME: regime_name(state.regime),
    }
    write_arrays(Path(path), KIND, VERSION, named_leaves(state) | flags)


def load_state(path: str | os.PathLike[str], like: Search) -> Search:
    """Read a checkpoint that `save_state` wrote.

    Args:
        path: the file.
        like: a state from the same call of `init`. It supplies only the structure.

    Returns:
        The saved state.

    Raises:
        ValueError: if it was saved with another algorithm, box, constraints, stopping rule or
            precision, so that its arrays do not fit `like`.

    Example:
        >>> state = js.init("inertia", [(-5, 5)] * 2, max_evals=1000)
        >>> xs, asked = js.ask("inertia", state)
        >>> js.save_state("swarm.npz", js.tell("inertia", asked, (xs**2).sum(axis=1)))
        >>> print(js.load_state("swarm.npz", like=state).result.nfev)
        50
    """
    arrays = read_arrays(Path(path), KIND, VERSION)
    widened = arrays.pop(_WIDENED, False)  # version 1 has neither flag
    maximized = tuple(np.ravel(arrays.pop(_MAXIMIZED, False)).tolist())
    regime = str(arrays.pop(_REGIME, ""))  # nor has version 2 this one
    if isinstance(like, Search):
        if maximized != like.maximized:
            raise ValueError(
                f"{path} was saved with maximize={list(maximized)}, not {list(like.maximized)}."
            )
        if like.is_widened:
            like = like.replace(trial=cast_floats(like.trial, like.point_dtype))
    try:
        if isinstance(like, Search):
            like = under_regime(like, regime, arrays)
            like = with_stored_hooks(like.widened() if widened else like, arrays)
        return fill(like, arrays)
    except ValueError as error:
        raise ValueError(
            f"{path} was saved with another algorithm, box, constraints, stopping rule or "
            f"precision: {error}"
        ) from None


def named_leaves(tree: Any) -> dict[str, np.ndarray]:
    return {
        _name(path): np.asarray(leaf) for path, leaf in jax.tree_util.tree_leaves_with_path(tree)
    }


def fill(like: T, arrays: dict[str, np.ndarray]) -> T:
    """`like`, with each leaf replaced by the stored array of its name."""
    leaves, structure = jax.tree_util.tree_flatten_with_path(like)
    wanted = {_name(path): _kind(leaf) for path, leaf in leaves}
    stored = {name: _kind(array) for name, array in arrays.items()}
    for name in wanted | stored:
        if wanted.get(name) != stored.get(name):
            raise ValueError(
                f"{name} is {stored.get(name, 'absent')} there "
                f"and {wanted.get(name, 'absent')} here."
            )
    return jax.tree.unflatten(structure, for_caller([arrays[name] for name in wanted]))


def _name(path: Any) -> str:
    name = jax.tree_util.keystr(path, simple=True, separator=".")
    in_trial = name.removeprefix("trial.")
    return name.removesuffix(in_trial) + _STORED_NAMES.get(in_trial, in_trial)


def _kind(leaf: Any) -> str:
    return f"{leaf.dtype}{list(leaf.shape)}"
