import contextlib
import json
import socket
import subprocess

import pytest
from helpers import EXAMPLES, run, run_json, start, wait_for

from iondrift.batch import cluster as module

distributed = pytest.importorskip("distributed")
SILENT = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers. Gives a client, and the three processes."""
    with contextlib.ExitStack() as stack:

        def launch(program, *arguments):
            shared = (*LOOPBACK, "--scheduler-file", tmp_path / "scheduler.json")
            process = start(*shared, *arguments, module=f"distributed.cli.dask_{program}", cwd=tmp_path, **SILENT)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        processes = [launch("scheduler", "--port", 0)]
        processes += [launch("worker", "--no-nanny", "--nthreads", 1) for _ in range(2)]
        client = distributed.Client(scheduler_file=str(tmp_path / "scheduler.json"), timeout=120, set_as_default=False)
        stack.callback(client.close)
        client.wait_for_workers(2, timeout=120)
        yield client, processes


def test_losing_a_worker_changes_no_number(cluster, library, tmp_path, finished):
    (client, processes), store, folder = cluster, tmp_path / "store.sqlite", library(40)
    (folder / "ion5.xyz").write_text("broken")
    command = ("mobility", folder, "--gas", "He", "--field", "0,40", "--precision", 1.5, "--threads", 1, "--json")
    with (tmp_path / "out.json").open("w") as output:
        process = start(*command, "--store", store, "--scheduler", client.scheduler.address, stdout=output)
    wait_for(lambda: finished(store) >= 3 or process.poll() is not None)
    processes[1].kill()
    assert finished(store) < 39
    assert "Traceback" not in process.communicate(timeout=300)[1]
    assert (process.returncode, len(client.nthreads())) == (1, 1)
    assert json.loads((tmp_path / "out.json").read_text()) == json.loads(run(*command).stdout)


def test_a_large_ion_is_split_by_replicate(cluster, monkeypatch):
    client, command = cluster[0], ("ccs", EXAMPLES / "choline.xyz", "--precision", 2)
    monkeypatch.setattr(module, "LEAST_SPLIT_ATOMS", 10)
    assert run_json(*command, "--scheduler", client.scheduler.address) == run_json(*command)
    built = client.run(lambda: len(__import__("iondrift.batch.cluster").batch.cluster._BUILT))
    assert sum(built.values()) >= 1


def test_a_scheduler_that_is_not_there():
    with socket.socket() as unused:  # ours, and not listening
        unused.bind(("127.0.0.1", 0))
        result = run("ccs", EXAMPLES / "choline.xyz", "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert result.exit_code == 2
    assert "No Dask scheduler answers" in result.stderr
