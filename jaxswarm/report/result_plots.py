"""Pictures of one call of `minimize`."""

import contextlib
import os
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from matplotlib.animation import FuncAnimation, PillowWriter
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from jaxswarm.hosts.function import Host
from jaxswarm.interface.result import History, Result
from jaxswarm.problems.problem import Problem
from jaxswarm.report.drawing import band, line_style, literal, log_scale, panels, quartiles
from jaxswarm.spaces.space import BoundsLike, search_space
from jaxswarm.strategies.coefficients.evolutionary import STATES, Adaptation

_MOST_FRAMES = 60


def convergence(
    result: Result, ax: Axes | None = None, *, label: str | None = None, minimum: float = 0.0
) -> Axes:
    """Draw the best value against the evaluations. Over trials, it is the median and the quartiles.

    On a log scale, a value of 0 is drawn a decade below the least of the others.

    Args:
        result: of a search with `history=`.
        ax: Matplotlib axes to draw on. None makes new ones.
        label: of the line, for a legend.
        minimum: is subtracted from the values.

    Returns:
        The axes.

    Example:
        >>> sphere = js.problems.get("sphere", 2)
        >>> result = js.minimize(sphere, algorithm="inertia", history=js.Record(positions=True))
        >>> js.plot.convergence(result).get_ylabel()
        'best value'
    """
    history = _history(result)
    name = "best value" if minimum == 0 else "error"
    return _banded(ax, history.nfev, np.asarray(history.fun, float) - minimum, label, name)


def diversity(result: Result, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """Draw how far the swarm is spread against the evaluations.

    Args:
        result: of a search with `history=`.
        ax: Matplotlib axes to draw on. None makes new ones.
        label: of the line, for a legend.

    Returns:
        The axes.

    Example:
        >>> sphere = js.problems.get("sphere", 2)
        >>> result = js.minimize(sphere, algorithm="inertia", history=js.Record(positions=True))
        >>> js.plot.diversity(result).get_ylabel()
        'spread, in diagonals of the box'
    """
    history = _history(result)
    return _banded(ax, history.nfev, history.diversity, label, "spread, in diagonals of the box")


def adaptation(result: Result, *, trial: int = 0) -> Figure:
    """Draw the evolutionary factor, the state and the coefficients of `apso` over a run.

    Args:
        result: of a search by `apso`, with `history=js.Record(memory=True)`.
        trial: which to draw, if there are several.

    Returns:
        A figure with three panels.

    Example:
        >>> sphere = js.problems.get("sphere", 2)
        >>> result = js.minimize(sphere, None, "apso", max_iters=20, history=js.Record(memory=True))
        >>> [axes.get_title() for axes in js.plot.adaptation(result).axes]
        ['evolutionary factor f', 'state', 'coefficients']
    """
    history = _one_trial(_history(result), trial)
    memory = (history.memory or {}).get("coefficients")
    if not isinstance(memory, Adaptation):
        raise ValueError("This plot needs a run of apso with history=js.Record(memory=True).")
    figure, (factor, state, weights) = panels(
        ["evolutionary factor f", "state", "coefficients"], (9, 1.7), 1
    )
    at = history.nit[1:]  # the first row comes before any estimate
    factor.plot(at, memory.f[1:])
    state.plot(at, memory.state[1:], ".")
    state.set_yticks(list(STATES.values()), list(STATES))
    state.set_ylim(-0.5, 3.5)
    for place, name in enumerate(("w", "c1", "c2")):
        weights.plot(at, getattr(memory, name)[1:], label=name, **line_style(place))
    weights.legend(ncols=3, frameon=False, loc="center right")
    weights.set_xlabel("iteration")
    return figure


def animate(
    result: Result,
    fun: Callable[..., ArrayLike] | None = None,
    bounds: BoundsLike | None = None,
    *,
    path: str | os.PathLike[str] | None = None,
    trial: int = 0,
    fps: int = 10,
) -> FuncAnimation:
    """Animate a swarm in two dimensions, over the contours of its objective.

    Args:
        result: of a search with `history=js.Record(positions=True)`.
        fun: the objective, for the contours. None draws the particles alone.
        bounds: the region to show. By default, a `Problem`'s box, or else all positions.
        path: also save it there, as a GIF.
        trial: which to draw, if there are several.
        fps: frames a second.

    Returns:
        A Matplotlib animation, which plays in a notebook.

    Example:
        >>> sphere = js.problems.get("sphere", 2)
        >>> record = js.Record(positions=True)
        >>> result = js.minimize(sphere, algorithm="inertia", max_evals=150, history=record)
        >>> animation = js.plot.animate(result, sphere, path="swarm.gif")
    """
    history = _one_trial(_history(result), trial)
    if history.positions is None:
        raise ValueError("An animation needs a run with history=js.Record(positions=True).")
    positions = history.positions
    if not isinstance(positions, np.ndarray) or positions.shape[2:] != (2,):
        raise ValueError("An animation needs x to be a vector of two coordinates.")
    low, high = positions.min(axis=(0, 1)), positions.max(axis=(0, 1))
    if bounds is None and isinstance(fun, Problem):
        bounds = fun.bounds
    if bounds is not None:
        _, box = search_space(bounds)
        low, high = np.asarray(box.low), np.asarray(box.high)
    figure = Figure((4.6, 4.6), dpi=80)
    axes = figure.add_subplot(
        xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="x[0]", ylabel="x[1]"
    )
    figure.subplots_adjust(left=0.16, right=0.96, top=0.92, bottom=0.12)
    if fun is not None:
        draw_landscape(axes, fun, low, high)
    (dots,) = axes.plot([], [], "o", color="crimson", markeredgecolor="white", markersize=6)

    def draw(frame: int) -> list[Any]:
        dots.set_data(*positions[frame].T)
        axes.set_title(f"iteration {history.nit[frame]}, best {history.fun[frame]:.4g}")
        return [dots]

    # Spaced geometrically: most of a swarm's movement comes early.
    frames = np.unique(np.geomspace(1, len(positions), _MOST_FRAMES).round().astype(int) - 1)
    animation = _Animation(figure, draw, frames.tolist(), interval=1000 / fps)
    if path is not None:
        animation.save(os.fspath(path), PillowWriter(fps))
    return animation


def draw_landscape(axes: Any, fun: Any, low: Any, high: Any) -> None:
    grid = np.stack(np.meshgrid(*np.linspace(low, high, 120).T), axis=-1).reshape(-1, 2)
    values = values_at(fun, grid)
    ranks = np.unique(np.ravel(values), return_inverse=True)[1]  # shows any scale of values
    axes.imshow(
        ranks.reshape(120, 120),
        extent=(low[0], high[0], low[1], high[1]),
        origin="lower",
        aspect="auto",
        cmap="Blues_r",
        interpolation="bilinear",
    )


def values_at(fun: Any, points: np.ndarray) -> Any:
    if not isinstance(fun, Host):
        # An error here means plain Python, or a fault that the loop will show.
        with contextlib.suppress(TypeError, ValueError, IndexError):
            return jax.jit(jax.vmap(fun))(points)
    return [fun(point) for point in points]


class _Animation(FuncAnimation):
    def _repr_html_(self) -> str:
        return self.to_jshtml()

    def __del__(self) -> None:
        """Matplotlib warns of an animation that was never shown; here that is no mistake."""


def _history(result: Result) -> History:
    if not isinstance(result, Result):
        raise TypeError(
            f"This plot takes one result of js.minimize, not a {type(result).__name__}. For "
            "several, pass each the same ax= and a label=; for a study, use js.plot.curves."
        )
    if result.history is None:
        raise ValueError("This result has no history. Run it with history=True.")
    return result.history


def _one_trial(history: History, trial: int) -> History:
    return jax.tree.map(
        lambda rows: np.asarray(rows)[trial if history.fun.ndim > 1 else ...], history
    )


def _banded(axes: Axes | None, nfev: Any, values: Any, label: str | None, name: str) -> Axes:
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(layout="constrained")[1]
    nfev, values = (np.reshape(rows, (-1, rows.shape[-1])) for rows in (nfev, values))
    band(
        axes,
        np.median(nfev, axis=0),
        *log_scale(axes, quartiles(values, 0)),
        label=label and literal(label),
        **line_style(len(axes.lines)),
    )
    axes.set(xlabel="evaluations", ylabel=name)
    if label:
        axes.legend(frameon=False)
    return axes
