"""The links that carry packets to and from the neighbours of a vertex with upkeep."""

from functools import partial

from thetaroute_node.backlog import Backlog, OnUndeliverable
from thetaroute_node.callers import name_of
from thetaroute_node.dialler import Dialler
from thetaroute_protocol.messages import Assign, Contact
from thetaroute_protocol.packets import Packet
from thetaroute_protocol.quoting import quoted

_LEFT = "has left the table"


class PeerLinks:
    """A backlog for each neighbour in the table. `callers` are the names that may send packets."""

    def __init__(self, dialler: Dialler, on_undeliverable: OnUndeliverable) -> None:
        self.callers: set[bytes] = set()
        self._dialler = dialler
        self._on_undeliverable = on_undeliverable
        self._contacts: dict[str, Contact] = {}
        self._backlogs: dict[str, Backlog] = {}

    def update(self, assign: Assign) -> None:
        """Follow the table that the vertex now routes by."""
        contacts = {v: link.contact for v, link in assign.links_by_id().items()}
        for v, _ in self._contacts.items() - contacts.items():
            self._backlogs.pop(v).drop(_LEFT)
        for v, contact in contacts.items() - self._contacts.items():
            offer = partial(self._dialler.offer, contact)
            self._backlogs[v] = Backlog(v, offer, self._on_undeliverable)
            self._dialler.open(contact)
        self._contacts, self.callers = contacts, set(map(name_of, contacts.values()))

    def send(self, neighbour: str, packets: list[Packet]) -> None:
        if backlog := self._backlogs.get(neighbour):
            backlog.send(packets)
        else:
            self._on_undeliverable(packets, f"the link to {quoted(neighbour)} {_LEFT}")

    def backlogs(self) -> list[int]:
        """In the order of the table."""
        return [len(self._backlogs[v].packets) for v in self._contacts]

    def close(self) -> None:
        for backlog in self._backlogs.values():
            backlog.stop_timer()
        self._backlogs.clear()  # A delayed packet must not dial on a closed socket.
