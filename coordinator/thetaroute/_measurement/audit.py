"""Keeps each decision of a measurement, and has a fresh process make them all again."""

import asyncio
import json
import random
import sys
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import islice
from typing import Any

import msgpack

from thetaroute._errors import ClusterError, InputError
from thetaroute._packets.route_queue import Decisions
from thetaroute._results.columns import RouteColumns
from thetaroute._results.summary import Audit
from thetaroute_protocol import wire
from thetaroute_protocol.messages import Assign

# Decisions are dealt into piles at random, so that the replay shuffles only one pile in memory.
_PILES = 16


class Auditor(ExitStack):
    """Its files have no names, so they are gone however this process ends."""

    def __init__(self, tables: Iterable[Assign], seed: int) -> None:
        super().__init__()
        self._seed = seed
        self._random = random.Random(seed)
        self._outdated = False
        self._skipped = 0
        self._failure: OSError | None = None
        self._files = [self.enter_context(tempfile.TemporaryFile()) for _ in range(1 + _PILES)]  # noqa: SIM115
        self._tables, *self._piles = self._files
        self._tables.writelines(msgpack.packb(wire.encode(assign)) for assign in tables)

    def hear_of_change(self, _: str) -> None:
        self._outdated = True

    def observe(self, routes: RouteColumns, decisions: Decisions) -> None:
        states = iter(decisions.states.tolist())
        packets = zip(decisions.packets.tolist(), decisions.targets.tolist(), strict=True)
        for route, (packet_id, target) in zip(routes.records(), packets, strict=True):
            sent = list(islice(states, len(route["rules"])))
            if self._outdated or route["disturbed"]:
                self._skipped += len(sent)
                continue
            made: list[tuple[Any, ...]] = [
                *zip(route["path"][1:], sent, route["rules"], strict=True)
            ]
            if route["status"] == "stuck":
                made.append(())
            try:
                for hop, row in enumerate(zip(route["path"], [b"", *sent], made, strict=False)):
                    packed = msgpack.packb((*row, *target, packet_id, hop))
                    self._random.choice(self._piles).write(packed)
            except OSError as error:
                self._failure = error

    async def replay(self) -> Audit:
        try:
            if self._failure:
                raise self._failure
            for file in self._files:
                file.seek(0)
        except OSError as error:
            raise InputError(f"cannot keep the hops for the audit: {error.strerror}") from None
        descriptors = [file.fileno() for file in self._files]
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "thetaroute._measurement.audit_replay"),
            *map(str, (self._seed, *descriptors)),
            stdin=asyncio.subprocess.DEVNULL,
            stdout=asyncio.subprocess.PIPE,
            pass_fds=descriptors,
        )
        try:
            output, _ = await process.communicate()
        finally:
            if process.returncode is None:
                process.kill()
                await process.wait()
        if process.returncode:
            raise ClusterError(f"the audit's process ended with status {process.returncode}")
        hops, differing, first = json.loads(output.splitlines()[-1])
        return Audit(
            decisions=hops, skipped=self._skipped, differing=differing, first_differing=tuple(first)
        )
