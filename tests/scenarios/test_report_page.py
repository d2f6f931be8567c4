"""report.html in Chromium. Every test also fails on anything in the browser's console."""

import math
import shutil
from itertools import pairwise
from pathlib import Path

import pytest
from selenium.webdriver import Keys
from selenium.webdriver.common.actions.action_builder import ActionBuilder

from release import RELEASES
from support import oracle
from support.browser import Page
from support.point_sets import some_points
from support.reports import failing_run, faulty_run, make_old, page_data, rewrite, simulated
from support.routes import read_run
from thetaroute import Cluster, build
from thetaroute._report import maps
from thetaroute._report.page import report_again

pytestmark = pytest.mark.xdist_group("chromium")


class Report(Page):
    def open(self, address):
        """With the details of a hop unfolded."""
        super().open(address)
        self.press("d")
        self.wait_until_drawn()

    def choose(self, source, target):
        self.evaluate(
            "[byId('from').value, byId('to').value] = arguments;"
            "byId('to').dispatchEvent(new Event('input'))",
            source,
            target,
        )

    def tiles(self):
        """The lines of each headline figure, by its name."""
        texts = self.evaluate("return [...byId('figures').children].map((tile) => tile.innerText)")
        plain = (text.replace("\u2068", "").replace("\u2069", "") for text in texts)
        return {name: lines for name, *lines in map(str.splitlines, plain)}

    def situations(self):
        """For each route in the order of the file, what the page makes of each vertex."""
        return self.evaluate(
            "const journey = (n) => new Journey(routeNumbered(n), firstGraph, routing);"
            "return Object.keys(data.routes).map((n) => journey(n).situations)"
        )


@pytest.fixture
def page(browser):
    return Report(browser)


async def test_stepping_through_the_worst_route_from_the_keyboard(page):
    folder = await simulated("uniform:25", router="stateful")
    routes = sorted(read_run(folder)[1], key=lambda route: -route["ratio"])
    worst = routes[0]
    page.open(folder)
    assert page.text("#verdict").startswith("600 of 600 routes delivered, each within the paper's")
    for hop, (u, v) in enumerate(pairwise(worst["path"])):
        decision = page.text("#decision")
        assert f"{u} → {v}" in decision
        assert page.text("#hop-heading").startswith(f"Hop {hop + 1} of {len(worst['rules'])}")
        assert f"Rule\n{worst['rules'][hop]}: " in decision
        assert f"State out\n{(worst['states'] or {hop: ''})[hop] or 'none'}" in decision
        assert "φ = " in decision
        assert page.find("#route-map .triangle").is_displayed()
        page.press("n")
    assert f"at {worst['target']}: delivered" in page.text("#decision")
    assert page.count("#potential-chart .bound") == 1

    page.press(Keys.TAB * 4, Keys.ARROW_DOWN)
    assert page.text("#route-title") == f"From {routes[1]['source']} to {routes[1]['target']}"
    before = page.find("#route-map .triangle").rect
    page.press(Keys.TAB * 6, "+", Keys.ARROW_LEFT)
    page.wait_until_drawn()
    assert page.find("#route-map .triangle").rect["width"] == pytest.approx(
        1.5 * before["width"], rel=0.02
    )
    assert page.evaluate("return performance.getEntriesByType('resource')") == []


async def test_a_click_on_a_dot_opens_its_route(page):
    page.open(await simulated("uniform:8"))
    page.press("d")  # Folded, the panel has the same height for every route.
    title, ring = page.text("#route-title"), page.find("#ratios .ring").rect
    page.find("#routes").send_keys(Keys.END)
    assert page.text("#route-title") != title
    page.evaluate("byId('ratios').scrollIntoView()")
    click = ActionBuilder(page.browser, duration=0)
    x, y = ring["x"] + ring["width"] / 2, ring["y"] + ring["height"] / 2
    click.pointer_action.move_to_location(x, y - page.evaluate("return scrollY")).click()
    click.perform()
    assert page.text("#route-title") == title


@pytest.mark.parametrize(
    ("graph", "shape", "offset"),
    [
        ("half", "uniform", 5e9),
        ("half", "grid", 0),
        ("half", "nudged lattice", 0),
        ("full", "lattice", 0),
        ("union:3", "circle", 0),
    ],
)
async def test_cones_cases_potentials_and_angles_are_the_oracles(page, graph, shape, offset):
    points = some_points(shape, 14, seed=3, offset=offset)
    folder = await simulated(points, 80, graph=graph)
    page.open(folder)
    routes = read_run(folder)[1]
    for route, situations in zip(routes, page.situations(), strict=True):
        copy = int(route["states"][0].removeprefix("copy ")) if route["states"] else 0
        seen = [oracle.seen_by_copies(graph, point)[copy] for point in points]
        t = seen[int(route["target"])]
        for vertex, shown in zip(route["path"][:-1], situations, strict=False):
            s, triangle = seen[int(vertex)], shown["triangle"]
            case, potential = oracle.case_and_potential(s, t, seen)
            assert (triangle["cone"], triangle["positive"]) == oracle.cone(s, t)
            assert shown["potential"]["case"] == case
            assert shown["potential"]["value"] == pytest.approx(potential)
            drawn = sum(math.dist(*ends) for ends in pairwise(shown["potential"]["line"]))
            assert drawn == pytest.approx(potential)

    curve = "return data.dots[arguments[0]].map(([a, , n]) => [n, boundAt(arguments[1], a)])"
    bounds = dict(page.evaluate(curve, "positive", True) + page.evaluate(curve, "negative", False))
    expected = {number: route["bound"] for number, route in enumerate(routes, 1)}
    assert bounds == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("router", ["stateless", "stateful", "guided"])
async def test_what_the_page_says_of_the_potential_is_true(page, router):
    folder = await simulated("uniform:30", 150, router=router)
    page.open(folder)
    for route, situations in zip(read_run(folder)[1], page.situations(), strict=True):
        potentials = [situation["potential"]["value"] for situation in situations]
        budget = route["bound"] * route["distance"]
        for length, (before, after) in zip(route["hop_lengths"], pairwise(potentials), strict=True):
            assert before <= budget + 1e-12
            assert router == "guided" or before - after >= length - 1e-12
            budget -= length


async def test_a_bounded_degree_router_has_its_own_curve_and_no_potential(page):
    page.open(await simulated("circle:12", graph="g12"))
    assert "19 × (√3 cos α + sin α)" in page.text("#ratios")  # noqa: RUF001
    assert "does not apply" in page.text("#potential-note")
    assert "Potential" not in page.text("#decision")


async def test_failures_come_first_and_a_long_loop_is_cut(page):
    page.open(await failing_run())
    assert page.text("#verdict").startswith("FAILED: 2 of 4 routes delivered")
    assert "for comparison only" in page.text("#ratios-note")
    assert "(looped) after 2,700 hops" in page.text("#route-outcome")
    page.find("#hop").send_keys(Keys.END)
    assert "the rest is in routes.jsonl" in page.text("#decision")
    for expected in ("at 0: stuck", "</script>there", "at 4: delivered"):
        page.find("#routes").send_keys(Keys.ARROW_DOWN)
        assert expected in page.text("#decision")


async def test_each_headline_figure_is_of_one_route_or_one_set_of_routes(page):
    page.open(folder := await simulated("uniform:25"))
    _, routes, summary = read_run(folder)
    worst = max(routes, key=lambda route: route["ratio"])
    tightest = max(routes, key=lambda route: route["ratio"] / route["bound"])
    assert worst != tightest
    tiles = page.tiles()
    assert tiles["Worst ratio"] == [
        f"{worst['ratio']:.3f}",
        f"its bound is {worst['bound']:.3f}",
        f"{worst['source']} → {worst['target']}",
    ]
    assert tiles["Nearest its bound"] == [
        f"{100 * tightest['ratio'] / tightest['bound']:.3g}%",
        f"ratio {tightest['ratio']:.3f} of {tightest['bound']:.3f}",
        f"{tightest['source']} → {tightest['target']}",
    ]
    shortest = f"shortest path {summary['shortest_path']['ratio']['mean']:.3f}"
    assert tiles["Mean ratio"][1:] == [shortest]

    sample = {"routes": 7, "routed_ratio": summary["shortest_path"]["ratio"] | {"mean": 1.5}}
    rewrite(folder / "summary.json", lambda summary: summary["shortest_path"].update(sample))
    report_again(folder)
    page.open(folder)
    assert page.tiles()["Mean ratio"][1:] == [f"on 7 of them 1.500, {shortest}"]


async def test_faults_are_marked_and_a_lost_packet_never_arrives(page):
    page.open(await faulty_run())
    page.choose("b", "c")
    page.find("#route-map").send_keys("-" * 4)
    page.wait_until_drawn()
    for on_map in ("#route-map", "#load-map"):
        assert [page.count(f"{on_map} .{fault}") for fault in ("dead", "paused", "cut")] == [1] * 3
    marks = [page.find(f"#route-map .{name}").rect for name in ("dead", "target")]
    middles = [(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) for box in marks]
    assert math.dist(*middles) < 1
    assert page.text("#route-title") == "From b to c (dead)"
    assert "Its bound would have been" in page.text("#route-outcome")
    assert page.count("#potential-chart .potential") == 1
    assert page.count("#potential-chart .bound") == 0
    assert "length to go" not in page.text("#potential-chart")
    assert "φ = " in page.text("#decision")
    assert ", then" not in page.text("#decision")
    page.find("#next").click()
    assert "at or on the way to c (dead): lost" in page.text("#decision")
    assert "φ" not in page.text("#decision")
    assert (page.count("#route-map .unsure"), page.count("#stepper .here")) == (1, 0)
    page.find("#find").send_keys("e")
    assert page.text("#load-note").endswith("It was paused.")


def test_a_folder_of_the_first_release_shows_its_faults_and_its_queueing(page):
    folder = Path(shutil.copytree(RELEASES[0] / "faulty-run", "run"))
    report_again(folder)
    page.open(folder)
    faults = "return [...firstGraph.faultOf].map(([v, fault]) => [firstGraph.ids[v], fault])"
    assert dict(page.evaluate(faults)) == {"2": "dead", "5": "paused"}
    assert page.count("#load-map .fault") == page.count("#load-faults .fault") == 3
    assert "delivered routes only" in page.tiles()["Mean ratio"]
    assert "Up to 56 packets were in flight" in page.text("#spreads-note")
    assert "Routes by latency with queueing" in page.text("#histograms")
    assert "latency with queueing (ms)" in page.text("#spreads")
    assert "alone" not in page.text("#spreads")

    lone = dict.fromkeys(("min", "mean", "median", "p99", "max"), 0.007)
    rewrite(folder / "summary.json", lambda s: s.update(window=1, lone_latency_seconds=lone))
    report_again(folder)
    page.open(folder)
    assert "queue" not in page.text("main")
    assert "latency, sent alone (ms)\t7\t7" in page.text("#spreads")


async def test_ids_stay_text(page):
    ids = ["</script><img src=x>", "<!--<script>", "\"'&amp;${data}", "שלום", "__proto__"]
    page.open(await simulated({vertex: (n, n * n % 5) for n, vertex in enumerate(ids)}))
    for source, target in pairwise(ids):
        page.choose(source, target)
        assert page.text("#route-title") == f"From {source} to {target}"
    assert page.evaluate("return [document.images.length, document.scripts.length]") == [0, 2]
    assert page.evaluate("return printable('a\\u202eb')") == "a\\u202eb"


async def test_one_vertex_and_no_routes(page):
    page.open(await simulated([(3, 4)]))
    assert page.text("#verdict") == "No packet was routed."
    assert not page.find("#stepper-parts").is_displayed()


async def test_an_older_folder_without_its_summary(page):
    make_old(folder := await simulated("grid:6", router="stateful"))
    report_again(folder)
    page.open(folder)
    assert "1 of " in page.text("#hop-heading")
    (folder / "summary.json").unlink()
    report_again(folder)
    page.open(folder)
    assert "Incomplete" in page.text("#notices")


async def test_a_route_through_a_vertex_that_joined_later(page):
    async with Cluster(build([(0, 0), (0.1, 2)]), backend="sim") as cluster:
        await cluster.measure([("0", "1")], out=(folder := Path("run")))
        await cluster.join("late", (0, 1))
        (folder / "routes.jsonl").write_text((await cluster.route("0", "1")).to_json() + "\n")
    rewrite(folder / "summary.json", lambda summary: summary.update(changes=["late joined"]))
    report_again(folder)
    page.open(folder)
    page.press("n")
    assert "late → 1" in page.text("#decision")
    assert "not on the map" in page.text("#route-outcome")
    assert "φ is not known" in page.text("#potential-note")
    assert "late joined" in page.text("#notices")


async def test_a_part_of_a_large_graph_shows_nothing_false(page, monkeypatch):
    page.open(folder := await simulated("uniform:400", 15))
    whole = page.situations()
    monkeypatch.setattr(maps, "_MOST_VERTICES", 50)
    monkeypatch.setattr(maps, "_EDGES_AROUND_ROUTES", 300)
    report_again(folder)
    page.open(folder)
    assert f"has {len(page_data(folder)['map']['backdrop'])} of the 400" in page.text("#kept")
    assert "φ = " in page.text("#decision")
    agreement = {
        part["potential"] and part["potential"] == full["potential"]
        for routes in zip(page.situations(), whole, strict=True)
        for part, full in zip(*routes, strict=True)
    }
    assert agreement == {True, None}
