"""Whose code a function, a class or an object is."""

import sys


def package_of(code: object) -> str:
    """The package that it was written in. `functools.wraps` does not fool this."""
    if hasattr(code, "__globals__") and not isinstance(code, type):
        return str(code.__globals__.get("__name__")).partition(".")[0]
    return (code if isinstance(code, type) else type(code)).__module__.partition(".")[0]


def is_ours(code: object) -> bool:
    """Whether it is jaxswarm's, and not our wrapper around a user's function."""
    return package_of(code) == _claimed_package(code) == "jaxswarm"


def is_installed(code: object) -> bool:
    """Whether it says that it is ours, Python's or an installed package's.

    The descriptions in stored studies depend on this, so its answers must never change.
    """
    package, module = _claimed_package(code), sys.modules.get(getattr(code, "__module__", ""))
    file = getattr(module, "__file__", None) or ""
    installed = ("site-packages" in file or "dist-packages" in file) and package != "__main__"
    return installed or package == "jaxswarm" or package in sys.stdlib_module_names


def _claimed_package(code: object) -> str:
    return str(getattr(code, "__module__", "")).partition(".")[0]
