"""Serve the page."""

import socket
import warnings
from collections.abc import Callable, Sequence

import uvicorn
from fastapi import FastAPI
from nicegui import ui

from iondrift.core.errors import InputError, IondriftWarning
from iondrift.web.guard import Guard
from iondrift.web.page import page

LOOPBACK = ("127.0.0.1", "localhost", "::1")


def run(host: str, port: int, allowed_hosts: Sequence[str], ready: Callable[[str], None]) -> None:
    """Run until interrupted. `ready` gets the page's address."""
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError, TypeError) as error:
        raise InputError(f"Cannot listen on {host}, port {port}: {error}. Choose another `port=`.") from None
    warnings.simplefilter("ignore", IondriftWarning)  # the page shows them
    app = FastAPI(openapi_url=None)
    ui.page("/", reconnect_timeout=60)(page)
    ui.run_with(app, title="iondrift", show_welcome_message=False)
    guarded = Guard(app, [*LOOPBACK, host, *allowed_hosts])
    ready(f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}")
    uvicorn.Server(uvicorn.Config(guarded, log_level="warning", timeout_graceful_shutdown=1)).run([listener])
