"""A full disk or an interruption costs no older work, and leaves a true account of the new."""

import json
import os
import resource
import signal
import subprocess
from pathlib import Path

import pytest

from support.needs import missing
from support.processes import COMMAND, ask, thetaroute, wait_for
from support.scenarios import lines_of
from thetaroute import load

OUT = Path("disk/out")
WAITING = OUT / "unfinished-run"
IN_NAMESPACE = "unshare", "--map-root-user", "--mount"
# The small disk starts with what ./disk holds, and that gets its contents afterwards.
ON_SMALL_DISK = """
mkdir -p disk && mv disk before && mkdir disk && mount -t tmpfs -o size=8m tmpfs disk || exit 99
cp -a before/. disk
head -c "$ROOM" /dev/zero >disk/room; cat /dev/zero >disk/rest 2>/dev/null; rm disk/room
"$@"; status=$?
rm -r disk/rest before; cp -a disk after; umount disk; rmdir disk; mv after disk; exit $status
"""
WRITERS = {
    "run": ("run", "grid:36", "--backend=sim"),
    "scenario": ("run", "grid:9", "--backend=sim", "--scenario=s.yaml"),
    "worst-case": ("worst-case", "--vertices=4", "--evaluations=20", "--jobs=1"),
    "compose": ("deploy", "compose", "grid:4"),
    "kubernetes": ("deploy", "kubernetes", "grid:4"),
}


@pytest.fixture(autouse=True)
def _scenario():
    expect = [{"delivered": "100%", "until": "0.2s"}, {"delivered": "100%", "from": "19s"}]
    scenario = {"duration": "20s", "traffic": {"rate": 200}, "expect": expect}
    Path("s.yaml").write_text(json.dumps(scenario))


def with_room(kilobytes, *arguments):
    """Run the command on a real file system that is about to be full."""
    probe = subprocess.run([*IN_NAMESPACE, "mount", "-t", "tmpfs", "tmpfs", "."], check=False)
    if probe.returncode:
        (pytest.skip if os.geteuid() else missing)("cannot mount a file system in a namespace")
    result = subprocess.run(
        [*IN_NAMESPACE, "sh", "-c", ON_SMALL_DISK, "sh", *COMMAND, *arguments, f"--out={OUT}"],
        env=os.environ | {"ROOM": str(1024 * kilobytes)},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.returncode == 2, result.stderr
    assert "No space left on device" in result.stderr.splitlines()[-1]
    return result


def contents():
    files = (path for path in OUT.rglob("*") if path.is_file() and WAITING not in path.parents)
    return {path: path.read_bytes() for path in files}


@pytest.mark.parametrize(
    "writer",
    [name if name == "run" else pytest.param(name, marks=pytest.mark.thorough) for name in WRITERS],
)
def test_a_full_disk_spares_the_older_folder_and_lets_the_command_be_repeated(writer):
    command = WRITERS[writer]
    with_room(80, *command)
    assert thetaroute(*command, "--out", OUT).returncode == 0
    assert thetaroute(*command, "--out", OUT).returncode == 2
    (OUT / "notes.txt").write_text("mine")
    older = contents()
    with_room(80, *command, "--force")
    assert contents() == older
    assert thetaroute(*command, "--out", OUT, "--force").returncode == 0
    assert contents().keys() == older.keys()
    assert not WAITING.exists()
    assert not list(OUT.rglob(".thetaroute*"))


def test_a_full_disk_does_not_leave_half_a_pair_of_keys():
    ask("deploy", "keys", "--out", OUT)
    older = contents()
    with_room(4, "deploy", "keys", "--force")
    assert contents() == older


@pytest.mark.parametrize("backend", ["sim", "process"])
def test_a_scenario_that_fills_the_disk_reports_the_routes_that_it_saved(backend):
    result = with_room(300, "run", "grid:9", "--scenario=s.yaml", f"--backend={backend}")
    assert f"the routes so far are in {OUT}\n" in result.stderr
    saved = load(OUT)
    assert saved.routes == len(lines_of(OUT / "routes.jsonl")) > 100
    assert not saved.complete
    assert [verdict.met for verdict in saved.scenario.expectations] == [True, None]
    assert thetaroute("report", OUT).returncode == 0
    assert "--force" in thetaroute(*WRITERS["run"], "--out", OUT).stderr


@pytest.mark.parametrize("writer", ["compose", "kubernetes"])
def test_deploy_needs_force_for_the_folder_of_a_run_that_failed_to_write(writer):
    with_room(80, *WRITERS["run"])
    left = contents()
    refused = thetaroute(*WRITERS[writer], "--out", OUT)
    assert (refused.returncode, "--force" in refused.stderr) == (2, True)
    assert contents() == left
    ask(*WRITERS[writer], "--out", OUT, "--force")
    assert "--force" in thetaroute(*WRITERS["run"], "--out", OUT).stderr


@pytest.mark.parametrize("workload", [f"--pairs={10**9}", "--scenario=s.yaml"])
def test_load_counts_the_routes_of_a_run_that_was_killed(sandbox, workload):
    run, file = sandbox.start("run", "grid:9", workload, "--out", OUT), OUT / "routes.jsonl"
    wait_for(lambda: file.exists() and file.read_bytes().count(b"\n") > 50)
    run.kill()
    run.wait()
    opening = json.loads((OUT / "summary.json").read_text())
    routes = [json.loads(line) for line in file.read_text().split("\n")[:-1]]
    saved = load(OUT)
    assert opening["routes"] == 0
    assert saved.routes == saved.delivered == len(routes)
    assert saved.max_ratio == max(route["ratio"] for route in routes)
    assert saved.locality.max_table_entries == opening["locality"]["max_table_entries"] > 0
    assert (saved.complete, saved.ok, saved.scenario) == (False, False, None)
    assert f"{len(routes):,}" in repr(saved)


@pytest.mark.parametrize(
    ("writer", "most"), [("run", 500), ("scenario", 500), ("worst-case", 20_000)]
)
def test_a_failed_write_says_that_the_older_run_is_kept(writer, most, monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # Python would keep a file that is cut off.

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (most,) * 2)

    ask(*WRITERS["run"], "--out", OUT)
    older = contents()
    result = thetaroute(*WRITERS[writer], "--out", OUT, "--force", preexec_fn=limit_file_size)
    assert "File too large" in result.stderr.splitlines()[-1]
    assert f"the older run is still in {OUT}\n" in result.stderr
    assert contents() == older


@pytest.mark.parametrize("command", [("measure", "--pairs=all"), ("play", "s.yaml")])
def test_a_named_cluster_that_cannot_write_spares_the_older_run(command, sandbox):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000,) * 2)

    assert thetaroute("up", "grid:64", "--backend=sim", preexec_fn=limit_file_size).returncode == 0
    for _ in range(2):
        assert "File too large" in thetaroute(*command, "--out", OUT).stderr
    ask("measure", "--pairs=5", "--out", OUT)
    older = contents()
    assert "File too large" in thetaroute(*command, "--out", OUT, "--force").stderr
    assert contents() == older
    ask("down")


@pytest.mark.xdist_group("chromium")
def test_an_interrupted_scenario_spares_the_older_run_and_fails_no_later_expectation(sandbox, page):
    ask(*WRITERS["run"], "--out", OUT)
    older, routes = contents(), WAITING / "routes.jsonl"
    run = sandbox.start("run", "grid:4", "--scenario=s.yaml", "--out", OUT, "--force")
    wait_for(lambda: routes.exists() and routes.read_bytes().count(b"\n") > 200)
    assert "another run is writing" in thetaroute(*WRITERS["run"], "--out", OUT, "--force").stderr
    run.send_signal(signal.SIGINT)
    assert f"are in {WAITING}, and the older run is still in {OUT}\n" in run.communicate()[1]
    assert contents() == older
    assert [verdict.met for verdict in load(WAITING).scenario.expectations] == [True, None]
    page.open(WAITING)
    assert "Not judged" in page.text("#expectations")
    assert "1 expectation was not judged." in page.text("body")
    assert not any(words in page.text("body") for words in ("FAILED", "did not keep the pace"))
