"""What a host function has returned, so that it need not be asked again."""

import collections
import hashlib
import threading
from collections.abc import Iterable

import numpy as np

MOST_KNOWN = 200_000  # points, at about 200 bytes each in any dimension


def digest(arrays: Iterable[np.ndarray]) -> bytes:
    """A short name for these numbers."""
    return hashlib.blake2b(b"".join(one.tobytes() for one in arrays), digest_size=16).digest()


class KnownValues:
    """Values by the digest of their point. When it is full, the longest unused is forgotten."""

    def __init__(self) -> None:
        self._values: collections.OrderedDict[bytes, bytes] = collections.OrderedDict()
        self._lock = threading.Lock()  # a study's workers share it

    def get(self, name: bytes) -> np.ndarray | None:
        with self._lock:
            if name not in self._values:
                return None
            self._values.move_to_end(name)
            return np.frombuffer(self._values[name])

    def keep(self, name: bytes, values: np.ndarray) -> None:
        with self._lock:
            self._values[name] = values.tobytes()
            if len(self._values) > MOST_KNOWN:
                self._values.popitem(last=False)

    def clear(self) -> None:
        with self._lock:
            self._values.clear()
