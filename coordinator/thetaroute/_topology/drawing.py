"""Draws a graph and routes over it, and puts figures into files and notebooks."""

import logging
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from io import BytesIO
from itertools import cycle, pairwise
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np
from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from thetaroute._array_types import Flags, Floats, Indices
from thetaroute._errors import InputError
from thetaroute._files import replacing
from thetaroute._topology.graph import Graph
from thetaroute._topology.half_theta import ranks
from thetaroute_protocol.cones import UPRIGHT

_FONT = "DejaVu Sans"  # It comes with matplotlib.

_log = logging.getLogger("thetaroute")

# These are Okabe and Ito's colours, which are safe for colour blindness.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
INK = "#222222"

_MOST_ARROWS = 200
_SHORTEST_WITH_ARROW = 0.04  # of the route's extent

_GREY, _LIGHT_GREY = "#777777", "#c4c4c4"
_MOST_GROUPS = 4
_MOST_WITHOUT_ZOOM = 300
_POINTS_IN_AN_INCH = 72
# The space between neighbouring vertices, in typographic points, that each of these needs.
_ROOM_FOR_LABELS, _ROOM_FOR_FULL_SIZE = 40.5, 30

_INCHES = (5, 5)
_MOST_EDGES_INLINE = 100_000  # To look at a variable must not take long.

# Text stays text, and the same data gives the same file.
_FIGURE_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "0", "pdf.fonttype": 42}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@runtime_checkable
class DrawnRoute(Protocol):
    """The part of a Route that is drawn. Route itself lies above this package."""

    @property
    def source(self) -> str: ...
    @property
    def target(self) -> str: ...
    @property
    def status(self) -> str: ...
    @property
    def path(self) -> tuple[str, ...]: ...
    @property
    def hop_lengths(self) -> tuple[float, ...]: ...
    @property
    def ratio(self) -> float | None: ...


RoutesToDraw = DrawnRoute | Iterable[DrawnRoute] | Mapping[str, DrawnRoute]


def save_picture(graph: Graph, path: Path, file_format: str) -> None:
    figure = Figure(figsize=(8, 8))
    _draw_graph(axes := figure.add_subplot(), graph, {}, keeps_text=file_format == "svg")
    _explain(axes, graph, {})
    with _quiet_about_glyphs(), rc_context({"svg.fonttype": "none"}):
        figure.savefig(path, format=file_format, dpi=150, bbox_inches="tight")


def inline(graph: Graph, routes: RoutesToDraw = ()) -> tuple[bytes, dict[str, int]] | None:
    """Returns a picture for IPython's `_repr_png_`, or None to show the text alone."""
    if len(graph.edges) > _MOST_EDGES_INLINE:
        return None
    try:
        walks = _captioned(routes, graph)
    except InputError:
        return None
    figure, png = Figure(figsize=_INCHES, layout="constrained"), BytesIO()
    _draw_graph(axes := figure.add_subplot(), graph, walks)
    axes.set_axis_off()
    _explain(axes, graph, walks)
    with _quiet_about_glyphs():
        figure.savefig(png, format="png", dpi=200, facecolor="white")
    return png.getvalue(), {"width": 100 * _INCHES[0], "height": 100 * _INCHES[1]}


def draw_on(given: Axes | None, graph: Graph, routes: RoutesToDraw, labels: bool | None) -> Axes:
    """The user's own axes get no title, and a legend only if it tells routes apart."""
    if given is not None and not isinstance(given, Axes):
        raise InputError(f"expected one matplotlib Axes, found {given!r:.60}")
    walks, axes = _captioned(routes, graph), given or _new_axes()
    _draw_graph(axes, graph, walks, labels)
    axes.set_axis_off()
    if not given:
        _explain(axes, graph, walks)
    elif len(walks) > 1 or (walks and isinstance(routes, Mapping)):
        _add_legend(axes, walks)
    return axes


def save_figure(figure: Figure, folder: Path, name: str) -> None:
    """Saves a figure for the web and for a paper, as NAME.svg and NAME.pdf."""
    with rc_context(_FIGURE_SETTINGS), _quiet_about_glyphs():
        # The box is measured once, since "tight" would draw the figure twice for each format.
        box = FigureCanvasAgg(figure).figure.get_tightbbox().padded(0.1)
        for suffix, metadata in _UNDATED.items():
            with replacing(folder / f"{name}.{suffix}") as draft:
                figure.savefig(draft, format=suffix, metadata=metadata, bbox_inches=box)


def _draw_graph(
    axes: Axes,
    graph: Graph,
    routes: Mapping[str, DrawnRoute],
    labels: bool | None = None,
    *,
    keeps_text: bool = False,
) -> None:
    """`keeps_text` is for an SVG that holds the text itself, whose viewer finds the fonts."""
    axes.set_aspect("equal", adjustable="datalim")
    is_shown = _zoom(axes, graph, routes.values())
    side = math.sqrt(axes.bbox.width * axes.bbox.height) / axes.figure.dpi * _POINTS_IN_AN_INCH
    room = side / math.sqrt(is_shown.sum())
    scale = max(0.1, min(1, room / _ROOM_FOR_FULL_SIZE))

    edges = graph.edges
    groups = {"_edges": edges} if routes else _groups(graph)
    colours = [_LIGHT_GREY] if routes else _COLOURS if len(groups) > 1 else [_GREY]
    # The groups are drawn backwards, so that an edge of several copies shows the first.
    for (name, group), colour in reversed(list(zip(groups.items(), colours, strict=False))):
        for number, segments in enumerate(_in_strokes(graph.xy[group])):
            width = (0.8 if routes else 1.1) * scale
            axes.plot(*segments.T, color=colour, linewidth=width, label=None if number else name)
    colour = _GREY if routes else INK
    axes.plot(*graph.xy.T, "o", color=colour, markersize=4 * scale, markeredgewidth=0)
    _draw_routes(axes, graph, routes, scale)

    ends = {end for route in routes.values() for end in (route.source, route.target)}
    named = sorted(ends) if labels is None else []
    if labels or (labels is None and room >= _ROOM_FOR_LABELS):
        named = [graph.ids[index] for index in np.flatnonzero(is_shown).tolist()]
    style: dict[str, Any] = {"textcoords": "offset points", "parse_math": False, "zorder": 5}
    if not keeps_text and not "".join(named).isascii():
        style["fontfamily"] = _fonts_for(named)
    for vertex in named:
        size, distance = (9, 7) if vertex in ends else (7, 4)
        x, y = _free_direction(graph, vertex, routes.values())
        style |= {"ha": _side(x, "right", "left"), "va": _side(y, "top", "bottom")}
        offset = distance * x, distance * y
        axes.annotate(vertex, graph.position_of[vertex], offset, fontsize=size, **style)


def _captioned(routes: RoutesToDraw, graph: Graph) -> dict[str, DrawnRoute]:
    """Maps the words for a legend to each route. Raises InputError unless it fits the graph."""
    listed = routes if isinstance(routes, Iterable) else [routes]
    named = routes.items() if isinstance(routes, Mapping) else ((None, each) for each in listed)
    captions: dict[str, DrawnRoute] = {}
    for name, route in named:
        if not isinstance(route, DrawnRoute):
            raise InputError(f"expected a route, found {route!r:.60}")
        pair = f"{route.source} \N{RIGHTWARDS ARROW} {route.target}"
        if not _fits(route, graph):
            raise InputError(f"the route {pair} is of other points, or its vertices have moved")
        outcome = route.status if route.ratio is None else f"ratio {route.ratio:.3f}"
        caption = f"{pair if name is None else name}: {outcome}"
        captions[f"{caption} ({len(captions) + 1})" if caption in captions else caption] = route
    return captions


def _fits(route: DrawnRoute, graph: Graph) -> bool:
    if not all(vertex in graph.index_of for vertex in (*route.path, route.target)):
        return False
    hops = zip(pairwise(route.path), route.hop_lengths, strict=True)
    return all(math.isclose(graph.distance(*ends), length) for ends, length in hops)


def _draw_routes(axes: Axes, graph: Graph, routes: Mapping[str, DrawnRoute], scale: float) -> None:
    """A source is a disc, a target a star, and a cross shows where a packet ended short of it."""
    for number, ((caption, route), colour) in enumerate(zip(routes.items(), cycle(_COLOURS))):
        # Earlier routes are wider, so that they show where later ones take the same edges.
        width = 1.5 + 1.3 * min(2, len(routes) - 1 - number)
        xy = np.array([graph.position_of[vertex] for vertex in route.path])
        source, target = (graph.position_of[end] for end in (route.source, route.target))
        axes.plot(*np.transpose([source, target]), ":", color=INK, linewidth=0.8)
        axes.plot(*xy.T, color=colour, linewidth=width, label=caption, solid_capstyle="round")
        shortest = _SHORTEST_WITH_ARROW * np.ptp(xy, axis=0).max()
        for start, end in list(pairwise(xy))[:_MOST_ARROWS]:
            if math.dist(start, end) >= shortest:
                hop = end - start
                head = FancyArrowPatch(start + 0.65 * hop, start + 0.7 * hop, arrowstyle="-|>")
                head.set(color=colour, mutation_scale=9 + 2.5 * width, linewidth=0, zorder=2)
                head.shrinkA = head.shrinkB = 0
                axes.add_artist(head)
        axes.plot(*xy.T, "o", color=colour, markersize=width + 3 * scale, markeredgewidth=0)
        axes.plot(*source, "o", color=INK, markerfacecolor="white", markersize=6, zorder=4)
        axes.plot(*target, "*", color=INK, markersize=9, zorder=4)
        if route.status != "delivered":
            axes.plot(*xy[-1], "X", color=colour, markeredgecolor="white", markersize=9, zorder=4)


def _free_direction(graph: Graph, vertex: str, routes: Iterable[DrawnRoute]) -> tuple[float, float]:
    """The middle of the widest angle between the lines that meet there."""
    straight = [(graph.index_of[r.source], graph.index_of[r.target]) for r in routes]
    lines = np.vstack([graph.edges, *straight]) if straight else graph.edges
    own = graph.index_of[vertex]
    x, y = (graph.xy[lines[lines[:, ::-1] == own]] - graph.xy[own]).T
    angles = np.sort(np.arctan2(y, x)) if len(x) else np.array([-2.0])
    gaps = np.diff(angles, append=angles[0] + math.tau)
    middle = (angles + gaps / 2)[gaps.argmax()]
    return math.cos(middle), math.sin(middle)


def _side(share: float, if_negative: str, if_positive: str) -> str:
    return "center" if abs(share) < 0.4 else if_negative if share < 0 else if_positive


def _zoom(axes: Axes, graph: Graph, routes: Iterable[DrawnRoute]) -> Flags:
    """Zooms in on the routes if the graph is large. Returns a mask of the vertices shown."""
    visited = [graph.index_of[v] for route in routes for v in (*route.path, route.target)]
    if len(graph.ids) <= _MOST_WITHOUT_ZOOM or len(set(visited)) < 2:
        return np.full(len(graph.ids), True)
    xy = graph.xy[visited]
    margin = np.ptp(xy, axis=0).max() / 5
    low, high = xy.min(axis=0) - margin, xy.max(axis=0) + margin
    axes.set(adjustable="box", xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    return np.asarray(((low <= graph.xy) & (graph.xy <= high)).all(axis=1))


def _groups(graph: Graph) -> dict[str, Indices]:
    """Groups the edges by positive cone or by copy, if the graph has either."""
    if graph.kind.edges_in_cones:
        return _by_cone(graph.xy, graph.edges)
    return _by_copy(graph.edges_by_copy) or {"edges": graph.edges}


def _by_cone(xy: Floats, edges: Indices) -> dict[str, Indices]:
    rises = (np.diff(ranks(xy, cone, UPRIGHT)[edges]).ravel() > 0 for cone in range(3))
    return {f"cone {cone}": edges[rising] for cone, rising in enumerate(rises)}


def _by_copy(copies: Sequence[Indices]) -> dict[str, Indices]:
    """The last colour serves all the copies that are left."""
    named = len(copies) if len(copies) <= _MOST_GROUPS else _MOST_GROUPS - 1
    groups = {f"copy {number}": edges for number, edges in enumerate(copies[:named])}
    if rest := copies[named:]:
        groups[f"copies {named} to {len(copies) - 1}"] = np.concatenate(rest)
    return groups


def _in_strokes(segments: np.ndarray) -> list[np.ndarray]:
    """Join segments into a few long lines with gaps, which draw far faster than one line each."""
    gaps = np.full((len(segments), 1, 2), np.nan)
    strokes = np.array_split(np.hstack([segments, gaps]), 1 + len(segments) // 5000)
    return [stroke.reshape(-1, 2) for stroke in strokes]


def _new_axes() -> Axes:
    from matplotlib import pyplot  # Only its figures are shown by `show()` and by notebooks.

    return pyplot.figure(figsize=_INCHES, layout="constrained").add_subplot()


def _explain(axes: Axes, graph: Graph, routes: Mapping[str, DrawnRoute]) -> None:
    sizes = f"{len(graph.ids):,} vertices, {len(graph.edges):,} edges"
    within = "" if graph.kind.range is None else f" within {graph.kind.range:g}"
    axes.set_title(f"{graph.kind.name}{within}: {sizes}", loc="left")
    _add_legend(axes, routes)


def _add_legend(axes: Axes, routes: Mapping[str, DrawnRoute]) -> None:
    lines = {line.get_label(): line for line in axes.lines}
    labels = list(routes) or axes.get_legend_handles_labels()[1][::-1]
    legend = axes.legend(
        [lines[label] for label in labels],
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.04 if axes.axison else 0),
        ncols=1 if routes else 4,
        frameon=False,
        fontsize="small",
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def _fonts_for(ids: Sequence[str]) -> list[str]:
    """Finds installed fonts that cover the ids between them, and warns if none can."""
    missing, families = set(map(ord, "".join(ids))), []
    installed = font_manager.fontManager.ttflist
    for font in sorted(installed, key=lambda font: (font.name != _FONT, font.name, font.fname)):
        is_regular = font.style == "normal" and font.weight == 400
        # Last Resort has a box for every character.
        if not missing or not is_regular or "Last Resort" in font.name:
            continue
        with suppress(OSError, RuntimeError):  # It was removed, or cannot be scaled.
            if found := missing & font_manager.get_font(font.fname).get_charmap().keys():
                missing -= found
                families.append(font.name)
    if boxed := [vertex for vertex in ids if not missing.isdisjoint(map(ord, vertex))]:
        _log.warning(
            "no font that matplotlib knows has the characters of %.60r, so the PNG shows boxes "
            "(%d in all); save it as .svg, which keeps the text",
            *(boxed[0], len(boxed)),
        )
    return families or [_FONT]


@contextmanager
def _quiet_about_glyphs() -> Iterator[None]:
    """A missing character shows as a box. For ids, `_fonts_for` has already warned of it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield
