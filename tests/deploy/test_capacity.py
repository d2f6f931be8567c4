import os
import re
import resource
import sys
from pathlib import Path

import psutil
import pytest

import thetaroute
from thetaroute_deploy import capacity, quotas
from thetaroute_deploy.launcher import LaunchError

MB = 2**20
ROOMY = {
    "proc/loadavg": "0.1 0.1 0.1 2/500 77",
    "proc/sys/kernel/pid_max": "4194304",
    "proc/sys/kernel/threads-max": "4194304",
    "proc/sys/fs/file-nr": "1000\t0\t9999999",
    "proc/self/cgroup": "5:pids:/old\n4:memory:/old\n0::/user/session",
    "sys/fs/cgroup/user/session/pids.max": "max",
    "sys/fs/cgroup/user/session/pids.current": "5",
}


@pytest.mark.parametrize(
    ("files", "limit", "fitting"),
    [
        ({"proc/sys/kernel/pid_max": 1000}, "kernel.pid_max", 100),
        ({"proc/sys/kernel/threads-max": 700}, "kernel.threads-max", 20),
        ({"proc/sys/fs/file-nr": "1000 0 2500"}, "fs.file-max", 40),
        (
            {"user/pids.max": 100, "user/pids.current": 20},
            "pids.max of cgroup /user .*TasksMax",
            20,
        ),
        ({"pids/old/pids.max": 100, "pids/old/pids.current": 50}, "pids.max of cgroup /old", 10),
        (
            {"memory.max": 500 * MB, "memory.current": 450 * MB}
            | {"memory.stat": f"anon 1\ninactive_file {150 * MB}"},
            "memory.max of cgroup / .*--memory",
            20,
        ),
        (
            {"memory/old/memory.limit_in_bytes": 100 * MB, "memory/old/memory.usage_in_bytes": 0}
            | {"memory/old/memory.stat": "total_inactive_file 0"},
            "memory.limit_in_bytes of cgroup /old",
            16,
        ),
    ],
)
def test_a_fifth_of_each_limit_is_spared_and_the_tightest_is_named(tmp_path, files, limit, fitting):
    for name, content in (ROOMY | files).items():
        path = tmp_path / (name if name.startswith(("proc", "sys")) else f"sys/fs/cgroup/{name}")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{content}\n")
    capacity.check_quotas(fitting, quotas.quotas(tmp_path))
    with pytest.raises(LaunchError, match=f"{limit}.*--backend sim"):
        capacity.check_quotas(fitting + 1, quotas.quotas(tmp_path))


def test_a_users_limit_on_processes_counts_that_users_threads(monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (10, 100))
    monkeypatch.setattr(os, "getuid", lambda: 54321)
    with pytest.raises(LaunchError, match=r"RLIMIT_NPROC leaves 80 .*ulimit -Hu"):
        capacity.check_quotas(27, quotas.quotas())


@pytest.mark.parametrize(("construction", "each"), [("central", 5), ("distributed", 8)])
async def test_a_join_that_does_not_fit_is_refused_and_the_cluster_goes_on(
    monkeypatch, construction, each
):
    async with thetaroute.Cluster(thetaroute.build("grid:4"), construction=construction) as cluster:
        memory = psutil.virtual_memory()._replace(available=MB)
        monkeypatch.setattr(psutil, "virtual_memory", lambda: memory)
        with pytest.raises(thetaroute.ClusterError, match=f"needs {each} MB, and the available"):
            await cluster.join("new", (5, 5))
        assert (await cluster.measure()).delivered == 12


def test_the_links_of_a_dense_graph_are_counted(monkeypatch):
    memory = psutil.virtual_memory()._replace(available=700 * MB)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: memory)
    with pytest.raises(thetaroute.ClusterError, match="4,950 links, 100 vertices need 800 MB"):
        thetaroute.run("uniform:100", graph="disk:2")
    assert thetaroute.run("uniform:100", graph="disk:2", pairs=1, backend="sim").ok


def test_other_systems_count_a_vertex_as_one_process(monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (10, 100))
    monkeypatch.setattr(os, "getuid", lambda: 54321)
    monkeypatch.setattr(sys, "platform", "darwin")
    capacity.check_quotas(80, quotas.quotas())
    with pytest.raises(LaunchError, match="81 processes, and RLIMIT_NPROC leaves 80"):
        capacity.check_quotas(81, quotas.quotas())


@pytest.mark.parametrize(
    ("top", "inside"), [("import numpy", ""), ("", "import numpy"), ("big = b'x' * 2**23", "")]
)
async def test_what_a_router_loads_is_counted(monkeypatch, top, inside):
    body = f"{inside}\n    return table.neighbours[0], None, ''"
    Path("mine.py").write_text(f"{top}\ndef route(table, target, state):\n    {body}")
    async with thetaroute.Cluster(thetaroute.build("grid:2"), router="mine.py:route") as cluster:
        await cluster.measure()
        maps = psutil.Process((await cluster.status())[0].pid).memory_maps()
        taken = sum(each.private_dirty for each in maps if not each.path.startswith("/"))
        memory = psutil.virtual_memory()._replace(available=10 * MB)
        monkeypatch.setattr(psutil, "virtual_memory", lambda: memory)
        with pytest.raises(thetaroute.ClusterError, match="a vertex needs") as refusal:
            await cluster.join("new", (5, 5))
    assert int(re.search(r"needs (\d+) MB", str(refusal.value))[1]) >= max(10, taken / MB)
