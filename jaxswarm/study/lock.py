"""Keeping a second writer out of a study's folder."""

import contextlib
import errno
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

LOCK, LEASE = ".lock", ".lease"
_RENEW_SECONDS, _EXPIRY_SECONDS = 10, 120
_HELD = (errno.EAGAIN, errno.EWOULDBLOCK, errno.EACCES)


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the system's file lock, which is freed if its holder dies, or else a lease."""
    with contextlib.ExitStack() as held:
        file = held.enter_context((folder / LOCK).open("ab"))
        try:
            _lock(file.fileno())
        except OSError as error:
            if error.errno in _HELD:
                raise BlockingIOError(f"Another process is writing to {folder}.") from None
            held.enter_context(_leased(folder / LEASE))  # many cluster file systems cannot lock
        else:
            if (folder / LEASE).exists():  # from a node that cannot lock
                held.enter_context(_leased(folder / LEASE))
        yield


def _lock(descriptor: int) -> None:
    # Not through filelock: where flock fails, some of its versions raise, and others fall back on
    # a file that a dead job on another node would hold for ever.
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextlib.contextmanager
def _leased(path: Path) -> Iterator[None]:
    """A file that names its holder, who touches it for as long as it lives."""
    if _is_abandoned(path):
        path.unlink(missing_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(f"{socket.gethostname()} {os.getpid()}")
    except FileExistsError:
        raise BlockingIOError(
            f"Another process is writing to {path.parent}. If it has died, try again in "
            f"{_EXPIRY_SECONDS} seconds, or delete {path}."
        ) from None
    ended = threading.Event()

    def renew() -> None:
        while not ended.wait(_RENEW_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(path)

    threading.Thread(target=renew, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
        path.unlink(missing_ok=True)


def _is_abandoned(path: Path) -> bool:
    try:
        host, _, process = path.read_text("utf-8", "replace").rpartition(" ")
        if time.time() - path.stat().st_mtime > _EXPIRY_SECONDS:
            return True
        if host == socket.gethostname() and process.isdigit() and os.name == "posix":
            os.kill(int(process), 0)  # sends nothing, but fails if there is no such process
    except ProcessLookupError:
        return True
    except (FileNotFoundError, PermissionError):
        pass
    return False
