"""`thetaroute fault ...`"""

from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument, Option

from thetaroute import _defaults
from thetaroute._cli import console, daemon
from thetaroute._cli.option_groups import Commands
from thetaroute._cli.options import Json, Name, Seed, Vertex
from thetaroute._cli.times import time_option
from thetaroute._errors import InputError
from thetaroute._inputs.units import share_in
from thetaroute._results.text.graphs import describe_faults
from thetaroute._terminal import paragraphs

_VERTEX_FAULTS = {
    "kill": "End a vertex's process with SIGKILL. It stays in the graph.",
    "pause": "Stop a vertex's process with SIGSTOP.",
    "resume": "Continue a paused vertex with SIGCONT.",
    "restart": "Give a vertex a new process, killing the old one if it lives.",
}

_NO_TIME: Any = "0"  # A default goes through the parser, as if it had been typed.

End = Annotated[str | None, Argument(metavar="A", help="One end of the link.")]
OtherEnd = Annotated[str | None, Argument(metavar="B", help="Its other end.")]

app = Commands(name="fault", no_args_is_help=True, help="Break or mend a vertex or a link.")


def _vertex_command(kind: str) -> Callable[..., None]:
    def fault(vertex: Vertex, name: Name = _defaults.NAME, as_json: Json = False) -> None:
        _fault(name, as_json, kind=kind, vertices=[vertex])

    return fault


for _kind, _help in _VERTEX_FAULTS.items():
    app.command(_kind, help=_help, context_settings=daemon.TAKES_NUMBERS)(_vertex_command(_kind))


@app.command(context_settings=daemon.TAKES_NUMBERS)
def cut(a: End, b: OtherEnd, name: Name = _defaults.NAME, as_json: Json = False) -> None:
    """Make the link between A and B lose every packet."""
    _fault(name, as_json, kind="cut", vertices=[a, b])


@app.command()
def impair(
    a: End = None,
    b: OtherEnd = None,
    loss: Annotated[
        str, Option(metavar="P", help="The chance of loss at each hop, as 0.05 or 5%.")
    ] = "0",
    delay: Annotated[
        float, time_option("--delay", "The delay of each hop, as 20ms or 0.02.")
    ] = _NO_TIME,
    jitter: Annotated[
        float, time_option("--jitter", "A further delay of up to this, at random.")
    ] = _NO_TIME,
    delay_per_length: Annotated[
        float,
        time_option("--delay-per-length", "A further delay for each unit of the link's length."),
    ] = _NO_TIME,
    seed: Seed = _defaults.SEED,
    name: Name = _defaults.NAME,
    as_json: Json = False,
) -> None:
    """Give one link, or every link, loss and delay.

    The link is the one between A and B. These settings replace its earlier ones.
    """
    conditions = {
        "loss": _chance(loss),
        "delay": delay,
        "jitter": jitter,
        "delay_per_length": delay_per_length,
    }
    if not any(conditions.values()):
        raise InputError("give --loss, --delay, --jitter or --delay-per-length, or use heal")
    _fault(name, as_json, kind="impair", vertices=[a, b], seed=seed, **conditions)


@app.command()
def heal(
    a: End = None, b: OtherEnd = None, name: Name = _defaults.NAME, as_json: Json = False
) -> None:
    """Undo cut and impair, between A and B or everywhere."""
    _fault(name, as_json, kind="heal", vertices=[a, b])


def _fault(name: str, as_json: bool, **arguments: object) -> None:
    answer = daemon.ask(name, "fault", **arguments)
    lines = describe_faults(answer["faults"]) or ["no fault is in force"]
    console.show(as_json, answer, paragraphs(lines))


def _chance(text: str) -> float:
    if (chance := share_in(text)) is not None:
        return chance
    raise InputError(f"--loss is from 0 to 1, or a percentage such as 5%, and not {text!r:.60}")
