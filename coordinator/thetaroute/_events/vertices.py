"""The faults of vertices, and the changes of the graph."""

from thetaroute._errors import InputError
from thetaroute._events.interface import PlaceEvent, Stage, VertexEvent
from thetaroute_protocol.quoting import quoted


class Kill(VertexEvent):
    """End a vertex's process with SIGKILL. It stays in the graph."""

    name = "kill"

    def check(self, stage: Stage) -> None:
        for vertex in filter(stage.death_of, self.vertices):
            stage.note_needless(f"vertex {quoted(vertex)} is already dead{stage.when}")

    async def apply(self, stage: Stage) -> None:
        await stage.act(self.vertices, "kill")


class Pause(VertexEvent):
    """Stop a vertex's process with SIGSTOP."""

    name = "pause"
    must_be_alive = True

    async def apply(self, stage: Stage) -> None:
        await stage.act(self.vertices, "pause")


class Resume(VertexEvent):
    """Continue a paused vertex with SIGCONT."""

    name = "resume"
    must_be_alive = True

    def candidates(self, stage: Stage) -> list[str]:
        return list(filter(stage.faults.paused.__contains__, stage.ids))

    def check(self, stage: Stage) -> None:
        paused = stage.faults.paused
        for vertex in self.vertices:
            if vertex not in paused:
                stage.note_needless(f"vertex {quoted(vertex)} is not paused{stage.when}")

    async def apply(self, stage: Stage) -> None:
        await stage.act(self.vertices, "resume")


class Restart(VertexEvent):
    """Give a vertex a new process, killing the old one if it lives."""

    name = "restart"
    starts_processes = True

    def candidates(self, stage: Stage) -> list[str]:
        return list(filter(stage.death_of, stage.ids)) or super().candidates(stage)

    async def apply(self, stage: Stage) -> None:
        await stage.restart(self.vertices)


class Join(PlaceEvent):
    """Start a new vertex at (X, Y), and add it to the graph."""

    name = "join"
    past_tense = "joined"
    summary = "Add a vertex to a cluster."
    growth = 1
    starts_processes = True

    async def apply(self, stage: Stage) -> None:
        await stage.join(self.vertices[0], self.position)


class Leave(VertexEvent):
    """Take a vertex out of the graph, and end its process if it is alive."""

    name = "leave"
    past_tense = "left"
    summary = "Remove a vertex, alive or dead."
    growth = -1

    def check(self, stage: Stage) -> None:
        if len(self.vertices) == len(stage.ids):
            cause = f"{quoted(self.vertices[-1])} is the last vertex"
            raise InputError(f"{cause}, and cannot leave before the cluster is taken down")

    async def apply(self, stage: Stage) -> None:
        await stage.leave(self.vertices)


class Move(PlaceEvent):
    """Move a vertex to (X, Y), and change the graph to match."""

    name = "move"
    past_tense = "moved"
    summary = "Move a vertex."

    async def apply(self, stage: Stage) -> None:
        await stage.move(self.vertices[0], self.position)
