"""How good a front is: its hypervolume and its IGD+."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from jaxswarm.engine.checks import Flags, is_traced, real_number
from jaxswarm.interface.front import Front
from jaxswarm.problems.fronts import measures
from jaxswarm.problems.problem import Problem
from jaxswarm.runner.setup import as_maximized

Fronts = Front | ArrayLike | Sequence[Front | ArrayLike]


class Points(NamedTuple):
    values: np.ndarray  # points x objectives after any leading axes; NaN in rows that are no point
    maximized: tuple[bool, ...]

    @property
    def signs(self) -> np.ndarray:
        return np.where(self.maximized, -1.0, 1.0)


def hypervolume(
    front: Fronts,
    reference: Problem | ArrayLike,
    *,
    margin: float | None = None,
    maximize: Flags | None = None,
) -> float | np.ndarray:
    """The volume that a front dominates, up to a reference point. More is better.

    It is exact up to 6 objectives. Beyond that, or with 6 and over 1,000 points, it is an estimate,
    which repeats. Its error grows with the objectives, to a few percent at 20.

    Args:
        front: a `Front`, or an array with a row for each point. Rows with NaN are left out.
            With trials, or a list of fronts, there is a result for each.
        reference: a point that is worse than the front in every objective, or a problem. With a
            problem, each objective is scaled from its `ideal` (0) to its `nadir` (1), and the
            reference point is at 1 + `margin`.
        margin: 0.1 by default.
        maximize: for an array, True or a bool for each objective. A front or a problem knows.

    Returns:
        A number, or an array with one for each front.

    Example:
        >>> print(js.stats.hypervolume([[1, 3], [2, 2], [3, 1]], reference=[4, 4]))
        6.0
    """
    if isinstance(reference, Problem):
        margin = measures.MARGIN if margin is None else real_number("margin", margin, 0)
        values = as_points(front, maximize, reference).values
        return measures.volume(_scaled(values, reference), 1 + margin)
    if margin is not None:
        raise ValueError("margin goes with a problem. A reference point is taken as it is.")
    points, corner = as_points(front, maximize), _numbers("reference", reference)
    if corner.shape != points.signs.shape or not np.isfinite(corner).all():
        raise ValueError(
            f"reference must be a problem, or {len(points.signs)} finite numbers, one for each "
            f"objective, not {reference!r}."
        )
    return measures.volume(points.values * points.signs, corner * points.signs)


def igd_plus(
    front: Fronts, reference: Problem | Fronts, *, maximize: Flags | None = None
) -> float | np.ndarray:
    """IGD+: the mean distance by which a front falls short of each reference point. Less is better.

    Args:
        front: a `Front`, or an array with a row for each point. With trials, or a list of fronts,
            there is a result for each.
        reference: the best points known, as a front or an array; or a problem with a `true_front`,
            which is then scaled as for `hypervolume`.
        maximize: for an array, True or a bool for each objective.

    Returns:
        A number, or an array with one for each front. It is infinite for a front without a point.

    Example:
        >>> print(js.stats.igd_plus([[1, 3], [3, 1]], reference=[[1, 2], [2, 1]]))
        1.0
    """
    if isinstance(reference, Problem):
        values = as_points(front, maximize, reference).values
        if reference.true_front is None:
            raise ValueError(
                f"The true front of {reference.name} is not known. Pass the best points that you "
                "know instead, or use hypervolume."
            )
        return measures.distance(
            *(_scaled(one, reference) for one in (values, reference.true_front))
        )
    points = as_points(front, maximize, reference if isinstance(reference, Front) else None)
    targets = measures.points_in(as_points(reference).values)
    if not len(targets) or targets.shape[1] != len(points.signs):
        raise ValueError(
            f"reference must have points with the front's {len(points.signs)} objectives, and it "
            f"has {len(targets)} with {targets.shape[1]}."
        )
    return measures.distance(points.values * points.signs, targets * points.signs)


def as_points(
    front: Fronts, maximize: Flags | None = None, beside: Problem | Front | None = None
) -> Points:
    """Any form of front, checked against the problem or the other front that it is set beside."""
    stated = [] if maximize is None else [maximize]
    values = _values(front, stated)
    if values.ndim < 2 or values.shape[-1] < 2:
        raise ValueError(
            "A front needs a row for each point and a column for each of two or more objectives, "
            f"not the shape {values.shape}."
        )
    count = values.shape[-1]
    if isinstance(beside, Problem):
        if beside.objectives not in (None, count):
            raise ValueError(
                f"The front has {count} objectives (its shape is {values.shape}), and "
                f"{beside.name} has {beside.objectives}."
            )
        stated += [beside.maximize] if beside.objectives else []
    elif beside is not None and len(beside.maximized) == count:
        stated.append(beside.maximized)
    flags = list(dict.fromkeys(as_maximized(one, count) for one in stated or [False]))
    if len(flags) > 1:
        raise ValueError(
            f"The arguments disagree on which objectives are maximised: {flags[0]} and {flags[1]}."
        )
    return Points(np.where(np.isfinite(values).all(-1, keepdims=True), values, np.nan), flags[0])


def _values(front: Any, stated: list[Any]) -> np.ndarray:
    """The points as an array. Appends to `stated` which objectives each front maximises."""
    if isinstance(front, xr.DataArray) and "maximized" in front.coords:
        if front.objectives.size > 1:
            raise ValueError('Select the fronts of one problem: data.front.sel(problem="zdt1").')
        front = front.isel(objective=slice(front.objectives.item()))
        stated.append(front.maximized.values.ravel().astype(bool))
    if isinstance(front, Front):
        stated.append(front.maximized)
        valid = _numbers("front", front.valid).astype(bool)
        return np.where(valid[..., None], front.fun, np.nan).astype(float)
    if not isinstance(front, list | tuple) or not any(map(_is_a_front, front)):
        return _numbers("front", front)
    parts = [_values(one, stated) for one in front]
    shapes = {one.shape[:-2] + one.shape[-1:] for one in parts if one.shape != (0,)}
    if len(shapes) > 1 or any(one.ndim < 2 and one.size for one in parts):
        raise ValueError("The fronts of a list must agree in their objectives and trials.")
    (*trials, count), most = shapes.pop(), max(one.shape[-2] for one in parts if one.ndim > 1)
    padded = np.full((len(parts), *trials, most, count), np.nan)
    for rows, part in zip(padded, parts, strict=True):
        if part.ndim > 1:
            rows[..., : part.shape[-2], :] = part
    return padded


def _is_a_front(item: Any) -> bool:
    return isinstance(item, Front) or np.ndim(item) >= 2


def _numbers(name: str, given: Any) -> np.ndarray:
    if is_traced(given):
        raise TypeError("Fronts are measured and drawn with NumPy: do that outside jit and vmap.")
    try:
        return np.asarray(given, float)
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must be an array of numbers"
            + " or a result of js.pareto" * (name == "front")
            + f", and this {type(given).__name__} is not."
        ) from None


def _scaled(values: np.ndarray, problem: Problem) -> np.ndarray:
    if problem.ideal is None:
        raise ValueError(
            f"{problem.name} has no ideal and nadir to scale by. Give them to js.problems.define, "
            "or pass a reference of your own."
        )
    return measures.scaled(values, np.asarray(problem.ideal), np.asarray(problem.nadir))
