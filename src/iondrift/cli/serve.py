"""iondrift serve"""

import sys
from typing import Annotated

from typer import Option

from iondrift.cli.flags import say


def serve(
    *,
    port: Annotated[int, Option(metavar="N", help="0 takes any free one.")] = 8080,
    host: Annotated[str, Option(metavar="ADDRESS", help="To listen on.")] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Another name that browsers may know this machine by. Repeatable."),
    ] = None,
    browser: Annotated[bool, Option(help="Open the page, if this runs in a terminal.")] = True,
) -> None:
    """A local web page that does the same as ccs, mobility, dms and drift."""
    import threading
    import webbrowser

    from iondrift.core.errors import require

    require("nicegui", "web")
    from iondrift.web import server

    def ready(address: str) -> None:
        if host not in server.LOOPBACK:
            say("Warning", "The page has no login. Anyone who can reach this address can run calculations here.")
        print(f"iondrift is at {address} (Ctrl-C stops it)", flush=True)
        if browser and sys.stdout.isatty():
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    server.serve(host, port, allow_host or [], ready)
