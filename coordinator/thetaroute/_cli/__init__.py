"""The command line. Each command delays its heavy imports until it runs, so `--help` is quick."""

from typing import Annotated

import typer
from typer import Option

from thetaroute._cli import clusters, console, deploy, events, graphs, run, studies, view

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _module in (run, graphs, studies, clusters, events, view, deploy):
    app.add_typer(_module.app)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        with console.reporting():
            console.show_result(f"thetaroute {version('thetaroute')}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Emulate local geometric routing, with a real process for every vertex of a graph.

    For a demo, try: thetaroute run
    """
