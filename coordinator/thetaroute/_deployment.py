"""Writes what `deploy` makes: a Compose project, Kubernetes manifests or a pair of keys."""

import csv
import io
import logging
import os
import re
from collections.abc import Container, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from thetaroute._cluster.config import ClusterConfig
from thetaroute._cluster.upkeep.settings import UpkeepSettings
from thetaroute._errors import InputError, require_whole
from thetaroute._files import check_free, replacing, writing
from thetaroute._inputs.pairs import Pairs
from thetaroute._packets.limits import default_window, hop_limit, most_in_flight
from thetaroute._scenario.model import Bundle, Schedule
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

# JOINED:
# Turns a measurement into the inputs and arguments of a `run` inside a container.

_IMAGE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_./:@-]{0,254}")


class Traffic(NamedTuple):
    """What is sent: an option of `run`, the files that it names, and what it asks of a cluster.

    The `spares` are vertices that wait until a scenario has one join or restart.
    """

    option: dict[str, object]
    inputs: dict[str, bytes]
    in_flight: int
    spares: int = 0

    @classmethod
    def of_pairs(cls, config: ClusterConfig, pairs: Pairs) -> "Traffic":
        in_flight = min(config.window or default_window(config.graph, config.router), pairs.total)
        if pairs.kind == "listed":
            return cls(
                {"pairs": f"{INPUTS}/pairs.csv"}, {"pairs.csv": _pair_file(pairs)}, in_flight
            )
        is_all = pairs.kind == "all" or not pairs.total
        return cls({"pairs": "all" if is_all else pairs.total}, {}, in_flight)

    @classmethod
    def of_scenario(cls, config: ClusterConfig, bundle: Bundle, schedule: Schedule) -> "Traffic":
        packets = sum(flow.count for flow in schedule.flows)
        in_flight = min(most_in_flight(config.graph, config.router), packets)
        option: dict[str, object] = {"scenario": f"{INPUTS}/{PORTABLE_NAME}"}
        return cls(option, portable_files(bundle), in_flight, later_processes(schedule))


def plan(config: ClusterConfig, traffic: Traffic, per_container: int, wait: int) -> Plan:
    graph, router, window = config.graph, config.router, config.window
    require_whole("the wait", wait, 1, MAX_WAIT_SECONDS)
    if not _IMAGE_NAME.fullmatch(base := context.base_image()):
        raise InputError(f"{context.BASE_VARIABLE} is {base!r:.80}, which is no name of an image")
    inputs = {"topology.json": export.to_json(graph).encode(), **traffic.inputs}
    options: dict[str, object] = {"timeout": config.timeout, "seed": graph.points.seed}
    options |= traffic.option
    options["window"] = window
    options["router"] = router.name
    if router.source:
        inputs["router.py"] = router.source.encode()
        options["router"] = f"{INPUTS}/router.py:{router.name.rpartition(':')[2]}"
    given = (f"--{name}={value}" for name, value in options.items() if value is not None)
    arguments = (f"{INPUTS}/topology.json", *given, *_upkeep_arguments(config.upkeep))
    hops = hop_limit(graph, router) if router.source else graph.shortest_paths.depth()
    vertices, distributed = len(graph.ids) + traffic.spares, config.upkeep.is_distributed
    in_flight, links = traffic.in_flight, len(graph.edges)
    return Plan(
        vertices, per_container, wait, arguments, inputs, in_flight, hops, distributed, links
    )


def _upkeep_arguments(upkeep: UpkeepSettings) -> Iterator[str]:
    if upkeep.is_distributed:
        yield f"--construction={upkeep.construction}"
    if upkeep.detect_failures:
        yield "--detect-failures"
    if upkeep.heartbeat is not None:
        yield f"--heartbeat={upkeep.heartbeat}"


def _pair_file(pairs: Pairs) -> bytes:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([("source", "target"), *pairs])
    return text.getvalue().encode()


_CONTAINERS_BY_DEFAULT = 100  # What Linux's neighbour table holds unless it has been raised.
_CONTAINERS_ALL_IN_TOUCH = 32  # The same, if each has an entry for every other.

_log = logging.getLogger("thetaroute")


def write_compose(plan: Plan, folder: Path, *, overwrite: bool) -> Iterator[str]:
    """Yields the commands that run it."""
    containers = 1 + sum(number for number, _ in plan.shares().values())
    with _as_input_error():
        limits.check_bridge(containers, plan.vertices, plan.per_container)
    if containers > (_CONTAINERS_ALL_IN_TOUCH if plan.is_distributed else _CONTAINERS_BY_DEFAULT):
        _log.warning(
            "%d containers may overflow the neighbour table of the machine that runs them: raise "
            "net.ipv4.neigh.default.gc_thresh3 there, or use a larger --per-container",
            containers,
        )
    check_free(folder, overwrite=overwrite)
    with _retryable(folder):
        with writing(folder):
            # A secret's file must be readable in a container, so its folder keeps others out.
            for name, mode in (("secrets", 0o700), ("inputs", 0o755), (compose.RUNS, 0o755)):
                (folder / name).mkdir(mode, parents=True, exist_ok=True)
                (folder / name).chmod(mode)
        _write(compose.project(plan), folder)
    yield from ("docker compose up", "docker compose down")


def kubernetes_site(
    name: str, registry: str | None, platform: str | None, cpu_limit: float | None
) -> kubernetes.Site:
    with _as_input_error():
        return kubernetes.Site(name, registry and registry.rstrip("/"), platform, cpu_limit)


def write_kubernetes(
    plan: Plan, folder: Path, site: kubernetes.Site, *, overwrite: bool
) -> Iterator[str]:
    """Yields the commands that run it, with comments between."""
    check_free(folder, overwrite=overwrite)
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
    """A failure must not leave empty subfolders, for which the same command would refuse it."""
    with writing(folder):
        was_empty = not folder.exists() or not any(folder.iterdir())
    try:
        yield
    except BaseException:
        for inner in sorted(folder.rglob("*"), reverse=True) if was_empty else ():
            with suppress(OSError):
                inner.rmdir()
        raise


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except LaunchError as error:
        raise InputError(str(error)) from None


def _write(files: Files, folder: Path, private: Container[str] = ()) -> None:
    """All but `private` are readable whatever the umask, since the containers' user needs them."""
    with ExitStack() as drafts:  # No file is replaced until all have been written.
        for name, content in files.items():
            mode = 0o600 if name in private else 0o644
            drafts.enter_context(replacing(folder / name, mode)).write_bytes(content)
    with writing(folder):
        for inner in {parent for name in files for parent in Path(name).parents[:-1]}:
            if inner.parts[0] == "image":
                (folder / inner).chmod(0o755)
