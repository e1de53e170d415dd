"""Noticing code that draws from NumPy's generator, or reads a clock, while it is traced."""

import pickle
import random
import warnings
from collections.abc import Callable, Hashable

import numpy as np

from jaxswarm.compiler.form import Constants, Form
from jaxswarm.compiler.programs import Programs
from jaxswarm.engine.checks import callers_level

Trace = tuple[Form, Constants]

_SAMPLE = 64  # numbers of each constant array, by which a trace is recognised
_REPEATED: Programs[list[bool]] = Programs(most=256)


def generators() -> Hashable:
    """The state of NumPy's global generator, and of Python's."""
    return pickle.dumps(np.random.get_state(legacy=False)), random.getstate()


def varies(first: Trace, again: Callable[[], Trace], has_drawn: bool, code: Hashable) -> bool:
    """Whether each trace has other constants.

    Unless it `has_drawn` from one of the `generators`, it is not traced `again` if these constants
    have been seen to repeat, or those of the same `code` have.
    """
    known = first[0].digest, code or _sample(first, has_drawn)
    repeats = _REPEATED.get((), lambda: [False], known)
    if repeats[0] and not has_drawn:
        return False
    try:
        second = _sample(again(), has_drawn)
        # The first trace may have loaded data that the later ones find ready.
        repeats[0] = second == _sample(first, has_drawn) or second == _sample(again(), has_drawn)
    except Exception:  # it can run only once
        return False
    return not repeats[0]


def _sample(trace: Trace, in_full: bool) -> Hashable:
    """Single integers and inner programs may hold counters, such as checkify's, and no draws."""
    form, (numbers, arrays) = trace
    single = [one for one in numbers.values() if in_full or one.dtype.kind in "fc"]
    some = [one.flat[:: one.size // _SAMPLE + 1] for one in arrays if isinstance(one, np.ndarray)]
    return in_full and form.digest, *((one + 0).tobytes() for one in single + some)  # -0 as 0


def warn(advice: str) -> None:
    warnings.warn(
        "Your code gives other numbers each time it runs, as np.random or a clock does. JAX runs "
        f"it once, and uses the same numbers throughout the search. {advice}",
        stacklevel=callers_level(),
    )
