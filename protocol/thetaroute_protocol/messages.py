"""Everything that crosses a socket. docs/protocol.md tells the conversation in order.

These are named tuples because msgpack writes those as arrays with no conversion.
"""

from typing import Any, Literal, NamedTuple

from thetaroute_protocol.cones import Point, Turn
from thetaroute_protocol.links.conditions import PERFECT, Conditions
from thetaroute_protocol.packets import Packet
from thetaroute_protocol.table import NO_DIRECTION, Entries, Neighbour

# Any of the named tuples that the wire accepts. A service may add kinds of its own.
Message = tuple[Any, ...]

Status = Literal["delivered", "stuck", "looped", "lost", "error"]
Clock = Literal["vertices", "coordinator"]  # Whose clock times a packet.

NS = 1_000_000_000  # in a second
MAX_BATCH = 4096  # packets in one message
MAX_IN_FLIGHT = 250_000  # the largest window, and so the most that one link has to hold
MAX_PEERS = 1024  # the most vertices that one keeps in touch with, for each copy in a union


class Contact(NamedTuple):
    """Where a vertex listens for its neighbours, and on TCP the public key that it holds there."""

    endpoint: str
    key: str


# A seed that is no vertex and cannot die. Where all vertices share a folder, it is a file there.
RENDEZVOUS = Contact("rendezvous", "")


class Enrol(NamedTuple):
    """Vertex to coordinator: a new vertex is listening. Its launcher knows it by `handle`.

    Vertices that give the same `clock` read the same clock. `host` is a secret that the vertex
    shares with its collector.
    """

    handle: str
    contact: Contact
    clock: str
    host: str


class Link(NamedTuple):
    """How to reach a neighbour. Both ends get the same `number`, and a new one for a new link.

    `vertex` is the neighbour's number in records.
    """

    contact: Contact
    number: int
    conditions: Conditions
    vertex: int = 0


class GraphRule(NamedTuple):
    """Which graph a vertex is to build. `subgraph` is "g12", "g9" or empty. A union has `turns`."""

    subgraph: str = ""
    turns: tuple[Turn, ...] = ()
    hints: bool = False


class LinkFault(NamedTuple):
    neighbour: str
    conditions: Conditions


class Upkeep(NamedTuple):
    """How a vertex keeps up its own table. An array of at most one stands for an optional field.

    With a `rule` it finds its own neighbours, starting from `contact`. Without one it only drops
    those that fail. On TCP, `credential` is the CURVE secret with which vertices call each other.
    A link has the conditions in `faults`, or else those of `everywhere`.
    """

    heartbeat: float
    credential: str = ""
    rule: tuple[GraphRule, ...] = ()
    contact: tuple[Contact, ...] = ()
    seeds: tuple[Contact, ...] = ()
    everywhere: Conditions = PERFECT
    faults: tuple[LinkFault, ...] = ()


class Assign(NamedTuple):
    """Coordinator to vertex: its table, with a link for each neighbour. It replaces the last."""

    id: str
    epoch: int
    router: str
    table: Entries
    links: tuple[Link, ...]
    source: tuple[str, ...] = ()  # A user's own router, in pieces that are short enough to send.
    seed: int = 0  # For that router's random numbers.
    vertex: int = 0  # Its own number in records.
    upkeep: tuple[Upkeep, ...] = ()  # With a rule in it, the table holds only the position.

    def links_by_id(self) -> dict[str, Link]:
        return {v.id: link for v, link in zip(self.table.neighbours, self.links, strict=True)}


class Hello(NamedTuple):
    """Vertex to neighbour: the first message in each direction of a link."""

    id: str
    link: int


class Ready(NamedTuple):
    """Vertex to coordinator: it has that epoch's table, and these links have not answered.

    In answer to a round of pings it has that `round`, and the neighbours that are `unheard` in it.
    """

    epoch: int
    table_entries: int
    table_bytes: int
    unanswered: tuple[str, ...]
    round: int = 0
    unheard: tuple[str, ...] = ()


class Inspect(NamedTuple):
    """Coordinator to vertex: report your table and counters."""

    request: int


class Inspection(NamedTuple):
    """Vertex to coordinator. `backlogs` counts the packets that wait for each link.

    `stored` are the vertices that it remembers for its upkeep, and that are not in its table.
    `notes` are what its services have to say.
    """

    request: int
    assign: Assign
    ready: Ready
    backlogs: tuple[int, ...]
    packets_forwarded: int
    packets_ended: int
    messages_dropped: int
    stored: tuple[Neighbour, ...] = ()
    notes: tuple[str, ...] = ()


class Packets(NamedTuple):
    """Vertex to neighbour, or coordinator to the packets' source."""

    packets: tuple[Packet, ...]


class Delayed(NamedTuple):
    """Vertex to neighbour: a message that is to arrive later. `clock` names the sender's clock."""

    delay_ns: int
    sent_ns: int
    clock: int
    message: Message


def content_of(message: Message) -> Message:
    return message.message if type(message) is Delayed else message


def packets_in(message: Message) -> int:
    content = content_of(message)
    return len(content.packets) if type(content) is Packets else 0


class Records(NamedTuple):
    """Collector to coordinator: records of its host's vertices, as `records.split` gives them."""

    host: str
    fixed: bytes
    extra: bytes


class Ping(NamedTuple):
    """Coordinator to vertex, which in a `round` pings its neighbours in turn, and then answers.

    Round 0 needs no answer: the sending fails if the vertex has hung up.
    """

    round: int = 0


class Dismiss(NamedTuple):
    """Coordinator to a vertex that it did not start: exit."""


class Pause(NamedTuple):
    """Coordinator to a vertex that it cannot signal: do nothing, or go on. It is sent back."""

    paused: bool


class Member(NamedTuple):
    """A vertex as others know it. `number` is its own in records."""

    id: str
    position: Point
    contact: Contact
    number: int


class Announce(NamedTuple):
    """Vertex to peer: whether it would `keep` the peer, and whom else the peer should know.

    `copy` says which graph of a union this is about. A peer in a negative cone is told the
    `direction` in which that cone's closest vertex lies, unless it is the closest.
    """

    sender: Member
    copy: int
    keep: bool
    names: tuple[Member, ...] = ()
    direction: int = NO_DIRECTION


class Introduce(NamedTuple):
    """Vertex to vertex: take this one as a peer, or pass it on."""

    subject: Member
    copy: int


class Call(NamedTuple):
    """Vertex to seed: this is the lowest vertex of its component, in that copy."""

    caller: Member
    copy: int = 0


class Counters(NamedTuple):
    """What a vertex's upkeep has cost so far, and what it stores now beside the routing table.

    `heartbeats` are the messages that are sent on a timer, and are not among `messages`.
    `suspicions` are the neighbours that it dropped for their silence.
    """

    messages: int = 0
    heartbeats: int = 0
    suspicions: int = 0
    most_peers: int = 0
    stored_members: int = 0
    stored_bytes: int = 0


class Report(NamedTuple):
    """Vertex with upkeep to coordinator, in place of Ready: the table that it now routes by.

    By its own clock, the work that is reported began at `began_ns`, the table last changed at
    `changed_ns`, and the report was made at `clock_ns`.
    """

    ready: Ready
    table: Entries
    counters: Counters
    began_ns: int
    changed_ns: int
    clock_ns: int


Control = Announce | Introduce | Call

CORE_KINDS = (
    *(Enrol, Assign, Ready, Report, Inspect, Inspection, Records, Ping, Dismiss, Pause),
    *(Hello, Packets, Delayed, Announce, Introduce, Call),
)
