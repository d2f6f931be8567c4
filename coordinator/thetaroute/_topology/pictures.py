"""Puts the drawing of a graph into a file, a notebook's output or the user's figure."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from thetaroute._errors import InputError
from thetaroute._topology.drawing import Routes, Walk, captioned, draw
from thetaroute._topology.graph import Graph

_INCHES = (5, 5)
_MOST_EDGES_INLINE = 100_000  # To look at a variable must not take long.


def save_picture(graph: Graph, path: Path, file_format: str) -> None:
    figure = Figure(figsize=(8, 8))
    draw(axes := figure.add_subplot(), graph, {}, keeps_text=file_format == "svg")
    _explain(axes, graph, {})
    with _quiet_about_glyphs(), rc_context({"svg.fonttype": "none"}):
        figure.savefig(path, format=file_format, dpi=150, bbox_inches="tight")


def inline(graph: Graph, routes: Routes = ()) -> tuple[bytes, dict[str, int]] | None:
    """What IPython wants of `_repr_png_`. With None it shows the text alone."""
    if len(graph.edges) > _MOST_EDGES_INLINE:
        return None
    try:
        walks = captioned(routes, graph)
    except InputError:
        return None
    figure, png = Figure(figsize=_INCHES, layout="constrained"), BytesIO()
    draw(axes := figure.add_subplot(), graph, walks)
    axes.set_axis_off()
    _explain(axes, graph, walks)
    with _quiet_about_glyphs():
        figure.savefig(png, format="png", dpi=200, facecolor="white")
    return png.getvalue(), {"width": 100 * _INCHES[0], "height": 100 * _INCHES[1]}


def draw_on(given: Axes | None, graph: Graph, routes: Routes, labels: bool | None) -> Axes:
    """The user's own axes get no title, and a legend only if it tells routes apart."""
    if given is not None and not isinstance(given, Axes):
        raise InputError(f"expected one matplotlib Axes, found {given!r:.60}")
    walks, axes = captioned(routes, graph), given or _new_axes()
    draw(axes, graph, walks, labels)
    axes.set_axis_off()
    if not given:
        _explain(axes, graph, walks)
    elif len(walks) > 1 or (walks and isinstance(routes, Mapping)):
        _add_legend(axes, walks)
    return axes


def _new_axes() -> Axes:
    from matplotlib import pyplot  # Only its figures are shown by `show()` and by notebooks.

    return pyplot.figure(figsize=_INCHES, layout="constrained").add_subplot()


def _explain(axes: Axes, graph: Graph, routes: Mapping[str, Walk]) -> None:
    sizes = f"{len(graph.ids):,} vertices, {len(graph.edges):,} edges"
    within = "" if graph.kind.range is None else f" within {graph.kind.range:g}"
    axes.set_title(f"{graph.kind.name}{within}: {sizes}", loc="left")
    _add_legend(axes, routes)


def _add_legend(axes: Axes, routes: Mapping[str, Walk]) -> None:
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


@contextmanager
def _quiet_about_glyphs() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # fonts_for has said so.
        yield
