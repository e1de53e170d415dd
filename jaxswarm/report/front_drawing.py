"""Drawing fronts on given axes. Values are in the user's units, and a row with NaN is no point."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from jaxswarm.problems.fronts.measures import points_in
from jaxswarm.report.drawing import line_style, literal

_GREY = "0.7"
_MOST_GREY = 1000, 1000, 150  # points of a true front in two objectives, in three, and in more


def projection(objectives: int) -> str | None:
    return "3d" if objectives == 3 else None


def objective_names(maximized: Any, names: Sequence[str] | None = None) -> list[str]:
    if names is None:
        names = [f"fun[{place}]" for place in range(len(maximized))]
    if isinstance(names, str) or len(names) != len(maximized):
        raise ValueError(f"names must be a list of {len(maximized)}, one for each objective.")
    return [literal(name) + " (max)" * bool(up) for name, up in zip(names, maximized, strict=True)]


def draw_fronts(
    axes: Any,
    fronts: dict[int, np.ndarray],
    true_front: np.ndarray | None,
    names: list[str],
    span: np.ndarray | None = None,
) -> None:
    """Draw fronts over a true front in grey. The keys of `fronts` choose the line styles.

    The axes take in the points `span` too, so that several panels can have the same limits.
    """
    layers = [(points_in(one), line_style(place)) for place, one in fronts.items()]
    grey = _thinned(true_front, len(names))
    everything = points_in(np.vstack([grey, *fronts.values(), grey if span is None else span]))
    if len(names) > 3:
        _parallel(axes, layers, grey, names, everything)
    else:
        _scatter(axes, layers, grey, names, everything)
    if not any(len(points) for points, _ in layers):
        _say_empty(axes)


def draw_attainment(
    axes: Any,
    fronts: dict[int, np.ndarray],
    true_front: np.ndarray | None,
    names: list[str],
    signs: np.ndarray,
) -> None:
    """For fronts over trials: what half of the trials attain, in a band from the best to all."""
    grey = _thinned(true_front, 2)
    _scatter(axes, [], grey, names, points_in(np.vstack([grey, *map(points_in, fronts.values())])))
    limits = np.array([axes.get_xlim(), axes.get_ylim()])
    right, top = (limits * signs[:, None]).max(axis=1)
    for place, trials in fronts.items():
        first, levels = attained(trials * signs)
        if not len(first):
            continue
        first = np.append(first, right) * signs[0]
        levels = np.pad(levels, [(0, 0), (0, 1)], "edge")
        beyond = top + np.ptp(limits[1])  # stands for what is not attained
        best, median, worst = np.minimum(levels[[0, (len(levels) - 1) // 2, -1]], beyond) * signs[1]
        style = {name: line_style(place)[name] for name in ("color", "linestyle")}
        axes.step(first, median, where="post", linewidth=1.3, **style)
        axes.fill_between(
            first, best, worst, step="post", color=style["color"], alpha=0.2, linewidth=0
        )
    axes.set(xlim=limits[0], ylim=limits[1])
    if not any(len(points_in(one)) for one in fronts.values()):
        _say_empty(axes)


def attained(trials: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values of the first cost, and at each the least second cost that 1, 2, ... trials reach."""
    first = np.unique(points_in(trials)[:, 0])
    reached = []
    for points in map(points_in, trials):
        points = points[np.argsort(points[:, 0])]
        least = np.minimum.accumulate(np.append(np.inf, points[:, 1]))
        reached.append(least[np.searchsorted(points[:, 0], first, side="right")])
    return first, np.sort(reached, axis=0)


def legend_key(place: int | None, as_line: bool) -> Line2D:
    """What a legend shows for the front of this index, or with None for the true front."""
    if place is None:
        return Line2D([], [], color=_GREY, linewidth=3)
    style = line_style(place)
    if as_line:
        return Line2D([], [], color=style["color"], linestyle=style["linestyle"])
    return Line2D([], [], **_dots(style))


def _thinned(true_front: np.ndarray | None, objectives: int) -> np.ndarray:
    points = np.empty((0, objectives)) if true_front is None else points_in(true_front)
    most = _MOST_GREY[min(objectives, 4) - 2]
    return points if len(points) <= most else np.random.default_rng(0).permutation(points)[:most]


def _dots(style: dict[str, Any]) -> dict[str, Any]:
    hollow = {"linestyle": "none", "markersize": 3.5, "markerfacecolor": "none"}
    return hollow | {"color": style["color"], "marker": style["marker"], "markeredgewidth": 0.9}


def _scatter(axes: Any, layers: list[Any], grey: np.ndarray, names: list[str], span: Any) -> None:
    if len(grey):  # as dots, since a line would bridge the gaps
        axes.plot(*grey.T, ".", color=_GREY, markersize=3, markeredgewidth=0, rasterized=True)
    for points, style in layers:
        axes.plot(*points.T, **_dots(style))
    if len(span):  # unseen, for the limits
        axes.plot(*np.stack([span.min(axis=0), span.max(axis=0)], axis=1), linestyle="none")
    for letter, name in zip("xyz", names, strict=False):
        getattr(axes, f"set_{letter}label")(name, fontsize=9, labelpad=0 if len(names) == 3 else 3)
    axes.locator_params(nbins=4 if len(names) == 3 else 6)
    if len(names) == 3:
        axes.view_init(25, 35)
        axes.set_box_aspect(None, zoom=0.84)  # or the labels are cut off
        axes.tick_params(pad=0, labelsize=8)


def _parallel(axes: Any, layers: list[Any], grey: np.ndarray, names: list[str], span: Any) -> None:
    """A line for each point, across an upright axis for each objective, with its own range."""
    places = np.arange(len(names))
    low, high = (span.min(axis=0), span.max(axis=0)) if len(span) else (places * np.nan,) * 2
    styles = [{"colors": one["color"], "linestyles": one["linestyle"]} for _, one in layers]
    drawn = [grey, *(points for points, _ in layers)]
    for points, style in zip(drawn, [{"colors": _GREY}, *styles], strict=True):
        heights = np.where(high > low, (points - low) / np.where(high > low, high - low, 1), 0.5)
        lines = np.stack(np.broadcast_arrays(places, heights), axis=-1)
        axes.add_collection(LineCollection(list(lines), linewidths=0.7, alpha=0.55, **style))
    axes.vlines(places, 0, 1, color="black", linewidth=0.8)
    for place in places if len(span) else ():
        axes.text(place, -0.02, f"{low[place]:.3g}", ha="center", va="top", size=7)
        axes.text(place, 1.02, f"{high[place]:.3g}", ha="center", va="bottom", size=7)
    is_crowded = sum(map(len, names)) > 32
    axes.set_xticks(
        places, names, fontsize=8, **({"rotation": 35, "ha": "right"} if is_crowded else {})
    )
    axes.set(xlim=(-0.3, len(names) - 0.7), ylim=(-0.08, 1.08), yticks=[], frame_on=False)
    axes.tick_params(length=0)


def _say_empty(axes: Any) -> None:
    write = getattr(axes, "text2D", axes.text)
    write(0.5, 0.5, "no feasible point", transform=axes.transAxes, ha="center", backgroundcolor="w")
