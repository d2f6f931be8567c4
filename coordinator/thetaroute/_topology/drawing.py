"""Draws a topology, with each edge in the colour of its positive cone."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from thetaroute._inputs.points import Points
from thetaroute._topology.orders import Indices, ranks

_CONE_COLOURS = ("#0072B2", "#D55E00", "#009E73")  # Okabe and Ito's, safe for colour blindness
_MOST_LABELS = 120


def draw(points: Points, edges: Indices, path: Path, file_format: str) -> None:
    xy = points.xy
    scale = max(0.1, min(1, 15 / len(xy) ** 0.5))
    figure = Figure(figsize=(8, 8))
    axes = figure.add_subplot()
    axes.set_aspect("equal", adjustable="datalim")

    for cone, colour in enumerate(_CONE_COLOURS):
        apex_rank, closest_rank = ranks(xy, cone)[edges].T
        for number, segments in enumerate(_in_strokes(xy[edges[closest_rank > apex_rank]])):
            label = f"cone {cone}" if number == 0 else None
            axes.plot(*segments.T, color=colour, linewidth=1.1 * scale, label=label)
    axes.plot(*xy.T, "o", color="#222222", markersize=4 * scale, markeredgewidth=0)
    if len(xy) <= _MOST_LABELS:
        for vertex, (x, y) in zip(points.ids, xy.tolist(), strict=True):
            axes.annotate(
                vertex, (x, y), (3, 3), textcoords="offset points", fontsize=7, parse_math=False
            )
    axes.set_title(f"{len(xy):,} vertices, {len(edges):,} edges", loc="left")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The label shows a box instead.
        figure.savefig(path, format=file_format, dpi=150, bbox_inches="tight")


def _in_strokes(segments: np.ndarray) -> list[np.ndarray]:
    """Join segments into a few long lines with gaps, which draw far faster than one line each."""
    gaps = np.full((len(segments), 1, 2), np.nan)
    strokes = np.array_split(np.hstack([segments, gaps]), 1 + len(segments) // 5000)
    return [stroke.reshape(-1, 2) for stroke in strokes]
