"""CONTRIBUTING.md's examples, each added to a copy of the tree as one file and one line."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import aiohttp
import pytest

from support.live import named_cluster, serving
from support.processes import thetaroute, wait_for

ROOT = Path(__file__).parents[2]
PACKAGES = ("coordinator", "deploy", "node", "protocol")
EXAMPLE = re.compile(r'```py\n# (\S+), registered as ("\S+")\n(.*?)```', re.DOTALL)
ROW = "id,x,y\na,0,0\nb,0.001,0\nc,2,0\n"  # Its links are a -- b, which is short, and b -- c.
FADING_IN_PYTHON = """
import asyncio, thetaroute

async def main():
    async with thetaroute.Cluster(thetaroute.build("row.csv"), backend="sim") as cluster:
        await cluster.impair(fading=0.5)
        print(*cluster.faults, (await cluster.route("a", "c")).detail)

asyncio.run(main())
"""


@pytest.fixture(scope="module")
def python_path(tmp_path_factory):
    tree = tmp_path_factory.mktemp("tree")
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tree / package)
    for name, entry, code in EXAMPLE.findall((ROOT / "CONTRIBUTING.md").read_text()):
        (tree / name).write_text(code)
        registry = (tree / name).with_name("__init__.py")
        registry.write_text(registry.read_text().replace('",\n)', f'",\n    {entry},\n)', 1))
    return os.pathsep.join(str(tree / package) for package in PACKAGES)


@pytest.fixture
def extended(python_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", python_path)

    def command(*arguments, status=0):
        result = thetaroute(*arguments, env={**os.environ, "COLUMNS": "999"})
        assert result.returncode == status, result.stderr
        return result.stdout + result.stderr

    return command


def test_the_help_names_them(extended):
    text = " ".join(extended("run", "--help").split())
    for words in ("compass or cautious", "complete (complete graph)", "With capped: the most"):
        assert words in text


def test_the_registries_import_neither_numpy_nor_zeromq():
    program = "import sys, thetaroute._cli; print(*sys.modules)"
    imported = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"numpy", "zmq"} & set(imported)


def test_a_new_metric_is_in_the_text_the_summary_and_the_page(extended):
    assert "extra length" in extended("run", "uniform:8", "--backend=sim", "--out=run")
    routes = map(json.loads, Path("run/routes.jsonl").read_text().splitlines())
    spread = json.loads(Path("run/summary.json").read_text())["metrics"]["detour"]
    assert spread["max"] == pytest.approx(max(r["length"] - r["distance"] for r in routes))
    assert "Routes by detour" in Path("run/report.html").read_text()


def test_a_new_router_runs_on_a_new_backend(extended):
    arguments = ("run", "grid:9", "--router=cautious", "--backend=capped", "--out=run")
    assert "9 vertices are more than --most 8" in extended(*arguments, "--most=8", status=3)
    assert "cautious router on 9 processes, capped" in extended(*arguments)
    assert "capped processes" in Path("run/report.html").read_text()
    assert "--most goes with --backend capped" in extended("run", "--most=8", status=2)


@pytest.mark.thorough
def test_a_new_graph_need_not_be_made_of_half_theta_graphs(extended):
    summary = json.loads(extended("run", "uniform:9", "--graph=complete", "--json", "--out=run"))
    assert (summary["edges"], summary["router"], summary["max_ratio"]) == (36, "gpsr", 1)
    text = extended("build", "run/topology.json", "--spanning-ratio=all", "--out=graph.svg")
    assert "spanning ratio: 1.0000 (bound 1)" in text
    refusal = extended("run", "--graph=complete", "--router=stateless", status=2)
    assert "use gpsr, greedy, compass or cautious on it" in refusal


def play_on_row(extended, events, backend):
    """Returns the text, and the routes of packets from a to b and to c."""
    Path("row.csv").write_text(ROW)
    traffic = [{"rate": 20, "source": "a", "to": to, "from": "0.5s"} for to in "bc"]
    Path("s.yaml").write_text(json.dumps({"duration": "1s", "traffic": traffic, "events": events}))
    text = extended("run", "row.csv", "--scenario=s.yaml", f"--backend={backend}", "--out=run")
    return text, list(map(json.loads, Path("run/routes.jsonl").read_text().splitlines()))


def test_a_new_fault_is_a_key_of_scenarios(extended):
    text, routes = play_on_row(extended, [{"at": "0.1s", "isolate": "c"}], "sim")
    assert re.search(r"0.10 s +isolate c +10 of 20", text)
    assert {(r["target"], r["status"]) for r in routes} == {("b", "delivered"), ("c", "lost")}


async def test_a_new_fault_is_a_command_and_a_request_of_the_live_page(extended):
    assert "Cut every link of a vertex." in extended("fault", "--help")
    Path("row.csv").write_text(ROW)
    cuts = [f"the link between {ends} is cut" for ends in ("'a' and 'b'", "'b' and 'c'")]
    with named_cluster("row.csv"), serving() as (url, _):
        assert json.loads(extended("fault", "isolate", "a", "--json"))["faults"] == cuts[:1]
        assert "no vertex has the id 'z'" in extended("fault", "isolate", "z", status=2)
        async with (
            aiohttp.ClientSession() as session,
            session.ws_connect(url + "socket", origin=f"http://{urlsplit(url).netloc}") as page,
        ):
            body = {"request": "fault", "kind": "isolate", "vertices": ["b"]}
            await page.send_json({"number": 1, "body": body})
            assert (await page.receive_json())["answer"]["faults"] == cuts
            await page.send_json({"number": 2, "body": body | {"vertices": ["a", "b"]}})
            assert "malformed" in (await page.receive_json())["error"]


@pytest.mark.parametrize("backend", ["sim", "process"])
def test_a_new_property_of_links_takes_effect(extended, backend):
    text, routes = play_on_row(extended, [{"at": "0s", "impair": {"fading": "60%"}}], backend)
    assert "impair every link: fading 60%" in text
    assert {(r["target"], r["status"]) for r in routes} == {("b", "delivered"), ("c", "lost")}
    assert all("lost it to fading" in r["detail"] for r in routes if r["target"] == "c")


def test_a_new_property_of_links_is_an_option_and_a_keyword(extended):
    Path("row.csv").write_text(ROW)
    in_force = "every link has fading 50%, seed 0"
    with named_cluster("row.csv", "--backend=sim"):
        assert in_force in extended("fault", "impair", "--fading=50%")
        assert "--fading is from 0 to 1" in extended("fault", "impair", "--fading=2", status=2)
    printed = subprocess.check_output([sys.executable, "-c", FADING_IN_PYTHON], text=True)
    assert printed.startswith(in_force)
    assert "lost it to fading" in printed


@pytest.mark.parametrize("backend", ["sim", "process"])
@pytest.mark.parametrize("construction", ["central", "distributed"])
def test_a_new_service_exchanges_its_own_messages(extended, backend, construction):
    Path("row.csv").write_text(ROW)
    with named_cluster("row.csv", f"--backend={backend}", f"--construction={construction}"):
        wait_for(lambda: "census: my neighbours have 2 links" in extended("inspect", "a"))
        extended("leave", "c")
        wait_for(lambda: "census: my neighbours have 1 links" in extended("inspect", "a"))
