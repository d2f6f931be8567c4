"""Plots each measure against n. Colour and shape tell routers apart, and hollow means simulated."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle, pairwise
from pathlib import Path
from typing import Any, NamedTuple, Self

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from thetaroute._results.metrics.interface import Plot, Statistic
from thetaroute._studies.sweep.plan import FILES
from thetaroute._studies.sweep.tables import (
    CONFIDENCE,
    Mean,
    measures,
    routing_measures,
    upkeep_measures,
)
from thetaroute._topology.drawing import save_figure

_INK = "#222222"

# Okabe and Ito's, which are safe for colour blindness, without the yellow that fades on white.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", _INK)
_MARKERS = "os^Dv<>pPX"
_DASHES = ("-", "--", ":", "-.", (0, (7, 2)), (0, (4, 1, 1, 1, 1, 1)))
_SIZES_LABELLED = 5
_LINES_IN_A_CELL = 12  # A legend of so many lines fits in the place of a panel.
_WIDEST_LINEAR = 5  # The largest worst ratio over the smallest.
_FULL_TABLE: dict[str, Any] = {"color": "#888888", "linewidth": 1, "marker": "+"}


class Series(NamedTuple):
    family: str
    graph: str
    router: str

    @classmethod
    def of(cls, mean: Mean) -> Self:
        return cls(mean.family, mean.graph, mean.router)


def save_sweep_plots(means: Sequence[Mean], folder: Path) -> None:
    for name, panels in _figures(means):
        save_figure(plot_means(means, panels), folder, name)


def plot_means(means: Sequence[Mean], panels: Sequence[str] = ()) -> Figure:
    panels = panels or _routing_panels()
    columns = min(len(panels), 4 if len(panels) in (4, 7, 8) else 3)
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(4.6, 3.3) if columns == 1 else (3.7 * columns, 3.1 * rows))
    grid = figure.add_gridspec(rows, columns)
    figure.subplots_adjust(0.08, 0.5 / figure.get_figheight(), 0.99, 0.98, 0.48, 0.25)
    series = sorted({Series.of(mean) for mean in means})
    styles = _styles_for(series)
    for place, name in enumerate(panels):
        _draw_panel(figure.add_subplot(grid[place]), *_panels()[name], means, styles)
    real = {Series.of(mean) for mean in means if not mean.simulated}
    samples = [style | _fill(each not in real, style["color"]) for each, style in styles.items()]
    keys = _keys(means, [_panels()[name][1] for name in panels])
    where: dict[str, Any] = {
        "loc": "upper center",
        "bbox_to_anchor": (0.53, 0),
        "ncols": max(2, columns),
    }
    if len(panels) % columns and len(samples) + len(keys) <= _LINES_IN_A_CELL:
        free = grid[-1, -1].get_position(figure)
        where = {"loc": "center left", "bbox_to_anchor": free}
    legend = figure.legend(
        handles=[Line2D([], [], **sample) for sample in samples] + keys,
        title=_common_title(series),
        alignment="left",
        frameon=False,
        fontsize=9,
        title_fontsize=9,
        handlelength=3,
        **where,
    )
    for text in (legend.get_title(), *legend.get_texts()):
        text.set_parse_math(False)  # A file's name may hold dollar signs.
    return figure


def _common_title(each: Sequence[Series]) -> str:
    """What all the series share, and so their labels leave out."""
    family, graph, router = (
        values[0] if len(set(values)) == 1 else "" for values in zip(*each, strict=True)
    )
    return ", ".join(filter(None, (family, router, graph and f"on {graph}"))) if each[1:] else ""


def _label(series: Series, each: Sequence[Series]) -> str:
    differs = (len(set(values)) > 1 or not each[1:] for values in zip(*each, strict=True))
    family, graph, router = (
        part if shown else "" for part, shown in zip(series, differs, strict=True)
    )
    return ": ".join(filter(None, (family, " on ".join(filter(None, (router, graph))))))


def _styles_for(each: Sequence[Series]) -> dict[Series, dict[str, Any]]:
    """Arguments for matplotlib's lines. No two series differ by colour alone.

    A router has one colour, and a graph one kind of dash.
    """
    routers = sorted({series.router for series in each})
    places = sorted({(series.family, series.graph) for series in each})
    # With one router, its colours are free to tell the graphs apart too.
    coloured: Sequence[object] = routers if routers[1:] else places
    colours = dict(zip(coloured, cycle(_COLOURS)))
    dashes = dict(zip(places, cycle(_DASHES)))
    return {
        series: {
            "label": _label(series, each),
            "color": colours[series.router if routers[1:] else series[:2]],
            "marker": marker,
            # A line between two files would claim a trend where there is none.
            "linestyle": "" if series.family == FILES else dashes[series[:2]],
            "linewidth": 1.2,
        }
        for series, marker in zip(each, cycle(_MARKERS))
    }


def _panels() -> dict[str, tuple[Statistic, Plot]]:
    return {each.plot.name: (each, each.plot) for each in measures().values() if each.plot}


def _routing_panels() -> list[str]:
    """The names of the panels about routing, with the ratios first."""
    names = (each.plot.name for each in routing_measures().values() if each.plot)
    return sorted(names, key=lambda name: not name.endswith("ratio"))


def _figures(means: Sequence[Mean]) -> Iterator[tuple[str, list[str]]]:
    """Yield each figure's name and panels: a group together, and then each panel alone."""
    measured = {mean.measure for mean in means}
    costs = (each for each in upkeep_measures().values() if each.name in measured)
    groups = {"sweep": _routing_panels(), "upkeep": [each.plot.name for each in costs if each.plot]}
    for group, panels in groups.items():
        if panels:
            yield group, panels
            yield from ((name, [name]) for name in panels)


def _draw_panel(
    axes: Axes,
    measure: Statistic,
    panel: Plot,
    means: Sequence[Mean],
    styles: dict[Series, dict[str, Any]],
) -> None:
    by_series = defaultdict(list)
    for mean in sorted(means, key=lambda mean: (mean.vertices, not mean.simulated)):
        if mean.measure == measure.name:
            worst = replace(mean, mean=mean.largest, low=None, high=None)
            by_series[Series.of(mean)].append(worst if panel.of_worst_seed else mean)
    sizes = sorted({mean.vertices for mean in means})
    # Series often coincide, so each is moved a little sideways.
    spread = (max(sizes) / min(sizes)) ** min(0.012, 0.06 / len(styles))
    for place, (series, style) in enumerate(styles.items()):
        shift = spread ** (place - (len(styles) - 1) / 2)
        _draw_series(axes, by_series[series], style, shift)
    if full := sorted({(m.vertices, m.mean) for m in means if m.measure == panel.contrast}):
        axes.plot(*zip(*full, strict=True), **_FULL_TABLE)

    axes.set(xscale="log", xlabel="vertices, n", ylabel=panel.label)
    scaled: list[Axis] = [axes.xaxis]
    values = [mean.mean for each in by_series.values() for mean in each]
    is_wide = panel.of_worst_seed and values and max(values) > _WIDEST_LINEAR * min(values)
    if (panel.logarithmic or is_wide) and any(values):
        axes.set_yscale("log")
        scaled.append(axes.yaxis)
    for axis in scaled:
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1,) if high > 100 * low else (1, 2, 5)))
        axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        axis.set_minor_locator(NullLocator())
    if len(sizes) <= _SIZES_LABELLED and all(b > 1.5 * a for a, b in pairwise(sizes)):
        axes.set_xticks(sizes)
    if not (panel.logarithmic or is_wide):
        _keep_to_the_possible(axes, measure, panel)
        axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(color="#E8E8E8", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def _keep_to_the_possible(axes: Axes, measure: Statistic, panel: Plot) -> None:
    """Around a constant, matplotlib would show rates above 1, or sizes below 0."""
    least, most = measure.limits
    low, high = axes.get_ylim()
    if measure.name.endswith("_bytes"):
        low, high = 0, max(high, 10)
    if panel.from_zero:
        low = 0
    margin = (min(high, most) - max(low, least)) / 25
    axes.set_ylim(max(low, least) - margin, min(high, most) + margin)


def _draw_series(axes: Axes, means: Sequence[Mean], style: dict[str, Any], shift: float) -> None:
    colour = style["color"]
    # A real point comes last, and wins.
    line = {mean.vertices * shift: mean.mean for mean in means}
    unmarked: dict[str, Any] = {**style, "marker": ""}
    axes.plot(list(line), list(line.values()), **unmarked)
    bars = [(m.vertices * shift, m.low, m.high) for m in means if m.low != m.high]
    if bars:
        x, low, high = zip(*bars, strict=True)
        axes.vlines(x, low, high, color=colour, linewidth=1)
    for simulated in (True, False):
        points = [(m.vertices * shift, m.mean) for m in means if m.simulated == simulated]
        if points:
            marks: dict[str, Any] = {**style, "linestyle": "", **_fill(simulated, colour)}
            axes.plot(*zip(*points, strict=True), **marks, zorder=3)


def _fill(simulated: bool, colour: str) -> dict[str, Any]:
    """A hollow mark is larger, so that it shows around a real one in the same place."""
    return {
        "markerfacecolor": "white" if simulated else colour,
        "markersize": 6.5 if simulated else 5,
    }


def _keys(means: Sequence[Mean], panels: Sequence[Plot]) -> list[Line2D]:
    """The legend's entries for what is not a series."""
    keys = []
    if any(panel.contrast for panel in panels):
        keys.append(Line2D([], [], **_FULL_TABLE, label="full routing table"))
    for simulated, label in ((False, "filled: real processes"), (True, "hollow: simulated")):
        if any(mean.simulated == simulated for mean in means):
            fill = _fill(simulated, _INK)
            keys.append(Line2D([], [], linestyle="", marker="o", color=_INK, label=label, **fill))
    counts = sorted({mean.seeds for mean in means if mean.seeds > 1})
    if counts and not all(panel.of_worst_seed for panel in panels):
        seeds = f"{counts[0]} to {counts[-1]}" if counts[1:] else counts[0]
        label = f"{CONFIDENCE:.0%} interval, {seeds} seeds"
        keys.append(
            Line2D([], [], linestyle="", marker="|", markersize=11, color=_INK, label=label)
        )
    return keys
