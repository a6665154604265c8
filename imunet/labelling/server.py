"""Serving an app to this machine's user alone."""

import secrets
import socket
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug import Request, Response
from werkzeug.serving import WSGIRequestHandler, make_server

from imunet.errors import ImunetError

LOOPBACK = "127.0.0.1"
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class _QuietHandler(WSGIRequestHandler):
    def log_request(self, *_: object) -> None:
        """Each line would hold the token."""


class LocalServer:
    """Answers only under a random path, and only to a page that came from itself.

    The token is in the path and not in a cookie, since browsers send cookies to every port of a host.
    """

    def __init__(self, app: WSGIApplication, port: int = 0) -> None:
        self._app, self._token = app, secrets.token_urlsafe(24)
        try:
            # Werkzeug would answer a port in use by exiting.
            with socket.create_server((LOOPBACK, port)) as listener:
                port = listener.getsockname()[1]
                self._server = make_server(
                    LOOPBACK, port, self._guard, True, request_handler=_QuietHandler, fd=listener.fileno()
                )
        except (OSError, OverflowError) as error:
            raise ImunetError(f"--port: cannot listen on {port} ({error}). Choose another, or leave it out.") from error
        self._hosts = {f"{LOOPBACK}:{port}", f"localhost:{port}"}
        self.url = f"http://{LOOPBACK}:{port}/{self._token}/"

    def serve(self) -> None:
        """Answer until Ctrl+C or `stop`."""
        self._server.serve_forever(poll_interval=0.1)

    def stop(self) -> None:
        self._server.shutdown()

    def _guard(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        request = Request(environ)
        token, slash, rest = environ["PATH_INFO"].removeprefix("/").partition("/")
        # Another site's name may resolve to this machine, and another site's page may send requests here.
        host = request.headers.get("Host")
        is_own = host in self._hosts and request.origin in (None, f"http://{host}")
        if not (is_own and secrets.compare_digest(token.encode(), self._token.encode())):
            response = Response("Open the address that `imunet label` printed.\n", 403)
        else:
            response = Response.from_app(self._app, environ | {"SCRIPT_NAME": f"/{token}", "PATH_INFO": slash + rest})
        response.headers.update(HEADERS)
        return response(environ, start_response)
