"""What is asked of Slurm for one cluster, and how its job is found again."""

import hashlib
import logging
import os
import secrets
import socket
import subprocess
import sys
from collections.abc import Sequence

from thetaroute_deploy.launcher import OWNER_VARIABLE

_TASK_MEGABYTES = 100  # The fork server, and the packets that queue in its vertices.
_HEADROOM = 2  # Slurm may kill a task that takes more than it asked for.
_MEMORY_OPTIONS = ("--mem", "--mem-per-cpu", "--mem-per-gpu")
_COMMAND_SECONDS = 30

# The job or the step that the coordinator is in may have these, and srun takes them for options.
# It would then want too many CPUs, bind to the wrong ones, or not report a task's death.
_NOT_INHERITED = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_TRES_PER_TASK",
    "SLURM_CPU_BIND",
    "SLURM_SRUN_REDUCE_TASK_EXIT_MSG",
)

_log = logging.getLogger("thetaroute")


def new_name() -> str:
    """A named cluster's job is named after it, so that `down` finds it without any record."""
    return name_for_owner(os.environ.get(OWNER_VARIABLE) or secrets.token_hex())


def name_for_owner(owner: str) -> str:
    digest = hashlib.sha256(os.fsencode(f"{socket.gethostname()}:{owner}"))
    return f"thetaroute-{digest.hexdigest()[:10]}"


def task_megabytes(vertices: int, vertex_megabytes: int) -> int:
    return _TASK_MEGABYTES + _HEADROOM * vertices * vertex_megabytes


def srun_command(name: str, tasks: int, megabytes: int, options: Sequence[str]) -> list[str]:
    """srun obeys the last of two options. So the user's replace the defaults, and not the rest."""
    defaults = [
        "--no-kill",  # A node that fails takes only its own vertices with it.
        "--export=ALL",  # Even under sbatch --export=NONE, since Python may need a loaded module.
    ]
    if not _sets_memory(options):
        defaults.append(f"--mem-per-cpu={megabytes}M")
    if "SLURM_JOB_ID" in os.environ:
        defaults.append("--overlap")  # The coordinator may itself be a step that holds every core.
    return [
        "srun",
        *defaults,
        *options,
        f"--job-name={name}",
        f"--ntasks={tasks}",
        "--kill-on-bad-exit=0",
        "--wait=0",
        *("--input=all", "--output=all", "--error=all", "--label"),
        *(sys.executable, "-P", "-m", "thetaroute_deploy.slurm.task", name),
    ]


def describe_request(tasks: int, megabytes: int, options: Sequence[str]) -> str:
    """Describes a refused request. Slurm says "more processors" even when memory is lacking."""
    memory = "" if _sets_memory(options) else f", with {megabytes:,} MB for each CPU"
    return f"the request was for {tasks:,} task{'s' * (tasks != 1)}{memory}"


def srun_environment() -> dict[str, str]:
    return _environment_without(*_NOT_INHERITED)


def queue_reason(name: str) -> str | None:
    """Why the job is waiting, in Slurm's words, or None if it is not known to be."""
    return _ask("squeue", *_selected(name), "--states=pending", "--noheader", "--format=%r") or None


def expand_nodes(hostlist: str) -> list[str]:
    """The names that a list such as node[1-3] stands for."""
    return (_ask("scontrol", "show", "hostnames", hostlist) or hostlist).split()


def cancel(name: str) -> None:
    """Cancels the job. An allocation of the user's has another name, and so is left alone."""
    if _ask("scancel", *_selected(name)) is None:
        _log.warning("Slurm does not answer, so a job may be left: scancel --name %s", name)


def _sets_memory(options: Sequence[str]) -> bool:
    return any(option.partition("=")[0] in _MEMORY_OPTIONS for option in options)


def _selected(name: str) -> tuple[str, str]:
    return f"--name={name}", f"--user={os.getuid()}"


def _environment_without(*prefixes: str) -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if not name.startswith(prefixes)}


def _ask(*command: str) -> str | None:
    # A user's SQUEUE_ and SCANCEL_ variables would narrow the choice of jobs, or ask questions.
    environment = _environment_without("SQUEUE_", "SCANCEL_")
    try:
        return subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            env=environment,
            timeout=_COMMAND_SECONDS,
            check=True,
        ).stdout.strip()
    except (OSError, subprocess.SubprocessError):
        return None
