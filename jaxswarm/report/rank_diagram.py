"""The critical-difference diagram, in the form of Demšar 2006."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from jaxswarm.evidence.statistics import Friedman
from jaxswarm.report.drawing import Canvas, folded

_ROW = 0.2  # inches for a line of text, and the unit of the vertical axis
_AXIS, _LETTER = 3.2, 0.085  # inches


def critical_difference(ranking: Friedman) -> Figure:
    """Names hang from an axis of mean ranks. Bars join those that no test tells apart."""
    ranks, difference = ranking.ranks.sort_values(kind="stable"), ranking.critical_difference
    count, groups = len(ranks), cliques(ranks.to_numpy(), difference)
    names = [folded(f"{name} ({rank:.2f})", 26) for name, rank in ranks.items()]
    pitch = 0.3 + max(name.count("\n") + 1 for name in names)
    top, half = 1.2 + 0.5 * len(groups), (count + 1) // 2
    span = max(count - 1, difference)
    side = _LETTER * max(len(line) for name in names for line in name.split("\n")) + 0.4
    per_inch, depth = span / _AXIS, top + half * pitch
    figure = Canvas((_AXIS + 2 * side, _ROW * (depth + 3.6)))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=(1 - side * per_inch, 1 + span + side * per_inch), ylim=(depth, -3.6))
    axes.set_axis_off()

    def line(x: list[float], y: list[float], width: float = 1.0, **more: Any) -> None:
        axes.plot(x, y, color="black", linewidth=width, **more)

    line([1, count], [0, 0])
    for tick in range(1, count + 1):
        line([tick, tick], [0, -0.35])
        axes.text(tick, -0.5, str(tick), ha="center", va="bottom")
    line([1, 1 + difference], [-2.1, -2.1], marker="|")
    axes.text(1 + difference / 2, -2.4, f"CD = {difference:.2f}", ha="center", va="bottom")
    for place, (name, rank) in enumerate(zip(names, ranks, strict=True)):
        end, outward, row = (1, -1, place) if place < half else (count, 1, count - 1 - place)
        y, x = top + (row + 0.3) * pitch, end + outward * 0.2 * per_inch
        line([rank, rank, x], [0, y, y], 0.8)
        align = "right" if outward < 0 else "left"
        axes.text(x + outward * 0.05 * per_inch, y, name, ha=align, va="center")
    for row, (first, last) in enumerate(groups):
        ends = [ranks.iloc[first] - 0.04 * per_inch, ranks.iloc[last] + 0.04 * per_inch]
        line(ends, [0.7 + 0.5 * row] * 2, 3.5, solid_capstyle="butt")
    return figure


def cliques(ranks: np.ndarray, difference: float) -> list[tuple[int, int]]:
    """The first and last place of each longest run of sorted ranks within the difference."""
    groups: list[tuple[int, int]] = []
    for first, rank in enumerate(ranks):
        last = int(np.searchsorted(ranks, rank + difference, "right")) - 1
        if last > max(first, groups[-1][1] if groups else 0):
            groups.append((first, last))
    return groups
