"""What a backend declares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

if TYPE_CHECKING:
    from thetaroute._backends.network import Network

AnyNetwork: TypeAlias = "Network"  # For annotations, without importing ZeroMQ.


class BackendOption(NamedTuple):
    """A keyword argument of `Cluster`, and an option of `run`, `up` and `sweep`."""

    kind: type
    metavar: str
    help: str


@dataclass(frozen=True, kw_only=True)
class Backend:
    """A place where vertices can run.

    `network` takes the router, if it is known yet, and those of `options` that were given. `where`
    ends the sentence "The router ran ...", and may name the {processes}. `label` is the report's.
    `remove_remains` clears up outside this machine's processes, given a named cluster's mark.
    """

    name: str
    help: str
    where: str
    label: str
    network: Callable[..., AnyNetwork]
    options: Mapping[str, BackendOption] = field(default_factory=dict)
    simulated: bool = False
    has_local_links: bool = False  # So this machine must have room for them.
    remove_remains: Callable[[str], None] = lambda owner: None
