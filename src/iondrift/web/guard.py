"""Refuse requests that another site could make through the user's browser, and uploads past the limit."""

from collections.abc import Collection, MutableMapping
from typing import Any
from urllib.parse import urlsplit

MAX_UPLOAD_BYTES = 200 * 1024**2

_FORM_BYTES = 65536  # what a browser wraps a file in
_NO_FRAMES = (b"x-frame-options", b"DENY")


def refusal(headers: dict[str, str], hosts: Collection[str]) -> tuple[int, str] | None:
    """The status and the reason, if a request with these headers is to be refused."""
    host = headers.get("host", "").lower()
    try:
        known = "@" not in host and urlsplit(f"//{host}").hostname in hosts
    except ValueError:
        known = False
    if not known:
        return 403, "This host name is not allowed. Name it among the allowed hosts when you start the page."
    if headers.get("origin", f"http://{host}").lower() not in (f"http://{host}", f"https://{host}"):
        return 403, "Requests from other sites are refused."
    length = headers.get("content-length", "0")
    if "transfer-encoding" in headers or not length.isdecimal():
        return 411, "An upload must state its length."
    if int(length) > MAX_UPLOAD_BYTES + _FORM_BYTES:
        return 413, "The page takes files of up to 200 MB. For a larger raw run, give its path."
    return None


class Guard:
    """ASGI middleware that applies `refusal` to every request, WebSockets included, and forbids framing."""

    def __init__(self, app: Any, hosts: Collection[str]) -> None:
        self.app, self.hosts = app, {host.lower().strip("[]") for host in hosts}

    async def __call__(self, scope: MutableMapping[str, Any], receive: Any, send: Any) -> None:
        async def unframed(message: MutableMapping[str, Any]) -> None:
            if message["type"] == "http.response.start":
                message = {**message, "headers": [*message.get("headers", ()), _NO_FRAMES]}
            await send(message)

        headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in scope.get("headers", ())}
        if scope["type"] == "lifespan" or not (refused := refusal(headers, self.hosts)):
            await self.app(scope, receive, unframed)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            plain = [(b"content-type", b"text/plain"), (b"connection", b"close")]
            await send({"type": "http.response.start", "status": refused[0], "headers": plain})
            await send({"type": "http.response.body", "body": refused[1].encode()})
