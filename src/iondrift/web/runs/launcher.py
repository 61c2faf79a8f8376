"""Start and stop the runs. Each has a process of its own, which needs no open page and can be cancelled at once."""

import contextlib
import os
import signal
import subprocess

from iondrift.compute.processes import python_module
from iondrift.web.forms.request import Request
from iondrift.web.runs.store import CANCELLED, KeptRun, RunStore

RUNNING, INTERRUPTED = "running", "interrupted"


class Launcher:
    def __init__(self, store: RunStore) -> None:
        self.store = store
        self._processes: dict[int, subprocess.Popen[bytes]] = {}

    def start(self, request: Request) -> KeptRun:
        request.check()
        run = self.store.add(request)
        command, environment = python_module("iondrift.web.runs.worker")
        with run.log_path.open("wb") as log:
            self._processes[run.number] = subprocess.Popen(
                [*command, str(run.folder)],
                cwd=run.files,
                env=environment | {"IONDRIFT_PROGRESS": "lines"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
                start_new_session=True,  # so that its own children can be stopped with it
            )
        return run

    def running(self) -> list[int]:
        self._processes = {number: one for number, one in self._processes.items() if one.poll() is None}
        return list(self._processes)

    def state(self, run: KeptRun) -> str:
        is_running = run.number in self.running()  # first, since it may end between the two questions
        return run.outcome or (RUNNING if is_running else INTERRUPTED)

    def _stop(self, number: int) -> None:
        if (process := self._processes.pop(number, None)) and process.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL) if os.name == "posix" else process.kill()
            process.wait()

    def cancel(self, run: KeptRun) -> None:
        self._stop(run.number)
        if run.outcome is None:
            with contextlib.suppress(OSError):  # it was deleted in another window
                run.end(CANCELLED)

    def delete(self, number: int) -> None:
        self._stop(number)
        self.store.delete(number)

    def stop_all(self) -> None:
        for number in self.running():
            self._stop(number)
