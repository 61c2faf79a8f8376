"""Timing that the benchmarks share. Monte Carlo runs are compared by their time to a 0.5% error."""

import importlib
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from manual import processor

import iondrift

TARGET = 0.005
THREADS = 2
ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
IONDRIFT = [sys.executable, "-m", "iondrift"]
EARLIER = os.environ.get("IONDRIFT_EARLIER")  # the folder src of another release, to time beside this one
VERSIONS = [{}, {"PYTHONPATH": EARLIER}] if EARLIER else [{}]  # as changes to the environment

# A process starts with its parent's peak memory, so each command is started and timed by this small one.
_WATCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:])
print("", time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
sys.exit(status)
"""

warnings.simplefilter("ignore", iondrift.IondriftWarning)


class Finished(NamedTuple):
    seconds: float
    output: str
    peak_MB: float


def reference(name: str) -> Path:
    if "IONDRIFT_REFERENCE_DATA" not in os.environ:
        sys.exit("Set IONDRIFT_REFERENCE_DATA to the folder of reference structures.")
    return Path(os.environ["IONDRIFT_REFERENCE_DATA"], name).resolve()


def hardware() -> str:
    return f"{processor()}, {THREADS} threads"


def run(
    command: Sequence[Any], folder: Path | None = None, statuses: Sequence[int] = (0,), **environment: str
) -> Finished:
    environment.setdefault("PYTHONDONTWRITEBYTECODE", "")  # an installed package has its byte code
    settings = os.environ | {"OMP_NUM_THREADS": str(THREADS)} | environment
    watched = ["timeout", "3600", sys.executable, "-S", "-c", _WATCHER, *map(str, command)]
    done = subprocess.run(watched, cwd=folder, env=settings, capture_output=True, text=True, errors="replace")
    if done.returncode not in statuses:
        sys.exit(f"{command[0]} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    seconds, peak_kB = map(float, done.stderr.split()[-2:])
    return Finished(seconds, done.stdout, peak_kB / 1024)


def from_tests(module: str) -> Any:
    """A module of the tests, whose cases a benchmark measures more finely."""
    folder, _, name = module.rpartition(".")
    # By its own folder, since a folder of tests may share its name with a benchmark.
    sys.path[:0] = [str(ROOT / "tests"), str(ROOT.joinpath("tests", *folder.split(".")))]
    return importlib.import_module(name)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def in_process(work: Callable[[int], Any], seeds: int = 9) -> float:
    """The mean time of `work(seed)`, with the kernels loaded. It runs until its error is 0.5% or less."""
    work(seeds)
    return float(np.mean([timed(lambda seed=seed: work(seed))[0] for seed in range(seeds)]))


def in_turn(command: Callable[[int], Sequence[Any]], repeats: int, cold: bool = False) -> list[list[Finished]]:
    """The runs of this version, and of any earlier one. They alternate, as the machine's speed drifts."""
    runs: list[list[Finished]] = [[] for _ in VERSIONS]
    for repeat in range(repeats):
        for version, own in zip(VERSIONS, runs, strict=True):
            with tempfile.TemporaryDirectory() as empty:
                cache = {"IONDRIFT_CACHE_DIR": empty} if cold else {}
                own.append(run([*IONDRIFT, *command(repeat)], **version, **cache))
    return runs


def median_seconds(runs: list[Finished]) -> float:
    return float(np.median([one.seconds for one in runs]))
