"""Grids of hyperparameters."""

import itertools
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxswarm.algorithms.compose import PRESETS
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.checks import look_up


def sweep(
    preset: str | Callable[..., Algorithm], /, *, label: str | None = None, **options: Any
) -> dict[str, Algorithm]:
    """Make an algorithm for each combination of options, for a `Study`.

    Algorithms that differ only in numbers share one compiled program.

    Args:
        preset: a preset's name, or any function that returns an `Algorithm`.
        label: begins each label, in place of the preset's name.
        **options: those of the preset. A list, a range or a vector is swept, and all else is fixed.

    Returns:
        A dict from labels to algorithms. A label names only what is swept.

    Example:
        >>> list(js.sweep("inertia", w=[0.4, 0.9], topology="ring"))
        ['inertia(w=0.4)', 'inertia(w=0.9)']
    """
    build = look_up("algorithm", preset, PRESETS) if isinstance(preset, str) else preset
    swept = {
        name: one
        for name, one in options.items()
        if isinstance(one, list | range) or (np.ndim(one) == 1 and not isinstance(one, tuple))
    }
    fixed = {name: one for name, one in options.items() if name not in swept}
    return labelled_sweep(
        label or str(getattr(build, "__name__", "algorithm")), build, fixed, swept
    )


def labelled_sweep(
    name: str, build: Callable[..., Algorithm], fixed: dict[str, Any], swept: dict[str, Any]
) -> dict[str, Algorithm]:
    levels = {
        option: one.tolist() if hasattr(one, "tolist") else list(one)
        for option, one in swept.items()
    }
    for option, values in levels.items():
        if not values or len({_shown(value) for value in values}) < len(values):
            raise ValueError(f"A sweep over {option} needs values, all different, not {values}.")
    algorithms = {}
    for values in itertools.product(*levels.values()):
        chosen = dict(zip(levels, values, strict=True))
        inside = ", ".join(f"{option}={_shown(value)}" for option, value in chosen.items())
        algorithms[f"{name}({inside})" if chosen else name] = build(**fixed, **chosen)
    return algorithms


def parse_label(label: str) -> tuple[str, dict[str, str]]:
    """The name and the swept options in a label. Other labels have no options."""
    match = re.fullmatch(r"(.*)\((\w+=[^,=()]+(?:, \w+=[^,=()]+)*)\)", label)
    if match is None:
        return label, {}
    return match[1], dict(pair.split("=") for pair in match[2].split(", "))


def _shown(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
