"""Compiled programs, kept while they are in use.

`jax.jit` keeps a function's programs for as long as the function lives, which for ours is for
ever. So each kind of argument gets a function of its own, and the least recently used is dropped.
"""

import collections
import threading
import weakref
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

import jax

from jaxswarm.system.devices import usable_devices

T = TypeVar("T")

_NOTHING = jax.jit(lambda: None)


class Programs(Generic[T]):
    def __init__(self, most: int) -> None:
        self._most = most
        self._kept: collections.OrderedDict[Hashable, T] = collections.OrderedDict()
        self._lock = threading.Lock()
        self._turns: weakref.WeakValueDictionary[Hashable, Any] = weakref.WeakValueDictionary()

    def get(self, arguments: Any, make: Callable[[], T], *details: Hashable) -> T:
        """What `make` gave for arguments of this structure and these types, and these details."""
        leaves, structure = jax.tree.flatten(arguments)
        key = structure, tuple(map(_kind, leaves)), details
        with self._lock:
            turn = self._turns.setdefault(key, threading.RLock())
        # Making it may take seconds. Only threads that want the same thing wait for that.
        with turn:
            found = self._kept.get(key)
            found = make() if found is None else found
            self._keep(key, found)
        return found

    def _keep(self, key: Hashable, found: T) -> None:
        with self._lock:
            self._kept[key] = found
            self._kept.move_to_end(key)
            if len(self._kept) > self._most:
                self._kept.popitem(last=False)


def own_jit(name: str, **options: Any) -> Any:
    """A jitted function that calls its first argument, a pytree, on the others.

    Its programs are freed when it is dropped. JAX's logs and profiles show the name.
    """

    def program(function: Callable[..., Any], *arguments: Any) -> Any:
        return function(*arguments)

    program.__name__ = program.__qualname__ = name
    return jax.jit(program, **options)


def jax_settings() -> Hashable:
    """Equal while the default device and the settings that affect compiled programs are.

    `jax.jit` watches these itself, but a program that is compiled ahead does not. JAX has no public
    list of them, but it traces a function again exactly when one has changed.
    """
    return _NOTHING.trace().jaxpr.jaxpr, usable_devices()[0]


def _kind(leaf: Any) -> Any:
    if not hasattr(leaf, "shape"):
        return type(leaf)
    is_placed = not isinstance(leaf, jax.core.Tracer) and getattr(leaf, "committed", False)
    return leaf.shape, leaf.dtype, leaf.sharding if is_placed else None
