"""A vertex's connections without the vertex."""

from types import SimpleNamespace

from support.processes import eventually
from thetaroute_node.link_socket import LinkSocket
from thetaroute_node.table_transport import TableTransport
from thetaroute_protocol.links.conditions import PERFECT
from thetaroute_protocol.messages import Link, Packets
from thetaroute_protocol.packets import new_packet


def packets(start, count):
    return [new_packet(n, 9, 0, (0, 0), bytes(200)) for n in range(start, start + count)]


class End:
    """A transport, for which this stands in as the vertex. It reads from its first table on."""

    def __init__(self, context, endpoint):
        self.received, self.refused, self.reasons = [], [], set()
        self.socket = LinkSocket(context)
        self.contact = self.socket.bind(endpoint)
        self.transport, self.unanswered, self._contacts = None, set(), {}

    def close(self):
        if self.transport:
            self.transport.close()
        self.socket.close()

    def tell(self, own_id, endpoints, number=0):
        self._contacts |= endpoints
        links = {v: Link(at, number, PERFECT) for v, at in endpoints.items()}
        self.transport = self.transport or TableTransport(self.socket, self, lambda: None)
        self.transport.update(SimpleNamespace(id=own_id, links_by_id=lambda: links))

    async def open(self, own_id, endpoints, number=0):
        self.tell(own_id, endpoints, number)
        await eventually(lambda: not self.unanswered)

    def send(self, neighbour, some):
        self.transport.send(self._contacts[neighbour], Packets(tuple(some)))

    def backlog(self, neighbour):
        return self.transport._links[neighbour].backlog.packets

    def receive(self, sender, message, now):
        self.received += getattr(message, "packets", ())

    def links_answered(self, unanswered):
        self.unanswered = set(unanswered)

    def undeliverable(self, message, reason):
        self.refused += message.packets
        self.reasons.add(reason)
