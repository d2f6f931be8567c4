"""Finds the router that a user asks for: a built-in one, FILE.py:NAME, or a function."""

from collections.abc import Callable
from importlib.util import decode_source
from keyword import iskeyword
from pathlib import Path
from typing import NamedTuple

from thetaroute._errors import InputError, one_of, require_choice
from thetaroute._topology.kinds import GRAPHS
from thetaroute._topology.kinds.interface import GraphKind
from thetaroute_node.user_router import FROM_FUNCTION, UserRouterLoader
from thetaroute_protocol.routers import ROUTERS
from thetaroute_protocol.routers.interface import Router, RouterError

_MAX_BYTES = 100_000


class RouterSource(NamedTuple):
    """A function as the text of a file, which any thread, process or vertex can load."""

    name: str
    source: str

    def __str__(self) -> str:
        return self.name


RouterSpec = str | Callable[..., object] | RouterSource


def portable(router: RouterSpec, name: str | None = None) -> str | RouterSource:
    """The same router in a form that pickles. A function is copied as it is now."""
    if not callable(router):
        return router
    from thetaroute._routers.function_file import file_with

    if name is None:
        name = getattr(getattr(router, "func", router), "__name__", "")
        name = name if name.isidentifier() else "route"
    elif not (isinstance(name, str) and name.isidentifier()) or iskeyword(name):
        raise InputError(f"a router's name must be one that a function could have: {name!r:.60}")
    if len((source := file_with(router, name)).encode()) > _MAX_BYTES:
        raise InputError(f"{name} and all that it uses are limited to {_MAX_BYTES:,} bytes")
    return RouterSource(f"{FROM_FUNCTION}:{name}", source)


def choose_router(name: RouterSpec | None, kind: GraphKind) -> Router:
    """The named router if it fits the graph, and the graph's default for None."""
    fitting = [router.name for router in ROUTERS.values() if kind.fits(router)]
    router = find_router(fitting[0] if name is None else name)
    if not kind.fits(router):
        graphs = one_of(each.name for each in GRAPHS.values() if each.fits(router))
        lacks_cones = router.graphs and not kind.has_cones
        why = ", since it follows the cones of a half-theta-6 graph" if lacks_cones else ""
        raise InputError(
            f"the {name} router does not fit the graph {kind.name}{why}: "
            f"use {one_of(fitting)} on it ({name} fits {graphs})"
        )
    return router.on(kind.family)


def find_router(router: RouterSpec) -> Router:
    """Look up a built-in router, or run a user's file to get theirs."""
    if isinstance(name := portable(router), RouterSource):
        return _load(name)
    if not isinstance(name, str):
        raise InputError(f"a router is a name or a function, and {name!r:.60} is neither")
    if _names_a_file(name):
        return _load(_read(name))
    require_choice("router", name, [*ROUTERS, "FILE.py:NAME"])
    return ROUTERS[name]


def _names_a_file(router: str) -> bool:
    return ":" in router or router.endswith(".py")


def made_absolute(router: str | None) -> str | None:
    """Name the same router for a process that has another working folder."""
    return str(Path(router).absolute()) if router and _names_a_file(router) else router


def _read(router: str) -> RouterSource:
    file, colon, function = router.rpartition(":")
    if not colon or not function.isidentifier():
        raise InputError(f"{router}: name the function too, as in {file or router}:route")
    path = Path(file)
    try:
        with path.open("rb") as opened:
            content = opened.read(_MAX_BYTES + 1)
        if len(content) > _MAX_BYTES:
            raise InputError(f"{path}: a router's file is limited to {_MAX_BYTES:,} bytes")
        source = decode_source(content)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    except (SyntaxError, UnicodeError):
        raise InputError(f"{path}: is not Python in UTF-8") from None
    name = path.name.encode(errors="replace").decode()
    return RouterSource(f"{name}:{function}", source)


def _load(router: RouterSource) -> Router:
    try:
        return UserRouterLoader().load(router.name, router.source)
    except RouterError as error:
        raise InputError(str(error)) from None
