"""Who may use the server. It can kill processes, and any web page can send requests to loopback."""

import secrets

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

ADDRESS = "127.0.0.1"

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",  # The address holds the secret.
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """Lets in only requests that have the secret, name this server, and come from its page.

    The secret begins the path, so that the page's relative addresses have it too.
    """

    def __init__(self, port: int) -> None:
        self.prefix = _secret_path()
        self._origin = f"http://{ADDRESS}:{port}"
        self.url = self._origin + self.prefix
        self._ticket: str | None = None
        suffix = "" if port == 80 else f":{port}"
        self._hosts = {name + suffix for name in (ADDRESS, "localhost")}

    def one_time_url(self) -> str:
        """An address that leads to `url` once, as other users can read a browser's arguments."""
        self._ticket = _secret_path()
        return self._origin + self._ticket

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host, origin = request.headers.get(hdrs.HOST), request.headers.get(hdrs.ORIGIN)
        if host not in self._hosts:  # Another site's name, which has been pointed at loopback.
            raise web.HTTPForbidden(text="This server answers only as 127.0.0.1 and localhost.")
        # Browsers give the origin of every WebSocket, though not of a plain visit.
        if origin != f"http://{host}" and (origin is not None or hdrs.UPGRADE in request.headers):
            raise web.HTTPForbidden(text="This server answers only its own page.")
        if self._ticket and _begins_with(request, self._ticket):
            self._ticket = None
            raise web.HTTPFound(self.prefix)
        if not _begins_with(request, self.prefix):
            raise web.HTTPForbidden(text="Use the whole address that thetaroute view printed.")
        return await handler(request)


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _secret_path() -> str:
    return f"/{secrets.token_urlsafe(24)}/"


def _begins_with(request: web.Request, secret: str) -> bool:
    given = request.raw_path[: len(secret)].encode(errors="replace")
    return secrets.compare_digest(given, secret.encode())
