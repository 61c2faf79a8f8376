"""Serve the page."""

import socket
import warnings
from collections.abc import Callable, Sequence

import uvicorn
from fastapi import FastAPI, Request
from nicegui import app, ui

from iondrift.core.cache import data_root
from iondrift.core.errors import LOG, InputError, IondriftWarning
from iondrift.web.guard import Guard
from iondrift.web.page import THEME_COOKIE, Page
from iondrift.web.runs.launcher import Launcher
from iondrift.web.runs.store import RunStore

LOOPBACK = ("127.0.0.1", "localhost", "::1")


def run(host: str, port: int, allowed_hosts: Sequence[str], ready: Callable[[str], None]) -> None:
    """Run until interrupted. `ready` gets the page's address."""
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError, TypeError) as error:
        raise InputError(f"Cannot listen on {host}, port {port}: {error}. Choose another `port=`.") from None
    warnings.simplefilter("ignore", IondriftWarning)  # the page shows them
    launcher = Launcher(RunStore(data_root() / "runs"))
    is_local = host in LOOPBACK and not allowed_hosts

    @ui.page("/", reconnect_timeout=60)
    async def page(request: Request, run: str = "") -> None:
        shown = Page(launcher, request.cookies.get(THEME_COOKIE), reads_paths=is_local)
        if run:
            await ui.context.client.connected()
            await shown.open_address(run)

    def stop_runs() -> None:
        if running := launcher.running():
            LOG.warning(f"{len(running)} run(s) were stopped. Open them under Runs, and press Calculate to go on.")
        launcher.stop_all()

    site = FastAPI(openapi_url=None)
    app.on_shutdown(stop_runs)
    ui.run_with(site, title="iondrift", language="en-US", show_welcome_message=False)
    guarded = Guard(site, [*LOOPBACK, host, *allowed_hosts])
    ready(f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}")
    uvicorn.Server(uvicorn.Config(guarded, log_level="warning", timeout_graceful_shutdown=1)).run([listener])
