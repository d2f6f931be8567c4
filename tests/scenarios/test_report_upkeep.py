"""Construction and repair in report.html. Every test also fails on anything in the console."""

import json
import shutil
from pathlib import Path

import pytest

from release import RELEASES
from support.in_process import invoke
from support.reports import page_data, rewrite
from thetaroute._cluster.config import ClusterConfig
from thetaroute._coordinator.coordinator import Coordinator
from thetaroute._description import RunDescription
from thetaroute._errors import InputError
from thetaroute._events.built_in import Cut, Kill, Pause
from thetaroute._report.page import report_again

pytestmark = pytest.mark.xdist_group("chromium")

RUN = Path("run")
MARKUP = "</script><img src=x>"


@pytest.fixture
def text(browser):
    """Opens the page when it is first asked for the text of an element."""

    def of(selector):
        if browser.current_url != (address := (RUN / "report.html").absolute().as_uri()):
            browser.get(address)
            browser.execute_script("document.querySelector('#hop-details').open = true")
        script = "const e = document.querySelector(arguments[0]); return !e.hidden && e.innerText"
        return browser.execute_script(script, selector)

    return of


async def damaged_run():
    """MARKUP is dead, 2 is paused, and 3 has died with a cut link. Some routes name them."""
    rows = (f"{name},{n % 4 + n / 17},{n // 4}\n" for n, name in enumerate([MARKUP, *range(1, 12)]))
    Path("points.csv").write_text("id,x,y\n" + "".join(rows))
    options = {"backend": "sim", "construction": "distributed", "timeout": 1}
    config = ClusterConfig.of(RunDescription.of(points="points.csv", **options))
    async with Coordinator(config) as cluster:
        for fault in (Kill.of(MARKUP), Pause.of("2")):
            await cluster.apply(fault)
            assert (await cluster.settle(30)).converged
        await cluster.apply(Cut.of("3", cluster.fleet.tables.neighbours("3")[0]))
        await cluster.apply(Kill.of("3"))
        assert (await cluster.settle(30)).converged
        pairs = [("1", MARKUP), (MARKUP, "1"), ("5", "2"), ("3", MARKUP), ("1", "11")]
        return await cluster.measure(pairs, out=RUN)


def plain_run(*options):
    result = invoke("run", "uniform:9", "--backend=sim", "--out=run", "--json", *options)
    return json.loads(result.stdout)


async def test_the_section_shows_the_summary_and_events_stay_text(text, browser):
    summary = await damaged_run()
    built, stored, tiles = (
        summary.construction,
        summary.upkeep.stored_bytes,
        text("#upkeep-figures"),
    )
    assert f"{built.seconds:g} virtual s" in tiles
    assert f"Its messages\n{built.messages:,}\n" in tiles
    assert f"Upkeep state\n{int(stored.mean + 0.5):,} B\n" in tiles
    assert "virtual, at 1 ms a link" in text("#upkeep-note")
    script = "return [...byId('repairs').rows].map((r) => [...r.cells].map((c) => c.innerText))"
    head, *rows = browser.execute_script(script)
    assert head[1] == "virtual seconds"
    assert MARKUP in rows[0][0]
    assert browser.find_elements("css selector", "img") == []
    for row, repair in zip(rows, summary.repairs, strict=True):
        counts = repair.messages, repair.vertices_changed, repair.vertices_touched, repair.max_hops
        unfinished = [] if repair.converged else ["Not converged: the figures are so far."]
        assert row[0].splitlines() == [*repair.events, *unfinished]
        assert row[2:6] == ["\N{EN DASH}" if n is None else f"{n:,}" for n in counts]
        assert float(row[1]) == pytest.approx(repair.seconds, rel=0.01)
    assert float(rows[0][6]) == pytest.approx(summary.repairs[0].max_distance, rel=0.01)


async def test_vertices_that_have_left_the_graph_are_named_and_not_drawn(text, browser):
    summary = await damaged_run()
    drawn = {vertex["id"] for vertex in json.loads((RUN / "topology.json").read_text())["vertices"]}
    assert (summary.dead, summary.paused, len(summary.cut)) == (("3", MARKUP), ("2",), 1)
    assert drawn.isdisjoint({MARKUP, "2", "3"})
    written = (RUN / "report.html").read_bytes()
    report_again(RUN)
    assert (RUN / "report.html").read_bytes() == written

    assert text("#verdict").startswith("FAILED: 1 of 5 routes delivered")
    assert text("#load-faults").startswith("Dead or paused vertices that were not in the graph")
    assert browser.find_elements("css selector", ".fault") == []
    notes = {}
    for number in range(1, 6):
        script = "byId('routes').value = arguments[0]; byId('routes').onchange()"
        browser.execute_script(script, number)
        for button in ("next", "follow", "next", "follow"):
            browser.execute_script("byId(arguments[0]).click()", button)
        notes[text("#route-title")] = text("#potential-note")
    assert len(notes) == 5
    assert "not in the graph" in notes[f"From 3 (dead) to {MARKUP} (dead)"]
    assert "not in the graph" in notes["From 5 to 2 (paused)"]


def test_many_long_repairs_leave_the_page_small(text):
    plain_run("--construction=distributed")
    events = ["\N{SNAKE}" * 5_000] * 4 + ["\ud800"] * 996
    repairs = [{"converged": False, "events": events, "unknown": "x" * 20_000}] * 101
    rewrite(RUN / "summary.json", lambda s: s.update(repairs=repairs, simulated=False))
    assert report_again(RUN).bytes < 1_300_000
    assert text("#repairs").count("and 997 more\nNot converged") == 100
    assert "the last 100 of 101" in text("#upkeep-note")
    assert "virtual" not in text("#upkeep")


def test_failure_detection_alone_has_no_cold_start(text):
    plain_run("--detect-failures", "--heartbeat=2")
    assert "heartbeats 2 s apart" in text("#upkeep")
    assert "Nothing has needed repair" in text("#upkeep")
    assert "Cold start" not in text("#upkeep")


def test_a_released_folder_has_no_such_section(text):
    shutil.copytree(RELEASES[0] / "faulty-run", RUN)
    report_again(RUN)
    assert text("#upkeep") is False
    assert "at the start or the end of the run" in text("#load-faults")


def test_a_central_run_has_no_such_section():
    plain_run()
    assert page_data(RUN)["upkeep"] is None


@pytest.mark.parametrize(
    "damage", [{"construction": {"seconds": 1}}, {"upkeep": []}, {"repairs": [{"events": [7]}]}]
)
def test_a_damaged_field_is_named(damage):
    plain_run("--construction=distributed")
    rewrite(RUN / "summary.json", lambda summary: summary.update(damage))
    with pytest.raises(InputError, match=f'"{next(iter(damage))}" is not valid'):
        report_again(RUN)
