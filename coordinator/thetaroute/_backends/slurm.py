"""Vertices in the tasks of a Slurm job."""

import shlex

from thetaroute._backends.docker import checked_per_container
from thetaroute._backends.interface import AnyNetwork, Backend, BackendOption
from thetaroute._errors import InputError
from thetaroute_protocol.routers.interface import Router

_PER_TASK = 100

# Our options that are srun's own, under its names.
_SRUN_NAMES = {"partition": "partition", "account": "account", "time_limit": "time"}


def _network(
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
    return RealNetwork(SlurmLauncher(per_task, options + _split(srun_options), address, router))


def _split(options: object) -> list[str]:
    if not isinstance(options, str):
        raise InputError(f"srun's options must be one string, not {options!r:.60}")
    try:
        words = shlex.split(options)
    except ValueError as error:
        raise InputError(f"--srun-options {options!r:.80}: {str(error).lower()}") from None
    if words and not words[0].startswith("-"):  # srun would take it for the program to run.
        raise InputError(f"--srun-options must begin with an option, not with {words[0]!r:.60}")
    return words


def _remove_remains(owner: str) -> None:
    from thetaroute_deploy.slurm import job

    job.cancel(job.name_for_owner(owner))


BACKEND = Backend(
    name="slurm",
    help="in the tasks of a Slurm job",
    where="on {processes} under Slurm",
    label="processes under Slurm",
    network=_network,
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
    remove_remains=_remove_remains,
)
