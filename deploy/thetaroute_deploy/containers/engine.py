"""Blocking calls to the Docker Engine, with its errors put into words that name a remedy."""

import io
import ipaddress
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import NamedTuple

import docker
from docker.errors import APIError, DockerException, NotFound

from thetaroute_deploy.containers import context
from thetaroute_deploy.launcher import LaunchError

CLUSTER_LABEL = "thetaroute.cluster"
OWNER_LABEL = "thetaroute.owner"
_IMAGE_LABEL = "thetaroute.image"

CALLS_AT_ONCE = 8

_CALL_SECONDS = 120
_REMOVAL_SECONDS = 60
_POLL_SECONDS = 0.1


class Subnet(NamedTuple):
    """A network's addresses. `gateway` is this machine's own address there."""

    gateway: str
    free_addresses: int


@contextmanager
def explaining(action: str) -> Iterator[None]:
    try:
        yield
    except APIError as error:
        raise LaunchError(f"Docker could not {action}: {error.explanation or error}") from None
    except (DockerException, OSError) as error:
        raise LaunchError(f"Docker could not {action}: {_root_cause(error)}") from None


def connect() -> docker.APIClient:
    try:
        api = docker.from_env(timeout=_CALL_SECONDS, max_pool_size=2 * CALLS_AT_ONCE).api
    except (DockerException, OSError) as error:
        raise LaunchError(
            f"cannot reach a Docker Engine ({_root_cause(error)}): start it, see that "
            "`docker info` works for you and that DOCKER_HOST is right, or use --backend process"
        ) from None
    if api.base_url != "http+docker://localhost":
        raise LaunchError(
            "the Docker Engine is not on this machine's own socket, so its containers could not "
            "call the coordinator: unset DOCKER_HOST, or run thetaroute on the engine's machine"
        )
    return api


def vertex_image(api: docker.APIClient, note: Callable[[str], None]) -> str:
    """Returns the image's name, and builds it unless the engine has it for this code and base."""
    base = context.base_image()
    with explaining("build the vertex image"):
        if not (base_id := _image_id(api, base)):
            note(f"pulling the base image {base}")
            base_id = _pull(api, base)
        name = context.image_name("vertex", base_id)
        if not _image_id(api, name):
            note(f"building the image {name}, once for this release")
            _build(api, name, base)
    return name


def create_network(api: docker.APIClient, name: str, labels: Mapping[str, str]) -> Subnet:
    with explaining("make a network"):
        try:
            api.create_network(name, driver="bridge", internal=True, labels=dict(labels))
        except APIError as error:
            if "address pool" not in str(error.explanation):
                raise
            raise LaunchError(
                "Docker's address pools have no subnet left for another network: take a cluster "
                "down, run docker network prune, or widen default-address-pools in daemon.json"
            ) from None
        settings = api.inspect_network(name)["IPAM"]["Config"][0]
    subnet = ipaddress.ip_network(settings["Subnet"])
    return Subnet(settings.get("Gateway") or str(subnet[1]), subnet.num_addresses - 3)


def remove(api: docker.APIClient, container: str) -> None:
    with suppress(APIError):  # It is gone or going. If not, `remove_labelled` finds it.
        api.remove_container(container, force=True, v=True)


def remove_labelled(api: docker.APIClient, label: str, value: str) -> None:
    """Remove every container and network that has this label, whoever else is doing so."""
    wanted, deadline = {"label": f"{label}={value}"}, time.monotonic() + _REMOVAL_SECONDS

    with explaining("clear up"), ThreadPoolExecutor(CALLS_AT_ONCE) as pool:
        while True:
            containers = [found["Id"] for found in api.containers(all=True, filters=wanted)]
            networks = [found["Id"] for found in api.networks(filters=wanted)]
            if not containers and not networks:
                return
            if time.monotonic() > deadline:
                raise LaunchError(
                    f"Docker does not remove the containers or the network labelled {label}={value}"
                )
            list(pool.map(partial(remove, api), containers))
            for network in () if containers else networks:
                with suppress(APIError):
                    api.remove_network(network)
            time.sleep(_POLL_SECONDS)


def _image_id(api: docker.APIClient, name: str) -> str | None:
    try:
        return str(api.inspect_image(name)["Id"])  # type: ignore[no-untyped-call]
    except NotFound:
        return None


def _pull(api: docker.APIClient, base: str) -> str:
    try:
        reasons = [line.get("error") for line in api.pull(base, stream=True, decode=True)]
    except APIError as error:
        reasons = [error.explanation]
    if image_id := _image_id(api, base):
        return image_id
    raise LaunchError(
        f"the base image {base} is not here and cannot be pulled ({reasons[-1]}): set "
        f"{context.BASE_VARIABLE} to an image with Python and pip; without a registry, "
        "`make base-image` in a checkout makes thetaroute-base:local"
    )


def _build(api: docker.APIClient, name: str, base: str) -> None:
    output: list[str] = []
    for line in api.build(
        fileobj=io.BytesIO(context.archive(context.build_context("vertex"))),
        custom_context=True,
        target="vertex",
        tag=name,
        buildargs={"BASE": base},
        labels={_IMAGE_LABEL: "vertex"},
        forcerm=True,
        decode=True,
    ):
        output += line.get("stream", "").strip().splitlines()
        if "error" in line:
            raise LaunchError(
                f"cannot build the vertex image on {base}, which needs Python 3.11 or later, and "
                f"pip with a way to pyzmq and msgpack: {' | '.join([*output[-4:], line['error']])}"
            )


def _root_cause(error: BaseException) -> str:
    while deeper := error.__cause__ or error.__context__:
        error = deeper
    return getattr(error, "strerror", None) or str(error)
