"""The places where vertices can run. Cheap to import, for `--help`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from thetaroute._backends.interface import AnyNetwork, Backend
from thetaroute._errors import ClusterError, InputError, require_choice
from thetaroute_protocol.registry import registry
from thetaroute_protocol.routers.interface import Router

BACKENDS: dict[str, Backend] = registry(
    __name__,
    "built_in:PROCESS",
    "built_in:DOCKER",
    "built_in:EXTERNAL",
    "built_in:SLURM",
    "built_in:SIM",
)


@dataclass(frozen=True)
class BackendSettings:
    """A backend's name and the user's options for it, as one value. None is an option not given."""

    name: str
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_choice("backend", self.name, BACKENDS)
        for option, value in self.options.items():
            owners = [name for name, backend in BACKENDS.items() if option in backend.options]
            if not owners:
                raise TypeError(f"no backend has the option {option!r}")
            if value is not None and self.name not in owners:
                flag, wanted = f"--{option.replace('_', '-')}", " or ".join(owners)
                raise InputError(f"{flag} goes with --backend {wanted}, and not with {self.name}")

    @property
    def simulated(self) -> bool:
        return BACKENDS[self.name].simulated

    def network(self, router: Router | None = None) -> AnyNetwork:
        """This checks the options, and starts nothing."""
        given = {name: value for name, value in self.options.items() if value is not None}
        return BACKENDS[self.name].network(router, **given)

    def check_capacity(self, vertices: int, router: Router | None = None) -> None:
        """Raise ClusterError if so many cannot fit, before time is spent on the graph."""
        self.network(router).make_room(vertices, has_upkeep=False)

    def check_links(self, vertices: int, links: int) -> None:
        """Raise ClusterError if the graph is too dense to fit."""
        from thetaroute_deploy import capacity
        from thetaroute_deploy.launcher import LaunchError

        try:
            if BACKENDS[self.name].has_local_links:
                capacity.check_links(vertices, links)
        except LaunchError as error:
            raise ClusterError(str(error)) from None
