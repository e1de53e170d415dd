"""Setting a published figure beside measured trials."""

import dataclasses
import decimal
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

FLOOR = 1e-8
FACTOR = 3.0
LEVEL = 0.99
VERDICTS = ("consistent", "close", "differs", "not comparable")

_RESAMPLES = 4000
_MOST_RESAMPLED_TRIALS = 2000  # beyond this the range is left a little too wide
_STATISTICS: dict[str, Callable[..., Any]] = {
    "mean": np.mean,
    "median": np.median,
    "sd": np.std,
    "sample_sd": lambda samples, axis=0: np.std(samples, axis, ddof=int(samples.shape[axis] > 1)),
    "min": np.min,
    "max": np.max,
}
_MOVED_BY_AN_OFFSET = ("mean", "median", "min", "max")


@dataclasses.dataclass(frozen=True)
class Figure:
    """A published number. It stands for anything within `rounding` of its value."""

    value: float
    rounding: float

    @staticmethod
    def printed(text: str, zero_rounding: float = 0.0) -> "Figure":
        """Half a unit of the last digit. A bare 0 shows none, so the caller says what it hides."""
        number = decimal.Decimal(text)
        if number == 0 and ("." not in text or "e" in text.lower()):
            return Figure(0.0, zero_rounding)
        return Figure(float(number), 0.5 * 10.0 ** int(number.as_tuple().exponent))


def judge(
    published: Figure,
    samples: Any,
    statistic: str,
    published_trials: int,
    resolution: float = 0.0,
    minimum: float = 0.0,
) -> dict[str, Any]:
    """The measured statistic, its factor from the published one, and the verdict.

    "count" takes true and false, and scales to `published_trials`. A figure below `resolution`
    is beyond the precision of the run. For values of a function, give its `minimum`: the factor
    is then between errors, since one between two values near -12569 would hide any error.
    """
    samples = np.asarray(samples, float)
    if statistic == "count":
        measured, low, high = _count(samples, published_trials)
        published, floor = Figure(published.value, 0.0), 1.0
    else:
        measured, low, high = _resampled(samples, statistic, published_trials)
        floor = FLOOR
    least, most = published.value - published.rounding, published.value + published.rounding
    offset = minimum if statistic in _MOVED_BY_AN_OFFSET and np.isfinite(minimum) else 0.0
    factor = _factor(float(np.clip(measured, least, most)) - offset, measured - offset, floor)
    plausible = bool(low <= most and least <= high)
    verdict = "differs" if not factor <= FACTOR else "consistent" if plausible else "close"
    # A value printed as the minimum itself claims no more than its last digit does.
    if abs(published.value - offset) + (published.rounding if offset else 0.0) < resolution:
        verdict = "not comparable"
    return {
        "published": published.value,
        "measured": measured,
        "verdict": verdict,
        "factor": factor,
        "plausible_low": low,
        "plausible_high": high,
    }


def resolution(data: Any) -> float:
    """The least error that float32 resolves on this cell's problem; 0 for a float64 run."""
    if data.attrs["precision"] == "float64":
        return 0.0
    return float(np.finfo(np.float32).eps * np.fmax(abs(float(data.minimum)), 1))


def _factor(published: float, measured: float, floor: float) -> float:
    if not np.isfinite(measured):
        return np.inf
    sizes = np.maximum(np.abs([published, measured]), floor)
    if published * measured < 0 and sizes.max() > floor:
        return np.inf
    return float(sizes.max() / sizes.min())


def _resampled(samples: np.ndarray, statistic: str, trials: int) -> tuple[float, float, float]:
    """The range of the statistic in a rerun: resample a population, then `trials` from that."""
    reduce = _STATISTICS[statistic]
    with np.errstate(invalid="ignore", over="ignore"):
        reruns = reduce(
            samples[_rerun_indices(len(samples), min(trials, _MOST_RESAMPLED_TRIALS))], axis=1
        )
        # An extreme grows with the trials, so of more trials take the typical one of as many.
        scaled = statistic in ("min", "max") and len(samples) > trials
        measured = np.median(reruns) if scaled else reduce(samples)
    low, high = np.quantile(reruns, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], method="nearest")
    return float(measured), float(low), float(high)


@functools.lru_cache(maxsize=8)
def _rerun_indices(measured: int, trials: int) -> np.ndarray:
    # Drawing from a resampled population, without building it: equal picks share one draw.
    random = np.random.default_rng(0)
    picks = np.sort(random.integers(measured, size=(_RESAMPLES, trials)), axis=1)
    first_of_equals = np.maximum.accumulate(
        np.where(np.diff(picks, prepend=-1) > 0, np.arange(trials), 0), axis=1
    )
    return np.take_along_axis(random.integers(measured, size=picks.shape), first_of_equals, axis=1)


def _count(samples: np.ndarray, trials: int) -> tuple[float, float, float]:
    """Beta-binomial with Jeffreys' prior, which allows for an outcome that was never seen."""
    hits = samples.sum()
    low, high = stats.betabinom(trials, hits + 0.5, len(samples) - hits + 0.5).interval(LEVEL)
    return float(trials * samples.mean()), float(low), float(high)
