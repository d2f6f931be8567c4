import fcntl
import os
import resource
import shutil
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import thetaroute
from support.processes import fork_server_of
from support.processes import thetaroute as command


def with_descriptor_limits(soft, hard):
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))}


def test_the_fork_server_imports_nothing_of_the_coordinator():
    code = "import sys, thetaroute_node.fork_server; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "thetaroute_node.driver" in modules
    assert not modules & {"thetaroute", "numpy", "psutil"}


async def test_sockets_are_in_a_folder_that_only_the_user_can_enter(sandbox):
    async with thetaroute.Cluster(thetaroute.build("grid:4")):
        (folder,) = sandbox.folder.iterdir()
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700
        assert [path.is_socket() for path in sandbox.vertex_sockets()] == [True] * 4
    assert sandbox.leftovers() == []


async def test_a_temporary_folder_too_long_for_ipc_is_not_used(tmp_path, monkeypatch):
    (long := tmp_path / ("x" * 120)).mkdir()
    monkeypatch.setenv("TMPDIR", str(long))
    async with thetaroute.Cluster(thetaroute.build("grid:4")) as cluster:
        assert (await cluster.measure()).delivered == 12


async def test_the_users_own_modules_do_not_shadow_a_vertexs(tmp_path):
    (tmp_path / "zmq.py").write_text("raise SystemExit('the wrong zmq')")
    async with thetaroute.Cluster(thetaroute.build("grid:4")) as cluster:
        assert (await cluster.measure()).delivered == 12


def test_a_low_soft_descriptor_limit_is_raised():
    result = command("run", "uniform:80", "--pairs", 100, **with_descriptor_limits(40, 400))
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize("arguments", [["run", "--out", "run"], ["up"]])
def test_a_low_hard_descriptor_limit_is_named(sandbox, arguments):
    result = command(*arguments, "uniform:80", **with_descriptor_limits(60, 60))
    assert result.returncode == 3
    assert "open files, and the hard limit is 60: raise it (ulimit -Hn)" in result.stderr
    assert sandbox.leftovers() == []
    assert list(Path().glob("run")) == list(Path().glob("home/*/*")) == []


def with_memory(kilobytes):
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_AS, (1024 * kilobytes,) * 2)}


@pytest.mark.parametrize(
    ("kilobytes", "arguments"),
    [
        (700_000, ["build", "uniform:10000000"]),
        (70_000, ["build", "uniform:10"]),
        (260_000, ["run", "uniform:10000", "--backend=sim"]),
        (450_000, ["run", "uniform:400000", "--backend=sim"]),
    ],
)
@pytest.mark.thorough
def test_running_out_of_memory_is_one_line(kilobytes, arguments):
    result = command(*arguments, **with_memory(kilobytes))
    assert (result.returncode, result.stderr.count("\n")) == (3, 1)
    assert result.stderr.startswith("thetaroute: error: out of memory")
    assert "ulimit -v" in result.stderr


@pytest.mark.parametrize("name", ["run", "up", "sweep"])
def test_capacity_is_checked_before_the_graph_is_built(name):
    result = command(name, "uniform:10000000", **with_memory(700_000))
    assert result.returncode == 3
    assert "10,000,000 vertices need" in result.stderr


@pytest.mark.parametrize("pattern", ["*", "*/coordinator", "*/2"])
async def test_nothing_is_harmed_once_a_cleaner_has_removed_sockets(sandbox, pattern):
    async with thetaroute.Cluster(topology := thetaroute.build("grid:9")) as cluster:
        for path in sandbox.folder.glob(pattern):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        for change in (
            cluster.move("0", (5, 5)),
            cluster.join("new", (5, 5)),
            cluster.leave("4"),
            cluster.restart("4"),
        ):
            with pytest.raises(thetaroute.ClusterError, match="sockets have been removed from"):
                await change
        assert (cluster.topology, cluster.faults) == (topology, ())
        assert (await cluster.measure()).delivered == 72
    assert sandbox.leftovers() == []


async def test_the_sockets_folder_is_locked_against_systemd_tmpfiles(sandbox):
    async with thetaroute.Cluster(thetaroute.build("grid:2")):
        folder = os.open(next(sandbox.folder.iterdir()), os.O_RDONLY)
        with pytest.raises(BlockingIOError):
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        os.close(folder)


async def test_a_resumed_vertex_is_noticed_without_a_signal(tmp_path, monkeypatch):
    """As on macOS. The fork server's handler wakes it through a pipe, which is here cut off."""
    (tmp_path / "sitecustomize.py").write_text(
        "import signal\nsignal.signal(signal.SIGUSR1, lambda *_: signal.set_wakeup_fd(-1))"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    async with thetaroute.Cluster(thetaroute.build("grid:2")) as cluster:
        await cluster.pause("0")
        fork_server_of(os.getpid()).send_signal(signal.SIGUSR1)
        await cluster.resume("0")
        assert cluster.faults == ()
