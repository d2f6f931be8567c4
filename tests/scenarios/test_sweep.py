"""`thetaroute sweep`"""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from scipy import stats

from support.in_process import invoke
from support.processes import wait_for
from support.tables import read_table
from thetaroute import build
from thetaroute._studies.sweep import measure_run, plots
from thetaroute._studies.sweep.folder import SweepFolder
from thetaroute._studies.sweep.plan import _items
from thetaroute._studies.sweep.tables import means_of

OUT = Path("out")
GREEDY = """
import math

def route(table, target, state):
    return min(table.neighbours, key=lambda v: math.dist(v.position, target)), None, "near"
"""
# While the file `hold` exists, a worker that has finished the first size waits in the second.
HELD = f"""{GREEDY}
import os, time
from pathlib import Path

while Path("hold").exists() and list(Path("out/finished-runs").glob("*.json")):
    Path(f"held-{{os.getpid()}}").touch()
    time.sleep(0.01)
"""


def sweep(line, status=0):
    result = invoke("sweep", "--out", "out", *line.split())
    assert result.exit_code == status, result.output
    return result


def finished():
    return {path: path.stat().st_mtime_ns for path in OUT.glob("finished-runs/*")}


@pytest.fixture
def _no_plots(monkeypatch):
    monkeypatch.setattr(plots, "save_sweep_plots", lambda *_: None)


@pytest.fixture
def _quickly(monkeypatch, _no_plots):
    """For tests that are about neither plots nor workers, which take a second each."""

    async def in_this_process(waiting, _jobs, keep):
        for run in waiting:
            keep(run, await measure_run(run))

    monkeypatch.setattr("thetaroute._studies.sweep._simulate_all", in_this_process)


@pytest.mark.thorough
def test_real_and_simulated_runs_agree_and_share_a_folder_and_its_plots(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(plots, "save_sweep_plots", lambda *_: None)
        sweep("--sizes 8 --seeds 4 --pairs 30")
    sweep("--sizes 8,16 --seeds 4-5 --pairs 30 --backend sim")

    real, simulated = (
        row for row in read_table(OUT / "runs.csv") if (row["vertices"], row["seed"]) == ("8", "4")
    )
    assert (real["simulated"], simulated["simulated"]) == ("false", "true")
    assert float(real["mean_ratio"]) == pytest.approx(float(simulated["mean_ratio"]))
    assert (real["routes"], real["full_table_entries"], real["format"]) == ("30", "7", "1")
    words = {text.text for text in ElementTree.parse(OUT / "sweep.svg").findall(".//{*}text")}
    assert {"filled: real processes", "hollow: simulated", "95% interval, 2 seeds"} <= words
    assert [pdf.read_bytes()[:4] for pdf in OUT.glob("*.pdf")] == [b"%PDF"] * 8
    (axes,) = plots.plot_means(means_of(SweepFolder(OUT).rows), ["ratio"]).axes
    marks = [line for line in axes.lines if line.get_marker()]
    hollow = {line.get_markerfacecolor() == "white": list(line.get_xdata()) for line in marks}
    assert hollow == {True: [8, 16], False: [8]}


@pytest.mark.usefixtures("_quickly")
def test_every_fitting_combination_is_run_and_averaged():
    result = sweep(
        "--sizes 30 --graphs half,g9 --routers greedy,g9 --pairs 200 --backend sim --json"
    )
    runs = json.loads(result.stdout)["runs"]
    assert [(run["graph"], run["router"], run["seed"]) for run in runs] == [
        (*pair, seed)
        for pair in (("g9", "g9"), ("g9", "greedy"), ("half", "greedy"))
        for seed in range(3)
    ]
    assert "do not fit a graph: g9 on half\n" in result.stderr
    assert min(run["delivery_rate"] for run in runs) < 1  # And yet the status is 0.
    ratios = [run["mean_ratio"] for run in runs[:3]]
    mean = next(row for row in read_table(OUT / "means.csv") if row["measure"] == "mean_ratio")
    interval = stats.ttest_1samp(ratios, 0).confidence_interval(0.95)
    assert (float(mean["low"]), float(mean["high"])) == pytest.approx(interval)
    assert float(mean["largest"]) == max(ratios)


@pytest.mark.usefixtures("_quickly")
@pytest.mark.parametrize(
    ("ending", "cause"),
    [("route.bound = 1.01", "is over the bound 1.01"), ("del math", "NameError")],
)
def test_a_broken_promise_or_a_crash_is_a_failure_even_when_resumed(ending, cause):
    Path("mine.py").write_text(GREEDY + ending)
    for _ in range(2):
        assert cause in sweep("grid:9 --router mine.py:route --seeds 0 --backend sim", 1).stdout


@pytest.mark.usefixtures("_quickly")
def test_files_are_read_with_the_reading_options_and_their_names_stay_text():
    Path("=a.csv").write_text("p,q,r\n9,0,0\n9,1,0.2\n9,0.3,1\n")
    sweep("=a.csv grid:1 --x q --y r --id none --seeds 0 --backend sim")
    file, single = read_table(OUT / "runs.csv")
    assert (file["input"], file["delivered"]) == (" =a.csv", "6")
    assert (single["routes"], single["mean_ratio"]) == ("0", "")


@pytest.mark.usefixtures("_quickly")
def test_a_folder_of_other_settings_is_refused_and_left_alone():
    Path("mine.py").write_text(GREEDY)
    Path("a.csv").write_text("x,y\n0,0\n1,0.2\n")
    line = "a.csv --router mine.py:route --backend sim --pairs 2"
    sweep(line)
    before = finished()
    assert "--pairs was 2, and not 3" in sweep(f"{line} --pairs 3", 2).stderr
    Path("mine.py").write_text(GREEDY.replace("min", "max"))
    assert "the router mine.py:route was different" in sweep(line, 2).stderr
    Path("a.csv").write_text("x,y\n0,0\n1,0.3\n")
    assert "the input a.csv was different" in sweep(line, 2).stderr
    assert "holds no sweep" in sweep(f"{line} --out .", 2).stderr
    assert finished() == before


@pytest.mark.usefixtures("_quickly")
def test_a_damaged_run_is_measured_again_and_a_draft_is_removed():
    sweep(line := "grid:4 --backend sim --json")
    min(finished()).write_text('{"format": 1, "sett')
    (OUT / "finished-runs/.thetaroute-0123456789abcdef").touch()
    result = sweep(line)
    assert "is damaged" in result.stderr
    assert (json.loads(result.stdout)["measured"], len(finished())) == (1, 3)


@pytest.mark.usefixtures("_quickly")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "SIGKILL"])
def test_an_interrupted_sweep_leaves_no_worker_and_resumes(sandbox, number):
    Path("held.py").write_text(HELD)
    Path("hold").touch()
    line = "--sizes 5,6 --router held.py:route --seeds 0 --backend sim --jobs 1"
    process = sandbox.start("sweep", "--out", "out", *line.split())
    wait_for(lambda: list(Path().glob("held-*")))
    assert "another sweep is running there" in sweep("grid:4 --backend sim", 2).stderr
    process.send_signal(number)
    _, errors = process.communicate(timeout=20)  # A worker that lived would keep this pipe open.
    wait_for(lambda: not sandbox.leftovers())
    if number == signal.SIGINT:
        assert process.returncode == 130
        assert "1 of 2 runs are kept" in errors
    else:
        assert errors == ""

    before = finished()
    Path("hold").unlink()
    assert "of which 1 had finished before" in sweep(line).stdout
    assert before.items() < finished().items()
    assert [row["vertices"] for row in read_table(OUT / "runs.csv")] == ["5", "6"]


@pytest.mark.usefixtures("_no_plots")
def test_each_core_has_a_worker_and_a_routers_chatter_stays_out_of_the_result():
    chatter = "import os\nopen(f'pid-{os.getpid()}', 'w').close()\nprint('hello')"
    Path("mine.py").write_text(GREEDY + chatter)
    result = sweep("grid:4 --router mine.py:route --seeds 0-1 --backend sim --json")
    assert json.loads(result.stdout)["measured"] == 2
    workers = {path.name for path in Path().glob("pid-*")} - {f"pid-{os.getpid()}"}
    assert len(workers) == min(2, len(os.sched_getaffinity(0)))


@pytest.mark.parametrize(
    ("end", "cause"),
    [("_exit(7)", "exited with status 7"), ("kill(os.getpid(), 9)", "was killed by signal 9")],
)
def test_a_worker_that_dies_is_reported_with_its_run(end, cause):
    Path("mine.py").write_text(f"import os\nroute = lambda table, target, state: os.{end}\n")
    errors = sweep("grid:4 --router mine.py:route --seeds 0 --backend sim", 3).stderr
    assert f"grid:4, half, mine.py:route, seed 0: its worker {cause}" in errors


def test_workers_import_neither_the_users_script_nor_modules_of_the_working_folder(sandbox):
    Path("random.py").write_text("raise SystemExit('this is not the library')")
    Path("scripts").mkdir()
    script = "import thetaroute\nprint(len(thetaroute.sweep('grid:4', backend='sim').runs))"
    Path("scripts/unguarded.py").write_text(script)
    process = sandbox.start("scripts/unguarded.py", command=[sys.executable])
    assert process.communicate(timeout=120) == ("3\n", "")
    wait_for(lambda: not sandbox.leftovers())


@pytest.mark.parametrize("closing", [">&-", "2>&-"])
def test_workers_run_although_a_stream_is_closed(closing):
    script = "import thetaroute; assert thetaroute.sweep('grid:4', seeds=0, backend='sim').runs"
    subprocess.run(["sh", "-c", f'"$0" -c "$1" {closing}', sys.executable, script], check=True)


def test_ctrl_c_while_a_worker_starts_prints_no_traceback(sandbox):
    process = sandbox.start("sweep", "grid:64", "--seeds=0-999", "--backend=sim", "--out=out")
    wait_for(lambda: any("popen_loky" in str(each.cmdline()) for each in sandbox.processes()))
    os.killpg(process.pid, signal.SIGINT)  # To the whole group, as a terminal does.
    assert process.communicate(timeout=60) == ("", "thetaroute: interrupted\n")
    wait_for(lambda: not sandbox.leftovers())


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "nothing to sweep"),
        ("uniform", "uniform needs --sizes"),
        ("grid:4 --sizes 5", "--sizes needs a generator"),
        ("--sizes 5,1e3", "not '1e3'"),
        ("--sizes 5,", "--sizes has an empty item"),
        ("grid:4 absent.csv", "absent.csv"),
        ("grid:4 --seeds 3-1", "runs backwards"),
        ("grid:4 --seeds 0-999999999", "more than the limit"),
        ("grid:4 --graphs half,g7", "unknown graph 'g7'"),
        ("grid:4 --routers greedy,best", "unknown router 'best'"),
        ("grid:4 --graph full --router g9", "no router fits its graph: g9 on full"),
        ("grid:4 --pairs 0", "the number of pairs"),
        ("grid:4 --x east", "--x does not apply to a generator"),
        ("grid:4 --jobs 2", "--jobs goes with --backend sim"),
        ("grid:4 --per-container 2", "--per-container goes with --backend docker"),
    ],
)
def test_bad_input_is_named_before_anything_is_written(line, cause):
    assert cause in sweep(line, 2).stderr
    assert not OUT.exists()


def test_a_router_of_ones_own_may_come_first_in_a_list():
    Path("mine.py").write_text("def route(table, *_): return table.neighbours[0], None, ''")
    assert _items("--routers", ["mine.py:route,greedy"]) == ["mine.py:route", "greedy"]


def test_a_figure_of_fewer_seeds_than_the_others_says_so():
    options = "uniform:2", "--graph=disk:0.5", "--seeds=0-4", "--backend=sim", "--out=out"
    text = invoke("sweep", *options).stdout
    joined = sum(bool(len(build("uniform:2", graph="disk:0.5", seed=s).edges)) for s in range(5))
    assert joined == 4
    assert "means over 5 seeds, or as many as a figure says;" in text
    assert f"1.000 +- 0.000 ({joined} seeds)" in text
