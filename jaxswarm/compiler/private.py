"""The two private parts of JAX that we use."""

import functools
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import numpy as np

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
    if not _reuses_copies():
        yield
        return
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
def _reuses_copies() -> bool:
    convert = getattr(sys.modules.get("jax._src.dtypes"), "canonicalize_value", None)
    array = np.zeros(2)
    return convert is not None and array is not convert(array) is convert(array)
