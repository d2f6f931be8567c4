"""Random upheavals, which overlap, for vertices that keep up their own tables."""

import random

from support.overlays import Overlays
from support.point_sets import some_points
from thetaroute_protocol.upkeep.interface import SILENT_TICKS

PROMPT = ("crash", "join", "move")  # One at a time, their repair needs no heartbeat.
EVENTS = (*PROMPT, "restart", "pause", "resume", "partition", "heal", "lose", "tick")


class Churn:
    """Vertex "0" is the seed, and never crashes. A third of the points start out vacant."""

    def __init__(self, graph, shape, size, seed):
        self.rng = random.Random(seed)
        self.points = some_points(shape, size, seed)
        self.overlays = Overlays(graph, seed).start_all(
            self.points[: len(self.points) * 2 // 3 + 1]
        )

    def happen(self, event):
        overlays, rng = self.overlays, self.rng
        awake = [v for v in overlays.processes if v not in overlays.paused]
        vertex = rng.choice(list(overlays.processes))
        taken = {overlays.orders[v].table.position for v in overlays.processes}
        vacant = [point for point in self.points if point not in taken]
        match event:
            case "crash" if vertex != "0":
                overlays.crash(vertex)
            case "restart" if vertex != "0":
                overlays.crash(vertex)
                contact = rng.choice(list(overlays.processes))
                overlays.start(vertex, overlays.orders[vertex].table.position, contact)
            case "join" if vacant:
                overlays.start(str(len(overlays.orders)), rng.choice(vacant), vertex)
            case "move" if vacant and vertex in awake:
                overlays.move(vertex, rng.choice(vacant))
            case "pause":
                overlays.pause(vertex)
            case "resume" if overlays.paused:
                overlays.resume(rng.choice(sorted(overlays.paused)))
            case "partition" | "heal":
                share = 0.5 if event == "partition" else 0
                overlays.side = {v for v in overlays.processes if rng.random() < share}
            case "lose":
                overlays.lose(vertex, rng.choice([*sorted(overlays.neighbours(vertex)), vertex]))
            case "tick":
                overlays.tick(rng.choice([1, SILENT_TICKS, SILENT_TICKS + 2]))

    def upheave(self, events):
        """Each event meets the repairs of those before it. In the end all faults are lifted."""
        for _ in range(events):
            self.overlays.run(self.rng.choice([0, 3, 30, 300]))
            self.happen(self.rng.choice(EVENTS))
        self.happen("heal")
        for vertex in sorted(self.overlays.paused):
            self.overlays.resume(vertex)
        return self.overlays
