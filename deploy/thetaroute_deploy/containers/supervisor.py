"""The helper process that starts and removes a cluster's containers.

It takes the same commands as the local fork server, and passes each on to a container. However the
coordinator ends, this sees its input close and removes the containers and the network.
"""

import asyncio
import os
import signal
import sys
import threading
from collections.abc import Callable, Coroutine, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import count
from typing import Any, TypeVar

import docker

from thetaroute_deploy.containers import engine
from thetaroute_deploy.containers.container import Container
from thetaroute_deploy.helper_process import read_commands
from thetaroute_deploy.launcher import OWNER_VARIABLE, LaunchError
from thetaroute_node.addresses import Address
from thetaroute_node.fork_server import tell

_T = TypeVar("_T")

_ONE_BY_ONE_SECONDS = 40


class _ContainerSupervisor:
    def __init__(self, api: docker.APIClient, cluster: str, per_container: int) -> None:
        self._api = api
        self._cluster = cluster
        self._per_container = per_container
        self._network = f"thetaroute-{cluster}"
        self._labels = {engine.CLUSTER_LABEL: cluster}
        if owner := os.environ.get(OWNER_VARIABLE):
            self._labels[engine.OWNER_LABEL] = owner
        self._containers: dict[str, Container] = {}
        self._numbers = count()
        self._tasks: set[asyncio.Task[None]] = set()
        self._stop = asyncio.Event()

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        # The size of this pool is what bounds the containers that start at once.
        loop.set_default_executor(ThreadPoolExecutor(engine.CALLS_AT_ONCE))
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            loop.add_signal_handler(number, self._stop.set)
        self._in_background(self._obey())
        self._in_background(self._open())
        await self._stop.wait()
        if all(container.has_started for container in self._containers.values()):
            await self._remove_one_by_one()

    async def _remove_one_by_one(self) -> None:
        """When many leave at once, Docker can miscount them, and then never removes the network."""
        with suppress(TimeoutError, OSError):  # `remove_labelled` takes the rest.
            async with asyncio.timeout(_ONE_BY_ONE_SECONDS):
                for name in list(self._containers):
                    await asyncio.to_thread(engine.remove, self._api, name)

    def _in_background(self, work: Coroutine[Any, Any, None]) -> None:
        def finish(task: asyncio.Task[None]) -> None:
            self._tasks.discard(task)
            if not task.cancelled() and (error := task.exception()):
                tell(failed=str(error) if isinstance(error, LaunchError) else repr(error))
                self._stop.set()

        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(finish)

    async def _open(self) -> None:
        build = partial(engine.vertex_image, self._api, lambda text: tell(note=text))
        self._image = await _in_daemon_thread(build)
        self._subnet = await asyncio.to_thread(
            engine.create_network, self._api, self._network, self._labels
        )
        wanted = {
            "label": f"{engine.CLUSTER_LABEL}={self._cluster}",
            "event": ["die", "pause", "unpause"],
        }
        with engine.explaining("report events"):
            events = self._api.events(filters=wanted, decode=True)
        tell(endpoint=Address(self._subnet.gateway, 0).endpoint, scratch=None)
        await _in_daemon_thread(self._follow, events, asyncio.get_running_loop())
        raise LaunchError("the Docker Engine has stopped")

    def _follow(self, events: Iterable[dict[str, Any]], loop: asyncio.AbstractEventLoop) -> None:
        with suppress(OSError):
            for event in events:
                if container := self._containers.get(event["Actor"]["Attributes"]["name"]):
                    loop.call_soon_threadsafe(container.on_engine_event, event)

    async def _obey(self) -> None:
        async for command in read_commands():
            match command:
                case {"start": int(vertices)}:
                    self._start(vertices, command)
                case {"act": action, "handle": handle}:
                    for container in self._containers.values():
                        if container.holds(handle):
                            self._in_background(container.act(handle, action))
                case _:
                    break
        self._stop.set()

    def _start(self, vertices: int, command: dict[str, Any]) -> None:
        each = self._per_container
        shares = [min(each, vertices - done) for done in range(0, vertices, each)]
        if (total := len(self._containers) + len(shares)) > self._subnet.free_addresses:
            tell(
                unstarted=f"{total:,} containers do not fit in the {self._subnet.free_addresses:,} "
                "addresses that Docker gave the network: use a larger --per-container, or larger "
                "default-address-pools in daemon.json"
            )
            return
        for share in shares:
            name = f"{self._network}-{next(self._numbers)}"
            self._containers[name] = container = Container(self._api, name, single=each == 1)
            self._in_background(self._run_container(container, {**command, "start": share}))

    async def _run_container(self, container: Container, command: dict[str, Any]) -> None:
        try:
            await container.run(self._image, self._network, self._labels, command)
        except LaunchError as error:
            tell(unstarted=str(error))
        finally:
            del self._containers[container.name]


async def _in_daemon_thread(function: Callable[..., _T], *arguments: object) -> _T:
    """Like to_thread, for a call that may take minutes: the process may exit without it."""
    loop = asyncio.get_running_loop()
    done: asyncio.Future[_T] = loop.create_future()

    def call() -> None:
        with suppress(RuntimeError):  # The loop has closed.
            try:
                loop.call_soon_threadsafe(done.set_result, function(*arguments))
            except Exception as error:
                loop.call_soon_threadsafe(done.set_exception, error)

    threading.Thread(target=call, daemon=True).start()
    return await asyncio.shield(done)


def main(cluster: str, per_container: str) -> None:
    try:
        api = engine.connect()
        try:
            # This waits for the calls under way, so nothing is made after the removal below.
            asyncio.run(_ContainerSupervisor(api, cluster, int(per_container)).run())
        finally:
            engine.remove_labelled(api, engine.CLUSTER_LABEL, cluster)
    except LaunchError as error:
        tell(failed=str(error))


if __name__ == "__main__":
    main(*sys.argv[1:])
