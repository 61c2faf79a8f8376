"""iondrift serve"""

import sys
from typing import Annotated

from typer import Option

import iondrift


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
    """A local web page that has every command as a form, and keeps its runs."""
    iondrift.serve(host=host, port=port, allow_host=allow_host or [], browser=browser and sys.stdout.isatty())
