"""Plots a scenario's timeline, with its events and the recovery from them."""

from collections.abc import Callable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from thetaroute._results.scenario_records import (
    PLOT_NAME,
    EventResult,
    ScenarioResult,
    TimelineRow,
    recovery_of,
)
from thetaroute._terminal import shortened
from thetaroute._topology.drawing import save_figure
from thetaroute_protocol.quoting import printable

_BLUE, _VERMILION, _ORANGE, _GREY = "#0072B2", "#D55E00", "#E69F00", "#666666"
_MOST_LISTED = 12
_LONGEST_LABEL = 70


def save_plots(rows: Sequence[TimelineRow], result: ScenarioResult, folder: Path) -> None:
    save_figure(plot(rows, result), folder, PLOT_NAME)


def plot(rows: Sequence[TimelineRow], result: ScenarioResult) -> Figure:
    """A panel that would be empty is left out."""
    panels = [_delivery, _ratio]
    if any(row.latency_p99 for row in rows):
        panels.append(_latency)
    if result.control_messages:
        panels.append(_control_messages)
    figure = Figure(figsize=(7.5, 1.7 * len(panels)))
    figure.subplots_adjust(0.1, 0, 0.99, 1, hspace=0.16)
    stack = figure.subplots(len(panels), sharex=True)
    moments = [list(events) for _, events in groupby(result.events, lambda event: event.at)]
    for axes, panel in zip(stack, panels, strict=True):
        panel(axes, rows)
        for first, *_ in moments:
            _mark(axes, first)
        axes.grid(axis="y", color="#E8E8E8", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    stack[-1].set(xlim=(0, len(rows)), xlabel="time of sending (s)")
    figure.align_ylabels(stack)
    _explain(stack[0], stack[-1], moments, len(rows))
    return figure


def _delivery(axes: Axes, rows: Sequence[TimelineRow]) -> None:
    _steps(axes, rows, lambda row: 100 * row.delivered / row.sent if row.sent else None)
    least = min((100 * row.delivered / row.sent for row in rows if row.sent), default=0)
    span = next(span for span in (4, 20, 40, 100) if least >= 100 - span)
    ticks = range(100 - span, 101, span // 4)
    axes.set(ylabel="delivered (%)", ylim=(100 - 1.04 * span, 100 + 0.04 * span), yticks=ticks)


def _ratio(axes: Axes, rows: Sequence[TimelineRow]) -> None:
    _steps(axes, rows, lambda row: row.mean_ratio)
    top = max(row.mean_ratio or 1 for row in rows)
    axes.set(ylabel="mean ratio\n(length / distance)", ylim=(1, 1 + max(1.15 * (top - 1), 0.05)))


def _latency(axes: Axes, rows: Sequence[TimelineRow]) -> None:
    _steps(axes, rows, lambda row: row.latency_p99, 1000, color=_VERMILION, ls="--", label="p99")
    _steps(axes, rows, lambda row: row.latency_p50, 1000, label="median")
    axes.set_ylabel("latency (ms)")
    known = [1000 * each for row in rows for each in (row.latency_p50, row.latency_p99) if each]
    if max(known) > 50 * min(known):
        room = (max(known) / min(known)) ** 0.4  # For the legend, as on the linear axis.
        axes.set(yscale="log", ylim=(min(known) / 1.5, max(known) * room))
    else:
        axes.set_ylim(0, 1.4 * max(known))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axes.legend(loc="upper left", ncols=2, edgecolor="none", framealpha=1, fontsize=8)


def _control_messages(axes: Axes, rows: Sequence[TimelineRow]) -> None:
    _steps(axes, rows, lambda row: row.control_messages)
    top = max(row.control_messages for row in rows)
    axes.set(ylabel="control messages\na second", ylim=(-0.04 * top, 1.1 * top))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))


def _steps(
    axes: Axes,
    rows: Sequence[TimelineRow],
    value: Callable[[TimelineRow], float | None],
    scale: float = 1,
    **style: Any,
) -> None:
    """Flat across each second, which is what a row describes."""
    heights = np.repeat(np.array(list(map(value, rows)), np.float64), 2) * scale
    seconds = np.repeat(np.arange(len(rows) + 1), 2)[1:-1]
    axes.plot(seconds, heights, **{"color": _BLUE, "linewidth": 1.3, **style})


def _mark(axes: Axes, event: EventResult) -> None:
    axes.axvline(event.applied_at, color=_GREY, linewidth=0.7, linestyle=":")
    if event.recovery_seconds:
        end = event.applied_at + event.recovery_seconds
        axes.axvspan(event.applied_at, end, color=_ORANGE, alpha=0.2, linewidth=0)


def _explain(top: Axes, bottom: Axes, moments: list[list[EventResult]], width: float) -> None:
    """Numbers above and words below, since words on the lines would run into each other."""
    lines, numbered_at = [], -width
    for number, events in enumerate(moments[:_MOST_LISTED], 1):
        at = events[0].applied_at
        numbered_at = max(at, numbered_at + width / 35)
        place = top.get_xaxis_transform()
        top.text(numbered_at, 1.02, str(number), transform=place, ha="center", va="bottom", size=9)
        label = shortened(printable("; ".join(event.label for event in events)), _LONGEST_LABEL)
        lines.append(f"{number}. At {at:.1f} s, {label} ({recovery_of(events[0])})")
    if unlisted := moments[_MOST_LISTED:]:
        lines.append(f"The other {len(unlisted):,} are in events.jsonl.")
    if any(first.recovery_seconds for first, *_ in moments):
        lines.append("Shading lasts from an event until delivery has recovered.")
    bottom.annotate(
        "\n".join(lines),
        (0, 0),
        xycoords="axes fraction",
        xytext=(0, -42),
        textcoords="offset points",
        va="top",
        size=9,
        linespacing=1.5,
        parse_math=False,  # An id may hold dollar signs.
    )
