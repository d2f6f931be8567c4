"""report.html of a scenario: its plots, its events, and each route on the graph of its time."""

import math
import shutil
from itertools import pairwise
from pathlib import Path

import pytest
from selenium.webdriver import ActionChains

from support.reports import page_data, rewrite
from support.routes import read_run
from thetaroute import Cluster, InputError, build
from thetaroute._report import maps
from thetaroute._report import page as report_page
from thetaroute._report.page import report_again

pytestmark = pytest.mark.xdist_group("chromium")

MARKUP = "</script><img src=x>"
FAILURES = {
    "duration": "6s",
    "traffic": [{"rate": 60}],
    "events": [
        {"at": "1s", "kill": ["3", "4", "5"]},
        {"at": "3s", "restart": ["3", "4", "5"]},
        {"at": "5s", "join": {"vertex": MARKUP, "to": [0.5, 0.5]}},
    ],
    "expect": {"delivered": "100%", "from": "4s", "until": "4.5s"},
}
MOVEMENT = {
    "duration": "8s",
    "traffic": [{"rate": 10}],
    "events": [{"at": "2.5s", "leave": "3"}, {"at": "4.5s", "join": {"vertex": "n", "to": [0, 0]}}],
    "mobility": {"model": "waypoint", "speed": 0.1, "step": "1s"},
}
# For each route on the page, by its line: the positions, edges and faults that it is drawn on.
GRAPHS = """
return Object.entries(data.routes).map(([line, route]) => {
  const { ids, vertices, positionOf, edges, faultOf } = graphOf(route);
  const positions = Object.fromEntries(vertices.map((v) => [ids[v], positionOf(v)]));
  const named = (numbers) => Array.from(numbers, (v) => ids[v]);
  return [Number(line), positions, named(edges), named(faultOf.keys())];
});
"""


async def played(document, **settings):
    async with Cluster(build("uniform:15"), backend="sim", **settings) as cluster:
        await cluster.play(document, out="run")
    return Path("run")


def edge_set(edges):
    return set(map(frozenset, edges))


async def test_the_plots_mark_the_events_and_lost_packets_are_a_result(page):
    folder = await played(FAILURES)
    _, routes, summary = read_run(folder)
    written = (folder / "report.html").read_bytes()
    report_again(copy := Path(shutil.copytree(folder, "copy")))
    assert (copy / "report.html").read_bytes() == written

    timeline = page_data(folder)["scenario"]["timeline"]
    for second, point in enumerate(timeline):
        sent = [route["status"] for route in routes if second <= route["sent_at"] < second + 1]
        assert point["delivered"] == sent.count("delivered") / len(sent)
    assert [point["delivered"] < 1 for point in timeline[:4]] == [False, True, True, False]

    page.open(folder)
    page.wait_until_drawn()
    assert page.text("#verdict").startswith(f"{summary['delivered']} of 360 packets delivered")
    assert page.text("#verdict").endswith("Every expectation was met.")
    assert page.text("#expectations").startswith("Met: delivery was 100% from 4 s to 4.5 s")
    assert (page.count("#timeline .chart"), page.count("#timeline .event")) == (4, 12)
    assert "1 kill 3, 4, 5: not recovered" in page.text("#event-key")
    assert f"join {MARKUP}\t5 s" in page.text("#events")
    assert page.count("img") == 0
    box = page.find("#route-map").rect
    assert page.find("#next").rect["y"] < box["y"] < 720 - box["height"]

    for line, _, _, dead in page.evaluate(GRAPHS):
        assert dead == (["3", "4", "5"] if 1 <= routes[line - 1]["sent_at"] < 3 else [])
    restart = page.evaluate("return document.querySelectorAll('#timeline .event')[1]")
    ActionChains(page.browser, 0).move_to_element_with_offset(restart, 30, 0).click().perform()
    assert page.text("#route-key").startswith("The graph as it was at 3.")
    page.resize(320, 720)
    page.wait_until_drawn()
    assert page.evaluate("return document.documentElement.scrollWidth") == 320


@pytest.mark.thorough
async def test_a_repair_has_its_time_to_recover_and_an_unmet_expectation_fails(page):
    events = [{"at": "1s", "pause": ["3", "4", "5"]}]
    document = FAILURES | {"events": events, "expect": {"delivered": "100%"}}
    folder = await played(document, construction="distributed", heartbeat=0.25)
    seconds = read_run(folder)[2]["scenario"]["events"][0]["recovery_seconds"]
    page.open(folder)
    page.wait_until_drawn()
    assert f"recovered in {seconds:.2f} s" in page.text("#events")
    assert page.count("#timeline .recovery") == 4
    assert page.text("#verdict").startswith("FAILED: ")
    assert page.text("#expectations").startswith("NOT MET: ")
    _, positions, ends, paused = page.evaluate(GRAPHS)[-1]
    assert set(paused) == set(positions) - set(ends) == {"3", "4", "5"}


async def test_each_route_is_drawn_on_the_graph_that_it_was_sent_on(page, monkeypatch):
    folder = await played(MOVEMENT)
    routes = read_run(folder)[1]

    def states_of_the_graph():
        page.open(folder)
        states = set()
        for line, positions, ends, _ in page.evaluate(GRAPHS):
            route, edges = routes[line - 1], edge_set(zip(ends[::2], ends[1::2], strict=True))
            assert edges == edge_set(build(positions).edges)
            assert ("3" in positions) == (route["sent_at"] < 2.5)
            assert ("n" in positions) == (route["sent_at"] >= 4.5)
            if not route["disturbed"]:
                hops = list(pairwise(route["path"]))
                assert edge_set(hops) <= edges
                lengths = [math.dist(positions[u], positions[v]) for u, v in hops]
                assert lengths == pytest.approx(route["hop_lengths"])
            states.add(str(sorted(positions.items())))
        return len(states)

    assert states_of_the_graph() == 10
    monkeypatch.setattr(maps, "_MOST_ITEMS", 0)
    report_again(folder)
    assert states_of_the_graph() == 5
    worst = max(route["ratio"] or 0 for route in routes)
    assert f"Worst ratio\n{worst:.3f}" in page.text("#figures")


@pytest.mark.thorough
async def test_a_long_timeline_is_merged_and_a_killed_run_keeps_its_graphs(page, monkeypatch):
    folder = await played(FAILURES)
    seconds = page_data(folder)["scenario"]["timeline"]
    monkeypatch.setattr(report_page, "_MOST_POINTS", 3)
    report_again(folder)
    merged = page_data(folder)["scenario"]["timeline"]
    assert [point["at"] for point in merged] == [1, 3, 5]
    assert merged[0]["delivered"] == pytest.approx((1 + seconds[1]["delivered"]) / 2)

    (folder / "timeline.csv").unlink()
    rewrite(folder / "summary.json", lambda summary: summary.update(routes=0, scenario=None))
    report_again(folder)
    page.open(folder)
    assert "Incomplete" in page.text("#notices")
    assert page.text("#route-key").startswith("The graph as it was at ")

    rewrite(folder / "graphs.jsonl", lambda change: change.update(positions={"3": [0, "north"]}))
    with pytest.raises(InputError, match=r'graphs.jsonl: line 1: "positions" is not valid'):
        report_again(folder)
