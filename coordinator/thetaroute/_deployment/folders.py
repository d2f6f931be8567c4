"""Writes what `deploy` makes: a Compose project, Kubernetes manifests or a pair of keys."""

import logging
import os
from collections.abc import Container, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from thetaroute._errors import InputError
from thetaroute._files import check_free, replacing, writing
from thetaroute_deploy.containers import limits
from thetaroute_deploy.launcher import LaunchError
from thetaroute_deploy.manifests import compose, kubernetes
from thetaroute_deploy.manifests.plan import Files, Plan
from thetaroute_node.keys import key_text, new_keys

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
