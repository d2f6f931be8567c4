"""Runs vertices as the tasks of a Slurm job, through the job's supervisor."""

import logging
import os
import shutil
import socket
from collections.abc import Sequence

from thetaroute_deploy import capacity
from thetaroute_deploy.helper_process import HelperProcessLauncher
from thetaroute_deploy.launcher import LaunchError, Watcher
from thetaroute_deploy.router_cost import router_cost
from thetaroute_deploy.slurm import job
from thetaroute_node.addresses import Address, resolve
from thetaroute_protocol.routers.interface import Router

_log = logging.getLogger("thetaroute")


class SlurmLauncher(HelperProcessLauncher):
    """Asks for a task for every `per_task` vertices, and passes `options` on to srun.

    The coordinator listens on `listen`, or else on the address by which the nodes know srun.
    """

    bind_remedy = "give --listen an address of this machine that the nodes can reach"
    firewall_advice = "Choose an address and a port that the nodes can reach with --listen"

    def __init__(
        self, per_task: int, options: Sequence[str], listen: Address | None, router: Router | None
    ) -> None:
        super().__init__(timeout=60, waits_in_queue=True)
        self._name = job.new_name()
        self._per_task = per_task
        self._options = options
        self._listen = listen
        self._router = router
        self._tasks = self._megabytes = 0

    def make_room(self, count: int, has_upkeep: bool) -> None:
        """The first call sizes the job. Slurm is the judge of whether it fits."""
        if not shutil.which("srun"):
            raise LaunchError("--backend slurm needs srun, which is not on the PATH")
        capacity.allow_descriptors(count)
        if not self._tasks:
            each = capacity.needs_of_vertex(has_upkeep)["MB"]
            if self._router and self._router.source:
                each += router_cost(self._router.name, self._router.source).get("MB", 0)
            self._tasks = -(-count // self._per_task)
            self._megabytes = job.task_megabytes(min(count, self._per_task), each)

    async def open(self, watcher: Watcher) -> str:
        chosen = self._listen and _resolved(self._listen)
        if chosen:
            self._try_to_bind(chosen)
        try:
            found = await super().open(watcher)
        except LaunchError as error:
            request = job.describe_request(self._tasks, self._megabytes, self._options)
            raise LaunchError(f"{error} ({request})") from None
        return chosen.endpoint if chosen else found

    def _try_to_bind(self, address: Address) -> None:
        """Shows a mistake in --listen now, and not after hours in the queue."""
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        try:
            socket.create_server(address, family=family).close()
        except OSError as error:
            cause = f"cannot listen on {address} ({os.strerror(error.errno or 0)})"
            raise LaunchError(f"{cause}: {self.bind_remedy}") from None

    def _command(self) -> Sequence[str]:
        srun = job.srun_command(self._name, self._tasks, self._megabytes, self._options)
        return "thetaroute_deploy.slurm.supervisor", self._name, str(self._tasks), *srun

    def _clean_up(self) -> None:
        if self._helper and self._helper.returncode:  # A helper that ends well has cancelled.
            job.cancel(self._name)


def _resolved(listen: Address) -> Address:
    try:
        address = resolve(listen)[0]
    except OSError as error:
        raise LaunchError(f"cannot find {listen.host}: {error.strerror}") from None
    if address.is_wildcard:
        raise LaunchError("--listen must be one address, since the vertices are told to call it")
    if address.is_loopback:  # Debian resolves a machine's own name to one.
        _log.warning("--listen %s is a loopback address, which no other node can call", listen)
    return address
