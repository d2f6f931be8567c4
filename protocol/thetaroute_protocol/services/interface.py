"""What a service is: one part of a vertex's behaviour, with its own messages."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any, ClassVar

from thetaroute_protocol.messages import Assign, Contact, Inspection

if TYPE_CHECKING:
    from thetaroute_protocol.vertex import Vertex


class Service:
    """A service overrides the events that it cares about, and acts through `self.vertex`.

    `messages` are the named tuples that it exchanges with other vertices, and `orders` those of
    them that the coordinator may send too. They come only from neighbours in the table, unless it
    `hears_strangers`. Give each field exactly its declared type: the wire checks that, although the
    simulator does not.
    """

    name: ClassVar[str]
    messages: ClassVar[tuple[type, ...]] = ()
    orders: ClassVar[tuple[type, ...]] = ()
    hears_strangers: ClassVar[bool] = False

    def __init__(self, vertex: "Vertex", first: Assign) -> None:
        self.vertex = vertex

    @classmethod
    def runs_under(cls, first: Assign) -> bool:
        """Say whether a vertex with this first order runs the service."""
        return True

    def install(self, assign: Assign) -> None:
        """Called for each Assign, including the first."""

    def obey(self, order: Any) -> None:
        """Called for each of its `orders`."""

    def receive(self, sender: Contact, message: Any) -> None:
        """Called for each of its `messages`."""

    def refuse(self, message: Any, reason: str) -> None:
        """Called in place of `receive` for a message that may not come in."""

    def undeliverable(self, message: Any, reason: str) -> None:
        """Called for a message that it sent, and that will never arrive."""

    def link_lost(self, peer: Contact) -> None:
        """Called when a connection closes or cannot be opened, if the vertex accepts strangers."""

    def links_answered(self, unanswered: Collection[str]) -> None:
        """Called when the connections to all neighbours but these are open, if it accepts none."""

    def heartbeat(self) -> None:
        """Called once in each `heartbeat_ns`. The simulator omits it while no table is changing."""

    def flush(self) -> None:
        """Called after each batch of events."""

    def peers(self) -> Collection[Contact]:
        """Return the vertices whose connections must stay open."""
        return ()

    def note(self) -> str:
        """Return a line for `inspect` to show, if there is something to say."""
        return ""

    def inspect(self, inspection: Inspection) -> Inspection:
        """Fill in the fields that this service knows."""
        return inspection
