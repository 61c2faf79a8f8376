"""Run other programs, shortened, and read their value, error and time. Each takes a ready executable."""

import json
import math
import re
import shutil
from pathlib import Path
from typing import NamedTuple

from timing import TARGET, THREADS, reference, run

import iondrift


class PeerRun(NamedTuple):
    ccs_A2: float
    relative_error: float
    seconds: float
    setup_seconds: float

    @property
    def seconds_to_target(self) -> float:
        return self.setup_seconds + (self.seconds - self.setup_seconds) * (self.relative_error / TARGET) ** 2


def _found(pattern: str, text: str) -> float:
    return float(re.findall(pattern, text)[-1])


def mobcal_mpi(executable: Path, folder: Path) -> PeerRun:
    """Amifostine's K0 for effective temperatures of 298 to 798 K."""
    lines = reference("mobcal-mpi/AMIFOSTINE_3.mfj").read_text().splitlines()
    lines[6] = "10 104 8 2 -744038069 298 798 10"
    (folder / "in.mfj").write_text("\n".join(lines) + "\n")
    allow_root = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    finished = run(["mpirun", "-np", THREADS, executable, "in.mfj", "out.mout"], folder, **allow_root)
    text = (folder / "out.mout").read_text()
    rows = re.findall(r"^\s+[\d.]+\s+[\d.]+\s+[\d.]+\s+([\d.]+)\s+([\d.]+)%", text, re.MULTILINE)
    setup = _found(r"ic =\s+1\s+in\s+([\d.]+)", text) + finished.seconds - _found(r"Completed in\s+([\d.]+)", text)
    worst = max(float(interval) for _, interval in rows) / 100 / 2.576  # it prints a 99% interval
    return PeerRun(float(rows[0][0]), worst, finished.seconds, setup)


def hpccs(executable: Path, folder: Path) -> PeerRun:
    """Choline in N2 at 301 K."""
    shutil.copytree(executable.parent / "config", folder / "config")
    ion, cycles = iondrift.read(reference("structures/small/choline.xyz")), 50
    atoms = enumerate(zip(ion.symbols, ion.positions_A, ion.partial_charges, strict=True), start=1)
    (folder / "in.pqr").write_text(
        "\n".join(f"ATOM {i} {s} ION 1 {x} {y} {z} {q} 1.0" for i, (s, (x, y, z), q) in atoms)
    )
    runs = []
    for counts in ("1 20 1", f"{cycles} 20 16"):
        (folder / "config/config.in").write_text(f"1 {counts} 1000 301.0 2")
        runs.append(run([executable, "in.pqr"], folder))
    error = _found(r"deviation \(percent\) = ([\d.]+)", runs[1].output) / 100 / math.sqrt(cycles)
    return PeerRun(_found(r"cross section = (\S+)", runs[1].output), error, runs[1].seconds, runs[0].seconds)


def cosims(executable: Path, folder: Path) -> PeerRun:
    """Ubiquitin 4+ in He at 298 K."""
    ion = iondrift.read(reference("structures/large/ubiquitin_4.xyz"))
    atoms = zip(ion.positions_A, ion.masses_Da, ion.partial_charges, strict=True)
    lines = [f"{x:.3f} {y:.3f} {z:.3f} {round(mass)} {q:.4f}\n" for (x, y, z), mass, q in atoms]
    (folder / "in.mfj").write_text(f"ubiquitin\n1\n{ion.atoms}\nang\ncalc\n1.0\n" + "".join(lines))
    runs = []
    for name, count in (("short", 1), ("long", 20)):  # in thousands
        (folder / "input.txt").write_text(f"name {name}\ntraj {count}\niter 2\nthreads {THREADS}\ntemp 298\n")
        runs.append(run([executable, "-m", "in.mfj", "-i", "input.txt", "-n", THREADS], folder))
    text = next(folder.glob("omega_long*")).read_text()
    error = _found(r"Weighted Pct. Error:\s+([\d.]+)", text) / 100
    setup = max(runs[0].seconds - (runs[1].seconds - runs[0].seconds) / 19, 0)
    return PeerRun(_found(r"Weighted CCS Mean:\s+([\d.]+)", text), error, runs[1].seconds, setup)


def massccs(executable: Path, folder: Path) -> PeerRun:
    """Ubiquitin 4+ in N2 at 298 K, with its own model."""
    settings = {
        "targetFileName": str(reference("structures/large/ubiquitin_4.xyz")),
        "numberProbe": 100,
        "nIter": 50,
        "seed": 2104,
        "nthreads": THREADS,
        "Temp": 298.0,
        "GasBuffer": "N2",
        "Short-range cutoff": "yes",
        "Long-range forces": "yes",
        "Long-range cutoff": "yes",
        "polarizability": "yes",
    }
    (folder / "input.json").write_text(json.dumps(settings))
    finished = run([executable, "input.json"], folder)
    value, error = (_found(rf"{word} value of CCS = ([\d.]+)", finished.output) for word in ("average", "error"))
    setup = finished.seconds - _found(r"CCS time: ([\d.]+)", finished.output)
    return PeerRun(value, error / value, finished.seconds, setup)
