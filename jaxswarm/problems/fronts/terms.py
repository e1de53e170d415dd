"""Checks on the arguments of `define` that describe several objectives."""

from typing import Any

import numpy as np

from jaxswarm.engine.checks import whole_number


def front_fields(
    objectives: Any, maximize: Any, true_front: Any, ideal: Any, nadir: Any
) -> dict[str, Any]:
    """These arguments as fields of a `Problem`. Any array gives the number of objectives."""
    given = {"true_front": true_front, "ideal": ideal, "nadir": nadir}
    arrays = {name: _finite(name, one) for name, one in given.items() if one is not None}
    flags = np.asarray(maximize)
    if flags.dtype != bool or flags.ndim > 1:
        raise ValueError(f"maximize must be True, False or a list of those, not {maximize!r}.")
    counts = {
        name: one.shape[-1] for name, one in (arrays | {"maximize": flags}).items() if one.ndim
    }
    if objectives is not None:
        counts["objectives"] = whole_number("objectives", objectives, 2)
    if not counts:
        if flags:
            raise ValueError(
                "maximize is for several objectives, so it needs objectives= too. To maximise one "
                "in a study, negate it."
            )
        return {}
    if len(set(counts.values())) > 1 or min(counts.values()) < 2:
        said = ", ".join(f"{name} says {count}" for name, count in counts.items())
        raise ValueError(f"There must be one number of objectives, at least 2: {said}.")
    flags = np.broadcast_to(flags, max(counts.values()))
    fields = {"objectives": len(flags), "maximize": bool(flags.any()) and tuple(flags.tolist())}
    return fields | arrays | _ideal_and_nadir(arrays, np.where(flags, -1.0, 1.0))


def _finite(name: str, given: Any) -> np.ndarray:
    array, is_front = np.array(given, float), name == "true_front"
    if array.ndim != 1 + is_front or not array.size or not np.isfinite(array).all():
        form = "a row for each point and a column" if is_front else "one"
        raise ValueError(f"{name} must be finite numbers, with {form} for each objective.")
    return array


def _ideal_and_nadir(arrays: dict[str, np.ndarray], signs: np.ndarray) -> dict[str, np.ndarray]:
    ends = {}
    if "true_front" in arrays:
        costs = arrays["true_front"] * signs
        ends = {"ideal": costs.min(axis=0) * signs, "nadir": costs.max(axis=0) * signs}
    ends |= {name: arrays[name] for name in arrays.keys() & {"ideal", "nadir"}}
    if len(ends) == 1:
        raise ValueError("Give both ideal and nadir, or neither.")
    if ends and not (signs * (ends["nadir"] - ends["ideal"]) > 0).all():
        raise ValueError(
            f"The ideal, {ends['ideal']}, must be better than the nadir, {ends['nadir']}, in every "
            "objective: lower, or higher where it is maximised."
        )
    return ends
