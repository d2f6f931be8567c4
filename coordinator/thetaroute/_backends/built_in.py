"""The built-in backends. Each imports its network only when it is asked for one."""

import logging
import os
import shlex
from pathlib import Path

from thetaroute._backends.interface import AnyNetwork, Backend, BackendOption
from thetaroute._errors import InputError, require_seconds, require_whole
from thetaroute_node.limits import MAX_COUNT
from thetaroute_protocol.routers.interface import Router

_log = logging.getLogger("thetaroute")
_WAIT_SECONDS = 300
_PER_TASK = 100
# Our options that are srun's own, under its names.
_SRUN_NAMES = {"partition": "partition", "account": "account", "time_limit": "time"}


def _process_network(router: Router | None) -> AnyNetwork:
    from thetaroute._backends.real_network import RealNetwork
    from thetaroute_deploy.local import LocalLauncher

    return RealNetwork(LocalLauncher(router))


PROCESS = Backend(
    name="process",
    help="a process for each, on this machine",
    where="on {processes}",
    label="a process for each vertex",
    network=_process_network,
    has_local_links=True,
)


def checked_per_container(count: int) -> int:
    require_whole("the number of vertices in a container", count, 1, MAX_COUNT)
    return int(count)


def _docker_network(router: Router | None, per_container: int = 1) -> AnyNetwork:
    from thetaroute._backends.real_network import RealNetwork
    from thetaroute_deploy.containers.launcher import DockerLauncher

    return RealNetwork(DockerLauncher(checked_per_container(per_container), router))


def _remove_docker_remains(owner: str) -> None:
    from thetaroute_deploy.containers import engine
    from thetaroute_deploy.launcher import LaunchError

    try:
        engine.remove_labelled(engine.connect(), engine.OWNER_LABEL, owner)
    except LaunchError as error:
        _log.warning("the cluster's containers may be left: %s", error)


DOCKER = Backend(
    name="docker",
    help="in containers",
    where="on {processes} in Docker",
    label="processes in Docker",
    network=_docker_network,
    has_local_links=True,
    options={
        "per_container": BackendOption(int, "K", "the vertices in each container. By default 1")
    },
    remove_remains=_remove_docker_remains,
)


def _external_network(
    _: Router | None, listen: object = None, key: object = None, wait: float = _WAIT_SECONDS
) -> AnyNetwork:
    from thetaroute._backends.external_network import ExternalNetwork
    from thetaroute_node.addresses import parse_address
    from thetaroute_node.keys import KeyFileError, read_key

    if not isinstance(listen, str) or not isinstance(key, str | os.PathLike):
        raise InputError(
            "--backend external needs --listen HOST:PORT, and --key with the coordinator.key "
            "that thetaroute deploy keys makes"
        )
    try:
        address, own_key = parse_address(listen), read_key(Path(key), "coordinator")
    except (ValueError, KeyFileError) as error:
        raise InputError(str(error)) from None
    return ExternalNetwork(address, own_key, require_seconds("the wait", wait))


EXTERNAL = Backend(
    name="external",
    help="wherever you start thetaroute-node",
    where="on {processes} started elsewhere",
    label="processes started elsewhere",
    network=_external_network,
    options={
        "listen": BackendOption(str, "HOST:PORT", "the address that the vertices connect to"),
        "key": BackendOption(Path, "FILE", "the coordinator.key from `deploy keys`"),
        "wait": BackendOption(
            float, "SECONDS", f"how long to wait for the next vertex. By default {_WAIT_SECONDS}"
        ),
    },
)


def _slurm_network(
    router: Router | None,
    per_container: int = _PER_TASK,
    listen: object = None,
    srun_options: object = "",
    **named: object,
) -> AnyNetwork:
    from thetaroute._backends.real_network import RealNetwork
    from thetaroute_deploy.slurm.launcher import SlurmLauncher
    from thetaroute_node.addresses import parse_address

    options = [f"--{_SRUN_NAMES[name]}={value}" for name, value in named.items()]
    try:
        address = None if listen is None else parse_address(str(listen))
    except ValueError as error:
        raise InputError(str(error)) from None
    per_task = checked_per_container(per_container)
    return RealNetwork(
        SlurmLauncher(per_task, options + _split_srun_options(srun_options), address, router)
    )


def _split_srun_options(options: object) -> list[str]:
    if not isinstance(options, str):
        raise InputError(f"srun's options must be one string, not {options!r:.60}")
    try:
        words = shlex.split(options)
    except ValueError as error:
        raise InputError(f"--srun-options {options!r:.80}: {str(error).lower()}") from None
    if words and not words[0].startswith("-"):  # srun would take it for the program to run.
        raise InputError(f"--srun-options must begin with an option, not with {words[0]!r:.60}")
    return words


def _remove_slurm_remains(owner: str) -> None:
    from thetaroute_deploy.slurm import job

    job.cancel(job.name_for_owner(owner))


SLURM = Backend(
    name="slurm",
    help="in the tasks of a Slurm job",
    where="on {processes} under Slurm",
    label="processes under Slurm",
    network=_slurm_network,
    options={
        "per_container": BackendOption(
            int, "K", f"the vertices in each task. By default {_PER_TASK}"
        ),
        "listen": BackendOption(
            str, "HOST:PORT", "the same, but by default it is found automatically"
        ),
        "partition": BackendOption(str, "NAME", "the partition"),
        "account": BackendOption(str, "NAME", "the account to charge"),
        "time_limit": BackendOption(str, "TIME", "the job's time limit, as minutes or HH:MM:SS"),
        "srun_options": BackendOption(str, "TEXT", "more options for srun, in one pair of quotes"),
    },
    remove_remains=_remove_slurm_remains,
)


def _sim_network(_: Router | None) -> AnyNetwork:
    from thetaroute._backends.simulator import Simulator

    return Simulator()


SIM = Backend(
    name="sim",
    help="simulated in one process",
    where="SIMULATED in one process",
    label="SIMULATED in one process",
    network=_sim_network,
    simulated=True,
)
