"""One visitor's uploads, and the calls made on them. Each has a process of its own, so that Cancel is immediate."""

import asyncio
import contextlib
import json
import re
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from iondrift.compute.processes import python_module
from iondrift.core.errors import InputError
from iondrift.web.calls import Call

_WORK = ".iondrift"  # no upload can have this name


class Workspace:
    """A temporary folder of uploads, and the call that is running in it."""

    def __init__(self) -> None:
        self._temporary = tempfile.TemporaryDirectory(prefix="iondrift-", ignore_cleanup_errors=True)
        self.folder = Path(self._temporary.name)
        self._process: asyncio.subprocess.Process | None = None
        (self.folder / _WORK).mkdir()

    def place_for(self, name: str) -> Path:
        """The path for an upload. Its name can neither leave the folder nor pass for a flag."""
        name = re.sub(r'[\x00-\x1f:*?"|]', "_", re.split(r"[/\\]", name)[-1][-60:]).lstrip(".- ")
        return self.folder / (name or "upload")

    def scratch(self, name: str) -> Path:
        return self.folder / _WORK / name

    async def run(self, call: Call, output: Path, on_message: Callable[[str, str], None]) -> None:
        """Run a call in a worker process, which writes to `output`. `on_message(kind, text)` gets progress and logs."""
        output.unlink(missing_ok=True)
        command, environment = python_module("iondrift.web.worker")
        process = self._process = await asyncio.create_subprocess_exec(
            *command,
            cwd=self.folder,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            limit=1 << 24,
        )
        assert process.stdin and process.stderr
        errors = []
        try:
            process.stdin.write(json.dumps({"call": call, "output": str(output)}).encode())
            process.stdin.close()
            async for line in process.stderr:
                kind, _, text = line.decode(errors="replace").strip().partition(": ")
                if kind == "Error":
                    errors.append(text)
                on_message(kind, text)
            await process.wait()
        finally:
            self.stop()
        if not output.exists():
            raise InputError("\n".join(errors) or f"The calculation stopped with status {process.returncode}.")

    def stop(self) -> None:
        if self._process and self._process.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                self._process.kill()

    def close(self) -> None:
        self.stop()
        self._temporary.cleanup()
