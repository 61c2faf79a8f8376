"""Where compiled code and the default store of results are kept."""

import os
import sys
from pathlib import Path


def cache_root() -> Path:
    """`IONDRIFT_CACHE_DIR` if it is set, and otherwise a folder among the user's caches. It may not exist yet."""
    if chosen := os.environ.get("IONDRIFT_CACHE_DIR"):
        return Path(chosen)
    if caches := os.environ.get("XDG_CACHE_HOME"):
        return Path(caches, "iondrift")
    dot_cache = Path.home() / ".cache" / "iondrift"
    if os.path.isdir(dot_cache):  # noqa: PTH112, since Path.is_dir raises in an unreadable home
        return dot_cache  # version 0.1 used it on every system, and its store is still good
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local", "iondrift", "Cache")
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "iondrift"
    return dot_cache
