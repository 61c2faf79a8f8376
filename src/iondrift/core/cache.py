"""Where compiled code, the default store of results, and the web page's runs are kept."""

import os
import sys
from pathlib import Path


def _home() -> Path:
    try:
        return Path.home()
    except RuntimeError:  # a container's user may have none, and nothing can be made below this
        return Path(os.devnull)


def cache_root() -> Path:
    """`IONDRIFT_CACHE_DIR` if it is set, and otherwise a folder among the user's caches. It may not exist yet."""
    if chosen := os.environ.get("IONDRIFT_CACHE_DIR"):
        return Path(chosen)
    if caches := os.environ.get("XDG_CACHE_HOME"):
        return Path(caches, "iondrift")
    dot_cache = _home() / ".cache" / "iondrift"
    if os.path.isdir(dot_cache):  # noqa: PTH112, since Path.is_dir raises in an unreadable home
        return dot_cache  # version 0.1 used it on every system, and its store is still good
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or _home() / "AppData" / "Local", "iondrift", "Cache")
    if sys.platform == "darwin":
        return _home() / "Library" / "Caches" / "iondrift"
    return dot_cache


def data_root() -> Path:
    """`IONDRIFT_DATA_DIR` if it is set, and otherwise a folder among the user's data, which no cleaner deletes."""
    if chosen := os.environ.get("IONDRIFT_DATA_DIR"):
        return Path(chosen)
    if data := os.environ.get("XDG_DATA_HOME"):
        return Path(data, "iondrift")
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or _home() / "AppData" / "Local", "iondrift", "Data")
    if sys.platform == "darwin":
        return _home() / "Library" / "Application Support" / "iondrift"
    return _home() / ".local" / "share" / "iondrift"


def code_caches() -> list[Path]:
    """The folders for compiled code, in order of preference."""
    numbas = os.environ.get("NUMBA_CACHE_DIR")
    if not numbas:
        return [cache_root()]
    if os.environ.get("IONDRIFT_CACHE_DIR"):
        return [cache_root(), Path(numbas, "iondrift")]
    return [Path(numbas, "iondrift"), cache_root()]
