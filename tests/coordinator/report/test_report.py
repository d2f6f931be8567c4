"""What report.html holds, and `report DIR`. The browser's part is in test_report_page.py."""

import json
import os
import random
from pathlib import Path

import numpy as np
import pytest

from support.processes import thetaroute
from support.reports import failing_run, make_old, page_data, rewrite, simulated
from support.routes import read_run
from support.tables import read_table
from thetaroute import Cluster, InputError, Route, build
from thetaroute._report import maps, page
from thetaroute._report.page import report_again
from thetaroute._report.route_sample import RouteSample
from thetaroute._results.accumulator import Accumulator
from thetaroute._results.columns import RouteColumns
from thetaroute._results.distribution import Distribution
from thetaroute._results.metrics.interface import VertexFigures


@pytest.mark.parametrize(
    ("graph", "router"), [("half", "guided"), ("g12", "g12"), ("union:3", "stateful")]
)
async def test_a_folder_gives_the_page_that_its_run_wrote(graph, router):
    folder = await simulated("uniform:14", graph=graph, router=router)
    written = (folder / "report.html").read_bytes()
    (folder / "report.html").unlink()
    report_again(folder)
    assert (folder / "report.html").read_bytes() == written


async def test_the_page_agrees_with_the_other_files():
    folder = await simulated("clusters:20")
    topology, routes, summary = read_run(folder)
    data = page_data(folder)
    ids, bars = data["map"]["ids"], data["histograms"]
    assert data["map"]["load"] == [int(row["load"]) for row in read_table(folder / "vertices.csv")]
    assert [ids[v] for v in data["map"]["edges"]] == np.ravel(topology["edges"]).tolist()
    assert bars["ratio"]["mean"] == pytest.approx(summary["mean_ratio"])
    assert sum(bars["hop_length"]["counts"]) == summary["hops"]
    assert data["routes"][str(data["groups"]["worst"][0])]["ratio"] == summary["max_ratio"]
    for number, route in enumerate(routes, 1):
        kept = data["routes"][str(number)]
        assert [ids[v] for v in kept["path"]] == route["path"]
        assert [data["words"][rule] for rule in kept["rules"]] == route["rules"]


@pytest.mark.parametrize("scale", [1e-90, 1, 1e90])
def test_a_histogram_that_widens_counts_as_one_made_at_the_end(scale):
    values = np.sort(np.random.default_rng(0).lognormal(0, 2, 3000)) * scale
    histogram = Distribution()
    for batch in np.split(values, 30):
        histogram.add(batch)
        histogram.spread()
    bars = histogram.bars()
    edges = bars["start"] + bars["width"] * np.arange(len(bars["counts"]) + 1)
    assert bars["counts"] == np.histogram(values, edges)[0].tolist()
    assert sum(bars["counts"]) == len(values)


def summed(routes, at_once):
    totals, kept = Accumulator({}), RouteSample()
    for start in range(0, len(routes), at_once):
        totals.add(columns := RouteColumns.of(routes[start : start + at_once]))
        kept.add(columns)
    return totals, kept


async def test_many_routes_leave_a_fair_sample_the_worst_and_the_rare_failure():
    route = read_run(await simulated("grid:2"))[1][0]
    draw = random.Random(1).random
    routes = [route | {"ratio": 1 + draw() / 2} for _ in range(40_000)]
    routes[:500] = [route | {"status": "stuck", "ratio": None}] * 500
    routes[-1] = route | {"ratio": 9}
    routes = [Route(**{k: v for k, v in each.items() if k != "format"}) for each in routes]
    (totals, whole), (batched_totals, batched) = summed(routes, len(routes)), summed(routes, 777)

    sample = whole.random.best_first()
    assert list(sample) == list(batched.random.best_first())
    ratios = [
        each.distributions(VertexFigures((), ()))["ratio"] for each in (totals, batched_totals)
    ]
    assert ratios[0].bars() == ratios[1].bars()
    assert np.histogram(list(sample), 4)[0] == pytest.approx([2500] * 4, rel=0.06)
    assert (+totals.statuses, totals.violations) == ({"stuck": 500, "delivered": 39_500}, 1)
    assert list(whole.failed["over"].best_first()) == [40_000]
    worst = [kept["ratio"] for kept in whole.worst.best_first().values()]
    assert worst == sorted((r.ratio for r in routes[500:]), reverse=True)[:50]


async def test_a_page_that_would_be_too_large_keeps_less(monkeypatch):
    folder = await simulated({f"{n}{'é' * 100}": (n % 30, n // 30) for n in range(900)}, 20)
    monkeypatch.setattr(page, "_MOST_BYTES", limit := 400_000)
    assert (folder / "report.html").stat().st_size > limit
    written = report_again(folder)
    assert written.bytes == (folder / "report.html").stat().st_size <= limit
    assert 0 < written.vertices_kept < written.vertices


async def test_overwriting_keeps_the_old_page_beside_the_old_routes_until_the_end():
    folder, seen = await simulated("grid:4"), set()
    async with Cluster(build("grid:3"), backend="sim") as cluster:
        await cluster.measure(
            "all",
            out=folder,
            overwrite=True,
            on_route=lambda _: seen.add(
                (
                    page_data(folder)["run"]["routes"],
                    (folder / "routes.jsonl").read_text().count("\n"),
                )
            ),
        )
    assert seen == {(12, 12)}
    assert page_data(folder)["run"]["routes"] == 6


async def test_the_command_on_a_killed_run():
    folder = await simulated("grid:4")
    rewrite(folder / "summary.json", lambda summary: summary.update(complete=False, routes=0))
    os.truncate(folder / "routes.jsonl", (folder / "routes.jsonl").stat().st_size - 40)
    (folder / "vertices.csv").unlink()
    result = thetaroute("report", folder, "--json")
    printed = json.loads(result.stdout)
    assert (result.returncode, printed["routes"], printed["complete"]) == (0, 11, False)
    assert "line 12 was cut off" in result.stderr
    assert "locality" not in page_data(folder)["run"]


def test_the_command_refuses_what_is_no_run():
    result = thetaroute("report", ".")
    assert (result.returncode, result.stdout) == (2, "")
    assert "topology.json: no such file" in result.stderr


async def test_an_older_folder_has_the_same_angles_and_copies():
    folder = await simulated("uniform:12", graph="union:3")
    new = page_data(folder)
    make_old(folder)
    report_again(folder)
    old = page_data(folder)
    assert old["dots"] == new["dots"]
    copies = [[route.get("copy", 0) for route in data["routes"].values()] for data in (old, new)]
    assert copies[0] == copies[1]
    assert set(copies[0]) == {0, 1, 2}


async def test_cut_links_are_a_field_of_the_summary_and_no_sentence_is_read():
    async with Cluster(build({"b": (0, 0), "a": (1, 3), "c": (2, 6)}), backend="sim") as cluster:
        await cluster.cut("b", "a")
        summary = await cluster.measure([("a", "c")], out="run")
    assert summary.cut == (("a", "b"),)
    other = ["the link between 'a' and 'c' is cut", "vertex 'c' is paused"]
    rewrite(Path("run/summary.json"), lambda summary: summary.update(faults=other))
    assert marked(Path("run")) == {"dead": [], "paused": [], "cut": [["a", "b"]]}


def marked(folder):
    report_again(folder)
    data = page_data(folder)
    ids = np.array(data["map"]["ids"], object)
    return {fault: ids[places].tolist() for fault, places in data["faults"].items()}


async def test_faults_are_read_from_the_sentences_where_there_are_no_lists():
    ids = ["it's", "\"'\\", "x' is paused", "é\u200d", "a", "b", "c"]
    folder = await simulated({vertex: (n, n * n) for n, vertex in enumerate(ids)}, 1)
    make_old(folder)
    sentences = [
        f"vertex {ids[0]!r} is paused",
        f"vertex {ids[0]!r} (pid 7) exited with status 1; its log ends: vertex 'c' is paused",
        f"vertex {ids[1]!r} has disconnected",
        f"vertex {ids[2]!r} was ended by signal 9 (Killed)",
        f"vertex {ids[3]!r} is paused",
        "the link between 'a' and 'b' is cut",
        "the link between 'b' and 'c' has a delay of 1 ms",
        "vertex '\\x' is paused",
    ]
    rewrite(folder / "summary.json", lambda summary: summary.update(faults=sentences))
    assert marked(folder) == {"dead": ids[:3], "paused": [ids[3]], "cut": [["a", "b"]]}
    rewrite(folder / "summary.json", lambda summary: summary.update(dead=["a"], paused=["b"]))
    assert marked(folder) == {"dead": ["a"], "paused": ["b"], "cut": [["a", "b"]]}


async def test_a_part_of_a_large_graph_keeps_its_dead_vertices(monkeypatch):
    folder, dead = await simulated("uniform:200", 1), list(map(str, range(30)))
    rewrite(folder / "summary.json", lambda summary: summary.update(dead=dead))
    monkeypatch.setattr(maps, "_MOST_VERTICES", 5)
    monkeypatch.setattr(maps, "_EDGES_AROUND_ROUTES", 40)
    assert marked(folder)["dead"] == dead


async def test_blank_lines_are_skipped_and_other_line_ends_are_not_taken_for_a_kill():
    routes = (folder := await simulated("grid:3")) / "routes.jsonl"
    lines = routes.read_bytes()
    routes.write_bytes(lines.replace(b"\n", b"\r\n\r\n"))
    assert report_again(folder).routes == 6
    routes.write_bytes(lines.replace(b"\n", b"\r"))
    with pytest.raises(InputError, match="line 1: is not JSON"):
        report_again(folder)


async def test_the_router_of_a_folder_is_never_run():
    folder = await failing_run()
    Path("shuttle.py").write_text("open('ran', 'w')")
    assert report_again(folder).routes == 4
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("name", "fields", "message"),
    [
        ("topology.json", {"format": 2}, "the format is 2; this release reads 1"),
        ("summary.json", {"format": 2}, "the format is 2"),
        ("routes.jsonl", {"format": 2}, "line 1: the format is 2"),
        ("topology.json", {"graph": "voronoi"}, "unknown graph 'voronoi'"),
        ("topology.json", {"edges": [["0", "x"]]}, "an edge ends at 'x'"),
        ("topology.json", {"vertices": [{"id": "0", "x": "1", "y": 0}]}, '"vertices" is not valid'),
        ("summary.json", {"locality": {"load": 3}}, '"locality" is not valid'),
        ("summary.json", {"dead": [3]}, '"dead" is not valid'),
        ("summary.json", {"lone_latency_seconds": 3}, '"lone_latency_seconds" is not valid'),
        ("routes.jsonl", {"path": ["0"]}, 'line 1: "path" does not fit'),
        ("routes.jsonl", {"hop_lengths": [-1]}, 'line 1: "hop_lengths" is not valid'),
        ("routes.jsonl", {"ratio": float("nan")}, "line 1: is not JSON"),
        ("routes.jsonl", {"rules": ["A"] * 9}, 'line 1: "rules" does not have one entry'),
    ],
)
async def test_a_damaged_folder_is_named_and_keeps_its_page(name, fields, message):
    folder = await simulated("grid:3")
    before = page_data(folder)
    rewrite(folder / name, lambda document: document.update(fields))
    with pytest.raises(InputError, match=f"^run/{name}: {message}"):
        report_again(folder)
    assert page_data(folder) == before


async def test_a_link_in_place_of_the_page_is_not_followed():
    folder = await simulated("grid:3")
    Path("mine.txt").write_text("mine")
    (folder / "report.html").unlink()
    (folder / "report.html").symlink_to("../mine.txt")
    with pytest.raises(InputError, match="is a link"):
        report_again(folder)
    assert Path("mine.txt").read_text() == "mine"
