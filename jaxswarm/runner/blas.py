"""Keeping LAPACK to one thread while each core runs a batch of its own.

Its threads otherwise compete with the batches: with SciPy 1.18, `default` takes twice as long.
"""

import contextlib
import importlib
import threading
from collections.abc import Iterator

_LOCK = threading.Lock()
_LIMIT = contextlib.ExitStack()
_users = 0


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit holds for the whole process, so the last of overlapping users lifts it."""
    import threadpoolctl

    global _users
    importlib.import_module("scipy.linalg")  # it brings the LAPACK that JAX calls
    with _LOCK:
        if not _users:
            _LIMIT.enter_context(threadpoolctl.threadpool_limits(1, "blas"))
        _users += 1
    try:
        yield
    finally:
        with _LOCK:
            _users -= 1
            if not _users:
                _LIMIT.close()
