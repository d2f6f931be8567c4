import resource
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import thetaroute
from support.processes import thetaroute as command
from thetaroute_deploy import capacity
from thetaroute_deploy.launcher import LaunchError


def with_descriptor_limits(soft, hard):
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))}


def test_the_template_imports_nothing_of_the_coordinator():
    code = "import sys, thetaroute_deploy.template; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "thetaroute_node.vertex" in modules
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


def test_a_low_hard_descriptor_limit_is_named(sandbox):
    result = command("run", "uniform:80", "--out", "run", **with_descriptor_limits(60, 60))
    assert result.returncode == 3
    assert "open files, and the hard limit is 60" in result.stderr
    assert sandbox.leftovers() == []
    assert not Path("run").exists()


def test_a_cluster_too_large_for_the_machine_is_refused_with_a_remedy():
    with pytest.raises(LaunchError, match=r"10,000,000 vertices need .* --backend sim"):
        capacity.make_room(10_000_000)
