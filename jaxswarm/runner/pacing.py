"""Running a compiled loop in short segments, since Python cannot interrupt one under way."""

import time

import numpy as np

SEGMENT_SECONDS = 0.2  # starting a segment costs about a thousandth of this
_MOST_GROWTH = 32  # the steps that were timed may have been the cheap ones


class Pacer:
    """Chooses each segment's number of steps from the time of the last. It changes no result."""

    def __init__(self) -> None:
        self._most, self._seconds_each, self._began = 1, 1.0, 0.0

    def begin(self, seconds: float = SEGMENT_SECONDS) -> np.int32:
        """The number of steps that should take about this long."""
        self._began = time.perf_counter()
        return np.int32(max(min(seconds / self._seconds_each, self._most), 1))

    def end(self, steps_taken: int) -> None:
        if steps_taken:
            self._seconds_each = max(time.perf_counter() - self._began, 1e-6) / steps_taken
            self._most = _MOST_GROWTH * steps_taken
