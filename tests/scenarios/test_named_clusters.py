"""`up`, the commands for a cluster that is up, and `down`, as a user types them."""

import json
import os
import shutil
import signal
import socket
import stat
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from support.processes import ask, thetaroute, wait_for
from support.routes import assert_routes_are_true, read_run
from thetaroute._daemon.cluster_folder import ClusterFolder

ROUTES = Path("run/routes.jsonl")


def leftovers(sandbox):
    return [*sandbox.leftovers(), *Path().glob("home/*/*")]


def start_endless_measurement(sandbox):
    measure = sandbox.start("measure", "--pairs", 10**9, "--window", 200, "--out", "run")
    wait_for(lambda: ROUTES.exists() and ROUTES.stat().st_size)
    return measure


def test_a_cluster_is_started_poked_broken_changed_and_taken_down(sandbox):
    Path("points.csv").write_text("id,x,y\n-1,0,0\n../b,1,0.1\n$(c),2,0\nd,3,0.1\n")
    assert ask("up", "points.csv", "--graph", "g9")["size"] == 4
    Path("points.csv").unlink()

    vertices = ask("status")["vertices"]
    assert [(v["id"], v["alive"]) for v in vertices] == [
        (v, True) for v in ("-1", "../b", "$(c)", "d")
    ]
    assert {v["pid"] for v in vertices} < {process.pid for process in sandbox.processes()}

    route = ask("route", "-1", "d")
    assert (route["path"], len(route["rules"])) == (["-1", "../b", "$(c)", "d"], 3)
    assert min(route["hop_seconds"]) > 0
    held = ask("inspect", "../b")
    assert {v["id"] for v in held["neighbours"]} == {"-1", "$(c)"}
    assert (held["packets_forwarded"], len(held["hints"])) == (1, 3)

    assert "signal 9" in ask("fault", "kill", "$(c)")["faults"][0]
    assert ask("route", "-1", "d", status=1)["path"][-1] == "$(c)"
    assert ask("measure", status=1)["statuses"]["lost"] == 9 + 1
    assert "$(c)" not in ask("leave", "$(c)")["told"]
    assert "e" in ask("join", "e", "-2.5", "-1e-1")["told"]
    assert ask("move", "d", "4", "4")["vertices"] == 4
    assert ask("measure", "--out", "run")["delivered"] == 12
    topology, routes, _ = read_run(Path("run"))
    assert topology["vertices"][-1] == {"id": "e", "x": -2.5, "y": -0.1}
    assert_routes_are_true(topology, routes, "g9")

    ask("fault", "kill", "d")
    assert (ask("down")["down"], ask("down")["down"]) == (["default"], [])
    assert leftovers(sandbox) == []


def test_the_text_gives_each_hops_length_rule_state_and_time(sandbox):
    ask("up", "worst-negative", "--router", "guided")
    ask("fault", "impair", "w", "b", "--delay", "0.2", "--loss", "0%")
    _, first, *others = thetaroute("route", "w", "u").stdout.splitlines()
    source, to, length, milliseconds, rule, *state = first.split()
    assert (source, to, rule, state[0]) == ("w", "b", "D.smaller", "budget")
    assert float(length) == pytest.approx(0.5, abs=1e-3)
    assert float(state[1]) == pytest.approx(2, abs=1e-3)
    assert float(milliseconds) >= 200
    assert "ratio 2.885 (bound 2.887" in others[-1]
    assert "open, with delay 200 ms" in thetaroute("inspect", "b").stdout
    assert "fault: the link between 'b' and 'w' has delay" in thetaroute("status").stdout


@pytest.mark.thorough
def test_clusters_and_clients_run_side_by_side(sandbox):
    ups = [sandbox.start("up", "grid:16", "--name", name) for name in ("one", "One", "one")]
    assert sorted(up.wait() for up in ups) == [0, 0, 2]
    listed = ask("status")["clusters"]
    assert [(c["name"], c["state"], c["size"]) for c in listed] == [
        ("One", "up", 16),
        ("one", "up", 16),
    ]

    runs = {f"{name}{n}": name for name in ("one", "One") for n in range(2)}
    clients = [sandbox.start("measure", "--name", name, "--out", out) for out, name in runs.items()]
    assert [client.wait() for client in clients] == [0] * 4
    ask("down", "--name", "One")
    ask("measure", "--name", "one", "--window", 1, "--out", "alone")
    paths = [sorted(r["path"] for r in read_run(Path(out))[1]) for out in (*runs, "alone")]
    assert paths == [paths[-1]] * 5
    assert ask("down", "--all")["down"] == ["one"]
    assert leftovers(sandbox) == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_measurement_keeps_its_routes_and_the_cluster_lives(sandbox, number):
    ask("up", "grid:16")
    measure = start_endless_measurement(sandbox)
    measure.send_signal(number)
    if number == signal.SIGINT:
        assert measure.wait() == 130
        assert "the routes so far are in" in measure.communicate()[1]
    else:
        wait_for(lambda: json.loads(Path("run/summary.json").read_text())["routes"])
    _, routes, summary = read_run(Path("run"))
    assert (summary["complete"], summary["routes"]) == (False, len(routes))
    assert ask("measure")["statuses"] == {
        "delivered": 240,
        "stuck": 0,
        "looped": 0,
        "lost": 0,
        "error": 0,
    }


def test_a_vertex_killed_in_mid_run_is_named_and_the_run_fails(sandbox):
    run = sandbox.start("run", "grid:16", "--pairs", 10_000, "--timeout", 3600, "--out", "run")
    wait_for(lambda: ROUTES.exists() and ROUTES.stat().st_size)
    victim = psutil.Process(run.pid).children()[0].children()[5]
    victim.kill()
    output, warnings = run.communicate()
    assert run.returncode == 1
    assert f"(pid {victim.pid}) was ended by signal 9" in warnings
    assert f"(pid {victim.pid}) was ended by signal 9" in output
    assert len(read_run(Path("run"))[1]) == 10_000


def test_down_in_mid_measurement_finishes_the_run_folder(sandbox):
    ask("up", "grid:16")
    measure = start_endless_measurement(sandbox)
    ask("down")
    assert measure.wait() == 3
    assert "cluster 'default' was taken down" in measure.communicate()[1]
    _, routes, summary = read_run(Path("run"))
    assert (summary["complete"], summary["routes"]) == (False, len(routes))
    assert leftovers(sandbox) == []


UP_PHASES = {
    "name claimed": lambda sandbox: any(Path().glob("home/*/*/control")),
    "fork server started": lambda sandbox: any(sandbox.folder.iterdir()),
    "vertices starting": lambda sandbox: sandbox.vertex_sockets(),
}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.parametrize("phase", UP_PHASES)
def test_an_interrupted_up_leaves_nothing_running(sandbox, phase, number):
    up = sandbox.start("up", "uniform:200")
    wait_for(lambda: UP_PHASES[phase](sandbox))
    os.killpg(up.pid, number)
    assert up.wait() == {signal.SIGINT: 130, signal.SIGKILL: -9}[number]
    if number == signal.SIGKILL:
        wait_for(lambda: not sandbox.leftovers())
        ask("down")  # At most the claim on the name is left.
    assert leftovers(sandbox) == []


def test_sigkill_of_the_coordinator_ends_every_vertex_and_frees_the_name(sandbox):
    coordinator = ask("up", "grid:9")["pid"]
    measure = start_endless_measurement(sandbox)
    ask("fault", "pause", "4")
    os.kill(coordinator, signal.SIGKILL)
    assert measure.wait() == 3
    assert "the coordinator of cluster 'default' has died" in measure.communicate()[1]
    wait_for(lambda: not sandbox.leftovers())
    assert not json.loads(Path("run/summary.json").read_text())["complete"]
    assert ask("status")["clusters"] == [{"name": "default", "state": "dead"}]
    assert ask("up", "grid:4")["size"] == 4


def stop_all_and_kill_the_parents(sandbox, coordinator):
    for process in sandbox.processes():
        process.suspend()
    for process in (*coordinator.children(), coordinator):
        process.kill()


MISHAPS = {
    "all stopped": lambda sandbox, _: [process.suspend() for process in sandbox.processes()],
    "stopped orphans": stop_all_and_kill_the_parents,
    "fork server killed": lambda _, coordinator: coordinator.children()[0].kill(),
    "state deleted": lambda *_: shutil.rmtree("home"),
    "record damaged": lambda *_: next(Path().glob("home/*/*/*.json")).write_text("["),
}


@pytest.mark.parametrize("mishap", MISHAPS)
def test_down_always_works(sandbox, mishap):
    MISHAPS[mishap](sandbox, psutil.Process(ask("up", "grid:9")["pid"]))
    ask("down")
    assert leftovers(sandbox) == []


def test_down_spares_a_lookalike_and_whatever_a_damaged_record_names(sandbox):
    coordinator = psutil.Process(ask("up", "grid:4")["pid"])
    (precious := Path("thetaroute-mine/notes.txt")).parent.mkdir()
    precious.write_text("mine")
    lookalike = [sys.executable, "-c", "input()", *coordinator.cmdline()]
    with subprocess.Popen(lookalike, stdin=subprocess.PIPE, text=True) as bystander:
        record = {
            "name": "default",
            "pid": bystander.pid,
            "scratch": str(precious.parent.absolute()),
        }
        next(Path().glob("home/*/*/*.json")).write_text(json.dumps(record))
        ask("down")
        bystander.communicate("still here\n")
    assert (bystander.returncode, precious.read_text(), leftovers(sandbox)) == (0, "mine", [])


def test_a_cluster_that_nobody_can_reach_ends_by_itself(sandbox):
    ask("up", "grid:4")
    shutil.rmtree("home")
    wait_for(lambda: not sandbox.leftovers())


def test_only_the_owner_can_reach_the_socket_and_nonsense_on_it_does_no_harm(sandbox, monkeypatch):
    monkeypatch.setenv("THETAROUTE_HOME", str(Path("home" * 30).absolute()))
    assert thetaroute("up", "grid:4", umask=0).returncode == 0
    home = ClusterFolder.of("default")
    modes = [stat.S_IMODE(path.stat().st_mode) for path in (home.folder, home.folder / "control")]
    assert modes == [0o700, 0o600]
    for nonsense in (b"\xff\n", b"[" * 100_000 + b"\n", b'{"version": 99}\n'):
        with socket.socket(socket.AF_UNIX) as connection, home.socket_address() as address:
            connection.connect(address)
            connection.sendall(nonsense)
            assert b"the request is malformed" in connection.recv(1000)
    assert ask("route", "0", "1")["status"] == "delivered"


def test_pairs_come_from_the_commands_own_input(sandbox):
    ask("up", "grid:4", "--backend", "sim")
    result = thetaroute("measure", "--pairs", "/dev/stdin", "--json", input="0 1\n2 3\n")
    assert (json.loads(result.stdout)["delivered"], json.loads(result.stdout)["simulated"]) == (
        2,
        True,
    )
    result = thetaroute("measure", "--pairs", "/dev/stdin", input="0 1\n2 9\n")
    assert (result.returncode, result.stderr) == (
        2,
        "thetaroute: error: /dev/stdin:2: no vertex has the id '9'\n",
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["up", "grid:4", "--name", "../x"], "'../x' is not a name for a cluster"),
        (["down", "--name", ""], "'' is not a name for a cluster"),
        (["up", "grid:4", "--router", "g9"], "the g9 router does not fit"),
        (["route", "a", "b"], "there is no cluster named 'default': start one"),
        (["down", "--all", "--name", "x"], "give --name or --all"),
        (["fault", "impair", "--delay", "soon"], "--delay is a number of seconds, or a time"),
        (["fault", "impair", "--loss", "5"], "--loss is from 0 to 1"),
        (["fault", "impair"], "give --loss"),
    ],
)
def test_bad_input_gets_one_line_and_starts_nothing(arguments, message):
    result = thetaroute(*arguments)
    (line,) = result.stderr.splitlines()
    assert (result.returncode, list(Path().iterdir())) == (2, [])
    assert line.startswith(f"thetaroute: error: {message}")


def test_a_cluster_with_a_damaged_record_is_listed_and_taken_down_with_all(sandbox):
    ask("up", "grid:4", "--name", "x")
    (ClusterFolder.of("x").folder / "cluster.json").write_text("[")
    assert [cluster["name"] for cluster in ask("status")["clusters"]] == ["x"]
    assert len(ask("down", "--all")["down"]) == 1
    assert leftovers(sandbox) == []


def test_a_mistyped_option_does_not_join():
    result = thetaroute("join", "--jsno", 1, 2)
    assert (result.returncode, "there is no option '--jsno'" in result.stderr) == (2, True)
    assert "no cluster named" in thetaroute("join", "--", "--jsno", 1, 2).stderr


def test_a_home_too_deep_for_a_sockets_name_works(sandbox, tmp_path, monkeypatch):
    monkeypatch.setenv("THETAROUTE_HOME", str(tmp_path / ("deep" * 40)))
    ask("up", "grid:2")
    assert ask("route", 0, 1)["status"] == "delivered"
    assert ask("down")["down"] == ["default"]
