"""The values that a user's function reads besides its arguments.

A compiled program and a stored study both hold them baked in, so both must notice a change.
"""

import dis
import functools
import inspect
import sys
import types
from typing import Any


def is_library(thing: Any) -> bool:
    """Whether a function or class is ours, Python's or an installed package's."""
    name = str(getattr(thing, "__module__", ""))
    package, file = name.partition(".")[0], getattr(sys.modules.get(name), "__file__", None) or ""
    installed = "site-packages" in file or "dist-packages" in file
    return (
        package == "jaxswarm"
        or package in sys.stdlib_module_names
        or (installed and package != "__main__")
    )


def captured(thing: Any) -> dict[str, Any]:
    """Globals, closed-over variables and attributes, one level deep.

    What the function assigns to is left out, and so are lists and sets: those are its counters
    and its logs.
    """
    if isinstance(thing, functools.partial):
        return {"function": thing.func, "args": thing.args, "keywords": thing.keywords}
    if inspect.isfunction(thing):
        if is_library(thing) and not thing.__module__.startswith(
            "optax"
        ):  # its schedules are closures
            return {}
        seen = inspect.getclosurevars(thing)
        found = {**({} if is_library(thing) else seen.globals), **seen.nonlocals}
        return _read_only(found, thing.__code__) | (
            {"defaults": thing.__defaults__} if thing.__defaults__ else {}
        )
    owner, method = (
        (thing.__self__, thing.__func__)
        if inspect.ismethod(thing)
        else (thing, type(thing).__call__)
    )
    if isinstance(owner, types.ModuleType | type) or is_library(type(owner)):
        return (
            {"wrapped": thing.__wrapped__}
            if hasattr(type(thing), "lower") and hasattr(thing, "__wrapped__")
            else {}
        )
    found = dict(getattr(owner, "__dict__", {}))
    return (
        _read_only(found, method.__code__) | {"method": method}
        if inspect.isfunction(method)
        else _read_only(found, None)
    )


def _read_only(found: dict[str, Any], code: types.CodeType | None) -> dict[str, Any]:
    written = _written(code) if code else frozenset()
    logs = (list, set, types.ModuleType) + ((dict,) if "[]" in written else ())
    return {
        name: one
        for name, one in sorted(found.items())
        if name not in written and not isinstance(one, logs)
    }


@functools.lru_cache(maxsize=256)
def _written(code: types.CodeType) -> frozenset[str]:
    """The names that it assigns to, and "[]" if it assigns to an item."""
    stores = [one for one in dis.get_instructions(code) if one.opname.startswith("STORE_")]
    names = {
        one.argval for one in stores if one.opname in ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")
    }
    return frozenset(names | {"[]" for one in stores if one.opname == "STORE_SUBSCR"})
