"""A long list of small ions gets a process for each core."""

import itertools
import subprocess
import sys

import pytest
from helpers import EXAMPLES, wait_for

import iondrift
from iondrift.batch import local

_KILLED = """
import sys, iondrift, iondrift.batch.local
iondrift.batch.local._WORTH_PROCESSES_S = 0
iondrift.ccs(sys.argv[1], gas="He", precision_percent=0.3, threads=2, store=sys.argv[2])
"""
_KILLED_AT_ONCE = """
import os
from iondrift.compute.processes import in_processes
list(in_processes(abs, (item or os._exit(9) for item in (1, 0)), 2))
"""


@pytest.fixture
def sent(monkeypatch):
    """The names of the jobs that went to other processes, which any list is now long enough for."""
    names, in_processes = [], local.in_processes

    def noting(work, jobs, *rest):
        return in_processes(work, (names.append(job.name) or job for job in jobs), *rest)

    monkeypatch.setattr(local, "_WORTH_PROCESSES_S", 0)
    monkeypatch.setattr(local, "in_processes", noting)
    return names


@pytest.mark.filterwarnings("ignore::iondrift.IondriftWarning")
def test_processes_give_the_same_results_and_failures_in_order_and_leave_a_large_ion_here(library, sent):
    small = sorted(library(24).iterdir())
    small[11].write_text("1\n\nQq 0 0 0")
    protein = iondrift.read(EXAMPLES / "helix-bundle.pdb", assembly="1", charge=5)
    smiles = iondrift.ions(smiles=["CCN", "C(C)(C)(C)(C)C"], adduct="[M+H]+")
    ions = list(itertools.chain(small[:14], [smiles, protein], small[14:]))
    alone, shared = (iondrift.ccs(ions, gas="He", precision_percent=3, threads=threads) for threads in (1, 2))
    assert [one.to_dict() for one in shared] == [one.to_dict() for one in alone]
    assert shared.failures == alone.failures
    assert len(shared.failures) == 2
    assert {"CCN [M+H]+", str(small[-1])} <= set(sent)
    assert protein.name not in sent


def test_no_process_outlives_a_killed_batch(library, tmp_path, finished):
    store = tmp_path / "store.sqlite"
    with subprocess.Popen([sys.executable, "-c", _KILLED, library(300), store], stderr=subprocess.PIPE) as process:
        wait_for(lambda: finished(store) >= 6)
        process.kill()
        process.communicate(timeout=60)  # the pipe closes when the last process that has it ends
    assert 6 <= finished(store) < 300


def test_a_process_that_is_still_starting_ends_with_its_parent():
    with subprocess.Popen([sys.executable, "-c", _KILLED_AT_ONCE], stderr=subprocess.PIPE) as process:
        process.communicate(timeout=60)
    assert process.returncode == 9
