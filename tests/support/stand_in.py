"""The least of a coordinator that real vertices with upkeep need, and a vertex played by a test."""

import json
import random
import subprocess
import sys
import time
from contextlib import ExitStack
from itertools import count

import psutil
import zmq

from support import oracle
from support.processes import PATIENCE_SECONDS
from thetaroute_node import dialler, keys, tcp
from thetaroute_protocol import records, wire
from thetaroute_protocol.cones import Point
from thetaroute_protocol.messages import (
    Announce,
    Assign,
    Contact,
    Enrol,
    GraphRule,
    Inspect,
    Inspection,
    Member,
    Packets,
    Records,
    Report,
    Upkeep,
)
from thetaroute_protocol.packets import new_packet
from thetaroute_protocol.table import Entries

NEVER = 1e6  # As a heartbeat.


def scattered(count, seed=0):
    rng = random.Random(seed)
    return [Point(rng.random(), rng.random()) for _ in range(count)]


class StandIn(ExitStack):
    """Vertices go by their numbers, which are also their ids and their handles."""

    def __init__(self, transport):
        super().__init__()
        self.members, self.orders, self.reports, self.records = {}, {}, {}, []
        self.over_tcp = transport == "tcp"
        self.credential = keys.new_pair()[1] if self.over_tcp else ""
        self._enrolled, self._pids, self._inspections = {}, {}, {}
        self._serials = count()
        self._server = self.enter_context(
            subprocess.Popen(
                [sys.executable, "-m", "thetaroute_node.fork_server"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
        )
        hello = json.loads(self._server.stdout.readline())
        self.folder, self.context = hello["scratch"], zmq.Context()
        self.callback(self.context.destroy, linger=0)
        self.callback(self._server.communicate)  # First, or its last records wait for our socket.
        self._socket, self._key = self.context.socket(zmq.ROUTER), None
        self._socket.sndhwm, self._socket.backlog = 0, 4096
        if self.over_tcp:
            pair = keys.new_keys()
            self._socket.curve_server = True
            self._socket.curve_secretkey = pair["coordinator"].secret.encode()
            self._key = vars(pair["vertex"])
        self._socket.bind("tcp://127.0.0.1:*" if self.over_tcp else hello["endpoint"])

    def start(self, points):
        """New processes, which have no order yet."""
        order = {"start": len(points), "coordinator": self._socket.last_endpoint.decode()}
        print(json.dumps(order | {"key": self._key, "prefix": ""}), file=self._server.stdin)
        self._server.stdin.flush()
        numbers = range(len(self._pids), len(self._pids) + len(points))
        while len(self._pids) < numbers.stop:
            if "started" in (event := json.loads(self._server.stdout.readline())):
                self._pids[int(event["started"])] = event["pid"]
        self.until(lambda: len(self._enrolled) == numbers.stop)
        for v, point in zip(numbers, points, strict=True):
            self.members[v] = Member(str(v), Point(*point), self._enrolled[v][1], v)
        return numbers

    def join(self, points, heartbeat=NEVER, **fields):
        """Each starts from the first vertex, which is also the seed. It returns at rest."""
        numbers = self.start(points)
        first = (self.members[0].contact,)
        for v in numbers:
            upkeep = Upkeep(heartbeat, self.credential, (GraphRule(),), first if v else (), first)
            table = Entries(self.members[v].position, ())
            order = Assign(str(v), 0, "stateless", table, (), vertex=v, upkeep=(upkeep,))
            self.assign(order._replace(**fields))
        self.until_exact()
        return numbers

    def assign(self, order):
        self.orders[int(order.id)] = order
        self.send(int(order.id), order)

    def send(self, v, message):
        self._socket.send_multipart([self._enrolled[v][0], wire.encode(message)])

    def process(self, v):
        return psutil.Process(self._pids[v])

    def kill(self, v):
        self.process(v).kill()
        del self.members[v]

    def neighbours(self, v):
        return v in self.reports and {int(w.id) for w in self.reports[v].table.neighbours}

    def until_exact(self, without=()):
        at = {member.position: v for v, member in self.members.items() if v not in without}
        exact = {v: set() for v in at.values()}
        for p, q in oracle.edges(list(at)):
            exact[at[p]].add(at[q])
            exact[at[q]].add(at[p])
        self.until(lambda: all(self.neighbours(v) == exact[v] for v in exact))

    def inspect(self, v):
        self.send(v, Inspect(request := next(self._serials)))
        return self.until(lambda: self._inspections.get(request))

    def packet_for(self, target):
        return new_packet(next(self._serials), 1000, target, self.members[target].position)

    def route(self, source, targets):
        """The endings of a packet to each target."""
        before = len(self.endings())
        self.send(source, Packets(tuple(map(self.packet_for, targets))))
        self.until(lambda: len(self.endings()) == before + len(targets))
        return self.endings()[before:]

    def endings(self):
        return [record for record in self.records if isinstance(record.outcome, str)]

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (result := condition()):
            assert time.monotonic() < deadline, "the condition never came true"
            self._socket.poll(10)
            while self._socket.poll(0):
                peer, frame = self._socket.recv_multipart()
                self._take(peer, wire.decode(frame))
        return result

    def _take(self, peer, message):
        match message:
            case Enrol():
                self._enrolled[int(message.handle)] = peer, message.contact
            case Report():
                (v,) = (v for v, (its, _) in self._enrolled.items() if its == peer)
                self.reports[v] = message
            case Inspection():
                self._inspections[message.request] = message
            case Records(_, fixed, extra):
                for fields in records.FIXED.iter_unpack(fixed):
                    size = sum(fields[-3:-1])
                    self.records.append(records.parse(records.FIXED.pack(*fields) + extra[:size]))
                    extra = extra[size:]
            case _:
                raise AssertionError(message)


class Puppet:
    """It listens as a vertex does, and says to vertex `v` only what the test tells it to."""

    def __init__(self, cluster, v, position, number=9000):
        self._cluster, self._other = cluster, cluster.members[v].contact
        self.inbox, public = cluster.context.socket(zmq.ROUTER), ""
        self.inbox.rcvhwm, self.inbox.linger = 1, 0
        if cluster.over_tcp:
            public, secret = keys.new_pair()
            self.inbox.curve_server, self.inbox.curve_secretkey = True, secret.encode()
        self.inbox.bind("tcp://127.0.0.1:*" if public else f"ipc://{cluster.folder}/p{number}")
        contact = Contact(self.inbox.last_endpoint.decode(), public)
        self.member = Member(str(number), Point(*position), contact, number)
        self.dial()
        cluster.callback(self.close)

    def dial(self, named=True):
        self.outbox = self._cluster.context.socket(zmq.DEALER)
        self._cluster.callback(self.outbox.close, linger=0)
        self.outbox.sndhwm = 0
        if named:
            self.outbox.routing_id = dialler.new_routing_id(self.member.contact)
        if self._cluster.over_tcp:
            tcp.dial_as(self.outbox, self._cluster.credential, self._other.key)
        self.outbox.connect(self._other.endpoint)

    def say(self, *messages):
        for message in messages:
            self.outbox.send(message if isinstance(message, bytes) else wire.encode(message))

    def announce(self, *names):
        self.say(Announce(self.member, 0, keep=True, names=names))

    def hear(self):
        assert self.inbox.poll(1000 * PATIENCE_SECONDS)
        return wire.decode(self.inbox.recv_multipart()[1])

    def close(self):
        self.inbox.close()
        self.outbox.close(linger=0)
