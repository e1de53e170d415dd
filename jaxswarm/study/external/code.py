"""A digest of a user's code: its bytecode and the values that it reads, but no comments."""

import collections
import contextlib
import inspect
import types
from collections.abc import Callable, Iterator
from typing import Any

from jaxswarm.engine.origin import is_installed
from jaxswarm.study.captured import captured
from jaxswarm.study.fingerprint import by_name, fingerprint, short_digest


def code_digest(thing: Any, ignored: set[str]) -> str:
    """A digest of `thing` and the user's code that it reaches, less the `ignored` variables."""

    def describe(part: Any, inner: Callable[[Any], str]) -> str:
        values = {name: one for name, one in _variables(part).items() if name not in ignored}
        return _instructions(part, inner) + inner(values)

    return short_digest(fingerprint(thing, describe).encode())


def values_read(thing: Any) -> dict[str, list[str]]:
    """Fingerprints by variable name. One that a run changes is a log or counter, not a setting."""
    found = collections.defaultdict(list)

    def describe(part: Any, inner: Callable[[Any], str]) -> str:
        for name, one in (values := _variables(part)).items():
            found[name].append(fingerprint(one))
        return _instructions(part, inner) + inner(values)

    fingerprint(thing, describe)
    return found


def _instructions(thing: Any, inner: Callable[[Any], str]) -> str:
    if _is_users_function(thing):
        return repr(
            [
                (code.co_code, code.co_names, inner(_constants(code, thing.__doc__)))
                for code in _codes(thing.__code__)
            ]
        )
    if inspect.ismethod(thing):
        return inner([thing.__func__, thing.__self__])
    if not isinstance(thing, type) and not is_installed(type(thing)):
        return inner(type(thing))
    return by_name(thing, inner)


def _variables(thing: Any) -> dict[str, Any]:
    """With the lists, dicts and modules of the user's that `captured` leaves out."""
    if inspect.ismethod(thing) or inspect.ismodule(thing):
        return {}
    if _is_users_function(thing):
        names = {name for code in _codes(thing.__code__) for name in code.co_names}
        seen = {name: thing.__globals__[name] for name in names & thing.__globals__.keys()}
        for name, cell in zip(thing.__code__.co_freevars, thing.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # not assigned yet
                seen[name] = cell.cell_contents
        found = {name: one for name, one in seen.items() if isinstance(one, list | dict | set)}
        for module in filter(_is_users_module, seen.values()):
            found |= {
                f"{module.__name__}.{n}": vars(module)[n] for n in names & vars(module).keys()
            }
        return found | captured(thing)
    if not isinstance(thing, type) and not is_installed(type(thing)):
        return dict(getattr(thing, "__dict__", {}))
    return vars(thing) if isinstance(thing, types.SimpleNamespace) else captured(thing)


def _is_users_function(thing: Any) -> bool:
    return inspect.isfunction(thing) and not is_installed(thing)


def _is_users_module(thing: Any) -> bool:
    return inspect.ismodule(thing) and not is_installed(
        types.SimpleNamespace(__module__=thing.__name__)
    )


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for one in filter(inspect.iscode, code.co_consts):
        yield from _codes(one)


def _constants(code: types.CodeType, docstring: str | None) -> list[Any]:
    return [None if one is docstring else one for one in code.co_consts if not inspect.iscode(one)]
