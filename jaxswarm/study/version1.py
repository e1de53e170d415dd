"""How format version 1 knew a user's code: by its source and the values that it reads.

The text must never change.
"""

import inspect
import types
from collections.abc import Callable
from typing import Any

from jaxswarm.engine.origin import is_installed
from jaxswarm.study.captured import captured
from jaxswarm.study.fingerprint import fingerprint, short_digest


def version1_fingerprint(thing: Any) -> str:
    return fingerprint(thing, _by_source)


def _by_source(thing: Any, inner: Callable[[Any], str]) -> str:
    values = inner(found) if (found := captured(thing)) else ""
    if isinstance(thing, type):  # a notebook keeps the source of methods, but not of classes
        return thing.__name__ + _source(thing) + (values and short_digest(values.encode()))
    if inspect.isfunction(thing):
        return thing.__name__ + _source(thing) + values
    return inner(type(thing)) + values


def _source(definition: Any) -> str:
    if is_installed(definition):
        return ""
    try:
        return short_digest(inspect.getsource(definition).encode())
    except (OSError, TypeError):
        code = getattr(definition, "__code__", None)
        return "" if code is None else _bytecode(code)


def _bytecode(code: types.CodeType) -> str:
    constants = [_bytecode(one) if inspect.iscode(one) else one for one in code.co_consts]
    return short_digest(code.co_code + repr((constants, code.co_names)).encode())
