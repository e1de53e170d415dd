"""A picture of the optima that `js.optima` found."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from matplotlib.axes import Axes

from jaxswarm.engine.checks import PyTree, whole_number
from jaxswarm.hosts.function import Host
from jaxswarm.interface.optima_result import Optima
from jaxswarm.objectives.wrappers import Wrapped
from jaxswarm.problems.search import search_for
from jaxswarm.report.drawing import literal
from jaxswarm.report.result_plots import values_at
from jaxswarm.spaces.points import described
from jaxswarm.spaces.space import BoundsLike, search_space

_MOST_NUMBERED = 20


def optima(
    found: Optima,
    fun: Callable[..., ArrayLike] | None = None,
    bounds: BoundsLike | None = None,
    ax: Axes | None = None,
    *,
    args: PyTree = (),
    trial: int = 0,
) -> Axes:
    """The optima of a function of one or two variables, numbered from the best, which is 0.

    Args:
        found: a result of `js.optima`.
        fun: the function, to draw behind them. That takes 400 evaluations for one variable, and
            14,400 for two, where darker is lower.
        bounds: those of the search. `fun` needs them, unless it is a `Problem`.
        ax: where to draw. By default, in a new figure.
        args: further arguments of `fun`.
        trial: which to draw, if there are several.

    Returns:
        The axes.

    Example:
        >>> well = lambda x: (x[0] ** 2 - 1) ** 2
        >>> found = js.optima(well, [(-2, 2)], max_evals=3000)
        >>> js.plot.optima(found, well, [(-2, 2)]).get_xlabel()
        'x[0]'
    """
    if not isinstance(found, Optima):
        raise TypeError(f"This plot takes a result of js.optima, not a {type(found).__name__}.")
    size, trial = found.valid.shape[-1], whole_number("trial", trial, 0)
    if trial >= (trials := found.valid.size // size):
        raise ValueError(f"There are {trials} trials, counted from 0, so no trial {trial}.")

    def rows(leaf: ArrayLike) -> np.ndarray:
        return np.reshape(leaf, (trials, size, -1))[trial][
            np.reshape(found.valid, (-1, size))[trial]
        ]

    points = np.hstack([rows(leaf) for leaf in jax.tree.leaves(found.x)])
    if (dim := points.shape[1]) > 2 or points.dtype == object:
        raise ValueError(f"This plot is for one or two numbers, and x has {dim} variables.")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    names = ["x[0]", "x[1]"][:dim]
    if (bounds := search_for(fun, bounds, None, ()).bounds) is not None:
        names = _draw_function(ax, fun, bounds, args if type(args) is tuple else (args,), dim)
    elif fun is not None:
        raise ValueError("To draw the function, give its bounds too.")
    points = np.hstack([points, rows(found.fun)])[:, :2]
    ax.plot(*points.T, "o", color="crimson", markeredgecolor="white", clip_on=False)
    for rank, point in enumerate(points[:_MOST_NUMBERED]):
        box = {"boxstyle": "round,pad=0.1", "color": "white", "alpha": 0.8}
        ax.annotate(str(rank), point, (5, 5), textcoords="offset points", fontsize=8, bbox=box)
    ax.set(xlabel=names[0], ylabel=[*names, "value"][1])
    return ax


def _draw_function(
    ax: Axes,
    fun: Callable[..., ArrayLike] | None,
    bounds: BoundsLike,
    args: tuple[PyTree, ...],
    dim: int,
) -> list[str]:
    """Returns the names of the variables."""
    space, box = search_space(bounds)
    if len(variables := described(space, box, {})) != dim:
        raise ValueError(f"The bounds have {len(variables)} variables, and x has {dim}.")
    is_log = [one["kind"] == "log" for one in variables]
    ax.set(**{f"{axis}scale": "log" for axis, flag in zip("xy", is_log, strict=False) if flag})
    if fun is not None:
        count = 400 if dim == 1 else 120
        positions = np.stack(np.meshgrid(*np.linspace(box.low, box.high, count).T), axis=-1)
        grid = np.asarray(space.legal(jnp.asarray(positions, box.low.dtype)))
        flat = grid.reshape(-1, dim)
        values: Any
        if isinstance(fun, Wrapped):  # which here can only be js.batched
            values = fun.function(space.structure.unflatten(flat), *args)
        elif isinstance(fun, Host):
            values = [fun(space.structure.for_python(row), *args) for row in flat.astype(float)]
        else:
            values = values_at(lambda row: fun(space.structure.unflatten(row), *args), flat)
        values = np.reshape(values, grid.shape[:-1])
        if dim == 1:
            ax.plot(grid[:, 0], values)
        else:
            ranks = np.unique(values, return_inverse=True)[1].reshape(values.shape)
            shades = np.where(np.isnan(values), np.nan, ranks)  # which show any scale of values
            ax.pcolormesh(*grid.T.swapaxes(1, 2), shades, cmap="Blues_r", shading="gouraud")
    return [literal(one["name"]) for one in variables]
