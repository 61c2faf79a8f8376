"""The figures in docs/performance.md that need no other program: rigid and large ions, the mesh and the steps."""

import argparse
import itertools
import resource
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from assemblies import assembly, ubiquitin
from manual import figure, write_table, write_times
from timing import EARLIER, EXAMPLES, THREADS, VERSIONS, from_tests, hardware, in_process, reference, run, timed

import iondrift
from iondrift.core.sampled import value_and_error

TRAJECTORIES = {("He", 100): 160_000, ("He", 1000): 80_000, ("N2", 100): 320_000, ("N2", 1000): 160_000}
TESTOSTERONE = "C[C@]12CC[C@H]3[C@@H](CCC4=CC(=O)CC[C@]34C)[C@@H]1CC[C@@H]2O"
_SEEDS = f"""
import sys, time, iondrift
path, gas, forcefield, first = sys.argv[1:]
settings = dict(gas=gas, forcefield=forcefield, threads={THREADS})
iondrift.ccs(ion := iondrift.read(path), **settings)
for seed in range(int(first), int(first) + 40):
    start = time.perf_counter()
    result = iondrift.ccs(ion, seed=seed, **settings)
    print(time.perf_counter() - start, result.ccs_A2, result.ccs_error_A2)
"""


def one(copies: int) -> None:
    """In a process of its own, for the sake of its peak memory."""
    ion = assembly(copies, charge=60 if copies == 82 else None)
    iondrift.ccs(ubiquitin(), precision_percent=20)
    seconds, result = timed(lambda: iondrift.ccs(ion, threads=THREADS))
    peak_MB = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{ion.atoms:,}", f"{result.charge}+", figure(seconds), figure(peak_MB))


def size() -> None:
    rows = [run([sys.executable, __file__, "one", copies]).output.split() for copies in (8, 82, 810)]
    headings = ["Atoms", "Charge", "Time (s)", "Peak memory (MB)"]
    write_table("performance.md", "scaling.py size", headings, rows, "code", timed=True)


def threads() -> None:
    small = iondrift.read(reference("mobcal-mpi/AMIFOSTINE_3.mfj"))
    for ion, precision, seeds in ((small, 0.5, 40), (small, 0.1, 3), (ubiquitin(), 0.5, 6)):
        seconds = np.zeros(2)
        iondrift.ccs(ion, precision_percent=20)
        for seed, n in itertools.product(range(seeds), (1, 2)):  # in turn, since the machine's speed drifts
            seconds[n - 1] += timed(partial(iondrift.ccs, ion, precision_percent=precision, seed=seed, threads=n))[0]
        print(
            f"{ion.name} to {precision}%: {seconds[0] / seeds:.2f} s on one thread, {np.divide(*seconds):.2f}× on two"
        )


def frames() -> None:
    ion, random = iondrift.read(reference("structures/small/18_Verapamil.xyz")), np.random.default_rng(0)
    many = [replace(ion, positions_A=ion.positions_A * random.uniform(0.9, 1.15, 3)) for _ in range(1000)]
    subjects = {"The CCS of one frame of verapamil": ion, "The mean CCS of 1,000 frames": iondrift.Ensemble.build(many)}
    rows = [
        (work, in_process(lambda seed, subject=subject: iondrift.ccs(subject, seed=seed, threads=THREADS), 3))
        for work, subject in subjects.items()
    ]
    write_times("scaling.py frames", rows)


def _ccs_rows(ion: iondrift.Ion, gas: str, temperature_K: float, *, is_quick: bool = False, **settings) -> np.ndarray:
    """Every call starts its trajectories alike, so much of the noise cancels in a ratio."""
    ccs_rows = from_tests("scattering.trajectory.test_trajectory").ccs_rows
    count = TRAJECTORIES[gas, temperature_K]
    return ccs_rows(ion, count, is_quick=is_quick, gas=gas, temperature_K=temperature_K, **settings)


def _write_differences(part: str, ions: dict[str, iondrift.Ion], tested: dict, exact: dict) -> None:
    table = []
    for name, ion in ions.items():
        cells = []
        for conditions in TRAJECTORIES:
            ratio, error = value_and_error(_ccs_rows(ion, *conditions, **tested) / _ccs_rows(ion, *conditions, **exact))
            cells.append(f"{100 * (ratio - 1):+z.2f} ± {100 * error:.2f}")
        table.append([f"{name.capitalize()} ({ion.atoms}, {ion.charge:+d})", *cells])
    headings = [f"{gas}, {temperature_K:,} K" for gas, temperature_K in TRAJECTORIES]
    write_table("performance.md", f"scaling.py {part}", ["Ion (atoms, charge)", *headings], table, "code")


def mesh() -> None:
    """The mesh against the direct sum, on the tests' four shapes."""
    shapes = from_tests("scattering.trajectory.test_mesh").SHAPES
    _write_differences("mesh", shapes, {"forces": "mesh"}, {"forces": "direct"})


def steps() -> None:
    """The long steps of the usual precision against the short ones."""
    ions = {
        "tetramethylammonium": iondrift.read(EXAMPLES / "tetramethylammonium.xyz"),
        "choline": iondrift.read(EXAMPLES / "choline.xyz"),
        "testosterone": iondrift.from_smiles(TESTOSTERONE, "[M+H]+").conformers[0],
    }
    _write_differences("steps", ions | from_tests("scattering.trajectory.test_mesh").SHAPES, {"is_quick": True}, {})


def rigid() -> None:
    """Each release reads the same file, in a process of its own. They take turns, as the machine's speed drifts."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        iondrift.write(iondrift.from_smiles(TESTOSTERONE, "[M+H]+").conformers[0], path := Path(folder, "ion.xyz"))
        for gas, forcefield in (("N2", "iondrift"), ("N2", "mobcal-2012"), ("He", "mobcal-2012")):
            found = [
                [run([sys.executable, "-c", _SEEDS, path, gas, forcefield, first], **one).output for one in VERSIONS]
                for first in (0, 40, 80)
            ]
            cells, times_ms = [], []
            for outputs in zip(*found, strict=True):
                seconds, areas, errors = np.loadtxt("".join(outputs).splitlines(), unpack=True)
                times_ms.append(1000 * seconds.mean())
                spread = 100 * np.array([areas.std(ddof=1), errors.mean()]) / areas.mean()
                cells += [figure(times_ms[-1]), "{:.2f} ({:.2f})".format(*spread)]
            ratio = [f"{times_ms[0] / times_ms[1]:.0%}"] if EARLIER else []
            rows.append([f"`{forcefield}` in {gas}", *cells, *ratio])
    scatter = "Scatter (and stated error), %"
    headings = ["Force field", "Time (ms)", scatter, "The earlier release (ms)", scatter, "Ratio of the times"]
    write_table("performance.md", "scaling.py rigid", headings[: len(rows[0])], rows, "code", timed=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (size, threads, frames, mesh, steps, rigid, one)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("copies", type=int, nargs="*", help="of ubiquitin, for the part `one`")
    given = parser.parse_args()
    if given.part != "one":
        print(hardware())
    parts[given.part](*given.copies)
