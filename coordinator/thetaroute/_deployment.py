"""Writes what `deploy` makes: a Compose project, Kubernetes manifests or a pair of keys.

The first two hold the command `run` and its input files, for a coordinator in a container.
"""

import csv
import io
import logging
import os
import re
from collections.abc import Container, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from thetaroute._description import flag_of
from thetaroute._errors import InputError, require_number, require_seconds
from thetaroute._files import check_free, protect, replacing, writing
from thetaroute._inputs.pairs import Pairs
from thetaroute._packets.limits import default_window, hop_limit, most_in_flight
from thetaroute._run import PlannedRun
from thetaroute._scenario.model import Schedule
from thetaroute._scenario.reader import PORTABLE_NAME, portable_files
from thetaroute._scenario.schedule import later_processes
from thetaroute._topology import export
from thetaroute_deploy.containers import context
from thetaroute_deploy.containers import launcher as limits
from thetaroute_deploy.launcher import LaunchError
from thetaroute_deploy.manifests import compose, kubernetes
from thetaroute_deploy.manifests.plan import INPUTS, Files, Plan
from thetaroute_node.keys import key_text, new_keys
from thetaroute_node.limits import MAX_WAIT_SECONDS

_IMAGE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_./:@-]{0,254}")
_CONTAINERS_BY_DEFAULT = 100  # Linux's neighbour table holds so many, unless it has been raised.
_CONTAINERS_ALL_IN_TOUCH = 32  # It holds so many if each has an entry for every other.

_log = logging.getLogger("thetaroute")


def plan(run: PlannedRun, per_container: int, wait: float) -> Plan:
    """Work out the coordinator's command and files, and the size of the cluster."""
    require_number("the wait", require_seconds("the wait", wait), MAX_WAIT_SECONDS)
    if not _IMAGE_NAME.fullmatch(base := context.base_image()):
        raise InputError(f"{context.BASE_VARIABLE} is {base!r:.80}, which is no name of an image")
    description, graph, router = run.config.description, run.config.graph, run.config.router
    vertices = len(graph.ids)
    if isinstance(run.traffic, Schedule):
        in_flight = min(most_in_flight(graph, router), sum(f.count for f in run.traffic.flows))
        vertices += later_processes(run.traffic)  # They wait until a vertex joins or restarts.
    else:
        in_flight = min(description.window or default_window(graph, router), run.traffic.total)
    hops = hop_limit(graph, router) if router.source else graph.shortest_paths.depth()
    arguments, inputs = _command(run)
    distributed, links = description.is_distributed, len(graph.edges)
    return Plan(
        vertices, per_container, wait, arguments, inputs, in_flight, hops, distributed, links
    )


def _command(run: PlannedRun) -> tuple[tuple[str, ...], dict[str, bytes]]:
    """The arguments of `run` in the container, and the copies of the files that they name."""
    router, pairs = run.config.router, run.traffic
    inputs = {"topology.json": export.to_json(run.config.graph).encode()}
    options = run.config.description.options() | {"router": router.name}
    del options["points"]
    options.pop("encoding", None)  # The copies are in UTF-8.
    if run.scenario:
        inputs |= portable_files(run.scenario.bundle)
        options["scenario"] = f"{INPUTS}/{PORTABLE_NAME}"
    if isinstance(pairs, Pairs) and pairs.kind == "listed":
        inputs["pairs.csv"] = _pair_file(pairs)
        options["pairs"] = f"{INPUTS}/pairs.csv"
    elif isinstance(pairs, Pairs):
        options["pairs"] = "all" if pairs.kind == "all" or not pairs.total else pairs.total
    if router.source:
        inputs["router.py"] = router.source.encode()
        options["router"] = f"{INPUTS}/router.py:{router.name.rpartition(':')[2]}"
    flags = (flag_of(name) + ("" if v is True else f"={v}") for name, v in options.items())
    return (f"{INPUTS}/topology.json", *flags), inputs


def _pair_file(pairs: Pairs) -> bytes:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([("source", "target"), *pairs])
    return text.getvalue().encode()


def write_compose(plan: Plan, folder: Path, *, overwrite: bool) -> Iterator[str]:
    """Write the project, and yield the commands that run it."""
    containers = 1 + sum(number for number, _ in plan.shares().values())
    with _as_input_error():
        limits.check_bridge(containers, plan.vertices, plan.per_container)
    if containers > (_CONTAINERS_ALL_IN_TOUCH if plan.is_distributed else _CONTAINERS_BY_DEFAULT):
        _log.warning(
            "%d containers may overflow the neighbour table of the machine that runs them: raise "
            "net.ipv4.neigh.default.gc_thresh3 there, or use a larger --per-container",
            containers,
        )
    check_free(folder, overwrite=overwrite, for_run=False)
    with _retryable(folder):
        with writing(folder):
            # A secret's file must be readable in a container, so its folder keeps others out.
            for name, mode in (("secrets", 0o700), ("inputs", 0o755), (compose.RUNS, 0o755)):
                (folder / name).mkdir(mode, parents=True, exist_ok=True)
                (folder / name).chmod(mode)
        _write(compose.project_files(plan), folder)
    yield from ("docker compose up", "docker compose down")


def kubernetes_site(
    name: str, registry: str | None, platform: str | None, cpu_limit: float | None
) -> kubernetes.Site:
    with _as_input_error():
        return kubernetes.Site(name, registry and registry.rstrip("/"), platform, cpu_limit)


def write_kubernetes(
    plan: Plan, folder: Path, site: kubernetes.Site, *, overwrite: bool
) -> Iterator[str]:
    """Write the manifests, and yield the commands that run them, with comments between."""
    check_free(folder, overwrite=overwrite, for_run=False)
    with _retryable(folder):
        _write(kubernetes.manifests(plan, site), folder, private=[kubernetes.SECRETS])
    yield from kubernetes.steps(plan, site)


def write_keys(folder: Path, *, overwrite: bool) -> list[Path]:
    files = {f"{role}.key": key_text(role, key).encode() for role, key in new_keys().items()}
    for name in files:
        if not overwrite and os.path.lexists(folder / name):
            raise InputError(f"{folder / name}: exists: choose another folder, or use --force")
    if not os.path.lexists(folder / ".gitignore"):  # One that is there is the user's.
        _write({".gitignore": "".join(f"/{name}\n" for name in files).encode()}, folder)
    _write(files, folder, private=files)
    return [folder / name for name in files]


@contextmanager
def _retryable(folder: Path) -> Iterator[None]:
    """Remove empty subfolders after a failure, or the same command would refuse the folder."""
    with writing(folder):
        was_empty = not folder.exists() or not any(folder.iterdir())
    try:
        yield
    except BaseException:
        for inner in sorted(folder.rglob("*"), reverse=True) if was_empty else ():
            with suppress(OSError):
                inner.rmdir()
        raise
    protect(folder)


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except LaunchError as error:
        raise InputError(str(error)) from None


def _write(files: Files, folder: Path, private: Container[str] = ()) -> None:
    """All files but the `private` ones are readable whatever the umask, for the containers."""
    with ExitStack() as drafts:  # No file is replaced until all have been written.
        for name, content in files.items():
            mode = 0o600 if name in private else 0o644
            drafts.enter_context(replacing(folder / name, mode)).write_bytes(content)
    with writing(folder):
        for inner in {parent for name in files for parent in Path(name).parents[:-1]}:
            if inner.parts[0] == "image":
                (folder / inner).chmod(0o755)
