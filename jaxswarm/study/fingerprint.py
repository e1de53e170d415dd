"""A description of an algorithm or a problem that is the same in every process."""

import dataclasses
import datetime
import enum
import functools
import hashlib
import numbers
import os
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

from jaxswarm.engine.origin import is_installed
from jaxswarm.hosts.function import Host

_DEEPEST = 16


def by_name(thing: Any, inner: Callable[[Any], str]) -> str:
    if isinstance(thing, functools.partial):
        return f"partial({inner([thing.func, thing.args, thing.keywords])})"
    if is_installed(type(thing)) and hasattr(thing, "described_by"):
        return inner(thing.described_by)
    if isinstance(thing, os.PathLike | bytes | complex | enum.Enum | range | datetime.date):
        return repr(str(thing))
    if isinstance(thing, set | frozenset):
        return inner(sorted(map(inner, thing)))
    if all(hasattr(thing, name) for name in ("dist", "args", "kwds")):  # a distribution of SciPy's
        return inner([type(thing.dist), thing.args, thing.kwds])
    return str(getattr(thing, "__name__", type(thing).__name__))


def fingerprint(
    thing: Any, describe_code: Callable[..., str] = by_name, within: tuple[int, ...] = ()
) -> str:
    """Numbers in full, arrays as a hash, and code by its name. See `behaviour` for what it does."""
    inner = functools.partial(fingerprint, describe_code=describe_code, within=(*within, id(thing)))
    if id(thing) in within or len(within) > _DEEPEST:
        return "..."
    if thing is None or isinstance(thing, str | bool):
        return repr(thing)
    if isinstance(thing, numbers.Real | np.ndarray | np.generic | jax.Array):
        return _numbers(thing)
    if isinstance(thing, Host):  # the number of workers changes no result
        return inner(thing.function)
    if dataclasses.is_dataclass(thing) and not isinstance(thing, type):
        fields = (f"{name}={text}" for name, text in _set_fields(thing, inner))
        return f"{inner(type(thing))}({', '.join(fields)})"
    if isinstance(thing, list | tuple):
        return f"[{', '.join(map(inner, thing))}]"
    if isinstance(thing, dict):
        return "{" + ", ".join(sorted(f"{name}: {inner(one)}" for name, one in thing.items())) + "}"
    if hasattr(thing, "__array__") and not isinstance(thing, type):
        return _numbers(thing)
    return describe_code(thing, inner)


def _set_fields(thing: Any, describe: Callable[[Any], str]) -> Iterator[tuple[str, str]]:
    """Ours are left out at their defaults, so that a later version may add some."""
    for field in dataclasses.fields(thing):
        text, has_default = (
            describe(getattr(thing, field.name)),
            field.default is not dataclasses.MISSING,
        )
        if not (is_installed(type(thing)) and has_default and text == describe(field.default)):
            yield field.name, text


def _numbers(thing: Any) -> str:
    if isinstance(thing, jax.Array) and jax.dtypes.issubdtype(thing.dtype, jax.dtypes.prng_key):
        thing = jax.random.key_data(thing)
    array = np.asarray(thing)
    if array.dtype.kind == "O":
        return short_digest(repr(array.tolist()).encode())
    if array.size and (array == array.flat[0]).all():
        return repr(array.flat[0].item()) + (f" x {list(array.shape)}" if array.ndim else "")
    return short_digest(str(array.shape).encode() + array.tobytes())


def short_digest(content: bytes) -> str:
    return "#" + hashlib.sha256(content).hexdigest()[:12]
