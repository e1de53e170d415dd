"""What all plots share. Figures for reports are made without pyplot, which holds global state."""

import io
import math
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

_COLUMNS = 4


class Canvas(Figure):
    """A figure that a notebook shows, whether or not pyplot has been imported."""

    def _repr_png_(self) -> bytes:
        return as_png(self)


def as_png(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=100)
    return content.getvalue()


def panels(
    titles: list[str], size: tuple[float, float] = (3.0, 2.4), columns: int = _COLUMNS
) -> tuple[Figure, list[Any]]:
    columns = min(len(titles), columns)
    rows = math.ceil(len(titles) / columns)
    scale = 1.7 if len(titles) == 1 else 1.3 if len(titles) == 2 else 1
    figure = Canvas((size[0] * columns * scale, size[1] * rows * scale + 0.6), layout="constrained")
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(len(titles))]
    for one, title in zip(axes, titles, strict=True):
        one.set_title(literal(title), fontsize=10)
        one.tick_params(labelsize=8)
    return figure, axes


def legend_above(figure: Figure, lines: list[Any], labels: list[str]) -> None:
    columns = max(int(figure.get_figwidth() * 11 / (max(map(len, labels)) + 8)), 1)
    figure.set_figheight(figure.get_figheight() + 0.22 * ((len(labels) - 1) // columns))
    figure.legend(
        lines, map(literal, labels), loc="outside upper center", ncols=columns, frameon=False
    )


def line_style(place: int) -> dict[str, Any]:
    colour = matplotlib.colormaps["tab10"](place % 10)
    return {"color": colour, "linestyle": ("-", "--", ":", "-.")[place // 10 % 4]}


def literal(text: str) -> str:
    """Matplotlib reads $...$ as mathematics."""
    return str(text).replace("$", r"\$")


def log_scale(axes: Any, values: Any) -> np.ndarray:
    """Give the y axis a log scale unless a value is negative. Returns the values to draw.

    Zeros are drawn a decade below the least value above zero.
    """
    values = np.where(np.isfinite(values), values, np.nan).astype(float)
    positive = values[values > 0]
    if (values < 0).any() or not positive.size:
        return values
    values = np.maximum(values, max(positive.min() / 10, 1e-300))
    if positive.max() < 100 * np.nanmin(values):
        return values
    axes.set_yscale("log")
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_locator(_Decades(5, integer=True))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    return values


class _Decades(MaxNLocator):
    """Few labelled decades, also over the 300 that an error can span."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        return 10.0 ** np.clip(super().tick_values(np.log10(vmin), np.log10(vmax)), -307, 307)


def band(axes: Any, x: Any, low: Any, middle: Any, high: Any, **style: Any) -> Any:
    (line,) = axes.plot(x, middle, **style)
    axes.fill_between(x, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
    return line


def quartiles(values: Any, axis: int) -> np.ndarray:
    # "nearest", because interpolating beside an infinite value gives NaN.
    return np.quantile(np.asarray(values), (0.25, 0.5, 0.75), axis=axis, method="nearest")
