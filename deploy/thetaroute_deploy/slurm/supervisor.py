"""The helper process that runs a cluster's srun.

It takes the same commands as the local fork server, and passes each on to a task. However the
coordinator ends, this sees its input close and ends the job.
"""

import asyncio
import json
import signal
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from thetaroute_deploy.helper_process import read_commands
from thetaroute_deploy.slurm import job, output
from thetaroute_node.addresses import Address
from thetaroute_node.fork_server import tell

_EXIT_SECONDS = 10
_CANCELLATION_SECONDS = 2
_SLOW_START_SECONDS = 30
_FIRST_LOOK_SECONDS, _LONGEST_LOOK_SECONDS = 1, 60  # squeue is a load on the whole site.

# Unless the site enforces a partition's limits, Slurm queues a job that can never start.
_ENDLESS_WAITS = {
    "PartitionConfig": "more tasks or memory than the partition has, or what it does not allow",
    "PartitionNodeLimit": "a number of nodes that the partition does not allow or have in service",
    "PartitionTimeLimit": "more time than the partition allows",
}


@dataclass
class _Task:
    rank: int
    node: str
    caller: str
    handles: set[str] = field(default_factory=set)
    unstarted: int = 0

    @property
    def load(self) -> int:
        return len(self.handles) + self.unstarted

    def __str__(self) -> str:
        return f"task {self.rank} on {self.node}"


class _JobSupervisor:
    def __init__(self, name: str, tasks: int, srun: asyncio.subprocess.Process) -> None:
        self._name = name
        self._unheard = set(range(tasks))
        self._srun = srun
        self._output = output.SrunOutput()
        self._tasks: dict[int, _Task] = {}
        self._queue_watch: asyncio.Task[None] | None = None
        self._stop = asyncio.Event()

    async def run(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, self._stop.set)
        readers = [asyncio.create_task(self._obey()), asyncio.create_task(self._follow())]
        for reader in readers:
            reader.add_done_callback(lambda _: self._stop.set())
        asyncio.get_running_loop().call_later(_SLOW_START_SECONDS, self._explain_slow_start)
        await self._stop.wait()
        if not self._unheard:  # Tasks that end by themselves leave a job that counts as completed.
            self._send(stop=True)
            await asyncio.wait(readers[1:], timeout=_EXIT_SECONDS)
        with suppress(ProcessLookupError):
            self._srun.terminate()
        await asyncio.wait(readers[1:], timeout=_EXIT_SECONDS)

    async def _obey(self) -> None:
        async for command in read_commands():
            match command:
                case {"start": int(vertices)}:
                    self._start(vertices, command)
                case {"act": _, "handle": handle}:
                    for task in self._tasks.values():
                        if handle in task.handles:
                            self._send(**command, to=task.rank)
                case _:
                    return

    def _start(self, vertices: int, command: dict[str, Any]) -> None:
        """Gives each vertex to the task with the fewest, so a restart never waits in the queue."""
        before = {task.rank: task.unstarted for task in self._tasks.values()}
        for _ in range(vertices if self._tasks else 0):
            min(self._tasks.values(), key=lambda task: task.load).unstarted += 1
        for task in self._tasks.values():
            if share := task.unstarted - before[task.rank]:
                # The key goes this way so that it is in no command, environment or file.
                self._send(**command | {"start": share, "prefix": f"{task.rank}."}, to=task.rank)

    def _send(self, **command: object) -> None:
        assert self._srun.stdin
        self._srun.stdin.write(json.dumps(command).encode() + b"\n")

    async def _follow(self) -> None:
        assert self._srun.stdout
        async for line in self._srun.stdout:
            if event := self._output.read(line.decode(errors="replace").removesuffix("\n")):
                await self._on_event(event)
        await self._srun.wait()
        what = "Slurm did not start the vertices" if self._unheard else "the Slurm job has ended"
        self._fail(f"{what}: {self._output.last_words}")

    async def _on_event(self, event: output.SrunEvent) -> None:
        match event:
            case output.TaskSaid(rank, {"node": node, "caller": caller}):
                self._admit(_Task(rank, node, caller))
            case output.TaskSaid(rank, said) if rank in self._tasks:
                self._forward(self._tasks[rank], said)
            case output.Queued(number):
                self._queue_watch = asyncio.create_task(self._watch_queue(number))
            case output.StepWaiting(words):
                tell(note=f"waiting for Slurm: {words}")
            case output.TasksEnded(ranks, words):
                self._lose(ranks, words)
            case output.NodesFailed(hostlist):
                nodes = await asyncio.to_thread(job.expand_nodes, hostlist)
                self._lose([r for r, t in self._tasks.items() if t.node in nodes], "Node failure")
            case output.Cancelled(words):
                fate = "ran out of time" if "TIME LIMIT" in words else "was cancelled"
                self._fail(f"the Slurm job {fate}: {words}")

    def _explain_slow_start(self) -> None:
        """There is no deadline, since a site may be booting its nodes or retrying a request."""
        if self._queue_watch and not self._queue_watch.done():
            asyncio.get_running_loop().call_later(_SLOW_START_SECONDS, self._explain_slow_start)
        elif self._unheard:
            started = f"{len(self._tasks)} of {len(self._tasks) + len(self._unheard)} tasks"
            tell(note=f"waiting for Slurm, which has started {started}: {self._output.last_words}")

    async def _watch_queue(self, number: str) -> None:
        told, seconds = "", _FIRST_LOOK_SECONDS
        tell(note=f"job {number} is waiting in Slurm's queue")
        while not self._tasks:
            reason = await asyncio.to_thread(job.queue_reason, self._name)
            if reason not in (None, "None", told):
                tell(note=f"job {number} is waiting for this reason: {(told := reason)}")
                if excess := _ENDLESS_WAITS.get(told):
                    tell(note=f"job {number} may never start, because it asks for {excess}")
            await asyncio.sleep(seconds)
            seconds = min(2 * seconds, _LONGEST_LOOK_SECONDS)

    def _admit(self, task: _Task) -> None:
        self._tasks[task.rank] = task
        self._unheard.remove(task.rank)
        if not self._unheard:
            # A task on the coordinator's own node may have seen only a loopback address.
            callers = [Address(task.caller, 0) for task in self._tasks.values()]
            tell(endpoint=min(callers, key=lambda own: own.is_loopback).endpoint, scratch=None)

    def _forward(self, task: _Task, event: dict[str, Any]) -> None:
        match event:
            case {"started": handle}:
                task.unstarted -= 1
                task.handles.add(handle)
                tell(started=handle, container=str(task))
            case {"died": handle, "status": status}:
                task.handles.remove(handle)
                (_tell_unless_cancelled if status == -signal.SIGTERM else tell)(**event)
            case {"unstarted": reason} | {"failed": reason}:
                task.unstarted = 0
                tell(unstarted=f"in {task}: {reason}")
            case {"paused": _}:
                tell(**event)

    def _lose(self, ranks: Iterable[int], words: str) -> None:
        if self._unheard:
            self._fail(f"Slurm did not start the vertices: {self._output.last_words}")
        for task in [self._tasks.pop(rank) for rank in ranks if rank in self._tasks]:
            cause = f"was lost with Slurm's {task} ({words})"
            for handle in task.handles:
                _tell_unless_cancelled(died=handle, status=None, log=[], cause=cause)
            if task.unstarted:
                tell(unstarted=f"a vertex that was starting {cause}")

    def _fail(self, reason: str) -> None:
        """Only the first reason counts, since the rest follow from it."""
        if not self._stop.is_set():
            tell(failed=reason)
            self._stop.set()


def _tell_unless_cancelled(**death: object) -> None:
    """The deaths that a cancellation causes may be heard of first, and would hide their cause."""
    asyncio.get_running_loop().call_later(_CANCELLATION_SECONDS, lambda: tell(**death))


async def _supervise(name: str, tasks: int, command: list[str]) -> None:
    pipe = asyncio.subprocess.PIPE
    srun = await asyncio.create_subprocess_exec(
        *command,
        stdin=pipe,
        stdout=pipe,
        stderr=asyncio.subprocess.STDOUT,
        env=job.srun_environment(),
    )
    await _JobSupervisor(name, tasks, srun).run()


def main(name: str, tasks: str, *command: str) -> None:
    try:
        asyncio.run(_supervise(name, int(tasks), list(command)))
    except OSError as error:
        tell(failed=f"cannot run srun: {error.strerror}")
    else:
        job.cancel(name)


if __name__ == "__main__":
    main(*sys.argv[1:])
