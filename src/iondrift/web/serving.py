"""Start the local web page."""

import threading
import webbrowser
from collections.abc import Sequence

from iondrift.core.errors import LOG, require


def serve(*, port: int = 8080, host: str = "127.0.0.1", allow_host: Sequence[str] = (), browser: bool = True) -> None:
    """Run the local web page, until Ctrl-C. It needs the extra `web`.

    Its runs are kept in the user's data folder, or in the one that `IONDRIFT_DATA_DIR` names.

    Parameters
    ----------
    port, host
        To listen on. Port 0 takes any free one. The page has no login, so think before you change the host.
    allow_host
        Other names that browsers may know this machine by.
    browser
        Open the page.
    """
    require("nicegui", "web")
    from iondrift.web import server

    def ready(address: str) -> None:
        if host not in server.LOOPBACK:
            LOG.warning("The page has no login. Anyone who can reach this address can run calculations here.")
        print(f"iondrift is at {address} (Ctrl-C stops it)", flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    server.run(host, port, allow_host, ready)
