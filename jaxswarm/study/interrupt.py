"""Ctrl-C while threads run pieces. A thread that is compiling cannot be stopped."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import Self

from jaxswarm.system.progress import note


def is_interactive() -> bool:
    """In a notebook or at a prompt, where the process outlives the call."""
    return hasattr(sys, "ps1") or bool(sys.flags.inspect)


class CtrlC:
    """Within its `with` block, the first press is acknowledged and raises `KeyboardInterrupt`.

    The second takes effect in `wait`, so that it cuts no checkpoint short. A third does at once.
    A handler of the user's own is left in place.
    """

    def __init__(self) -> None:
        self._presses, self._patience = 0, 2
        self._held = contextlib.ExitStack()

    def __enter__(self) -> Self:
        usual = signal.default_int_handler
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and signal.getsignal(signal.SIGINT) is usual:
            self._held.callback(signal.signal, signal.SIGINT, usual)
            signal.signal(signal.SIGINT, self._pressed)
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    def wait(self, join: Callable[[], None]) -> None:
        """For threads that have nothing more to store."""
        self._patience = 1
        self._leave_if_asked()
        join()

    def _pressed(self, *_: object) -> None:
        self._presses += 1
        if self._presses == 1:
            hint = "" if is_interactive() else " To skip the wait for a compilation, Ctrl-C again."
            note(f"Stopping. What is stored is kept.{hint}")
            raise KeyboardInterrupt
        self._leave_if_asked()

    def _leave_if_asked(self) -> None:
        if self._presses <= self._patience:
            return
        if is_interactive():
            raise KeyboardInterrupt
        try:
            sys.stdout.flush()
            sys.stderr.flush()
        finally:
            os._exit(130)  # an orderly exit would wait for the threads
