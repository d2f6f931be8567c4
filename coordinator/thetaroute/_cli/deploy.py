"""`thetaroute deploy compose`, `kubernetes` and `keys`"""

import shlex
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

from typer import Option

from thetaroute._backends.built_in import checked_per_container
from thetaroute._cli import console, options
from thetaroute._cli.declaring import Commands, Group, time_option
from thetaroute._description import RunDescription
from thetaroute._files import folder_path
from thetaroute._terminal import count, paragraphs

if TYPE_CHECKING:
    from thetaroute_deploy.manifests.plan import Plan

_WAIT_SECONDS = 900  # Pods may wait for machines, and machines for the image.
_ORDER = {"window": ["per_container"], "x": ["wait"]}

_Folder = Annotated[str, Option(metavar="DIR", help="The folder to write.")]
_Replace = Annotated[bool, Option("--force", help="Replace the files that are in DIR.")]
_PerContainer = Annotated[int, Option(metavar="K", help="The vertices in each container or pod.")]
_Wait = Annotated[
    float, time_option("--wait", "How long the coordinator and the vertices wait for each other.")
]

app = Commands(
    name="deploy", no_args_is_help=True, help="Write files for Compose, Kubernetes or ssh."
)


def _plan(
    description: Annotated[RunDescription, options.describing(without=("backend", "audit"))],
    per_container: _PerContainer = 1,
    wait: _Wait = _WAIT_SECONDS,
) -> "Plan":
    from thetaroute._deployment import plan
    from thetaroute._run import PlannedRun

    run = PlannedRun.of(description, runs_here=False)
    return plan(run, checked_per_container(per_container), wait)


_RunOptions = Annotated["Plan", Group(_plan)]


@app.command("compose", short_help="Write a project that `docker compose up` runs.", before=_ORDER)
def compose_project(
    plan: _RunOptions,
    out: _Folder = "thetaroute-compose",
    force: _Replace = False,
    as_json: options.Json = False,
) -> None:
    """Write a Compose project that does what `run` does, and leaves its run folder in DIR/runs."""
    from thetaroute._deployment import write_compose

    _show(plan, out, write_compose(plan, folder_path(out), overwrite=force), as_json)


@app.command(short_help="Write Kubernetes manifests.", before=_ORDER)
def kubernetes(
    plan: _RunOptions,
    out: _Folder = "thetaroute-kubernetes",
    registry: Annotated[
        str | None,
        Option(metavar="PREFIX", help="The registry to which you will push the two images."),
    ] = None,
    name: Annotated[
        str, Option("--name", metavar="NAME", help="The name of each object begins with this.")
    ] = "thetaroute",
    platform: Annotated[
        str | None,
        Option(
            metavar="OS/ARCH",
            help="The nodes' platform, such as linux/arm64. By default this machine's.",
        ),
    ] = None,
    cpu_limit: Annotated[
        float | None,
        Option(metavar="CORES", help="The CPU limit of each container, which a quota may require."),
    ] = None,
    force: _Replace = False,
    as_json: options.Json = False,
) -> None:
    """Write manifests that do what `run` does, and the files from which their images are built."""
    from thetaroute._deployment import kubernetes_site, write_kubernetes

    site = kubernetes_site(name, registry, platform, cpu_limit)
    _show(plan, out, write_kubernetes(plan, folder_path(out), site, overwrite=force), as_json)


@app.command(short_help="Write the keys for --backend external and thetaroute-node.")
def keys(out: _Folder = "keys", force: _Replace = False, as_json: options.Json = False) -> None:
    """Write coordinator.key and vertex.key. Whoever has vertex.key may become a vertex."""
    from thetaroute._deployment import write_keys

    files = list(map(str, write_keys(folder_path(out), overwrite=force)))
    console.show(as_json, {"files": files}, paragraphs([f"wrote {' and '.join(files)}"]))


def _show(plan: "Plan", out: str, steps: Iterable[str], as_json: bool) -> None:
    lines = [f"cd {shlex.quote(out)}", *steps]
    commands = [line for line in lines if not line.startswith("#")]
    containers = sum(number for number, _ in plan.shares().values())
    heading = (
        f"wrote {out}: a coordinator, and {count(plan.vertices, 'vertex', 'vertices')} "
        f"in {count(containers, 'container', 'containers')}. To run it:"
    )
    facts = {"folder": out, "vertices": plan.vertices, "containers": containers}
    text = paragraphs([heading], (f"  {line}" for line in lines))
    console.show(as_json, facts | {"commands": commands}, text)
