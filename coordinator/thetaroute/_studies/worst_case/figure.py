"""Draws a worst case to scale. Its vertices lie in tight clusters, which get close-ups."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from string import ascii_uppercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch
from scipy.sparse.csgraph import connected_components

from thetaroute._array_types import Floats
from thetaroute._results.route import Route
from thetaroute._studies.worst_case import verdict
from thetaroute._topology.graph import Graph

_INK, _EDGE, _ROUTE, _TARGET = "#222222", "#BBBBBB", "#D55E00", "#0072B2"
_MARKS: dict[str, dict[str, Any]] = {
    "source": {"marker": "o", "color": _INK, "markersize": 10, "markerfacecolor": "none"},
    "target": {"marker": "s", "color": _TARGET, "markersize": 7},
    "ends here": {"marker": "x", "color": _ROUTE, "markersize": 12, "markeredgewidth": 2},
}
_AS_FAR: dict[str, Any] = {"color": _TARGET, "linestyle": ":", "linewidth": 0.9}
_ARROW: dict[str, Any] = {
    "arrowstyle": "-|>",
    "mutation_scale": 12,
    "shrinkA": 3,
    "shrinkB": 3,
    "color": _ROUTE,
}

_MOST_CLOSE_UPS = 4
_MARGIN = 1.35
_TOO_CLOSE = 0.06  # This and the next are shares of a panel's side.
_COVERED = 0.015  # A vertex so near to another is under its mark.
_BEND = 0.07  # So that a hop and the hop back lie apart.
_MOST_LISTED = 4

_Cluster = tuple[int, ...]


class _Panel:
    """A square around some of the named vertices. Those that would overlap form one cluster."""

    def __init__(self, xy: Floats, named: Sequence[int], around: Sequence[int]) -> None:
        low, high = xy[list(around)].min(axis=0), xy[list(around)].max(axis=0)
        self.side = _MARGIN * float((high - low).max())
        self.places: Floats = (xy - (low + high) / 2) / self.side  # From -0.5 to 0.5, if in view.
        places = self.places[list(named)]
        _, labels = connected_components(np.hypot(*(places[:, None] - places).T) < _TOO_CLOSE)
        clusters = (tuple(np.extract(labels == label, named).tolist()) for label in labels)
        self.cluster_of: dict[int, _Cluster] = dict(zip(named, clusters, strict=True))
        self.in_view = sorted(
            {self.cluster_of[v] for v in named if abs(self.places[v]).max() < 0.5}
        )

    def middle(self, cluster: _Cluster) -> Floats:
        middle: Floats = self.places[list(cluster)].mean(axis=0)
        return middle


def draw_worst_case(graph: Graph, route: Route, subject: str) -> Figure:
    path, target = [graph.index_of[v] for v in route.path], graph.index_of[route.target]
    named, marked = {*path, target}, {"source": path[0], "target": target}
    if route.status != "delivered":  # Its neighbours show why it could not go on.
        named.update(graph.edges[(graph.edges == path[-1]).any(axis=1)].ravel().tolist())
        marked["ends here"] = path[-1]
    named |= _covered(graph.xy, sorted(named))
    whole, close_ups = _panels(graph.xy, sorted(named))
    letters = dict(zip(close_ups, ascii_uppercase, strict=False))
    keys = [Line2D([], [], linestyle="", label=role, **_MARKS[role]) for role in marked]

    figure, all_axes = _layout(len(close_ups))
    title = f"{subject}\n{verdict(route)}"
    figure.suptitle(title, x=0.02, horizontalalignment="left", fontsize=11, parse_math=False)
    for axes, (cluster, panel) in zip(all_axes, [((), whole), *close_ups.items()], strict=True):
        if cluster:
            heading = f"{letters[cluster]}: 1/{whole.side / panel.side:,.0f} as wide as the whole"
            axes.set_title(heading, loc="left", fontsize=9, pad=3)
        for ends in panel.places[graph.edges]:
            axes.plot(*ends.T, ".-", color=_EDGE, linewidth=0.8, zorder=1)
        axes.plot(*panel.places[sorted(named)].T, "o", color=_INK, markersize=4, zorder=3)
        for role, vertex in marked.items():
            axes.plot(*panel.places[vertex], zorder=4, **_MARKS[role])
        if route.status == "stuck":
            x, y = centre = panel.places[target]
            axes.add_patch(
                Circle((x, y), math.dist(centre, panel.places[path[-1]]), fill=False, **_AS_FAR)
            )
        _draw_hops(axes, panel, path)
        _name_vertices(axes, panel, path, graph.ids, letters)
    if path[1:]:
        keys.append(Line2D([], [], color=_ROUTE, label="hops, by number"))
    if route.status == "stuck":
        keys.append(Line2D([], [], label="as far from the target", **_AS_FAR))
    figure.legend(handles=keys, loc="lower left", ncols=3, frameon=False, fontsize=9)
    return figure


def _covered(xy: Floats, named: Sequence[int]) -> set[int]:
    """Vertices that named ones would hide. Their edges would seem to be the named ones'."""
    places = _Panel(xy, named, named).places
    gaps = np.hypot(*(places[:, None] - places[list(named)]).T)
    return set(np.flatnonzero(gaps.min(axis=0) < _COVERED).tolist())


def _panels(xy: Floats, named: Sequence[int]) -> tuple[_Panel, dict[_Cluster, _Panel]]:
    """Make a panel of the whole, close-ups of its clusters, and then of those within them."""
    panels = [whole := _Panel(xy, named, named)]
    close_ups: dict[_Cluster, _Panel] = {}
    for panel in panels:
        for cluster in panel.in_view:
            if cluster[1:] and cluster not in close_ups and len(close_ups) < _MOST_CLOSE_UPS:
                close_ups[cluster] = _Panel(xy, named, cluster)
                panels.append(close_ups[cluster])
    return whole, close_ups


def _layout(close_ups: int) -> tuple[Figure, list[Axes]]:
    """One large square, and columns of two small ones beside it."""
    columns = math.ceil(close_ups / 2)
    figure = Figure(figsize=(5.8 + 2.7 * columns, 7))
    grid = figure.add_gridspec(
        2, 2 + columns, left=0.02, right=0.98, bottom=0.09, top=0.89, wspace=0.04, hspace=0.1
    )
    cells = [grid[:, :2], *(grid[number % 2, 2 + number // 2] for number in range(close_ups))]
    square: dict[str, Any] = {"xlim": (-0.5, 0.5), "ylim": (-0.5, 0.5), "aspect": "equal"}
    all_axes = [figure.add_subplot(cell, xticks=[], yticks=[], **square) for cell in cells]
    for axes in all_axes:
        axes.spines[:].set_color(_EDGE)
    return figure, all_axes


def _draw_hops(axes: Axes, panel: _Panel, path: Sequence[int]) -> None:
    """Draw one arrow for all the hops from one cluster to another."""
    numbers, side = defaultdict(list), _outer_side(panel.places[list(path)])
    for number, ends in enumerate(pairwise(panel.cluster_of[vertex] for vertex in path), 1):
        if ends[0] != ends[1] and any(end in panel.in_view for end in ends):
            numbers[ends].append(str(number))
    for ends, hops in numbers.items():
        start, end = map(panel.middle, ends)
        start, end = _clipped(start, seen_from=end), _clipped(end, seen_from=start)
        arc = f"arc3,rad={side * _BEND}"
        axes.add_patch(FancyArrowPatch(tuple(start), tuple(end), connectionstyle=arc, **_ARROW))
        dx, dy = side * (end - start)
        apex = (start + end + _BEND * np.array([dy, -dx])) / 2
        _label(axes, _listed(hops), apex, math.atan2(-dx, dy), 3, color=_ROUTE, fontsize=8)


def _outer_side(corners: Floats) -> int:
    """Return 1 for the right or -1 for the left. Arrows that bend inwards may cross."""
    x, y = corners.T
    return 1 if x @ np.roll(y, -1) >= y @ np.roll(x, -1) else -1


def _clipped(point: Floats, seen_from: Floats) -> Floats:
    """The point, or else the place where the line to it leaves the panel."""
    outside = (np.abs(point) > 0.5) & (np.abs(seen_from) < 0.5)
    parts = (np.sign(point) / 2 - seen_from)[outside] / (point - seen_from)[outside]
    return seen_from + float(parts.min(initial=1)) * (point - seen_from)


def _name_vertices(
    axes: Axes, panel: _Panel, path: Sequence[int], ids: Sequence[str], letters: dict[_Cluster, str]
) -> None:
    hops = [{panel.cluster_of[u], panel.cluster_of[v]} for u, v in pairwise(path)]
    for cluster in panel.in_view:
        name, place = _listed([ids[vertex] for vertex in cluster]), panel.middle(cluster)
        if cluster in letters:
            name = f"{letters[cluster]}: {name}"
        others = (other for hop in hops if cluster in hop for other in hop - {cluster})
        angle = _clearest_angle(panel.middle(other) - place for other in others)
        _label(axes, name, place, angle, 8, color=_INK, fontsize=9)


def _clearest_angle(arrows: Iterable[Floats]) -> float:
    """The direction of the middle of the widest gap between the arrows."""
    angles = sorted(math.atan2(y, x) for x, y in arrows) or [-math.pi / 2]
    gaps = pairwise([*angles, angles[0] + math.tau])
    return sum(max(gaps, key=lambda gap: gap[1] - gap[0])) / 2


def _label(axes: Axes, text: str, place: Floats, angle: float, away: float, **style: Any) -> None:
    dx, dy = math.cos(angle), math.sin(angle)
    ha = "left" if dx > 0.4 else "right" if dx < -0.4 else "center"
    va = "bottom" if dy > 0.4 else "top" if dy < -0.4 else "center"
    offset = away * dx, away * dy
    axes.annotate(text, tuple(place), offset, textcoords="offset points", ha=ha, va=va, **style)


def _listed(names: Sequence[str]) -> str:
    return ", ".join([*names[: _MOST_LISTED - 1], "\u2026"] if names[_MOST_LISTED:] else names)
