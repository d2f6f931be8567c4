"""What Compose and Kubernetes are both asked to run."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass

import yaml

from thetaroute_deploy.containers import context

CONTROL_PORT = 7400
FIRST_LINK_PORT = CONTROL_PORT + 1
INPUTS = "/inputs"
WORK = "/work"
_HEADING = "# Written by thetaroute deploy, format 1.\n"

Files = dict[str, bytes]


@dataclass(frozen=True)
class Plan:
    """`arguments` are for `thetaroute run`. They name `inputs` by their paths under INPUTS.

    `route_hops` is the length of a long route, by which memory is allowed for. If construction
    `is_distributed`, any vertex may call any other.
    """

    vertices: int
    per_container: int
    wait: float
    arguments: tuple[str, ...]
    inputs: Mapping[str, bytes]
    packets_in_flight: int
    route_hops: int
    is_distributed: bool = False
    links: int = 0

    def shares(self) -> dict[str, tuple[int, int]]:
        """For each kind of container, how many there are and how many vertices each holds."""
        full, rest = divmod(self.vertices, self.per_container)
        kinds = {"vertices": (full, self.per_container), "last-vertices": (1, rest)}
        return {name: share for name, share in kinds.items() if all(share)}

    def coordinator_arguments(self, host: str, key: str) -> list[str]:
        return [
            "run",
            *self.arguments,
            "--backend=external",
            "--listen",
            *self._connection(host, key),
        ]

    def vertex_arguments(self, host: str, key: str, count: int) -> list[str]:
        return [*self._connection(host, key), f"--count={count}", f"--port={FIRST_LINK_PORT}"]

    def _connection(self, host: str, key: str) -> list[str]:
        return [f"{host}:{CONTROL_PORT}", f"--key={key}", f"--wait={self.wait:.15g}"]


def image_folder() -> Files:
    """The build context, with the base made its default, so that a plain `docker build` works."""
    files = context.build_context("coordinator")
    default = f"ARG BASE={context.base_image()}\n".encode()
    files["Dockerfile"] = files["Dockerfile"].replace(b"ARG BASE\n", default)
    return {f"image/{name}": content for name, content in files.items()}


class _QuotingDumper(yaml.SafeDumper):
    """Quotes all text, since parsers disagree on bare words: to kubectl, 00008 is a number."""

    def ignore_aliases(self, data: object) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.ScalarNode:
        return self.represent_scalar(self.DEFAULT_SCALAR_TAG, text, style='"')


_QuotingDumper.add_representer(str, _QuotingDumper.represent_text)


def to_yaml(*documents: object) -> bytes:
    text = yaml.dump_all(documents, Dumper=_QuotingDumper, sort_keys=False, width=sys.maxsize)
    return (_HEADING + text).encode()
