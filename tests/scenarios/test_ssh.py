"""The manual's ssh commands, against a real sshd."""

import json
import re
import shlex
import signal
import subprocess
import sys
from contextlib import closing, suppress
from http.client import HTTPConnection
from pathlib import Path

import psutil
import pytest

from support.processes import wait_for
from support.sshd import HOSTS, Terminal, activated, ssh_site
from thetaroute._deployment import write_keys

DOCS = Path(__file__).parents[2] / "docs"
BLOCKS = re.findall(r"```shell\n(.*?)```", (DOCS / "containers.md").read_text(), re.DOTALL)
(EXAMPLE,) = (block for block in BLOCKS if "ssh " in block)
DELIVERED = "380 of 380 routes delivered"
NODE = f"{shlex.quote(sys.prefix)}/bin/thetaroute-node hub:7400 --key vertex.key --count 4"
EXTERNAL = ("--backend", "external", "--listen", "hub:7400", "--key", "keys/coordinator.key")


@pytest.fixture
def hub(sandbox):
    with ssh_site() as site:
        yield site


@pytest.fixture
def terminal(hub):
    with closing(Terminal(hub)) as opened:
        yield opened
        print(opened.screen())


@pytest.fixture
def start(hub):
    """Starts a command on the hub."""
    started = []

    def start(*words):
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen(hub.command(*words), env=activated(), text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def _keys(hub):
    write_keys(Path("keys"), overwrite=False)
    Path("site/left/vertex.key").write_bytes(Path("keys/vertex.key").read_bytes())


def running(sandbox, program):
    """A script comes after its interpreter, and a vertex has the command line of its parent."""
    found = []
    for process in sandbox.processes():
        with suppress(psutil.Error):
            if program in (Path(word).name for word in process.cmdline()[:2]):
                found.append(process)
    return found


def nodes(sandbox):
    return running(sandbox, "thetaroute-node")


def finished(process):
    output, errors = process.communicate(timeout=60)
    assert process.returncode == 0, output + errors
    return output


def test_the_example_as_a_script(sandbox, start):
    assert DELIVERED in finished(start("bash", "-e", "-c", EXAMPLE))
    assert [Path("site", host, "vertex.key").stat().st_mode & 0o77 for host in HOSTS] == [0, 0]
    wait_for(lambda: not nodes(sandbox))


def start_the_examples_vertices(sandbox, terminal):
    """Returns the example's last command, which is not yet typed."""
    *first, last = EXAMPLE.splitlines(keepends=True)
    terminal.type("".join(first))
    wait_for(lambda: len(nodes(sandbox)) == 22)
    return last


def test_the_example_at_a_terminal_where_the_user_types_on(sandbox, terminal):
    last = start_the_examples_vertices(sandbox, terminal)
    # The shell leaves the second line unread during the run, so ssh has time to see it.
    terminal.type(f"{last}for job in $(jobs -p); do wait $job; done; jobs; echo ended $?\n")
    wait_for(lambda: "ended 0" in terminal.screen())
    assert (DELIVERED in terminal.screen(), "Stopped" in terminal.screen()) == (True, False)
    assert nodes(sandbox) + running(sandbox, "ssh") == []


def test_the_examples_ssh_fails_where_it_would_stop_to_ask_for_a_passphrase(hub, terminal):
    hub.run("ssh-keygen", "-q", "-p", "-N", "a passphrase", "-f", "/etc/ssh/user_key")
    (line,) = re.findall(r"ssh .*", EXAMPLE)
    terminal.type(f"host=left; {line} wait $!; echo ended $?\n")
    status = wait_for(lambda: re.search(r"ended (\d+)\s", terminal.screen()))[1]
    assert (status, "Permission denied" in terminal.screen()) == ("255", True)


@pytest.mark.parametrize("how", ["kill", "close"])
def test_the_examples_vertices_end_with_their_jobs(sandbox, terminal, how):
    start_the_examples_vertices(sandbox, terminal)
    if how == "kill":
        terminal.type(re.search(r"`(kill .*?)`", (DOCS / "containers.md").read_text())[1] + "\n")
    else:
        terminal.close()
    wait_for(lambda: not nodes(sandbox))


@pytest.mark.usefixtures("_keys")
@pytest.mark.parametrize(
    ("options", "command"),
    [
        ("-n", NODE),
        ("-n", f"{NODE} >log"),
        ("-n", f"{NODE} 2>log; echo done"),
        ("-ntt", f"{NODE} 2>&1 | tee log"),
    ],
    ids=["plain", "output to a file", "below a shell", "with a terminal"],
)
def test_vertices_that_wait_for_a_coordinator_end_with_ssh(sandbox, start, options, command):
    client = start("ssh", options, "left", command)
    wait_for(lambda: len(nodes(sandbox)) == 5)
    client.kill()
    wait_for(lambda: not nodes(sandbox))


@pytest.mark.usefixtures("_keys")
def test_a_node_that_waits_for_a_name_ends_with_ssh(sandbox, start):
    client = start("ssh", "left", NODE.replace("hub:", "unknown:"))
    wait_for(lambda: nodes(sandbox))
    client.kill()
    wait_for(lambda: not nodes(sandbox))


@pytest.mark.usefixtures("_keys")
def test_vertices_end_with_an_ssh_whose_connection_is_shared(sandbox, start):
    master = start("ssh", "-MN", "-S", "shared", "left")
    wait_for(Path("shared").exists)
    client = start("ssh", "-S", "shared", "left", NODE)
    wait_for(lambda: len(nodes(sandbox)) == 5)
    client.kill()
    wait_for(lambda: not nodes(sandbox))
    assert master.poll() is None


@pytest.mark.usefixtures("_keys")
def test_vertices_end_with_ssh_during_enrolment_and_others_take_their_places(sandbox, hub, start):
    run = start("thetaroute", "run", "grid:9", *EXTERNAL)
    client = start("ssh", "left", NODE)
    # The four vertices and their collector.
    wait_for(lambda: hub.run("ss", "-Htn", "dport = 7400").count("ESTAB") == 5)
    client.kill()
    wait_for(lambda: not nodes(sandbox))
    others = start("ssh", "left", f"{NODE} --count 9")
    assert "72 of 72 routes delivered" in finished(run)
    assert finished(others) == ""


@pytest.mark.usefixtures("_keys")
def test_the_vertices_of_a_running_cluster_end_with_ssh(sandbox, start):
    def alive():
        status = json.loads(start("thetaroute", "status", "--json").communicate()[0])
        return [vertex["alive"] for vertex in status["vertices"]]

    client = start("ssh", "left", NODE)
    finished(start("thetaroute", "up", "grid:4", *EXTERNAL))
    finished(start("thetaroute", "route", 0, 3))
    max(nodes(sandbox), key=lambda process: len(process.parents())).send_signal(signal.SIGSTOP)
    client.kill()
    wait_for(lambda: not nodes(sandbox))
    wait_for(lambda: alive() == [False] * 4)


@pytest.mark.usefixtures("_keys")
@pytest.mark.parametrize(
    "command",
    [f"nohup {NODE}", f"{NODE} >log 2>&1 &", f"env -u SSH_CONNECTION {NODE}"],
    ids=["nohup", "detached", "a service whose log has closed"],
)
def test_vertices_that_are_meant_to_stay_outlive_ssh(sandbox, hub, start, command):
    client = start("ssh", "left", command)
    wait_for(lambda: len(nodes(sandbox)) == 5)
    client.kill()
    wait_for(lambda: "sshd" not in hub.run("ss", "-Htnp"))
    assert "12 of 12 routes delivered" in finished(start("thetaroute", "run", "grid:4", *EXTERNAL))
    wait_for(lambda: not nodes(sandbox))


@pytest.mark.usefixtures("_keys")
def test_a_coordinator_that_gives_up_says_why_ssh_may_have_failed(start):
    assert start("ssh", "left", "thetaroute-node", "--help").wait() == 127
    run = start("thetaroute", "run", "grid:4", *EXTERNAL, "--listen=0.0.0.0:7400", "--wait=0.1")
    assert "If ssh could not find thetaroute-node, give it" in run.communicate()[1]


def test_the_live_page_through_a_tunnel(hub, start, terminal):
    page = (DOCS / "view.md").read_text()
    tunnel, view = re.search(r"`(ssh .*?)`.*?`(thetaroute view .*?)`", page, re.DOTALL).groups()
    # Both ends are on one machine, so the near end needs an address of its own for that port.
    terminal.type(tunnel.replace("-L ", "-L 127.0.0.2:").replace("HOST", "left") + "\n")
    wait_for(lambda: "127.0.0.2:8000" in hub.run("ss", "-Htln"))
    terminal.type(f". {shlex.quote(sys.prefix)}/bin/activate; thetaroute up grid:4; {view}\n")
    path = wait_for(lambda: re.search(r"http://127.0.0.1:8000(/\S*)\s", terminal.screen()))[1]
    with hub.entered(), closing(HTTPConnection("127.0.0.2", 8000)) as browser:
        browser.request("GET", path, headers={"Host": "127.0.0.1:8000"})
        response = browser.getresponse()
        assert (response.status, b"<html" in response.read()) == (200, True)
