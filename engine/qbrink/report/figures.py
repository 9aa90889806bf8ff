"""Drawing figures with Matplotlib."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure as Canvas
from matplotlib.layout_engine import ConstrainedLayoutEngine

from qbrink.report.content import Curve, Figure, Heat, Panel

# Okabe and Ito's colours, which stay distinct under colour blindness.
_PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osD^vPX"
_LINES = {"dashed": (0, (5, 2)), "dotted": (0, (1, 1.6)), "dash-dotted": "-.", "star": "none"}
_GREY = "#666666"
_MOST_TICKS = 12
_DAY = 86_400
_PAGE_INCHES, _DOTS_PER_INCH = 7.2, 300
_PNG_COMPRESSION = 2
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Beyond this, Matplotlib's margins and ticks overflow.
_LARGEST_ON_LOG_AXIS = 1e150
_STYLE: dict[str, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "svg.hashsalt": "qbrink",
}


class _Powers(ticker.LogFormatterSciNotation):
    """Labels a log axis in plain text, as maths is slow to typeset, and near 1 with no powers."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        low, high = sorted(self.axis.get_view_interval()) if self.axis else (x, x)
        if low > 1e-3 and high < 1e4:
            return f"{x:g}"
        factor, exponent = f"{x:.5e}".split("e")
        power = f"10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
        return power if float(factor) == 1 else f"{float(factor):g} × {power}"


def render(figure: Figure) -> dict[str, bytes]:
    """Return a figure as "png" and "svg", at the width of a two-column page."""
    count = len(figure.panels)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    height = rows * {1: 4.0, 2: 3.0, 3: 2.4}[columns]
    with mpl.style.context(["default", _STYLE]), warnings.catch_warnings():
        # A name in a script that the font lacks still shows in the page's text and tables.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = Canvas(figsize=(_PAGE_INCHES, height), dpi=_DOTS_PER_INCH, layout="constrained")
        FigureCanvasAgg(canvas)
        shared: dict[str, Any] = {}
        for number, panel in enumerate(figure.panels):
            axes = canvas.add_subplot(rows, columns, number + 1)
            labelled = _draw(axes, panel, alone=count == 1)
            if figure.one_legend and count > 1:
                shared |= {label: handle for handle, label in labelled}
            elif labelled:
                beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
                axes.legend(*zip(*labelled, strict=True), **(beside if count == 1 else {}))
        if shared:
            widest = max(len(line) for label in shared for line in label.splitlines())
            across = min(len(shared), 110 // (widest + 8))
            canvas.legend([*shared.values()], [*shared], loc="outside lower center", ncols=across)
        png, svg = io.BytesIO(), io.BytesIO()
        # Left to `savefig`, the layout would cost a whole further drawing for each format.
        ConstrainedLayoutEngine().execute(canvas)
        canvas.set_layout_engine(None)
        canvas.savefig(png, format="png", pil_kwargs={"compress_level": _PNG_COMPRESSION})
        canvas.savefig(svg, format="svg", metadata={"Date": None})
    return {"png": png.getvalue(), "svg": svg.getvalue()}


def _draw(axes: Axes, panel: Panel, alone: bool) -> list[tuple[Any, str]]:
    """Return the entries for a legend."""
    if panel.log_y:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(_Powers())
        axes.yaxis.set_minor_formatter(_Powers())
    if panel.log_x:
        xs = [x for curve in panel.curves for x in curve.x if x > 0] or [1]
        has_fractions = min(xs) < 1
        axes.set_xscale("log", base=10 if has_fractions else 2)
        axes.xaxis.set_major_formatter("{x:g}")
        if has_fractions:
            marks = (1, 2, 5) if max(xs) < 100 * min(xs) else (1,)
            axes.xaxis.set_major_locator(ticker.LogLocator(subs=marks))
            axes.xaxis.set_minor_formatter("")
    elif all(float(x).is_integer() for curve in panel.curves for x in curve.x):
        axes.locator_params("x", integer=True)
    if panel.heat:
        _shade(axes, panel.heat)
    curves = map(_within_log_range, panel.curves) if panel.log_y else panel.curves
    if panel.time_zone:
        curves = [replace(curve, x=[x / _DAY for x in curve.x]) for curve in curves]
    entries = [(_plot(axes, curve), curve.label) for curve in curves]
    entries += [(axes.axvline(x, color="black", lw=0.7, ls="-."), text) for x, text in panel.rules]
    axes.set_xlim(*panel.x_limits)
    if panel.time_zone:
        _mark_dates(axes, ZoneInfo(panel.time_zone))
    if panel.y_ticks:
        axes.set_yticks([y for y, _ in panel.y_ticks], [_plain(t) for _, t in panel.y_ticks])
    axes.set_ylim(*panel.y_limits)
    axes.set_xlabel(_plain(panel.x_label))
    axes.set_ylabel(_plain(panel.y_label))
    axes.set_title(_plain(textwrap.shorten(panel.title, 90 if alone else 48)), loc="left")
    for x, y, text in panel.remarks:
        place: dict[str, Any] = {"ha": "left" if x < 0.5 else "right", "va": "center"}
        behind = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        axes.text(x, y, _plain(text), transform=axes.transAxes, color=_GREY, bbox=behind, **place)
    return [(handle, _plain(_wrapped(label))) for handle, label in entries if label]


def _mark_dates(axes: Axes, zone: ZoneInfo) -> None:
    """Matplotlib counts days from 1970."""
    first, last = axes.dataLim.intervalx
    margin = max(0.05 * (last - first), 60 / _DAY) if last > first else 0.5
    axes.set_xlim(first - margin, last + margin)
    locator = dates.AutoDateLocator(zone, minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))  # type: ignore[no-untyped-call]


def _shade(axes: Axes, heat: Heat) -> None:
    values = np.ma.masked_invalid(np.array(heat.values, dtype=float))
    low, high = heat.limits
    # Cells with numbers in them are all as large, and need no colour bar.
    xs, ys = (range(len(each)) if heat.cell_format else each for each in (heat.x, heat.y))
    mesh = axes.pcolormesh(_edges(xs), _edges(ys), values, vmin=low, vmax=high)
    for axis, places, ticks in ((axes.xaxis, xs, heat.x), (axes.yaxis, ys, heat.y)):
        step = math.ceil(len(ticks) / _MOST_TICKS)
        if heat.cell_format or step == 1:
            axis.set_ticks(places[::step], [f"{tick:g}" for tick in ticks[::step]])
    if not heat.cell_format or max(values.shape) > _MOST_TICKS:
        axes.figure.colorbar(mesh, ax=axes, label=_plain(heat.label))
    else:
        for row, column in np.argwhere(~np.ma.getmaskarray(values)):
            is_light = np.asarray(mesh.norm(value := values[row, column])) > 0.6
            look: dict[str, Any] = {"color": "black" if is_light else "white", "size": 7}
            axes.text(
                column, row, format(value, heat.cell_format), ha="center", va="center", **look
            )
    inside = {level: _plain(t) for level, t in heat.contours if values.min() < level < values.max()}
    if inside and min(values.shape) > 1:
        lines = axes.contour(xs, ys, values, sorted(inside), colors="white", linewidths=1)
        axes.clabel(lines, fmt=inside, fontsize=8)


def _edges(centres: Sequence[float]) -> list[float]:
    middles = [(left + right) / 2 for left, right in pairwise(centres)] or [centres[0] + 0.5]
    ends = 2 * centres[0] - middles[0], 2 * centres[-1] - middles[-1]
    return [ends[0], *middles, ends[1]][: len(centres) + 1]


def _within_log_range(curve: Curve) -> Curve:
    shown = [
        y if 1 / _LARGEST_ON_LOG_AXIS < y < _LARGEST_ON_LOG_AXIS else math.nan for y in curve.y
    ]
    return replace(curve, y=shown)


def _plot(axes: Axes, curve: Curve) -> Any:
    colour: Any = _GREY
    marker = "o"
    if isinstance(curve.colour, int):
        colour = _PALETTE[curve.colour % len(_PALETTE)]
        marker = _MARKERS[(curve.colour + curve.colour // len(_PALETTE)) % len(_MARKERS)]
    elif curve.colour is not None:
        colour = mpl.colormaps["viridis"](0.85 * curve.colour)
    look: dict[str, Any] = {"color": colour, "lw": 1.3, "ls": _LINES.get(curve.style, "-")}
    if curve.style in ("marked", "boundary") or len(curve.x) == 1:
        look |= {"marker": marker, "ms": 5 if curve.style == "boundary" else 3}
    if curve.style == "points":
        look |= {"marker": marker, "ms": 3, "ls": "none"}
    if curve.style == "hollow":
        look |= {"marker": marker, "ms": 6, "mfc": "none", "lw": 0.8, "ls": _LINES["dotted"]}
    if curve.style == "band":
        look |= {"lw": 6, "solid_capstyle": "butt", "marker": ""}
    if curve.style == "star":
        look |= {"marker": "*", "ms": 12, "mec": "black", "mew": 0.4, "clip_on": False}
    if curve.error is not None:
        axes.errorbar(curve.x, curve.y, curve.error, fmt="none", ecolor=colour, capsize=2, lw=0.9)
    return axes.plot(curve.x, curve.y, **look)[0]


def _wrapped(label: str) -> str:
    return textwrap.fill(label, 30, max_lines=3, placeholder="…")


def _plain(text: str) -> str:
    """Keep Matplotlib from reading text as maths, and control characters out of the SVG."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text).replace("$", r"\$")
