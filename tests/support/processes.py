"""Starting the real command, and finding what it started."""

import asyncio
import json
import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from support import warm_command

COMMAND = (sys.executable, "-m", "thetaroute")
PATIENCE_SECONDS = 60


def thetaroute(*arguments, **options):
    """Any `options` are for subprocess.run, and bring a new interpreter."""
    if not options:
        return warm_command.run(list(map(str, arguments)), timeout=120)
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    asked = time.monotonic()
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.002 + 2 * (time.monotonic() - asked))  # Some conditions read all of /proc.
        asked = time.monotonic()
    return result


async def eventually(condition):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.002)


async def until_inspected(cluster, vertex, count, least):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while (await cluster.inspect(vertex))[count] < least:  # noqa: ASYNC110
            await asyncio.sleep(0.01)


def fork_server_of(pid):
    """A test's own process has other children too."""
    children = psutil.Process(pid).children()
    others = re.compile("multiprocessing|resource_tracker")
    (fork_server,) = (each for each in children if not others.search(str(each.cmdline())))
    return fork_server


def process_of(cluster, vertex):
    return psutil.Process(cluster._coordinator.fleet.network.usage(vertex).pid)


def ask(*arguments, status=0):
    """The JSON that a command prints."""
    result = thetaroute(*arguments, "--json")
    assert (result.returncode, result.stderr) == (status, "")
    return json.loads(result.stdout)


class Sandbox:
    """Processes are told by the TMPDIR that they inherit, so orphans are found too."""

    def __init__(self, folder: Path):
        self.folder = folder
        self._started = []

    def start(self, *arguments, command=COMMAND):
        process = subprocess.Popen(
            [*command, *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self._started.append(process)
        return process

    def processes(self):
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("TMPDIR") == str(self.folder):
                    found.append(process)
        return [process for process in found if process.pid != os.getpid()]

    def vertex_sockets(self):
        return [path for path in self.folder.glob("*/*") if path.name.isdigit()]

    def leftovers(self):
        return [*self.processes(), *self.folder.iterdir()]

    def kill_survivors(self):
        for process in self.processes():
            with suppress(psutil.NoSuchProcess):
                process.kill()
        for process in self._started:
            process.communicate()
