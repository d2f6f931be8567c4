"""Warming up changes a process for good, so each test does it in another."""

import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import fmean

import psutil
import pytest

from support.processes import fork_server_of
from thetaroute import Cluster, build
from thetaroute_deploy import capacity
from thetaroute_deploy.launcher import LaunchError
from thetaroute_deploy.quotas import Quota
from thetaroute_node import immortal
from thetaroute_node.warm_up import FEWEST_VERTICES

HAS_IMMORTALS = sys.version_info[:2] in ((3, 12), (3, 13)) and not sys.abiflags
with_immortals = pytest.mark.skipif(not HAS_IMMORTALS, reason="needs Python 3.12 or 3.13")

PREPARE = """
import ctypes, json, os, sys
from pathlib import Path
import psutil
from thetaroute_node import driver, immortal, warm_up
from thetaroute_node.supervisor import Supervisor

served = []

async def serve(self, serve=driver.ProcessDriver.serve):
    await serve(self)
    served.append(self._config.bind)

driver.ProcessDriver.serve = serve
supervisor, process = Supervisor(), psutil.Process()
samples = [driver.ProcessDriver, serve.__code__, serve.__code__.co_consts, *{{"a key " * 9: 0}}]
before = process.num_fds()
{steps}
print(json.dumps({{
    "served": served,
    "threads": process.num_threads(),
    "opened": process.num_fds() - before,
    "immortal": list({{sys.getrefcount(each) > 2**30 for each in samples}}),
}}))
"""


@pytest.fixture(autouse=True)
def _switched_on(monkeypatch):
    monkeypatch.delenv(immortal.SWITCH, raising=False)


def after(steps):
    command = [sys.executable, "-W", "error", "-c", PREPARE.format(steps=steps)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (result.returncode, result.stderr) == (0, "")
    state = json.loads(result.stdout)
    assert (state["threads"], state["opened"]) == (1, 0)
    return state


@pytest.mark.parametrize("over_ipc", [True, False])
def test_it_runs_vertices_once_on_this_machine_and_leaves_nothing(sandbox, over_ipc):
    folder = f"Path('{sandbox.folder}')" if over_ipc else None
    state = after(f"for _ in range(2): supervisor.prepare({FEWEST_VERTICES}, {folder})")
    place = f"ipc://{sandbox.folder}/" if over_ipc else "tcp://127.0.0.1:"
    assert [bind.startswith(place) for bind in state["served"]] == [True] * 20
    assert state["immortal"] == [HAS_IMMORTALS]
    assert sandbox.leftovers() == []


def test_a_few_vertices_do_not_wait_for_it():
    state = after(f"supervisor.prepare({FEWEST_VERTICES - 1})")
    assert (state["served"], state["immortal"]) == ([], [False])


@pytest.mark.parametrize(
    "steps",
    [
        "warm_up.warm_up(Path('missing'))",
        "os.mkdir('long' * 30); warm_up.warm_up(Path('long' * 30))",
        "warm_up._LONGEST_ROUND_SECONDS = 0.1\n"
        "warm_up._PairCoordinator.receive = lambda *_: None\n"
        "warm_up.warm_up(None)",
    ],
    ids=["no folder", "no socket", "no answer"],
)
def test_a_pair_that_cannot_run_is_given_up_cleanly(steps):
    state = after(steps)
    assert (state["served"], state["immortal"]) == ([], [HAS_IMMORTALS])


@with_immortals
@pytest.mark.parametrize(
    "obstacle",
    [
        "os.environ['THETAROUTE_NO_IMMORTAL'] = '1'",
        "sys.version_info = (3, 99, 0)",
        "sys.abiflags = 't'",
        "sys.modules['ctypes'] = None",
        "immortal.id = lambda each: id(each) + 8",  # As if the count lay elsewhere.
    ],
)
def test_no_count_is_written_when_switched_off_or_in_doubt(obstacle):
    assert after(f"{obstacle}\nimmortal.immortalise_all()")["immortal"] == [False]


async def own_bytes_of_a_vertex(count):
    async with Cluster(build(f"uniform:{count}")) as cluster:
        vertices = fork_server_of(os.getpid()).children()
        own = fmean(vertex.memory_full_info().uss for vertex in vertices)
        assert (await cluster.measure(200)).delivered == 200
    return own


@pytest.mark.skipif(not psutil.LINUX, reason="the shares were measured on Linux")
async def test_warmed_vertices_route_and_have_less_memory_of_their_own():
    cold, warm = await own_bytes_of_a_vertex(30), await own_bytes_of_a_vertex(FEWEST_VERTICES)
    assert warm / cold < (0.6 if HAS_IMMORTALS else 0.93)


@pytest.mark.thorough
async def test_a_users_router_runs_in_warmed_vertices():
    Path("mine.py").write_text(
        "import gc, math\n"
        "gc.unfreeze()\n"
        "gc.collect()\n"
        "def route(table, target, state):\n"
        "    return min(table.neighbours, key=lambda v: math.dist(v.position, target)), None, ''"
    )
    async with Cluster(build(f"grid:{FEWEST_VERTICES}"), router="mine.py:route") as cluster:
        assert (await cluster.measure(200)).delivered == 200


@pytest.mark.parametrize(
    ("count", "switch", "each"),
    [(1000, "", 3 if HAS_IMMORTALS else 5), (1000, "1", 5), (FEWEST_VERTICES - 1, "", 5)],
)
def test_the_capacity_check_counts_what_will_be_shared(monkeypatch, count, switch, each):
    monkeypatch.setenv(immortal.SWITCH, switch)
    monkeypatch.setattr(capacity, "quotas", lambda: [Quota("memory", "MB", 100, 0, "")])
    with pytest.raises(LaunchError, match=f"need {count * each:,} MB"):
        capacity.make_room(count)
