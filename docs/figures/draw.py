"""Draws the manual's figures from routes that thetaroute finds: draw.py FOLDER [svg|png]"""

import asyncio
import csv
import json
import math
import sys
from collections import defaultdict
from dataclasses import fields
from itertools import pairwise
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

import thetaroute
from thetaroute._studies.sweep import plots
from thetaroute._studies.sweep import tables as means
from thetaroute._studies.sweep.tables import RunRow
from thetaroute._studies.worst_case import figure as worst_case
from thetaroute._topology.topology import graph_of

BLUE, RED, GREEN, GREY, INK = "#0072B2", "#D55E00", "#009E73", "#C4C4C4", "#222222"
EXAMPLES = Path(__file__).parents[2] / "examples"
SQRT3 = math.sqrt(3)


def route(topology: thetaroute.Topology, router: str, source: str, target: str) -> thetaroute.Route:
    async def send() -> thetaroute.Route:
        async with thetaroute.Cluster(topology, router=router, backend="sim") as cluster:
            return await cluster.route(source, target)

    return asyncio.run(send())


def panels(count: int, height: float = 3.6) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, height), layout="constrained")
    row = list(figure.subplots(1, count, squeeze=False)[0])
    for axes in row:
        axes.set_aspect("equal")
        axes.set_axis_off()
    return figure, row


def show_graph(axes: Axes, topology: thetaroute.Topology, colour: str = GREY) -> dict:
    at = dict(zip(topology.ids, topology.positions, strict=True))
    gap = (math.nan, math.nan)
    strokes = np.array([point for u, v in topology.edges for point in (at[u], at[v], gap)])
    axes.plot(*strokes.T, color=colour, linewidth=0.9)
    axes.plot(*topology.positions.T, "o", color=INK, markersize=3, zorder=3)
    return at


def show_route(axes: Axes, at: dict, path: tuple[str, ...], colour: str, bend: float = 0) -> None:
    arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.7, "shrinkA": 1, "shrinkB": 1}
    for u, v in pairwise(path):
        axes.annotate("", at[v], at[u], arrowprops={**arrow, "connectionstyle": f"arc3,rad={bend}"})


def label(
    axes: Axes, point: object, text: str, dx: float = 0, dy: float = 0, **style: object
) -> None:
    place = {"textcoords": "offset points", "ha": "center", "va": "center"}
    axes.annotate(text, point, (dx, dy), annotation_clip=False, **place, **style)


def towards(degrees: float, length: float = 1) -> np.ndarray:
    return length * np.array([math.cos(math.radians(degrees)), math.sin(math.radians(degrees))])


def regions() -> Figure:
    figure, (left, right) = panels(2, height=4.2)
    for sector, number in enumerate("102102"):
        positive, middle = sector % 2 == 1, 30 + 60 * sector
        corners = [(0, 0), towards(middle - 30), towards(middle + 30)]
        left.add_patch(Polygon(corners, color=BLUE if positive else GREY, alpha=0.25, linewidth=0))
        label(left, towards(middle, 0.6), f"{'positive' if positive else 'negative'}\n{number}")
    left.plot(0, 0, "o", color=INK)
    left.set_title("The cones of a vertex")

    topology = thetaroute.build("uniform:45", seed=3)
    found = route(topology, "stateless", "12", "26")
    at = show_graph(right, topology)
    s, t = at[found.source], at[found.target]
    side = (s[1] - t[1]) * 2 / SQRT3
    a, b = t + towards(120, side), t + towards(60, side)
    below_a, below_b = a + towards(-60, s[0] - a[0]), b + towards(-120, b[0] - s[0])
    for name, corners, colour, offset in (
        ("X1", [s, a, below_a], BLUE, (-44, 0)),
        ("X2", [s, b, below_b], GREEN, (40, -6)),
        ("X0", [s, below_a, t, below_b], GREY, (-40, -38)),
    ):
        right.add_patch(Polygon(corners, color=colour, alpha=0.25, linewidth=0))
        label(right, np.mean(corners, axis=0), name, *offset, weight="bold")
    show_route(right, at, found.path, RED)
    for name, point, dy in (("s", s, 9), ("t", t, -9), ("a", a, 7), ("b", b, 7)):
        label(right, point, name, 0, dy, style="italic")
    right.set_title(f"The stateless router, by the rules\n{', '.join(found.rules)}")
    return figure


def worst_cases() -> Figure:
    figure, row = panels(2, height=3.2)
    for axes, name, pair in zip(
        row, ("worst-positive", "worst-negative"), ("uw", "wu"), strict=True
    ):
        topology = thetaroute.build(name)
        found = route(topology, "stateless", *pair)
        at = show_graph(axes, topology)
        show_route(axes, at, found.path, RED, bend=0.15)
        for vertex, point in at.items():
            label(axes, point, vertex, 0, (-10 if vertex == "u" else 20), style="italic")
        axes.margins(0.2)
        axes.set_title(f"{name}: {' → '.join(found.path)}, ratio {found.ratio:.4f}")
    return figure


def subgraphs() -> Figure:
    figure, row = panels(3, height=3.3)
    random = np.random.RandomState(1)
    ring = [towards(degrees, random.uniform(0.94, 1.06)) for degrees in range(4, 360, 12)]
    points = [(0, 0), *ring]
    half = thetaroute.build(points)
    for axes, graph in zip(row, ("half", "g12", "g9"), strict=True):
        topology = thetaroute.build(points, graph=graph)
        show_graph(axes, half, "#E8E8E8")
        show_graph(axes, topology, BLUE)
        degree = max(sum(vertex in edge for edge in topology.edges) for vertex in topology.ids)
        axes.set_title(f"{graph}: {len(topology.edges)} edges, degree up to {degree}")
    return figure


def search() -> Figure:
    """Time runs downwards under the canonical path, so that the legs do not hide each other."""
    row = {str(x): (x, 0.0) for x in (-11, -6, -4, -2, 0, 1, 3, 6, 10)}
    points = {**row, "-6": (-6, 1.0), "v": (0, 21)}
    figure, pair = panels(2, height=4.6)
    for axes, graph in zip(pair, ("g12", "g9"), strict=True):
        topology = thetaroute.build(points, graph=graph)
        found = route(topology, graph, "0", "v")
        at = show_graph(axes, topology)
        show_route(axes, at, found.path[-2:], RED)
        walk = [(at[vertex][0], -1.5 - 0.55 * hop) for hop, vertex in enumerate(found.path[:-1])]
        for (start, end), rule in zip(pairwise(walk), found.rules, strict=False):
            axes.plot(*np.transpose([start, end]), ".-", color=BLUE if "back" in rule else RED)
        axes.plot([walk[-1][0]] * 2, [walk[-1][1], at[found.path[-2]][1]], ":", color=RED)
        label(axes, at["0"], "s", 0, 9, style="italic")
        label(axes, at["v"], "v", 9, 0, style="italic")
        axes.set_ylim(-9, 22)
        axes.set_title(f"{graph}: {len(found.rules)} hops, {found.ratio:.2f} times |sv|")
    return figure


def guided() -> Figure:
    topology = thetaroute.build("uniform:120", seed=1)
    figure, row = panels(2, height=4.4)
    for axes, router, colour in zip(row, ("stateless", "guided"), (RED, BLUE), strict=True):
        found = route(topology, router, "91", "43")
        at = show_graph(axes, topology)
        show_route(axes, at, found.path, colour)
        axes.set_title(f"{router}: ratio {found.ratio:.2f} (shortest {found.shortest_ratio:.2f})")
    return figure


def scaling() -> Figure:
    """From the runs.csv of the sweep in comparing.md, which takes minutes to measure."""
    with Path(__file__).with_name("scaling.csv").open(newline="") as file:
        lines = list(csv.DictReader(file))
    readers = {field.name: str if field.type is str else json.loads for field in fields(RunRow)}
    rows = [
        RunRow.of({name: readers[name](line[name]) for name in readers.keys() & line})
        for line in lines
    ]
    return plots.plot_means(means.means_of(rows))


def worst_g9() -> Figure:
    """The find of `worst-case --router g9`, which takes a minute to search for."""
    found = thetaroute.run(EXAMPLES / "worst-cases/g9.csv", graph="g9", backend="sim")
    return worst_case.draw_worst_case(graph_of(found.topology), found.worst, "g9 router on g9")


def played(name: str, group: str) -> dict[str, list[dict[str, str]]]:
    """The rows that play.py has measured, by their value in one column."""
    groups = defaultdict(list)
    with Path(__file__).with_name(f"{name}.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            groups[row[group]].append(row)
    return groups


def percentages(rows: list[dict[str, str]]) -> list[float]:
    return [100 * int(row["delivered"]) / int(row["sent"]) for row in rows]


def deaths() -> Figure:
    figure = Figure(figsize=(8, 4.6), layout="constrained")
    repairs = played("deaths", "repair")
    column = figure.subplots(len(repairs), sharex=True, sharey=True)
    for axes, (repair, rows), colour in zip(
        column, repairs.items(), (RED, GREEN, BLUE), strict=True
    ):
        times = [float(row["at"]) for row in rows]
        axes.stairs(
            percentages(rows), [*times, times[-1] + times[1]], baseline=None, color=colour, lw=2
        )
        axes.axvline(3, color=INK, ls=":", lw=1)
        axes.set_title(repair, loc="left")
        axes.set(xlim=(0, 10), ylim=(0, 108))
        axes.spines[["top", "right"]].set_visible(False)
    column[0].text(2.9, 8, "30 vertices die", ha="right", size=9)
    column[1].set_ylabel("delivered (%)")
    column[-1].set_xlabel("time of sending (s)")
    return figure


def speeds() -> Figure:
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    axes, constructions = figure.subplots(), played("speeds", "construction")
    for (construction, rows), style in zip(
        constructions.items(), ((RED, "s"), (BLUE, "o")), strict=True
    ):
        x = [float(row["speed"]) for row in rows]
        axes.plot(
            x,
            percentages(rows),
            color=style[0],
            marker=style[1],
            label=f"--construction {construction}",
        )
    axes.set(xlabel="speed (sides of the square a second)", ylabel="delivered (%)")
    axes.set(xlim=(0, None), ylim=(None, 100))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    return figure


if __name__ == "__main__":
    folder, suffix, *_ = *sys.argv[1:], "svg"
    # Text stays text, and nothing in a file depends on the time or on chance.
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "0", "axes.titlesize": 10})
    drawings = regions, worst_cases, subgraphs, search, guided, scaling, worst_g9, deaths, speeds
    for draw in drawings:
        path = Path(folder, f"{draw.__name__}.{suffix}")
        # That figure's legend hangs below it.
        box = "tight" if draw is scaling else None
        draw().savefig(path, metadata={"Date": None}, bbox_inches=box)
