"""The figures in docs/performance.md that need no other program: large ions, threads, frames and the mesh."""

import argparse
import resource
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from assemblies import assembly, ubiquitin
from timing import THREADS, hardware, in_process, reference, run, timed

import iondrift


def one(copies: int) -> None:
    """In a process of its own, for the sake of its peak memory."""
    ion = assembly(copies, charge=60 if copies == 82 else None)
    iondrift.ccs(ubiquitin(), precision_percent=20)
    seconds, result = timed(lambda: iondrift.ccs(ion, threads=THREADS))
    peak_MB = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"| {ion.atoms:,} | {ion.charge}+ | {result.ccs_A2:,.0f} | {seconds:.1f} | {peak_MB:,.0f} |")


def size() -> None:
    for copies in (8, 82, 810):
        print(run([sys.executable, __file__, "one", copies]).output, end="", flush=True)


def threads() -> None:
    small = iondrift.read(reference("mobcal-mpi/AMIFOSTINE_3.mfj"))
    for ion, precision in ((small, 0.5), (small, 0.1), (ubiquitin(), 0.5)):
        seconds = [
            in_process(lambda s, i=ion, p=precision, n=n: iondrift.ccs(i, precision_percent=p, seed=s, threads=n), 3)
            for n in (1, 2)
        ]
        print(f"{ion.name} to {precision}%: {seconds[0]:.2f} s on one thread, {seconds[0] / seconds[1]:.2f}× on two")


def frames() -> None:
    ion, random = iondrift.read(reference("structures/small/18_Verapamil.xyz")), np.random.default_rng(0)
    many = [replace(ion, positions_A=ion.positions_A * random.uniform(0.9, 1.15, 3)) for _ in range(1000)]
    for subject in (ion, iondrift.Ensemble.build(many)):
        print(f"{subject}: {in_process(lambda seed, s=subject: iondrift.ccs(s, seed=seed, threads=THREADS), 3):.2f} s")


def mesh() -> None:
    """The mesh against the direct sum. The tests' four shapes are small enough to run very finely."""
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from scattering.test_mesh import SHAPES

    for name, ion in SHAPES.items():
        direct, meshed = (
            iondrift.ccs(ion, temperature_K=[100, 1000], forces=way, precision_percent=0.1)
            for way in ("direct", "mesh")
        )
        cells = [
            f"{100 * (b.ccs_A2 / a.ccs_A2 - 1):+.2f} ± {100 * np.hypot(a.ccs_error_A2, b.ccs_error_A2) / a.ccs_A2:.2f}"
            for a, b in zip(direct, meshed, strict=True)
        ]
        print(f"| {name}, {ion.atoms} atoms, {ion.charge:+d} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (size, threads, frames, mesh, one)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("copies", type=int, nargs="*", help="of ubiquitin, for the part `one`")
    given = parser.parse_args()
    if given.part != "one":
        print(hardware())
    parts[given.part](*given.copies)
