"""The values that a user's function reads besides its arguments, found in its bytecode.

Folders of format version 1 are recognised by these, so what is found must never change.
"""

import contextlib
import dis
import functools
import inspect
import types
from typing import Any, NamedTuple

from jaxswarm.engine.origin import is_installed

_GROWING = {"append", "extend", "insert", "pop", "clear", "update", "setdefault"}


class _Usage(NamedTuple):
    globals_read: frozenset[str]
    assigned: frozenset[str]
    changes_containers: bool


def captured(thing: Any) -> dict[str, Any]:
    """Globals, closed-over variables and attributes, one level deep. Of a class, its members."""
    if isinstance(thing, type):
        return _of_class(thing)
    if isinstance(thing, functools.partial):
        return {"function": thing.func, "args": thing.args, "keywords": thing.keywords}
    if inspect.isfunction(thing):
        return _of_function(thing)
    if inspect.ismethod(thing):
        return _of_object(thing.__self__, thing.__func__)
    if hasattr(type(thing), "lower") and hasattr(thing, "__wrapped__"):  # from jax.jit
        return {"wrapped": thing.__wrapped__}
    return _of_object(thing, type(thing).__call__)


def _of_function(function: types.FunctionType) -> dict[str, Any]:
    code, found = function.__code__, {}
    if not is_installed(function):
        names = _usage(code).globals_read & function.__globals__.keys()
        found = {name: function.__globals__[name] for name in names}
    elif not function.__module__.startswith("optax"):  # whose schedules are closures
        return {}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not assigned yet
            found[name] = cell.cell_contents
    defaults = {"defaults": function.__defaults__, "named defaults": function.__kwdefaults__}
    return _inputs(found, _usage(code)) | {name: one for name, one in defaults.items() if one}


def _of_object(owner: Any, method: Any) -> dict[str, Any]:
    if isinstance(owner, types.ModuleType | type) or is_installed(type(owner)):
        return {}
    found = dict(getattr(owner, "__dict__", {}))
    if not inspect.isfunction(method):
        return _inputs(found, _Usage(frozenset(), frozenset(), False))
    return _inputs(found, _usage(method.__code__)) | {"method": method}


def _of_class(kind: type) -> dict[str, Any]:
    """Methods and constants that the user wrote, in the class or in its bases."""
    found = {}
    for base in reversed(kind.__mro__):
        for name, member in {} if is_installed(base) else vars(base).items():
            member = member.fget if isinstance(member, property) else member
            member = member.__func__ if isinstance(member, staticmethod | classmethod) else member
            is_written = inspect.isfunction(member) and not is_installed(member)
            if name == "__call__" or not name.startswith("__" if is_written else "_"):
                found[name] = member
    usages = [_usage(one.__code__) for one in found.values() if inspect.isfunction(one)]
    assigned = frozenset(name for usage in usages for name in usage.assigned)
    changes_containers = any(usage.changes_containers for usage in usages)
    return _inputs(found, _Usage(frozenset(), assigned, changes_containers))


def _inputs(found: dict[str, Any], usage: _Usage) -> dict[str, Any]:
    """Without the function's own counters and logs, which change at every call."""
    skipped = (set, types.ModuleType, *((list, dict) if usage.changes_containers else ()))
    return {
        name: one
        for name, one in sorted(found.items())
        if name not in usage.assigned and not isinstance(one, skipped)
    }


@functools.lru_cache(maxsize=256)
def _usage(code: types.CodeType) -> _Usage:
    """Of this code, and of the lambdas and comprehensions inside it."""

    def named(*operations: str) -> frozenset[str]:
        return frozenset(one.argval for one in instructions if one.opname in operations)

    instructions: list[dis.Instruction] = []
    waiting = [code]
    while waiting:
        instructions += dis.get_instructions(waiting[0])
        waiting += filter(inspect.iscode, waiting.pop(0).co_consts)
    return _Usage(
        named("LOAD_GLOBAL"),
        named("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR"),
        bool(named("STORE_SUBSCR") or named("LOAD_METHOD", "LOAD_ATTR") & _GROWING),
    )
