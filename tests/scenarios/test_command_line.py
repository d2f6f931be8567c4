"""The real command, as a user types it."""

import json
import os
import pty
import re
import resource
import subprocess
import sys
from contextlib import suppress
from itertools import permutations, product
from pathlib import Path

import pytest
import typer

from support.processes import COMMAND, thetaroute
from support.routes import assert_routes_are_true, read_run
from thetaroute._cli import app

SIM = ("--backend", "sim")


@pytest.mark.parametrize("router", ["stateless", "stateful"])
def test_all_pairs_of_berlin52(corpus, sandbox, router):
    result = thetaroute("run", corpus / "berlin52.tsp", "--pairs", "all", "--router", router)
    assert (result.returncode, result.stderr) == (0, "")
    assert sandbox.leftovers() == []
    assert f"{router} router on 52 processes" in result.stdout
    assert "2,652 of 2,652 routes delivered" in result.stdout

    (folder,) = Path("runs").iterdir()
    topology, routes, _ = read_run(folder)
    pairs = sorted((route["source"], route["target"]) for route in routes)
    assert pairs == sorted(permutations(map(str, range(1, 53)), 2))
    assert_routes_are_true(topology, routes)


def test_the_demo_needs_no_arguments():
    result = thetaroute("run")
    assert (result.returncode, result.stderr) == (0, "")
    assert "9,900 of 9,900 routes delivered" in result.stdout
    readme = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    assert re.search(r"```text\n(.*?)```", readme, re.DOTALL)[1] in result.stdout
    for row in (
        "ratio (stretch) =",
        "target in a positive cone",
        "target in a negative cone",
        "hops per route",
        "  their shortest paths",
        "hop length",
        "latency (ms)",
    ):
        assert f"\n{row} " in result.stdout
    (folder,) = Path("runs").iterdir()
    assert f"results in {folder}" in result.stdout
    assert "report.html" in result.stdout
    assert "with up to 9,900 packets in flight" in result.stdout
    assert max(map(len, result.stdout.splitlines())) <= 80
    assert_routes_are_true(*read_run(folder)[:2])


def test_the_latency_shown_is_of_lone_packets_that_are_not_counted():
    result = thetaroute("run", "uniform:60", "--out", "run")
    _, routes, summary = read_run(Path("run"))
    lone, queued = summary["lone_latency_seconds"], summary["latency_seconds"]
    assert len(routes) == summary["routes"] == 60 * 59
    assert summary["hops"] == sum(len(route["rules"]) for route in routes)
    assert 0 < lone["median"] < queued["median"]
    (row,) = (line for line in result.stdout.splitlines() if line.startswith("latency (ms)"))
    assert float(row.split()[4]) == pytest.approx(1000 * lone["median"], rel=0.01)


def test_json_is_the_summary_file():
    result = thetaroute("run", "grid:9", "--pairs", 50, "--seed", 4, "--json", "--out", "run")
    topology, routes, summary = read_run(Path("run"))
    assert json.loads(result.stdout) == summary
    expected = {
        **{"format": 1, "backend": "process", "graph": "half", "router": "stateless", "seed": 4},
        **{"vertices": 9, "routes": 50, "delivered": 50, "violations": 0, "complete": True},
        **{"points": "grid:9", "pairs": "sample"},
        "hops": sum(len(route["hop_lengths"]) for route in routes),
        "max_ratio": max(route["ratio"] for route in routes),
    }
    assert {key: summary[key] for key in expected} == expected
    assert min(summary[key] for key in ("mean_ratio", "launch_seconds", "route_seconds")) > 0
    assert {key: most for key, most in summary["locality"].items() if "max_" in key} == {
        "max_table_entries": 6,
        "max_table_bytes": 1 + 19 + 1 + 6 * 22,
        "max_state_bytes": 0,
        "max_packet_bytes": 44,
    }
    assert {topology["format"], *(route["format"] for route in routes)} == {1}


def test_simulated_and_sampled_results_say_so():
    result = thetaroute("run", "grid:4", "--pairs", 5, *SIM)
    assert "SIMULATED in one process, a sample of the 12 pairs, seed" in result.stdout
    assert "12 pairs, with repeats" in thetaroute("run", "grid:4", "--pairs", 13, *SIM).stdout


@pytest.mark.parametrize("graph", ["gabriel", "yao:7", "g9", "union:2"])
def test_the_summary_speaks_of_cones_only_on_a_graph_that_has_them(graph):
    text = thetaroute("run", "uniform:12", "--graph", graph, "--out", "run", *SIM).stdout
    _, routes, _ = read_run(Path("run"))
    has_cones = graph in ("g9", "union:2")
    assert {word in text for word in ("positive", "negative", "triangle")} == {has_cones}
    worst = max(route["ratio"] for route in routes)
    assert re.search(rf"\ndelivered routes +132 .* {worst:.3f}\n", text)
    assert re.search(rf"\nworst \w+: \d+ -> \d+, ratio {worst:.3f}, ", text)


def test_a_users_files_with_awkward_ids():
    Path("points.csv").write_text("id,x,y\n[red]é,0,0\n../b,1,2\ntwin,1,2\n")
    Path("pairs.csv").write_text("[red]é,twin\n")
    result = thetaroute("run", "points.csv", "--pairs", "pairs.csv")
    assert result.returncode == 0
    assert "[red]é -> ../b" in result.stdout
    assert result.stderr == (
        "thetaroute: warning: points.csv: merged points at one position: 'twin' into '../b'\n"
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "bad.csv"], "bad.csv:3: y is 'two', which is not a number"),
        (["run", "no\nsuch\x1b.csv"], r"no\nsuch\x1b.csv: cannot read it"),
        (["run", "--pairs", "bad.csv"], "bad.csv:1: expected a source and a target"),
        (["run", "--pairs", "1,000"], "pairs must be all, a whole number or a file"),
        (["run", "--pairs", "0"], "the number of pairs must be"),
        (["run", "--router", "best"], "unknown router 'best': choose from stateless, stateful"),
        (["run", "--graph", "g9", "--router", "g12"], "the g12 router does not fit the graph g9"),
        (["build", "grid:4", "--out", "a.svg", "--spanning-ratio", "0"], "--spanning-ratio must"),
        (["run", "--graph", "g7"], "unknown graph 'g7'"),
        (["run", "worst-positive:9"], "worst-positive:9: worst-positive is a fixed set"),
        (["run", "worst"], "'worst' is neither a file nor one of the generators"),
        (["run", "--backend", "cloud"], "unknown backend 'cloud'"),
        (["run", "--seed", "-1"], "the seed must be"),
        (["run", "--window", "0"], "the window must be"),
        (["run", "--timeout", "nan"], "the timeout must be"),
        (["run", "--heartbeat", "soon"], "--heartbeat is a number of seconds, or a time such as"),
        (["deploy", "compose", "grid:4", "--wait=0ms"], "the wait must be a positive number"),
        (["run", "--out", "", "--force"], "--out is empty"),
        (["run", "--out", "bad.csv/run"], "bad.csv: is a file"),
        (["build", "grid:4", "--out", "bad.csv"], "bad.csv: the name must end in one of .json"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(tmp_path, arguments, message):
    Path("bad.csv").write_text(content := "id,x,y\na,0,0\nb,1,two\n")
    result = thetaroute(*arguments)
    assert (result.returncode, result.stdout) == (2, "")
    (line,) = result.stderr.splitlines()
    assert line.startswith(f"thetaroute: error: {message}")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"bad.csv": content}


@pytest.mark.parametrize(
    ("command", "names"),
    [
        ("run", "at heartbeat timeout wait"),
        ("measure", "timeout"),
        ("settle", "timeout"),
        ("deploy compose grid:4", "wait"),
    ],
)
def test_an_option_in_seconds_takes_a_unit_too(command, names):
    parser, words = typer.main.get_command(app), command.split()
    while hasattr(parser, "commands"):
        parser = parser.commands[words.pop(0)]
    for name, text in product(names.split(), ["120", "2min", "120000ms"]):
        assert parser.make_context(command, [*words, f"--{name}={text}"]).params[name] == 120


def test_a_run_folder_is_replaced_only_when_asked():
    assert thetaroute("run", "grid:4", *SIM, "--out", "run").returncode == 0
    Path("run/notes.txt").write_text("mine")
    before = read_run(Path("run"))

    refused = thetaroute("run", "grid:3", *SIM, "--out", "run")
    assert refused.returncode == 2
    assert "--force" in refused.stderr
    assert thetaroute("run", "grid:0", *SIM, "--out", "run", "--force").returncode == 2
    assert read_run(Path("run")) == before

    assert thetaroute("run", "grid:3", *SIM, "--out", "run", "--force").returncode == 0
    assert len(read_run(Path("run"))[1]) == 6
    assert Path("run/notes.txt").read_text() == "mine"


def test_a_full_disk_leaves_a_run_folder_that_adds_up():
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000,) * 2)  # Room for a batch or more.

    arguments = ("run", "grid:100", *SIM, "--window", 50, "--out", "run")
    result = thetaroute(*arguments, preexec_fn=limit_file_size)
    assert result.returncode == 2
    assert "routes.jsonl: cannot write it" in result.stderr
    _, routes, summary = read_run(Path("run"))
    assert summary["routes"] == len(routes) > 0
    assert not summary["complete"]


def test_build_writes_the_topology_that_run_uses():
    built = thetaroute("build", "clusters:30", "--seed", 5, "--out", "graph.json", "--json")
    thetaroute("run", "clusters:30", "--seed", 5, *SIM, "--out", "run")
    topology = json.loads(Path("graph.json").read_text())
    assert topology == read_run(Path("run"))[0]
    assert json.loads(built.stdout)["edges"] == len(topology["edges"])


@pytest.mark.parametrize(
    "arguments", [["run", *SIM], ["build", "--out", "graph.json"], ["--version"]]
)
@pytest.mark.parametrize(("redirection", "status"), [(">/dev/full", 2), ("2>&-", 0), ("", 141)])
def test_trouble_with_a_stream_is_not_a_routing_failure(arguments, redirection, status):
    reader, closed_pipe = os.pipe()
    os.close(reader)
    command = ["sh", "-c", f'"$@" {redirection}', "sh", *COMMAND, *arguments, "grid:4"]
    stdout = subprocess.DEVNULL if redirection else closed_pipe
    result = subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, text=True)
    os.close(closed_pipe)
    assert result.returncode == status
    assert "Traceback" not in result.stderr


def test_help_on_a_full_disk_is_one_line_of_error():
    with Path("/dev/full").open("w") as full:
        result = subprocess.run(
            [*COMMAND, "--help"], stdout=full, stderr=subprocess.PIPE, text=True
        )
    complaint = "thetaroute: error: cannot write the output: No space left on device\n"
    assert (result.returncode, result.stderr) == (2, complaint)


def test_a_terminal_shows_progress_bars():
    screen, terminal = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    command = [*COMMAND, "run", "grid:9", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as run:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # Linux's way to say that the terminal has closed.
            while chunk := os.read(screen, 4096):
                shown += chunk
        assert json.load(run.stdout)["delivered"] == 72
    os.close(screen)
    for part in (b"launching", b"9/9", b"routing", b"72/72"):
        assert part in shown


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "run", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "--pairs" in result.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "zmq", "matplotlib", "networkx"}
