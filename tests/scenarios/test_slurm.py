"""--backend slurm, against a real controller and two nodes, each on a host of its own."""

import signal
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from support.processes import COMMAND, eventually, thetaroute, wait_for
from support.routes import all_routes, measured, walks
from support.slurm import running_site
from support.tables import read_table
from support.upkeep import assert_settles_on, places
from thetaroute import Cluster, build

pytestmark = pytest.mark.xdist_group("slurm")

ON_BOTH = {"backend": "slurm", "srun_options": "--nodes=2", "per_container": 6}
SMALL = ("grid:4", "--backend=slurm", "--per-container=2")
LONG = ("run", *SMALL, "--pairs=pairs.txt", "--router=slow.py:slow", "--window=1")


@pytest.fixture(scope="module")
def _site():
    with running_site(2) as site:
        yield site


@pytest.fixture
def site(_site, sandbox, monkeypatch):
    """Every test ends with the check that no job and no process is left."""
    monkeypatch.setenv("SLURM_CONF", str(_site.settings))
    yield _site
    wait_for(lambda: not _site.jobs() and not sandbox.processes())


@pytest.fixture
def start(site, sandbox):
    def on_login(*arguments, inside=()):
        return sandbox.start(*arguments, command=site.login.command(*inside, *COMMAND))

    return on_login


@pytest.fixture
def long_run(start):
    """A run that has begun to route, and would go on for minutes."""
    Path("pairs.txt").write_text("0 3\n" * 1000)
    Path("slow.py").write_text(
        "import pathlib, time\n"
        "def slow(table, target, state):\n"
        f"    pathlib.Path({str(Path('routing').absolute())!r}).touch()\n"
        "    time.sleep(0.5)\n"
    )
    run = start(*LONG)
    wait_for(lambda: Path("routing").exists() or run.poll() is not None)
    assert run.poll() is None, run.communicate()
    return run


def finish(process):
    said, complained = process.communicate(timeout=120)
    return process.returncode, said, complained


async def test_paths_equal_the_simulators_and_the_key_is_in_no_command_or_environment(site):
    topology = build("uniform:24", graph="g9")
    _, expected = await all_routes(topology, backend="sim")
    with site.login.entered():
        async with Cluster(topology, partition="main", time_limit=7, **ON_BOTH) as cluster:
            summary, routes = await measured(cluster)
            tasks = [vertex.container for vertex in await cluster.status()]
            secret = cluster._coordinator.fleet.network._vertex_key.secret
            processes = [*site.processes_on("node1"), *psutil.Process().children(recursive=True)]
            seen = str([each.as_dict(["cmdline", "environ"]) for each in processes])
            assert site.jobs("%P %l %C %m") == ["main 7:00 4 160M"]
    assert (summary.ok, walks(routes)) == (True, walks(expected))
    assert sorted(map(tasks.count, set(tasks))) == [6] * 4
    assert {task.split()[-1] for task in tasks} == {"node1", "node2"}
    assert "thetaroute_deploy.slurm.task" in seen
    assert secret not in seen


@pytest.mark.parametrize(
    "fate", ["Killed", pytest.param("Node failure", marks=pytest.mark.thorough)]
)
async def test_the_graph_is_repaired_when_a_nodes_vertices_die(site, fate):
    points = places(topology := build("uniform:12"))
    with site.login.entered():
        async with Cluster(topology, construction="distributed", **ON_BOTH) as cluster:
            doomed = [v.id for v in await cluster.status() if v.container.endswith("node2")]
            if fate == "Killed":
                for process in sorted(site.processes_on("node2"), key=psutil.Process.create_time):
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
            else:
                site.ask("scontrol", "update", "nodename=node2", "state=down", "reason=test")
            await eventually(lambda: len(cluster.faults) == len(doomed) == 6)
            assert all(f"task 1 on node2 ({fate})" in fault for fault in cluster.faults)
            await assert_settles_on(cluster, {v: p for v, p in points.items() if v not in doomed})

            for vertex in doomed:
                await cluster.restart(vertex)
            await cluster.pause("0")
            await cluster.resume("0")
            await assert_settles_on(cluster, points)
    site.mend("node2")


def test_inside_an_allocation_it_takes_a_step_and_leaves_the_job(site, start):
    script = '"$@" && squeue --noheader --format=%T'
    # As sbatch --export=NONE and a step that is bound to other CPUs would leave them.
    inherited = "SLURM_EXPORT_ENV=NONE", "SLURM_CPU_BIND=not-for-this-step"
    inside = ("salloc", "--quiet", "--ntasks=2", "env", *inherited, "sh", "-c", script, "sh")
    status, said, _ = finish(start("run", *SMALL, inside=inside))
    assert (status, said.splitlines()[-1]) == (0, "RUNNING")
    assert "12 of 12 routes delivered" in said


@pytest.mark.thorough
def test_a_sweep_runs_each_size_as_a_job(start):
    swept = start("sweep", "--sizes=4,6", "--seeds=1", "--backend=slurm", "--out=sweep")
    status, _, complained = finish(swept)
    assert status == 0, complained
    rows = read_table("sweep/runs.csv")
    assert [(row["backend"], row["vertices"]) for row in rows] == [("slurm", "4"), ("slurm", "6")]


@pytest.mark.parametrize(
    ("option", "reason"),
    [
        ("--partition=absent", "Invalid partition name specified"),
        ("--srun-options=--mem=900G", "Memory specification can not be satisfied"),
    ],
)
def test_a_refusal_is_in_slurms_words(start, option, reason):
    status, _, complained = finish(start("run", *SMALL, option))
    assert (status, complained.count("\n")) == (3, 1)
    assert reason in complained
    assert "the request was for 2 tasks" in complained


def test_an_address_that_cannot_be_bound_is_refused_before_the_queue(site, start):
    elsewhere = f"{site.nodes['node1'].ipv4}:7000"
    status, _, said = finish(start("run", *SMALL, "--partition=closed", "--listen", elsewhere))
    assert (status, f"cannot listen on {elsewhere}" in said) == (3, True)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "SIGKILL"])
def test_it_says_why_it_waits_in_the_queue_and_leaves_it_when_ended(site, start, ending):
    run = start("run", *SMALL, "--partition=closed")
    assert "is waiting in Slurm's queue" in run.stderr.readline()
    assert any("PartitionDown" in line for line in run.stderr)
    assert site.jobs("%T") == ["PENDING"]
    run.send_signal(ending)


def test_it_warns_of_an_address_and_a_request_that_cannot_work(start):
    run = start("run", "grid:16", "--backend=slurm", "--per-container=1", "--listen=localhost:7000")
    assert "--listen localhost:7000 is a loopback address" in run.stderr.readline()
    assert any("may never start, because it asks for more tasks" in line for line in run.stderr)
    run.send_signal(signal.SIGINT)


def test_a_cancelled_job_is_reported_as_that(site, long_run):
    site.ask("scancel", *site.jobs())
    status, _, complained = finish(long_run)
    assert status == 3
    assert "the Slurm job was cancelled" in complained


@pytest.mark.thorough
def test_a_job_that_runs_out_of_time_is_reported_as_that(site, long_run):
    site.ask("scontrol", "update", f"jobid={site.jobs()[0]}", "endtime=now+2")
    status, _, complained = finish(long_run)
    assert status == 3
    assert "the Slurm job ran out of time" in complained


@pytest.mark.parametrize(
    "victims", ["the coordinator", pytest.param("all on its host", marks=pytest.mark.thorough)]
)
def test_no_job_outlives_a_killed_coordinator(site, long_run, victims):
    doomed = [psutil.Process(long_run.pid)]
    if victims != "the coordinator":
        doomed += doomed[0].children(recursive=True)
    assert site.jobs("%T") == ["RUNNING"]
    for number in (signal.SIGSTOP, signal.SIGKILL):  # So that none sees another die.
        for process in doomed:
            process.send_signal(number)


@pytest.mark.thorough
def test_down_ends_the_waiting_job_of_a_cluster_whose_processes_were_all_killed(site, start):
    up = start("up", *SMALL, "--partition=closed")
    assert "is waiting in Slurm's queue" in up.stderr.readline()
    doomed = [parent := psutil.Process(up.pid), *parent.children(recursive=True)]
    for number in (signal.SIGSTOP, signal.SIGKILL):
        for process in doomed:
            with suppress(psutil.NoSuchProcess):  # An squeue may just have ended.
                process.send_signal(number)
    assert site.jobs("%T") == ["PENDING"]
    assert finish(start("down"))[0] == 0


@pytest.mark.parametrize(
    ("option", "status", "message"),
    [
        ("--srun-options=hostname", 2, "must begin with an option"),
        ("--srun-options=--comment 'open", 2, "no closing quotation"),
        ("--listen=nowhere", 2, "is not HOST:PORT"),
        ("--account=any", 3, "needs srun, which is not on the PATH"),
    ],
)
def test_what_cannot_work_is_refused_before_slurm_is_asked(monkeypatch, option, status, message):
    monkeypatch.setenv("PATH", "")
    result = thetaroute("run", *SMALL, option)
    assert result.returncode == status
    assert message in result.stderr
