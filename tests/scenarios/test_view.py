"""`thetaroute view` in Chromium, on one real cluster whose vertices build their own graph.

Each test leaves every vertex alive and every link sound, but may leave them in other places.
"""

import math
import re
import signal
import socket
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, build_opener

import aiohttp
import psutil
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.common.actions.pointer_input import PointerInput

from support.live import LivePage, named_cluster, serving
from support.processes import ask, thetaroute, wait_for
from thetaroute import build

pytestmark = pytest.mark.xdist_group("chromium")

MARKUP = "<img src=x onerror=alert(1)>"
POINTS = {
    "sw": (0, 0.2), "s": (5, 0), "se": (10, 0.7), "w": (0.4, 5), "hub": (5.2, 4.6), "e": (9.5, 5.5),
    "nw": (1, 9.4), "007": (4.4, 10), "ne": (9.9, 9.7), "a": (2.8, 2.6), "b": (7.6, 2.9),
    MARKUP: (7, 7.6),
}  # fmt: skip
OPACITIES = """
const { map } = live.scene;
const canvas = map.element.firstChild;
const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
const pixels = arguments[0].map((point) => map.project(point).map(Math.floor));
return pixels.map(([x, y]) => data[4 * (y * width + x) + 3]);
"""
SILENT_VERTICES = """
const ask = live.connection.ask.bind(live.connection);
Object.assign(window, { inspections: 0, refusal: null });
live.connection.ask = async (request, fields) => {
  if (request === "inspect") return new Promise(() => inspections++);
  if (request !== "watch" || !refusal) return ask(request, fields);
  const error = new Error(refusal);
  refusal = null;
  throw error;
};
"""
UNPAINTED_REPAIR = """
const repairs = new live.scene.repairs.constructor(live.scene.map, live.reports);
const now = performance.now();
const emptiness = [{ lost: [[0, 1]], gained: [[0, 2]] }, {}].map((changes, minute) => {
  performance.now = () => now + 60_000 * minute;
  repairs.add(changes, [[0, 1]].slice(minute), { atOnce: true });
  return repairs.isEmpty;
});
delete performance.now;
return emptiness;
"""


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    points = write_points(tmp_path_factory.mktemp("view") / "points.csv", POINTS)
    with (
        named_cluster(points, "--construction", "distributed", "--heartbeat", 3) as home,
        serving("--no-open") as (url, _),
    ):
        yield home, url


@pytest.fixture
def url(served, monkeypatch):
    monkeypatch.setenv("THETAROUTE_HOME", served[0])
    return served[1]


@pytest.fixture
def page(browser, url):
    (page := LivePage(browser)).open(url)
    wait_for_the_graph_of(page, page.positions())
    return page


def write_points(path, points):
    path.write_text("id,x,y\n" + "".join(f"{v},{x},{y}\n" for v, (x, y) in points.items()))
    return path


def wait_for_the_graph_of(page, points):
    edges = set(map(frozenset, build(write_points(Path("expected.csv"), points)).edges))
    wait_for(lambda: page.links() == [edges, set()])
    return edges


def without(points, vertex):
    return {v: position for v, position in points.items() if v != vertex}


def wait_for_event(page, words):
    page.wait_for_text("#events", words)


def test_two_clicks_send_a_packet_whose_route_can_be_stepped_through(page):
    assert ask("settle")["converged"]
    expected = ask("route", "sw", "ne")
    page.click_vertex("sw")
    page.click_vertex("ne")
    page.wait_for_text("#route-outcome", f"Delivered in {len(expected['rules'])} hops")
    page.find("#hop-details summary").click()
    for vertex, rule in zip(expected["path"][1:], expected["rules"], strict=True):
        page.wait_until_drawn()
        assert vertex in page.text("#hop-sentence")
        assert rule in page.text("#decision")
        assert page.count("#map .cone") == 3
        page.find("#next").click()


def test_one_click_shows_what_a_vertex_knows_and_its_ids_stay_text(page):
    held = ask("inspect", MARKUP)
    page.click_vertex(MARKUP)
    page.wait_for_text("#inspector", f"{held['table_bytes']} bytes")
    assert page.text("#inspector h2") == f"Vertex {MARKUP}"
    rows = page.evaluate("return [...document.querySelectorAll('td bdi')].map((e) => e.innerText)")
    assert rows == [neighbour["id"] for neighbour in held["neighbours"]]
    assert page.count("main img") == 0

    def shows_what_it_stores():  # A seed learns of one more vertex with a heartbeat.
        stored = [v["id"] for v in ask("inspect", MARKUP)["stored"]]
        page.wait_until_drawn()
        opacities = dict(zip(points, page.evaluate(OPACITIES, [*points.values()]), strict=True))
        bright = {v for v in points if opacities[v] == 255}
        is_listed = page.text("#inspector dl").endswith(f"For repairs\n{', '.join(stored)}")
        return is_listed and bright == {MARKUP, *rows, *stored} < points.keys()

    points = page.positions()
    wait_for(shows_what_it_stores)


def test_a_silent_vertex_is_asked_once_and_a_refused_frame_is_asked_for_again(page):
    page.evaluate(SILENT_VERTICES)
    page.click_vertex("sw")
    for x in (0.1, 0):
        ask("move", "sw", x, 0.2)
        wait_for(lambda x=x: page.positions()["sw"][0] == x)
    assert page.evaluate("return inspections") == 1

    page.evaluate("window.refusal = 'not now'")
    page.wait_for("refusal === null && document.getElementById('notice').hidden")
    page.wait_until_it_is("live")
    assert page.evaluate("return document.getElementById('notice').textContent") == "Not now"


def test_a_page_that_is_never_painted_forgets_old_repairs(page):
    assert page.evaluate(UNPAINTED_REPAIR) == [False, True]


def test_the_neighbours_of_a_killed_vertex_mend_the_graph_as_build_makes_it(page):
    points, (before, _) = page.positions(), page.links()
    page.click_vertex("hub")
    page.find("#kill").click()
    assert wait_for_the_graph_of(page, without(points, "hub")) - before
    wait_for_event(page, "hub died")
    page.wait_for_text("#repair", "Repaired")
    page.wait_for("live.scene.repairs.isEmpty")  # No new link is still left off the map.
    page.wait_for("document.querySelector('#map .fault.dead')")
    assert [v["id"] for v in ask("status")["vertices"] if not v["alive"]] == ["hub"]

    page.click_vertex("hub")
    page.wait_for_text("#inspector", "signal 9")
    page.find("#restart").click()
    assert wait_for_the_graph_of(page, points) == before


def test_a_vertex_is_dragged_added_and_removed(page):
    before, _ = page.links()
    page.drag(page.positions()["a"], (2.6, 5), (2.5, 7.3))
    wait_for(lambda: math.dist(page.positions()["a"], (2.5, 7.3)) < 0.05)
    held = ask("inspect", "a")
    assert (held["x"], held["y"]) == page.positions()["a"]
    moved = page.positions()
    assert wait_for_the_graph_of(page, moved) != before

    page.find("#add").click()
    page.click_at((3, 2))
    wait_for_event(page, "12 joined")
    assert math.dist(page.positions()["12"], (3, 2)) < 0.05
    wait_for_the_graph_of(page, page.positions())
    page.wait_for("document.getElementById('new-vertex').hidden")
    page.click_vertex("12")
    page.find("#leave").click()
    wait_for_event(page, "12 left")
    wait_for_the_graph_of(page, moved)


@pytest.mark.thorough
def test_a_link_is_cut_by_a_click_and_the_command_line_heals_it(page):
    points = page.positions()
    page.click_at([(p + q) / 2 for p, q in zip(points["se"], points["e"], strict=True)])
    page.find("#cut").click()
    page.wait_for("document.querySelector('#map .fault.cut')")
    assert ask("status")["faults"] == ["the link between 'e' and 'se' is cut"]
    ask("fault", "heal")
    wait_for_event(page, "healed")
    wait_for_the_graph_of(page, points)


@pytest.mark.thorough
def test_the_keyboard_alone_picks_pauses_and_resumes_a_vertex(page):
    def press_button(name):
        while page.browser.switch_to.active_element.text != name:
            page.press(Keys.TAB)
        page.press(Keys.ENTER)

    points = page.positions()
    page.press("/", "007", Keys.ENTER)
    press_button("Pause")
    wait_for_event(page, "007 paused")
    page.wait_for("document.querySelector('#map .fault.paused')")
    assert ask("status")["faults"] == ["vertex '007' is paused"]
    page.press("/", "007", Keys.ENTER)
    press_button("Resume")
    wait_for_event(page, "007 resumed")
    wait_for_the_graph_of(page, points)

    page.press("/", "7", Keys.ENTER)
    page.wait_for_text("#notice", "No vertex has the id")
    page.find("#find-id").clear()
    page.find("#find-id").send_keys("007", Keys.ENTER)
    ActionChains(page.browser).key_down(Keys.SHIFT).send_keys(Keys.LEFT).key_up(
        Keys.SHIFT
    ).perform()
    page.press(Keys.ENTER)
    page.wait_for_text("#route-title", "From 007 to nw")


@pytest.mark.thorough
def test_traffic_is_drawn_and_charted_and_outlasts_a_broken_connection(page):
    def wait_for_packets():
        page.wait_for("!live.scene.packets.isEmpty")

    page.set_traffic(4)
    wait_for_packets()
    page.wait_for_text("#charts figure:nth-child(1) b", "100%")
    page.wait_for_text("#charts figure:nth-child(2) b", "1.")
    page.wait_for_text("#charts figure:nth-child(3) b", "ms")

    page.evaluate("(window.broken = live.connection.socket).close()")
    page.wait_for("live.connection.socket !== window.broken")
    page.wait_until_it_is("live")
    ended = ask("inspect", "hub")["packets_ended"]
    wait_for(lambda: ask("inspect", "hub")["packets_ended"] > ended)


@pytest.mark.thorough
def test_a_scenario_shows_as_it_is_played(page):
    points = page.positions()
    Path("plan.yaml").write_text(
        "duration: 1s\ntraffic: [{rate: 20}]\n"
        "events: [{at: 0.5s, kill: b}]\nexpect: {delivered: 0%}"
    )
    ask("play", "plan.yaml")
    wait_for_event(page, "b died")
    wait_for_the_graph_of(page, without(points, "b"))
    page.wait_for("document.querySelector('#charts .series:not(.second)').getAttribute('d')")
    ask("fault", "restart", "b")
    wait_for_event(page, "b restarted")


@pytest.mark.parametrize(("width", "height"), [(1280, 720), (390, 844), (360, 740)])
def test_the_map_and_its_controls_fit(page, width, height):
    page.resize(width, height)
    page.click_vertex("sw")
    page.click_vertex(MARKUP)
    page.wait_for_text("#route-outcome", "Delivered")
    assert page.evaluate("return document.documentElement.scrollWidth") == width
    wanted = "#map, #tools *" + (", figure, #events" if width > height else "")
    if (width, height) != (360, 740):
        wanted += ", #route-controls *, #hop-sentence"
    boxes = page.evaluate(
        "return [...document.querySelectorAll(arguments[0])].map((e) => e.getBoundingClientRect())",
        wanted,
    )
    assert max(box["right"] for box in boxes) <= width
    assert max(box["bottom"] for box in boxes) <= height


def test_an_unsteady_tap_picks_a_vertex_and_the_keyboard_goes_on_from_it(page):
    points = page.positions()
    x, y = page.pixel(points["hub"])
    finger = ActionBuilder(page.browser, mouse=PointerInput("touch", "finger"), duration=0)
    finger.pointer_action.move_to_location(x, y).pointer_down()
    finger.pointer_action.move_to_location(x + 7, y).pointer_up()
    finger.perform()
    page.wait_for_text("#inspector h2", "Vertex hub")
    assert page.positions() == points
    assert page.evaluate("return live.reports.graph.ids[live.scene.map.cursor]") == "hub"


def test_a_vertex_is_found_by_the_beginning_of_its_name_in_any_case(page):
    page.press("/", "n", Keys.ENTER)
    page.wait_for_text("#notice", "2 ids begin with “n”.")
    page.press("00", Keys.ENTER)
    page.wait_for_text("#notice", "No vertex has the id “00”.")
    for typed, vertex in (("S", "s"), ("<IMG", MARKUP)):
        page.press(Keys.ESCAPE)
        page.find("#find-id").clear()
        page.find("#find-id").send_keys(typed, Keys.ENTER)
        assert page.text("#inspector h2") == f"Vertex {vertex}"


def test_long_ids_that_differ_at_the_end_are_shortened_to_different_names(page):
    script = "return import('./drawing/text.js').then((t) => t.shortened(arguments[0], 9))"
    names = [
        page.evaluate(script, v) for v in ("sensor_north_001", "sensor_north_002", "sensor_003")
    ]
    assert names == ["sensor…001", "sensor…002", "sensor_003"]


def test_the_choice_of_colours_outlasts_the_page(page, url):
    for count in (1, 0):
        page.find("#theme").click()
        page.open(url)
        assert page.count(":root.light") == page.count("#theme[aria-pressed=true]") == count


async def test_the_server_needs_the_secret_and_its_own_host_and_origin(url):
    address = urlsplit(url)
    own = f"http://{address.netloc}"
    async with aiohttp.ClientSession() as session:

        async def status(path, **headers):
            async with session.get(own + path, headers=headers) as response:
                return response.status

        assert await status(address.path) == await status(address.path + "drawing/map.js") == 200
        assert await status(address.path, Host=f"localhost:{address.port}") == 200
        for path in ("/", "/main.js", "/socket", address.path[:-2] + "/", address.path.swapcase()):
            assert await status(path) == 403
        assert await status(address.path, Host=f"elsewhere.invalid:{address.port}") == 403
        assert await status(address.path, Origin="http://elsewhere.invalid") == 403
        assert await status(address.path + "..%2Fserver.py") == 404
        for origin in (None, "null", "http://elsewhere.invalid", "http://127.0.0.1"):
            with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                await session.ws_connect(url + "socket", origin=origin)


def test_malformed_requests_print_nothing(url):
    requests = [
        b"hello\r\n\r\n",
        b"\x16\x03\x01\x02\x00\x01\x00\r\n\r\n",  # A browser that was given https://.
        b"GET / HTTP/1.1\r\nno colon\r\n\r\n",
        b"GET /" + b"a" * 10_000 + b" HTTP/1.1\r\n\r\n",
        b"GET http://[ HTTP/1.1\r\nHost: a\r\n\r\n",
        b"GET http://a:b/ HTTP/1.1\r\nHost: a\r\n\r\n",
        b"POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n",
        b"POST / HTTP/1.1\r\nHost: a\r\nContent-Encoding: gzip\r\nContent-Length: 2\r\n\r\nno",
    ]
    with serving("--no-open") as (address, view):
        for request in requests:
            with socket.create_connection(("127.0.0.1", urlsplit(address).port), 10) as connection:
                connection.sendall(request)
                connection.shutdown(socket.SHUT_WR)
                while connection.recv(2**16):
                    pass
        assert build_opener(ProxyHandler({})).open(address).status == 200
        view.terminate()
        assert view.stderr.read() == "thetaroute: interrupted\n"


async def test_a_page_can_ask_for_nothing_but_what_its_controls_do(url):
    async with (
        aiohttp.ClientSession() as session,
        session.ws_connect(url + "socket", origin=f"http://{urlsplit(url).netloc}") as connection,
    ):
        for body, complaint in (
            ({"request": "measure", "pairs": 1, "pair_lines": None, "out": "run"}, "malformed"),
            ({"request": "fault", "kind": "kill", "vertices": []}, "malformed"),
            ({"request": "fault", "kind": "impair", "vertices": [None, None]}, "malformed"),
            ({"request": "fault", "kind": "leave", "vertices": ["a"]}, "malformed"),
            ({"request": "change", "kind": "kill", "vertex": "a"}, "malformed"),
            ({"request": "change", "kind": "move", "vertex": "a"}, "malformed"),
            ({"request": "traffic", "rate": 10**9}, "malformed"),
            ({"request": "traffic", "rate": 1e-320}, "malformed"),
            ({"request": "inspect", "vertex": "nobody"}, "no vertex has the id 'nobody'"),
        ):
            await connection.send_json({"number": 7, "body": body})
            assert complaint in (await connection.receive_json())["error"]
        await connection.send_str("no message")
        assert (await connection.receive()).type == aiohttp.WSMsgType.CLOSE


def test_a_missing_cluster_or_a_taken_port_is_named(url):
    for options, complaint in (
        (["--name", "absent"], "there is no cluster named 'absent'"),
        (["--port", urlsplit(url).port], "Address already in use; choose another --port"),
        (["--port", 70_000], "--port must be a whole number from 0 to 65,535"),
    ):
        result = thetaroute("view", "--no-open", *options)
        assert (result.returncode, result.stdout) == (2, "")
        assert complaint in result.stderr


@pytest.mark.thorough
def test_the_browser_gets_an_address_that_works_once_and_ctrl_c_leaves_the_cluster_up(
    browser, url, monkeypatch
):
    opener = Path("opener").absolute()
    opener.write_text(f'#!/bin/sh\necho "$1" > {opener}.new && mv {opener}.new {opener}.url\n')
    opener.chmod(0o700)
    monkeypatch.setenv("BROWSER", str(opener))
    page = LivePage(browser)
    with serving() as (second_url, view):
        listening = [each.laddr.ip for each in psutil.Process(view.pid).net_connections("tcp")]
        assert listening == ["127.0.0.1"]
        wait_for(opener.with_suffix(".url").exists)
        given = opener.with_suffix(".url").read_text().strip()
        page.open(given)
        assert browser.current_url == second_url != given
        with pytest.raises(HTTPError, match="403"):
            build_opener(ProxyHandler({})).open(given)
        view.send_signal(signal.SIGINT)
        assert view.wait() == 130
    page.wait_for_text("#notice", "The cluster is still up")
    assert all(vertex["alive"] for vertex in ask("status")["vertices"])


@pytest.mark.thorough
def test_a_central_cluster_of_another_kind_shows_until_it_is_taken_down(browser, sandbox):
    page, points = LivePage(browser), write_points(Path("points.csv"), POINTS)
    edges = set(map(frozenset, build(points, graph="delaunay").edges))
    ask("up", points, "--graph", "delaunay", "--backend", "sim")
    with serving("--no-open") as (url, view):
        page.open(url)
        assert page.links() == [edges, set()]
        page.click_vertex("sw")
        page.click_vertex("ne")
        page.wait_for_text("#route-outcome", "Delivered")
        ask("fault", "restart", "e")
        wait_for_event(page, "e restarted")
        ask("fault", "kill", "hub")
        stale = {edge for edge in edges if "hub" in edge}
        wait_for(lambda: page.links() == [edges - stale, stale])
        ask("down")
        assert view.wait() == 0
    page.wait_until_it_is("gone")
    assert page.text("#notice") == "Cluster 'default' was taken down."
    assert sandbox.leftovers() == []


@pytest.mark.thorough
def test_an_input_in_degrees_is_shown_in_metres(browser, sandbox):
    page = LivePage(browser)
    Path("towns.csv").write_text("name,lat,lon\nsouth,52,5\nnorth,52.5,5\n")
    ask("up", "towns.csv", "--backend", "sim")
    with serving("--no-open") as (url, _):
        page.open(url)
        page.click_vertex("south")
        page.wait_for_text("#inspector table", "55,636\xa0m")
        assert re.search(r"It is at \(\S+, -278\d\d\) m,", page.text("#inspector"))
        page.click_vertex("north")
        page.wait_for_text("#hop-heading", "55,636\xa0m from the target")
        page.find("#add").click()
        assert "in m on the map, not in degrees" in page.text("#new-vertex")
        ask("down")


@pytest.mark.thorough
def test_the_page_says_when_the_coordinator_is_stopped_and_when_it_has_died(browser, sandbox):
    page = LivePage(browser)
    coordinator = psutil.Process(ask("up", "grid:4", "--backend", "sim")["pid"])
    with serving("--no-open") as (url, view):
        page.open(url)
        coordinator.suspend()
        page.wait_until_it_is("the cluster is not answering")
        coordinator.resume()
        page.wait_until_it_is("live")
        coordinator.kill()
        assert view.wait() == 3
    page.wait_for_text("#notice", "The coordinator of cluster 'default' has died")
