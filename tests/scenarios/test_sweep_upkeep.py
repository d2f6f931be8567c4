"""`thetaroute sweep` with vertices that keep up their own tables."""

import json
import shutil
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from xml.etree import ElementTree

import pytest

from release import RELEASES
from support.in_process import invoke
from support.tables import read_table
from thetaroute._coordinator.coordinator import Coordinator
from thetaroute._studies.sweep import measure_run, plots
from thetaroute._studies.sweep.folder import SweepFolder
from thetaroute._studies.sweep.tables import means_of, upkeep_measures

OUT = Path("out")
DISTRIBUTED = "--construction distributed"
REAL = {"construction_seconds", "repair_seconds", "stored_bytes"}
SIMULATED = {"construction_virtual_seconds", "repair_virtual_seconds", "stored_simulated_bytes"}


def sweep(line, status=0, backend="sim"):
    common = ("--out", "out", "--pairs=10", "--seeds=0", "--backend", backend)
    result = invoke("sweep", *common, *line.split())
    assert result.exit_code == status, result.output
    return result


def figures():
    return dict(plots._figures(means_of(SweepFolder(OUT).rows)))


@pytest.fixture(autouse=True)
def _quickly(monkeypatch, request):
    """Plots and workers take seconds."""
    if request.node.get_closest_marker("thorough"):
        return

    async def in_this_process(waiting, _jobs, keep):
        for run in waiting:
            keep(run, await measure_run(run))

    monkeypatch.setattr("thetaroute._studies.sweep._simulate_all", in_this_process)
    monkeypatch.setattr(plots, "save_sweep_plots", lambda *_: None)


@pytest.fixture
def settlements(monkeypatch):
    seen, settle = [], Coordinator.settle

    async def watched(cluster, timeout):
        seen.append(await settle(cluster, timeout))
        return seen[-1]

    monkeypatch.setattr(Coordinator, "settle", watched)
    return seen


def test_a_run_has_the_means_of_five_single_crashes(settlements):
    output = sweep(f"--sizes 24 {DISTRIBUTED}").stdout
    (row,) = read_table(OUT / "runs.csv")
    assert [len(repair.events) for repair in settlements] == [1] * 5
    for column, field in (
        ("repair_messages", "messages"),
        ("repair_virtual_seconds", "seconds"),
        ("repair_vertices_touched", "vertices_touched"),
        ("repair_hops", "max_hops"),
    ):
        assert float(row[column]) == fmean(getattr(repair, field) for repair in settlements) > 0
    assert (row["vertices"], row["delivered"]) == ("24", "10")
    assert f"{float(row['repair_virtual_seconds']):.3f} virtual s" in output

    run = invoke("run", "uniform:24", "--pairs=10", "--backend=sim", "--json", *DISTRIBUTED.split())
    summary = json.loads(run.stdout)
    built, stored = summary["construction"], summary["upkeep"]["stored_bytes"]
    assert float(row["construction_messages_per_vertex"]) == built["messages"] / 24
    assert float(row["construction_virtual_seconds"]) == built["seconds"]
    assert float(row["stored_simulated_bytes"]) == stored["mean"]


def test_real_and_virtual_seconds_share_no_column_or_plot():
    sweep(f"--sizes 8 {DISTRIBUTED}")
    assert set(figures()["upkeep"]) == upkeep_measures().keys() - REAL
    assert REAL.isdisjoint(read_table(OUT / "runs.csv")[0])

    assert "virtual" not in sweep(f"--sizes 8 {DISTRIBUTED}", backend="process").stdout
    filled = {
        row["backend"]: {name for name in REAL | SIMULATED if row[name]}
        for row in read_table(OUT / "runs.csv")
    }
    assert filled == {"process": REAL, "sim": SIMULATED}
    assert figures()["upkeep"] == list(upkeep_measures())
    means = means_of(SweepFolder(OUT).rows)
    real, virtual = plots.plot_means(means, ["repair_seconds", "repair_virtual_seconds"]).axes
    assert ["virtual" in axes.get_ylabel() for axes in (real, virtual)] == [False, True]
    assert [len(axes.lines[0].get_xdata()) for axes in (real, virtual)] == [1, 1]


@pytest.mark.thorough
def test_workers_measure_repairs_and_their_plots_are_saved():
    sweep(f"--sizes 8,16 {DISTRIBUTED}")
    saved = {path.stem for path in OUT.glob("*.pdf")}
    assert saved & upkeep_measures().keys() == upkeep_measures().keys() - REAL
    words = {text.text for text in ElementTree.parse(OUT / "upkeep.svg").findall(".//{*}text")}
    assert {"one crash: messages", "(simulated, 1 ms a link)"} <= words


@pytest.mark.parametrize("options", ["", "--detect-failures"])
def test_a_central_sweep_has_nothing_of_upkeep(options, settlements):
    output = sweep(f"--sizes 8 {options}").stdout
    named = {
        *read_table(OUT / "runs.csv")[0],
        *(mean["measure"] for mean in read_table(OUT / "means.csv")),
        *figures(),
    }
    assert named.isdisjoint({"upkeep", *upkeep_measures()})
    assert "crash" not in output
    assert settlements == []


def test_a_graph_too_small_to_lose_a_vertex_has_only_its_cold_start():
    runs = json.loads(sweep(f"--sizes 1,3,4 {DISTRIBUTED} --json").stdout)["runs"]
    assert [run["repair_messages"] is None for run in runs] == [True, True, False]
    assert None not in [run["construction_messages_per_vertex"] for run in runs]


def test_a_repair_that_does_not_converge_fails_the_sweep_also_when_resumed(monkeypatch):
    seen, settle = [], Coordinator.settle

    async def failing_the_second_time(cluster, timeout):
        seen.append(repair := await settle(cluster, timeout))
        return replace(repair, converged=False, wrong=("3",), messages=999) if seen[1:] else repair

    monkeypatch.setattr(Coordinator, "settle", failing_the_second_time)
    for _ in range(2):
        output = sweep(f"--sizes 20 {DISTRIBUTED}", status=1).stdout
        assert "did not converge: the tables of ['3'] are wrong" in output
    (row,) = read_table(OUT / "runs.csv")
    assert (len(seen), row["failures"], float(row["repair_messages"])) == (2, "1", seen[0].messages)


@pytest.mark.parametrize(
    ("first", "then", "complaint"),
    [
        ("", DISTRIBUTED, "--construction was central, and not distributed"),
        (DISTRIBUTED, "", "--construction was distributed, and not central"),
        ("", "--detect-failures", "--detect-failures was off, and not on"),
        ("--detect-failures", "", "--detect-failures was on, and not off"),
        (DISTRIBUTED, f"{DISTRIBUTED} --heartbeat 2", "--heartbeat was the default, and not 2.0"),
    ],
)
def test_a_folder_resumes_only_with_the_same_upkeep(first, then, complaint):
    sweep(f"--sizes 5 {first}")
    assert complaint in sweep(f"--sizes 6 {then}", status=2).stderr
    assert json.loads(sweep(f"--sizes 5,6 {first} --json").stdout)["measured"] == 1


def test_a_released_folder_counts_as_central():
    shutil.copytree(RELEASES[0] / "sweep", OUT)
    assert "--construction was central" in sweep(f"--sizes 8 {DISTRIBUTED}", status=2).stderr


def test_a_graph_that_vertices_cannot_build_is_refused_before_any_run():
    Path("fan.csv").write_text("x,y\n300,3000\n" + "".join(f"{i},{i / 99}\n" for i in range(600)))
    assert "would have to keep in touch" in sweep(f"uniform:5 fan.csv {DISTRIBUTED}", 2).stderr
    assert not OUT.exists()
