"""Run iondrift commands for one visitor, in a process of their own, so that Cancel is immediate."""

import asyncio
import contextlib
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from iondrift.core.errors import InputError

_WORK = ".iondrift"  # no upload can have this name


def flags(**values: Any) -> list[str]:
    """Each value is joined to its flag, so that none can be taken for another flag."""
    words = []
    for name, value in values.items():
        flag, text = f"--{name.replace('_', '-')}", f"{value:.12g}" if isinstance(value, float) else str(value).strip()
        if value is True:
            words.append(flag)
        elif value is not None and value is not False and text:
            words.append(f"{flag}={text.replace(chr(0), '')}")
    return words


def as_typed(arguments: list[str]) -> str:
    """The command as one would type it into this system's shell."""
    words = ["iondrift"]
    for argument in arguments:
        flag, _, value = argument.partition("=")
        words += [flag, value] if flag.startswith("--") and value and value[0] != "-" else [argument]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


class Workspace:
    """A temporary folder of uploads, and the command that is running in it."""

    def __init__(self) -> None:
        self._temporary = tempfile.TemporaryDirectory(prefix="iondrift-", ignore_cleanup_errors=True)
        self.folder = Path(self._temporary.name)
        self._process: asyncio.subprocess.Process | None = None
        (self.folder / _WORK).mkdir()

    def place_for(self, name: str) -> Path:
        """Where an upload goes. Its name can neither leave the folder nor pass for a flag."""
        name = re.sub(r'[\x00-\x1f:*?"|]', "_", re.split(r"[/\\]", name)[-1][-60:]).lstrip(".- ")
        return self.folder / (name or "upload")

    def scratch(self, name: str) -> Path:
        return self.folder / _WORK / name

    async def run(self, arguments: list[str], tell: Callable[[str, str], None]) -> dict[str, Any]:
        """The command's JSON. `tell(kind, text)` gets its progress and notes."""
        errors, output = [], self.scratch("output.json")
        with output.open("wb") as file:
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "iondrift", *arguments, "--json"),  # -P: uploads are never imported
                cwd=self.folder,
                env=os.environ | {"IONDRIFT_PROGRESS": "lines", "PYTHONIOENCODING": "utf-8"},
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.PIPE,
                limit=1 << 24,
            )
        self._process = process
        try:
            assert process.stderr
            async for line in process.stderr:
                kind, _, text = line.decode(errors="replace").strip().partition(": ")
                errors += [text] * (kind == "Error")
                tell(kind, text)
            await process.wait()
        finally:
            self.stop()
        with contextlib.suppress(ValueError):
            if (document := json.loads(output.read_bytes()))["results"]:
                return dict(document)
        raise InputError("\n".join(errors[:10]) or f"The calculation stopped with status {process.returncode}.")

    def stop(self) -> None:
        if self._process and self._process.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                self._process.kill()

    def close(self) -> None:
        self.stop()
        self._temporary.cleanup()
