"""Starting the real command, and finding what it started."""

import asyncio
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

COMMAND = (sys.executable, "-m", "thetaroute")
PATIENCE_SECONDS = 60


def thetaroute(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.002)
    return result


async def eventually(condition):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.002)


def process_of(cluster, vertex):
    """The process that has the vertex's log open."""
    log = cluster._network._endpoints[vertex].removeprefix("ipc://") + ".log"
    children = psutil.Process().children(recursive=True)
    (process,) = (child for child in children if log in {file.path for file in child.open_files()})
    return process


class Sandbox:
    """Processes are told by the TMPDIR that they inherit, so orphans are found too."""

    def __init__(self, folder: Path):
        self.folder = folder
        self._started = []

    def start(self, *arguments):
        process = subprocess.Popen(
            [*COMMAND, *map(str, arguments)],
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
