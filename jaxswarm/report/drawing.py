"""What all plots share. Figures for reports are made without pyplot, which holds global state."""

import io
import math
import textwrap
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from jaxswarm.system.files import replacing

_COLUMNS = 4
_DPI = 100
_MARKERS = "os^Dv<>PX*hd"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
# Publishers refuse Type 3 fonts. Names stay text in SVG, and equal figures give equal files.
_FOR_PRINT: Any = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "jaxswarm"}


class Canvas(Figure):
    """A figure that a notebook shows, whether or not pyplot has been imported."""

    def _repr_png_(self) -> bytes:
        return as_png(self)


def as_png(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=_DPI)
    return content.getvalue()


def fix_layout(figure: Figure) -> None:
    """Lay it out once for all its files. With any engine, even "none", each save draws twice."""
    if (engine := figure.get_layout_engine()) is None:
        return
    for axes in figure.axes:
        if axes.name == "rectilinear":
            _pin_texts(axes)
    figure.set_dpi(_DPI)
    FigureCanvasAgg(figure)  # so that the PNG reuses the sizes of the texts
    engine.execute(figure)
    unmanaged: Any = {"figure.autolayout": False, "figure.constrained_layout.use": False}
    with matplotlib.rc_context(unmanaged):
        figure.set_layout_engine(None)


def _pin_texts(axes: Any) -> None:
    """To place a title or a label, even an empty one, Matplotlib measures every tick's text."""
    for axis in (axes.xaxis, axes.yaxis):
        if not axis.get_label_text():
            axis.set_label_coords(0.5, 0.5)
    formatter = axes.yaxis.get_major_formatter()
    formatter.set_locs(axes.get_yticks())
    if not formatter.get_offset() and axes.xaxis.get_ticks_position() == "bottom":
        axes.set_title(axes.get_title(), fontsize=axes.title.get_fontsize(), y=1)


def save_for_print(figure: Figure, path: Path) -> None:
    kind = path.suffix[1:]
    undated = {"CreationDate" if kind == "pdf" else "Date": None}
    with matplotlib.rc_context(_FOR_PRINT), replacing(path) as scratch:
        figure.savefig(scratch, format=kind, metadata=undated)


def panels(
    titles: list[str],
    size: tuple[float, float] = (3.0, 2.4),
    columns: int = _COLUMNS,
    projections: list[str | None] | None = None,
) -> tuple[Figure, list[Any]]:
    columns = min(len(titles), columns)
    rows = math.ceil(len(titles) / columns)
    scale = 1.7 if len(titles) == 1 else 1.3 if len(titles) == 2 else 1
    figure = Canvas((size[0] * columns * scale, size[1] * rows * scale + 0.6), layout="constrained")
    axes = [
        figure.add_subplot(rows, columns, place, projection=kind)
        for place, kind in enumerate(projections or [None] * len(titles), 1)
    ]
    for one, title in zip(axes, titles, strict=True):
        one.set_title(folded(title, int(11 * size[0] * scale)), fontsize=10)
        one.tick_params(labelsize=8)
    return figure, axes


def legend_above(figure: Figure, lines: list[Any], labels: list[str]) -> None:
    room = int(figure.get_figwidth() * 11)
    columns = max(room // (max(map(len, labels)) + 11), 1)
    labels = [folded(label, room - 11) for label in labels]
    rows = (len(labels) - 1) // columns + sum(label.count("\n") for label in labels)
    figure.set_figheight(figure.get_figheight() + 0.22 * rows)
    legend = figure.legend(
        lines,
        [" "] * len(lines),
        loc="outside upper left",
        ncols=columns,
        frameon=False,
        handlelength=3.5,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # given at once, a name that starts with _ could be dropped


def line_style(place: int) -> dict[str, Any]:
    """Dashes and markers tell the series apart where colour does not."""
    return {
        "color": matplotlib.colormaps["tab10"](place % 10),
        "linestyle": _DASHES[place % len(_DASHES)],
        "marker": _MARKERS[place % len(_MARKERS)],
        "markersize": 5,
        "markerfacecolor": "white",
        "markevery": (0.03 + place * 0.055 % 0.18, 0.18),  # staggered, for lines that coincide
    }


def folded(text: str, width: int) -> str:
    return literal("\n".join(textwrap.wrap(str(text), width)))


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
        low, high = np.log10(vmin), np.log10(vmax)
        if np.floor(high) - np.ceil(low) >= 1:
            return 10.0 ** np.clip(super().tick_values(low, high), -307, 307)
        # With one whole decade or none in view, Matplotlib would take fractions of decades.
        decades = 10.0 ** np.arange(np.floor(low), np.ceil(high))
        return np.outer(decades, (1, 2, 5)).ravel()


def band(axes: Any, x: Any, low: Any, middle: Any, high: Any, **style: Any) -> Any:
    if np.isfinite(middle).sum() < 2:  # markers cannot be spaced along no length
        style["markevery"] = None
    (line,) = axes.plot(x, middle, **style)
    axes.fill_between(x, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
    return line


def quartiles(values: Any, axis: int) -> np.ndarray:
    """The three quartiles. The middle one is the median that tables give."""
    values = np.asarray(values, float)
    with np.errstate(invalid="ignore"):
        outer = np.quantile(values, (0.25, 0.75), axis=axis)
    # Interpolating beside an infinite value gives NaN.
    nearest = np.quantile(values, (0.25, 0.75), axis=axis, method="nearest")
    low, high = np.where(np.isfinite(outer), outer, nearest)
    return np.stack([low, np.median(values, axis=axis), high])
