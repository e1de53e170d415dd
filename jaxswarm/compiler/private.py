"""The two private parts of JAX that we use."""

import functools
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import jax
import numpy as np

from jaxswarm.engine.compat import float64_scope

_PATCHING = threading.RLock()


def checked_indices() -> AbstractContextManager[Any]:
    """Make a constant index that is out of range an error. Left alone, JAX takes the last item."""
    # The option is public, but its scoped form is not, and JAX 0.7.2 has neither.
    scope = getattr(sys.modules.get("jax._src.config"), "check_static_indices", None)
    return scope(True) if callable(scope) else nullcontext()


@contextmanager
def fresh_numpy_constants() -> Iterator[None]:
    """Make JAX read NumPy arrays as they are now, for this thread and within a `with` block.

    JAX 0.10 to 0.12 convert a 64-bit array once, and reuse that copy while any traced program holds
    it: also after the array has changed in place, and in the other precision. No public means
    avoids that, short of clearing all of the user's caches. The copy is found by the array's
    identity, so while the block runs, the converter is handed a new view of each array.
    """
    with _patched() if _is_stale(nullcontext) and not _is_stale(_patched) else nullcontext():
        yield


def may_be_stale() -> bool:
    """Whether this JAX reuses copies, and the patch no longer prevents it."""
    return _is_stale(nullcontext) and _is_stale(_patched)


@contextmanager
def _patched() -> Iterator[None]:
    dtypes: Any = sys.modules["jax._src.dtypes"]
    with _PATCHING:
        convert, thread = dtypes.canonicalize_value, threading.get_ident()
        views: dict[int, tuple[Any, Any]] = {}

        def convert_a_view(value: Any) -> Any:
            is_users = isinstance(value, np.ndarray) and not hasattr(value, "aval")
            if is_users and threading.get_ident() == thread:
                value = views.setdefault(id(value), (value, value.view()))[1]
            return convert(value)

        dtypes.canonicalize_value = convert_a_view
        try:
            yield
        finally:
            dtypes.canonicalize_value = convert


@functools.cache
def _is_stale(scope: Callable[[], AbstractContextManager[Any]]) -> bool:
    """Tried, not read from the version, so that it holds for a JAX that we have not seen."""
    array, traces = np.zeros(2), []
    try:
        for array[0] in (1, 2):
            with float64_scope(False), scope():
                traces.append(jax.make_jaxpr(lambda x: jax.lax.add(x, array))(np.zeros(2, "f")))
    except Exception:  # the patch does not fit
        return True
    literals = (one.val for one in traces[-1].eqns[-1].invars if hasattr(one, "val"))
    return not any(2 in np.asarray(one) for one in (*traces[-1].consts, *literals))
