"""What a scenario's recorder makes of packets whose fate is known."""

import json
import tracemalloc
from dataclasses import asdict, replace

import numpy as np
import pytest

import thetaroute
from thetaroute import InputError
from thetaroute._cluster.faults import NO_FAULTS, Faults
from thetaroute._results import summary_text
from thetaroute._results.columns import RouteColumns
from thetaroute._results.graph_history import read_graph_changes
from thetaroute._results.run_folder import _StoredRoute, read_lines, read_timeline
from thetaroute._results.scenario_records import (
    SCENARIO_FILES,
    LoggedEvent,
    TimelineRow,
    recovery_of,
)
from thetaroute._scenario import plots
from thetaroute._scenario.forecast import Forecast
from thetaroute._scenario.names import Names
from thetaroute._scenario.reader import load_scenario
from thetaroute._scenario.recorder import ScenarioRecorder
from thetaroute._scenario.schedule import make_schedule
from thetaroute._topology import edits
from thetaroute._topology.graph import Graph
from thetaroute._topology.topology import graph_of

GRAPH = graph_of(thetaroute.build({"a": (0, 0), "b": (1, 0.1), "c": (0.4, 1), "$d$": (2, 2)}))
ONE = RouteColumns.of([_StoredRoute("a", "b", "delivered", ["a", "b"], [1.0], 1.0, 1.0)])
HEADER = "second,sent,delivered,mean_ratio,latency_p50,latency_p99,control_messages\n"


def packets(times, failed=False, *, latency=0.002, ratio=1.25, status="lost", bound=np.nan):
    times = np.asarray(times, float)
    failed = np.broadcast_to(failed, times.shape)
    return replace(
        ONE.take(np.zeros(len(times), int)),
        sent_at=times,
        status=np.where(failed, status, "delivered").astype(object),
        ratio=np.where(failed, np.nan, ratio),
        latency_seconds=np.where(failed, np.nan, latency),
        bound=np.full(len(times), bound),
    )


def recorder_of(folder=None, **keys):
    scenario = load_scenario({"duration": "10s", "traffic": {"rate": 100}, **keys})
    schedule = make_schedule(scenario, GRAPH, 0)
    recorder = ScenarioRecorder(schedule, GRAPH, NO_FAULTS, folder)
    forecast = Forecast(GRAPH, NO_FAULTS, Names(GRAPH, scenario))
    for cue in scenario.cues:
        recorder.add_event(forecast.follow(cue), cue.at, GRAPH, forecast.faults)
    return recorder


def played(fails, folder=None, latency=0.002, **keys):
    recorder, times = recorder_of(folder, **keys), np.arange(1000) / 100
    recorder.add_routes(packets(times, fails(times), latency=latency))
    recorder.pace.add_lags(np.zeros(1000))
    result = recorder.finish()
    if folder:
        recorder.save_timeline()
    return result


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(plots, "save_plots", lambda *_: None)


KILL = {"at": "2s", "kill": "c"}
RESTART = {"at": "6s", "restart": "c"}


@pytest.mark.parametrize(
    ("fails", "recoveries"),
    [
        (lambda t: t < 0, [0, 0]),
        (lambda t: (t >= 2) & (t <= 3.5), [1.5, 0]),
        (lambda t: (t >= 2) & (t <= 6.25), [None, 0.25]),
        (lambda t: t >= 2, [None, None]),
        # A pause in the failures is no recovery.
        (lambda t: ((t >= 2) & (t < 2.5)) | ((t >= 3) & (t <= 3.5)), [1.5, 0]),
        # Nor is the lull after one of many bursts.
        (lambda t: (t >= 2) & (t % 1 < 0.3), [None, None]),
        # One packet in 70 keeps failing, though none does in the last half second.
        (lambda t: (t >= 2) & (np.arange(1000) % 70 == 40), [None, None]),
        # What the second event catches on its way is not the first one's doing.
        (lambda t: ((t >= 2) & (t <= 2.5)) | ((t >= 5.8) & (t <= 6.1)), [0.5, 0.1]),
    ],
)
def test_recovery_is_the_time_to_the_last_failure_if_failures_have_ended(fails, recoveries):
    result = played(fails, latency=0.2, events=[KILL, RESTART])
    assert [event.recovery_seconds for event in result.events] == pytest.approx(recoveries)


def test_events_at_one_time_share_their_aftermath():
    result = played(lambda t: (t >= 2) & (t <= 3), events=[KILL, {"at": "2s", "pause": "$d$"}])
    assert [(e.label, e.sent, e.failed, e.recovery_seconds) for e in result.events] == [
        ("kill c", 800, 101, 1),
        ("pause $d$", 800, 101, 1),
    ]


@pytest.mark.parametrize(
    ("latency", "restart_at", "sent", "failed", "words"),
    [
        (5, "6s", 400, 2, "not recovered"),  # Every packet could have met the restart.
        (0.002, "2.05s", 5, 0, "no loss"),
        (0.2, "6s", 400, 2, "no lasting loss"),
    ],
)
def test_an_event_counts_every_packet_until_the_next(latency, restart_at, sent, failed, words):
    events = [KILL, {**RESTART, "at": restart_at}]
    kill, restart = played(lambda t: (t > 5.975) & (t < 6), latency=latency, events=events).events
    assert (kill.sent, kill.failed, recovery_of(kill)) == (sent, failed, words)
    assert (restart.sent, restart.failed) == (800 - sent, 2 - failed)


def test_a_run_that_is_cut_short_judges_only_the_periods_that_were_over():
    expect = [
        {"delivered": "100%", "until": "2s"},
        {"delivered": "100%", "until": "3s"},
        {"delivered": "100%", "until": "5s"},
        {"delivered": "100%", "from": "8s"},
        {"recovery": "1s", "until": "3s"},
    ]
    recorder, times = recorder_of(events=KILL, expect=expect), np.arange(400) / 100
    recorder.add_routes(packets(times, times >= 2))
    recorder.close_before(4)
    result = recorder.finish(complete=False)
    assert [verdict.met for verdict in result.expectations] == [True, False, None, None, None]
    words = "Not judged: delivered at least 100% from 8 s; the run stopped too early."
    assert list(summary_text._expectations(result))[3] == words


def test_no_recovery_is_claimed_without_traffic():
    result = recorder_of(events=KILL, expect={"recovery": "5s"}).finish()
    assert (result.events[0].sent, result.events[0].recovery_seconds) == (0, None)
    assert not result.ok


@pytest.mark.parametrize(
    ("expect", "value", "words"),
    [
        ({"delivered": "90%"}, 0.9, "As expected: delivered at least 90%; it was 90%."),
        ({"delivered": "90.001%"}, 0.9, "NOT AS EXPECTED: delivered at least 90.001%; it was 90%."),
        ({"delivered": "100%", "from": "3s"}, 1, "As expected: delivered at least 100% from 3 s;"),
        ({"delivered": "1%", "from": "2s", "until": "3s"}, 0, "NOT AS EXPECTED"),
        ({"mean_ratio": 1.25}, 1.25, "As expected: mean_ratio at most 1.25; it was 1.25."),
        ({"max_ratio": 1.2}, 1.25, "NOT AS EXPECTED"),
        ({"max_ratio": 2, "from": "2s", "until": "3s"}, None, "NOT AS EXPECTED"),
        ({"latency_p99": "1ms"}, 0.002, "NOT AS EXPECTED: latency_p99 at most 1 ms; it was 2 ms."),
        ({"latency_p50": "3ms"}, 0.002, "As expected"),
        ({"recovery": "1s"}, 0.99, "As expected: recovery at most 1 s; it was 990 ms."),
        ({"recovery": "0.9s"}, 0.99, "NOT AS EXPECTED"),
    ],
)
def test_expectations_are_judged_on_their_own_period(expect, value, words):
    result = played(lambda t: (t >= 2) & (t < 3), events=KILL, expect=expect)
    assert result.expectations[0].value == pytest.approx(value)
    assert result.ok == words.startswith("As")
    assert next(summary_text._expectations(result)).startswith(words)


@pytest.mark.parametrize(
    ("route", "is_excused"),
    [
        ({"failed": True, "status": "lost", "bound": 2}, True),
        ({"failed": True, "status": "stuck"}, True),
        ({"failed": True, "status": "stuck", "bound": 2}, False),
        ({"failed": True, "status": "looped", "bound": 2}, False),
        ({"failed": True, "status": "error"}, False),
        ({"ratio": 2.5}, True),
        ({"ratio": 2.5, "bound": 2}, False),
    ],
)
def test_only_an_error_or_a_broken_bound_is_a_failure(route, is_excused):
    recorder = recorder_of()
    recorder.add_routes(packets(np.arange(8), **route))
    result = recorder.finish()
    assert (result.ok, result.failures) == (is_excused, 0 if is_excused else 8)
    assert len(result.first_failures) == (0 if is_excused else 5)


def test_the_text_says_by_how_much_the_pace_was_missed():
    recorder = recorder_of(mobility={"model": "waypoint", "speed": 0.1})
    recorder.pace.add_lags([0.5] * 400 + [1.5] * 400)
    for at in range(7):
        recorder.add_step(at, at + 0.3, GRAPH, NO_FAULTS)
    assert list(summary_text._pace(recorder.finish().pace)) == [
        "THE PACE WAS MISSED:",
        "  200 of 1,000 packets (20.0%) were never sent",
        "  packets were sent 1 s late on average, and 1.5 s at most",
        "  events and steps were up to 300 ms late",
        "  3 of 10 steps were skipped",
    ]
    assert played(lambda t: t < 0).pace.kept


@pytest.mark.parametrize(
    ("events", "wait"),
    [
        ([], 0.9),
        ([{"at": "0s", "impair": {"delay": "200ms", "jitter": "100ms"}}], 0.6),
        ([{"at": "0s", "impair": {"delay_per_length": "700ms"}}], 0.2),
        ([{"at": "0s", "pause": "c"}, {"at": "9.995s", "resume": "c"}], 0),
    ],
)
def test_latency_that_no_fault_explains_is_a_missed_pace(events, wait):
    pace = played(lambda t: t < 0, latency=np.arange(1000) // 100 / 10, events=events).pace
    assert (pace.max_wait_seconds, pace.kept) == (pytest.approx(wait), wait <= 0.25)
    words = f"  the vertices fell behind: packets waited {1000 * wait:g} ms on their way"
    assert any(line.startswith(words) for line in summary_text._pace(pace)) != pace.kept


def test_the_timeline_counts_a_packet_in_the_second_when_it_was_sent(tmp_path, no_plots):
    recorder = recorder_of(tmp_path, duration="3.5s")
    recorder.add_routes(packets([2.5, 0.0, 0.999], latency=[0.5, 0.25, 0.125], ratio=[1, 1, 2]))
    recorder.add_routes(packets([0.5], failed=True))
    recorder.close_before(2.4)
    recorder.add_routes(packets([2.4], failed=True))
    recorder.add_control_messages(0.2, 5)
    recorder.add_control_messages(0.9, 2)
    assert recorder.finish().control_messages == 7
    recorder.save_timeline()
    lines = "0,3,2,1.5,0.125,0.25,7\n1,0,0,,,,0\n2,2,1,1.0,0.5,0.5,0\n3,0,0,,,,0\n"
    assert (tmp_path / "timeline.csv").read_text() == HEADER + lines
    first, second, *_ = read_timeline(tmp_path)
    assert list(asdict(first).values()) == [0, 3, 2, 1.5, 0.125, 0.25, 7]
    assert second == TimelineRow(second=1, sent=0, delivered=0, control_messages=0)


def test_a_run_that_is_cut_short_has_no_rows_for_the_rest(tmp_path, no_plots):
    recorder = recorder_of(tmp_path)
    recorder.add_routes(packets([0.5, 1.5]))
    recorder.finish(complete=False)
    recorder.save_timeline()
    assert len(read_timeline(tmp_path)) == 2


def test_events_and_graphs_are_written_as_they_come(tmp_path):
    events = [KILL, {"at": "3s", "cut": ["b", "a"]}, {"at": "4s", "heal": "all"}]
    recorder = recorder_of(tmp_path, events=events)
    moved = Graph.build(GRAPH.kind, edits.with_positions(GRAPH.points, {"b": (3, 0)}))
    recorder.add_step(5, 5.25, moved, Faults(dead=frozenset("c")))
    assert [
        tuple(asdict(event).values())
        for event in read_lines(tmp_path / "events.jsonl", LoggedEvent)
    ] == [
        (2, 2, "kill", ("c",), ()),
        (3, 3, "cut", ("a", "b"), (("a", "b"),)),
        (4, 4, "heal", (), None),
        (5, 5.25, "step", ("b",), ()),
    ]
    assert json.loads((tmp_path / "events.jsonl").read_text().split("\n")[0])["format"] == 1
    assert [(c.at, c.dead, c.cut, c.positions) for c in read_graph_changes(tmp_path)] == [
        (2, ["c"], [], {}),
        (3, ["c"], [("a", "b")], {}),
        (4, ["c"], [], {}),
        (5.25, ["c"], [], {"b": (3, 0)}),
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "line 1: there is no column second"),
        (HEADER + "0,1,1,,,\n", "line 2: expected as many cells"),
        (HEADER + "0,1,1,,,,0\n1,1,1,nan,,,0\n", "line 3: mean_ratio cannot be 'nan'"),
        (HEADER + "0,-1,0,,,,0\n", "line 2: sent cannot be '-1'"),
        (HEADER + "0,1.5,0,,,,0\n", 'line 2: "sent" is not valid'),
        (HEADER + "0,1,2,,,,0\n", "line 2: more were delivered"),
    ],
)
def test_a_damaged_timeline_is_refused_by_line(tmp_path, content, cause):
    (tmp_path / "timeline.csv").write_text(content)
    with pytest.raises(InputError, match=f"timeline.csv: {cause}"):
        read_timeline(tmp_path)


def test_memory_does_not_grow_with_the_packets():
    def kept(seconds):
        recorder = recorder_of(duration=f"{seconds}s", expect={"delivered": "50%"})
        tracemalloc.start()
        try:
            for second in range(seconds):
                recorder.add_routes(packets(second + np.arange(11_000) / 11_000))
                recorder.close_before(second + 1)
            return tracemalloc.get_traced_memory()[0]
        finally:
            tracemalloc.stop()

    kept(6)  # What numpy sets up on first use is not counted.
    assert kept(60) - kept(6) < 54 * 11_000 / 4  # A quarter of a byte for each further packet.


def test_the_plots_name_each_event_and_its_recovery(tmp_path):
    events = [{"at": "2s", "kill": "$d$"}, {"at": "6s", "impair": {"loss": "50%"}}]
    played(lambda t: ((t >= 2) & (t <= 3.5)) | (t > 6), tmp_path, events=events)
    drawing = (tmp_path / "timeline.svg").read_text()
    assert "1. At 2.0 s, kill $d$ (recovered in 1.50 s)" in drawing
    assert "2. At 6.0 s, impair every link: loss 50% (not recovered)" in drawing
    assert "latency (ms)" in drawing
    assert "control messages" not in drawing
    assert (tmp_path / "timeline.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(("slowest", "scale"), [(0.02, "linear"), (1.5, "log"), (100, "log")])
def test_every_line_is_inside_its_panel(slowest, scale):
    rows = [
        TimelineRow(
            second=second,
            sent=100,
            delivered=100 - 70 * second,
            mean_ratio=1.1 + second,
            latency_p50=0.003,
            latency_p99=latency,
            control_messages=500 * second,
        )
        for second, latency in enumerate([0.007, slowest])
    ]
    result = replace(played(lambda t: t < 0), control_messages=500)
    panels = plots.plot(rows, result).axes
    assert [axes.get_yscale() for axes in panels] == ["linear", "linear", scale, "linear"]
    for axes in panels:
        bottom, top = axes.get_ylim()
        heights = np.concatenate([line.get_ydata() for line in axes.lines])
        assert bottom < heights.min() <= heights.max() < top


def test_a_run_folder_gives_the_result_back_and_a_plain_run_clears_it(tmp_path):
    scenario = {
        "duration": "3s",
        "traffic": {"rate": 5},
        "events": KILL,
        "expect": {"delivered": 0},
    }
    points, out = GRAPH.position_of, tmp_path / "run"
    result = thetaroute.run(points, scenario=scenario, backend="sim", out=out)
    assert thetaroute.load(out).scenario == result.scenario
    assert [row.sent for row in read_timeline(out)] == [5, 5, 5]
    assert "As expected: delivered at least 0%" in repr(result)
    thetaroute.run(points, backend="sim", out=out, overwrite=True)
    assert [name for name in SCENARIO_FILES if (out / name).exists()] == []
