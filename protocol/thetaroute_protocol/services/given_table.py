"""The service of a vertex that is given its table. It tells the coordinator which links work.

A link is *unanswered* until its connection has opened. In a round of pings, a link is *unheard*
until a ping of that round, or any other message, comes over it.
"""

from collections.abc import Collection
from typing import TYPE_CHECKING

from thetaroute_protocol.messages import NS, Assign, Contact, Hello, Inspection, Ping
from thetaroute_protocol.services.interface import Service

if TYPE_CHECKING:
    from thetaroute_protocol.vertex import Vertex

PING_SECONDS = 1  # The neighbours' pings get this long to arrive.
_ANSWER_NS = NS // 10  # Links get this long to open, before the coordinator hears which have not.


class GivenTable(Service):
    name = "given table"
    messages = (Ping, Hello)
    orders = (Ping,)

    def __init__(self, vertex: "Vertex", first: Assign) -> None:
        super().__init__(vertex, first)
        self._unanswered: tuple[str, ...] = ()
        self._round, self._round_is_over = 0, False
        self._unheard: set[Contact] = set()
        self._last_pings: dict[Contact, int] = {}  # A neighbour may begin a round first.

    @classmethod
    def runs_under(cls, first: Assign) -> bool:
        return not first.upkeep

    def install(self, assign: Assign) -> None:
        self.vertex.set_table(assign)

    def links_answered(self, unanswered: Collection[str]) -> None:
        self._unanswered = tuple(unanswered)
        if not unanswered:
            self._report_ready()
        elif self.vertex.assign.epoch:  # A launch waits for every link.
            self.vertex.call_later(_ANSWER_NS, self._report_ready)

    def obey(self, order: Ping) -> None:
        vertex, linked = self.vertex, self.vertex.links.neighbour_at
        self._round, self._round_is_over, vertex.heard = order.round, False, set()
        self._last_pings = {at: self._last_pings.get(at, 0) for at in linked}
        self._unheard = {at for at, last in self._last_pings.items() if last < order.round}
        # The pings test the real network, so they pass by the faults of the model.
        vertex.output.messages += ((at, order) for at in linked)
        vertex.cancel(self._end_round)
        vertex.call_later(PING_SECONDS * NS, self._end_round)

    def receive(self, sender: Contact, message: Ping | Hello) -> None:
        if isinstance(message, Ping):
            self._last_pings[sender] = message.round

    def flush(self) -> None:
        if self._unheard and (heard := self.vertex.heard) and not heard.isdisjoint(self._unheard):
            self._unheard -= heard
            if self._round_is_over:
                self._report_unheard()

    def inspect(self, inspection: Inspection) -> Inspection:
        closed = {*self._unanswered, *(self._unheard_ids() if self._round_is_over else ())}
        return inspection._replace(ready=self.vertex.ready(closed))

    def _report_ready(self) -> None:
        self.vertex.cancel(self._report_ready)
        self.vertex.output.replies.append(self.vertex.ready(self._unanswered))

    def _end_round(self) -> None:
        self.flush()
        self._round_is_over = True
        self._report_unheard()

    def _report_unheard(self) -> None:
        ready = self.vertex.ready(self._unanswered)
        answer = ready._replace(round=self._round, unheard=self._unheard_ids())
        self.vertex.output.replies.append(answer)

    def _unheard_ids(self) -> tuple[str, ...]:
        return tuple(v for at, v in self.vertex.links.neighbour_at.items() if at in self._unheard)
