"""The page's server, which lets nobody else in."""

import errno
import os
import secrets
import select
import socket
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from pathlib import PurePosixPath
from socketserver import ThreadingTCPServer
from typing import Any

from pydantic import ValidationError
from pydantic_core import to_json

from gnss_fe import bounds, console
from gnss_fe.errors import ArgumentError, InputError
from gnss_fe.explore.session import Request, Session

_LOOPBACK = "127.0.0.1"
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_ACTIONS = {"preview": Session.preview, "tune": Session.tune, "scenario": Session.scenario, "report": Session.report}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",  # the URL holds the token
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def _assets() -> dict[str, tuple[bytes, str]]:
    """Read once, so that no request ever becomes a path on the disk."""
    page = files("gnss_fe.explore") / "page"
    folders = {"": page, "uplot/": page / "uplot"}
    found = {
        prefix + each.name: (each.read_bytes(), f"{media_type}; charset=utf-8")
        for prefix, folder in folders.items()
        for each in folder.iterdir()
        if (media_type := _MEDIA_TYPES.get(PurePosixPath(each.name).suffix))
    }
    return found | {"": found["index.html"]}


class Server(ThreadingTCPServer):
    daemon_threads = True
    allow_reuse_address = os.name != "nt"  # on Windows it would share a busy port
    request_queue_size = 32

    def __init__(self, session: Session, port: int = 0) -> None:
        try:
            super().__init__((_LOOPBACK, port), _Handler)
        except OSError as error:
            cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be opened ({error.strerror})"
            raise ArgumentError("port", f"{port} {cause}. Choose another, or leave it out for any free one.") from None
        self.session, self.assets, self.token = session, _assets(), secrets.token_urlsafe(24)
        port = self.server_address[1]
        self.hosts = {f"{name}:{port}".removesuffix(":80") for name in (_LOOPBACK, "localhost")}
        # The token leads the path, so that every relative address on the page has it too.
        self.url = f"http://{_LOOPBACK}:{port}/{self.token}/"

    def handle_error(self, *_: Any) -> None:
        """A page hangs up whenever it no longer wants an answer."""
        if not isinstance(error := sys.exception(), OSError):
            console.tell("error", f"the page's request failed: {error!r}")


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True  # or a short answer would wait 40 ms
    timeout = 60
    server: Server

    def log_message(self, *_: Any) -> None:
        """A log would print the token."""

    def parse_request(self) -> bool:
        """Every request passes here, whatever its method."""
        if not super().parse_request():
            return False
        token, _, self.name = self.path.partition("?")[0].removeprefix("/").partition("/")
        # A web site can reach this port under a name of its own, by DNS rebinding, or by a form.
        host, origin = (", ".join(self.headers.get_all(key, ())) for key in ("Host", "Origin"))
        is_own = host in self.server.hosts and ("Origin" not in self.headers or origin == f"http://{host}")
        if not (is_own and secrets.compare_digest(token.encode(), self.server.token.encode())):
            self._refuse(HTTPStatus.FORBIDDEN, "Open the whole address that 'gnss-fe explore' printed.")
            return False
        return True

    def do_GET(self) -> None:
        if self.name == "file":
            self._answer(self.server.session.file_state())
        elif self.name in self.server.assets:
            self._send(HTTPStatus.OK, *self.server.assets[self.name])
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "There is no such page.")

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if self.name not in _ACTIONS:
            self._refuse(HTTPStatus.NOT_FOUND, "There is no such action.")
        elif not (length.isascii() and length.isdigit()):
            self._refuse(HTTPStatus.LENGTH_REQUIRED, "The request does not give its length.")
        elif float(length) > bounds.REQUEST_BYTES:
            self._refuse(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"A request may have {bounds.REQUEST_BYTES:,} bytes.")
        else:
            self._act(self.rfile.read(int(length)))

    def _act(self, body: bytes) -> None:
        try:
            request = Request.model_validate_json(body)
        except ValidationError:
            return self._refuse(HTTPStatus.BAD_REQUEST, "The request is none that the page makes.")
        try:
            return self._answer(_ACTIONS[self.name](self.server.session, request, self._stop_if_unwanted))
        except InputError as error:
            message = error.message if isinstance(error, ArgumentError) else str(error)
            return self._answer({"error": message}, HTTPStatus.UNPROCESSABLE_ENTITY)
        except Exception as error:
            self._refuse(HTTPStatus.INTERNAL_SERVER_ERROR, f"gnss-fe failed on these values: {error!r}")
            raise

    def _stop_if_unwanted(self, *_: Any) -> None:
        """Called between the steps of long work, which so makes way for a newer request."""
        is_readable, *_others = select.select([self.connection], [], [], 0)
        if is_readable and not self.connection.recv(1, socket.MSG_PEEK):
            raise ConnectionAbortedError

    def _answer(self, found: object, status: HTTPStatus = HTTPStatus.OK) -> None:
        if isinstance(found, bytes):
            self._send(status, found, "application/octet-stream")
        else:
            self._send(status, to_json(found), "application/json")

    def _refuse(self, status: HTTPStatus, message: str) -> None:
        self.close_connection = True  # the rest of the request is unread
        self._answer({"error": message}, status)

    def _send(self, status: HTTPStatus, content: bytes, media_type: str) -> None:
        self.send_response(status)
        own = {"Content-Type": media_type, "Content-Length": str(len(content))}
        for key, value in (_HEADERS | own | ({"Connection": "close"} if self.close_connection else {})).items():
            self.send_header(key, value)
        self.end_headers()
        self.wfile.write(content)
