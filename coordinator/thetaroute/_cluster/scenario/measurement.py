"""A scenario's routes, with their summary and run folder."""

import math
from collections.abc import Callable
from dataclasses import replace

from thetaroute._cluster.controller import Controller
from thetaroute._cluster.measurement import Measurement
from thetaroute._cluster.route_queue import RouteQueue
from thetaroute._cluster.scenario.player import InTurn, Player
from thetaroute._cluster.sender import Sink
from thetaroute._inputs.scenario.model import Schedule
from thetaroute._results.columns import RouteColumns
from thetaroute._results.run_folder import RunFolder
from thetaroute._results.scenario.recorder import GraphListener, ScenarioRecorder
from thetaroute._results.summary import Setup, Summary

_CHANGES_KEPT = 100  # As sentences in the summary. Every one is in events.jsonl.


class ScenarioMeasurement(Measurement):
    """Has a `Player` send the packets. `on_progress` gets the seconds played, and of how many."""

    def __init__(
        self,
        controller: Controller,
        setup: Setup,
        folder: RunFolder | None,
        schedule: Schedule,
        in_turn: InTurn,
        on_progress: Callable[[int, int], None],
        on_graph: GraphListener | None,
    ) -> None:
        super().__init__(controller, setup, folder)
        self._schedule, self._in_turn, self._on_progress = schedule, in_turn, on_progress
        path = folder.path if folder else None
        self._recorder = ScenarioRecorder(schedule, controller.live_graph, path, on_graph)

    async def _route(self, queue: RouteQueue, show: Sink) -> Summary:
        seconds = math.ceil(self._schedule.duration)
        player = Player(self._controller, self._in_turn, self._schedule, queue, self._recorder)
        await player.play(
            self._setup.window, self._keep, show, lambda done: self._on_progress(done, seconds)
        )
        self._on_progress(seconds, seconds)
        return replace(self._summary(complete=True), scenario=self._recorder.finish())

    def _finish(self, folder: RunFolder, summary: Summary) -> None:
        result = summary.scenario or self._recorder.finish(complete=False)
        super()._finish(folder, replace(summary, scenario=result))

    def _write_other_files(self) -> None:
        self._recorder.save_timeline()

    def _keep(self, columns: RouteColumns) -> None:
        super()._keep(columns)
        self._recorder.add_routes(columns)

    def _note_change(self, description: str) -> None:
        if len(self._changes) < _CHANGES_KEPT:
            super()._note_change(description)
