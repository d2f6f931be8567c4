"""One open page, and all that it may ask of the coordinator.

A page cannot launch, measure or name a file. Its requests and its traffic end when it is closed.
"""

import asyncio
from contextlib import suppress
from typing import Annotated

import msgspec
from aiohttp import WSCloseCode, WSMsgType, web
from msgspec import UNSET, Meta, UnsetType

from thetaroute._daemon import JsonObject, client
from thetaroute._daemon.cluster_folder import ClusterFolder
from thetaroute._errors import InputError, ThetarouteError
from thetaroute._events import CHANGES, FAULTS
from thetaroute._events.interface import PlaceEvent

_MOST_PACKETS_IN_A_SECOND = 10_000
_MOST_OPEN_REQUESTS = 64
_LAST_WRITE_SECONDS = 1


def _tag_of(class_name: str) -> str:
    return class_name.removesuffix("Request").lower()


class _Tagged(msgspec.Struct, tag_field="request", tag=_tag_of, forbid_unknown_fields=True):
    """A subclass is named after one of the coordinator's requests, and has its fields."""


class DescribeRequest(_Tagged):
    pass


class WatchRequest(_Tagged):
    frame: Annotated[int, Meta(ge=0)]


class InspectRequest(_Tagged):
    vertex: str


class RouteRequest(_Tagged):
    source: str
    target: str
    timeout: float | None = None


class FaultRequest(_Tagged):
    """A page can ask only for the kinds of fault that have no settings."""

    kind: str
    vertices: list[str | None]

    def __post_init__(self) -> None:
        if not (kind := FAULTS.get(self.kind)) or kind.settings:
            raise ValueError(f"a page cannot ask for the fault {self.kind!r:.60}")
        if len(self.vertices) != kind.id_count:
            raise ValueError(f"{self.kind} takes {kind.id_count} of them")


class ChangeRequest(_Tagged):
    kind: str
    vertex: str
    position: tuple[float, float] | UnsetType = UNSET

    def __post_init__(self) -> None:
        if not (kind := CHANGES.get(self.kind)):
            raise ValueError(f"a page cannot ask for the change {self.kind!r:.60}")
        if (needs_position := issubclass(kind, PlaceEvent)) == (self.position is UNSET):
            raise ValueError(f"{self.kind} takes {'a' if needs_position else 'no'} position")


class TrafficRequest(_Tagged):
    """This request replaces the page's earlier traffic, and is answered when its own ends."""

    rate: Annotated[int, Meta(ge=0, le=_MOST_PACKETS_IN_A_SECOND)]


PageRequest = (
    DescribeRequest
    | WatchRequest
    | InspectRequest
    | RouteRequest
    | FaultRequest
    | ChangeRequest
    | TrafficRequest
)


class PageMessage(msgspec.Struct):
    """What a page sends. The reply has the same `number`, and an `answer` or an `error`."""

    number: int
    body: msgspec.Raw

    def request(self) -> PageRequest:
        try:
            request: PageRequest = msgspec.json.decode(self.body, type=PageRequest)
        except msgspec.DecodeError as error:
            raise InputError(f"the request is malformed: {error}") from None
        return request


class Session:
    """Passes a page's requests on to the coordinator, several at once, and the answers back."""

    def __init__(self, cluster: ClusterFolder, socket: web.WebSocketResponse) -> None:
        self._cluster = cluster
        self._socket = socket
        self._open: set[asyncio.Task[None]] = set()
        self._traffic: asyncio.Task[JsonObject] | None = None

    async def run(self) -> None:
        try:
            async for received in self._socket:
                if received.type != WSMsgType.TEXT or not await self._take(received.data):
                    await self._socket.close(code=WSCloseCode.POLICY_VIOLATION)
        finally:
            for task in self._open:
                task.cancel()

    async def end(self, reason: str) -> None:
        """Tell the page why, so that it does not try to connect again."""
        with suppress(TimeoutError):
            async with asyncio.timeout(_LAST_WRITE_SECONDS):
                await self._say(ended=reason)
                await self._socket.close()

    async def _take(self, text: str) -> bool:
        """Begin to answer a message, or return False if the text is not one."""
        try:
            message = msgspec.json.decode(text, type=PageMessage)
        except (msgspec.DecodeError, RecursionError):
            return False
        if len(self._open) >= _MOST_OPEN_REQUESTS:
            await self._say(number=message.number, error="too many requests are still waiting")
        else:
            self._open.add(task := asyncio.create_task(self._reply(message)))
            task.add_done_callback(self._open.discard)
        return True

    async def _reply(self, message: PageMessage) -> None:
        try:
            await self._say(number=message.number, answer=await self._answer(message.request()))
        except ThetarouteError as error:
            await self._say(number=message.number, error=str(error))

    async def _answer(self, request: PageRequest) -> JsonObject:
        if not isinstance(request, TrafficRequest):
            return await self._ask(request)
        if self._traffic:
            self._traffic.cancel()
        if not request.rate:
            return {}
        self._traffic = traffic = asyncio.create_task(self._ask(request))
        try:
            await asyncio.wait([traffic])
        finally:
            traffic.cancel()
        return {} if traffic.cancelled() else traffic.result()

    async def _ask(self, request: PageRequest) -> JsonObject:
        arguments = msgspec.to_builtins(request)
        return await client.ask_async(self._cluster, arguments.pop("request"), arguments)

    async def _say(self, **fields: object) -> None:
        with suppress(ConnectionError):
            await self._socket.send_json(fields)
