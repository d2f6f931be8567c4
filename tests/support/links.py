"""A vertex's links without the vertex."""

from support.processes import eventually
from thetaroute_node.link_socket import LinkSocket
from thetaroute_node.links import Links
from thetaroute_protocol.links.conditions import PERFECT
from thetaroute_protocol.messages import Link
from thetaroute_protocol.packets import new_packet


def packets(start, count):
    return [new_packet(n, 9, 0, (0, 0), bytes(200)) for n in range(start, start + count)]


class End:
    """A vertex's links, with lists where the vertex would be."""

    def __init__(self, context, endpoint):
        self.received, self.refused, self.reasons = [], [], set()
        self.socket = LinkSocket(context)
        self.links = Links(self.socket, self.received.extend, self._refuse, lambda: None)
        self.contact = self.socket.bind(endpoint)

    def close(self):
        self.links.close()
        self.socket.close()

    def tell(self, own_id, endpoints, number=0):
        self.links.update(own_id, {v: Link(at, number, PERFECT) for v, at in endpoints.items()})

    async def open(self, own_id, endpoints, number=0):
        self.tell(own_id, endpoints, number)
        await eventually(lambda: not self.links.unanswered)

    def _refuse(self, refused, reason):
        self.refused += refused
        self.reasons.add(reason)
