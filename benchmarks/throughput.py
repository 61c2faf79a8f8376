"""Whole commands on large inputs: batches, long tables, and ions from SMILES."""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from drift_tube_ions import held_out_ions
from manual import figure, write_table, write_times
from measurements import rows_of
from timing import EARLIER, EXAMPLES, IONDRIFT, THREADS, VERSIONS, Finished, hardware, run, timed

import iondrift

NAMED = {
    "Caffeine": "Cn1cnc2c1c(=O)n(C)c(=O)n2C",
    "Verapamil": "COc1ccc(CCN(C)CCCC(C#N)(C(C)C)c2ccc(OC)c(OC)c2)cc1OC",
    "PC(34:1)": r"CCCCCCCCCCCCCCCC(=O)OC[C@H](COP(=O)([O-])OCC[N+](C)(C)C)OC(=O)CCCCCCC/C=C\CCCCCCCC",
}
PEPTIDE = "ADSGEGDFLAEGGGVRKLVFA"
_HEAVY_TIMED, _LIBRARY, _REPEATED = 3, 1000, 100
_COARSER = 0.8  # a precision at which the seeds still scatter less than in version 0.2


def batch(folder: Path) -> None:
    tma = iondrift.read(EXAMPLES / "tetramethylammonium.xyz")
    ions = [replace(tma, positions_A=tma.positions_A * (1 + index / 10_000)) for index in range(1000)]

    def singly(part: list[iondrift.Ion]) -> float:
        return timed(lambda: [iondrift.ccs(ion, threads=THREADS).ccs_A2 for ion in part])[0]

    iondrift.ccs(tma)
    before = singly(ions[::2])  # half before and half after, since the machine's speed drifts
    for count in (100, 1000):
        (folder / f"{count}").mkdir()
        for index, ion in enumerate(ions[:count]):
            iondrift.write(ion, folder / f"{count}/{index}.xyz")
        command = ["ccs", count, "--store", f"{count}.sqlite", "--threads", THREADS, "-o", "out.csv"]
        finished = run([*IONDRIFT, *command], folder)
        print(f"{count} ions: {finished.seconds:.1f} s, {finished.peak_MB:.0f} MB", flush=True)
    alone = before + singly(ions[1::2])
    work = f"A batch of 1,000 small ions, at {alone / finished.seconds:.0%} of the rate of single calls"
    write_times("throughput.py batch", [(work, finished.seconds, finished.peak_MB)])


def tables(folder: Path) -> None:
    random, rows = np.random.default_rng(0), 1_000_000
    times = pd.read_csv(EXAMPLES / "drift-times.csv").sample(rows, replace=True, random_state=0)
    times["drift time (ms)"] *= random.normal(1, 0.001, rows)
    times.to_csv(folder / "times.csv", index=False)
    unknowns = {"m/z": random.uniform(200, 900, rows), "charge": 1, "drift time (ms)": random.uniform(16, 30, rows)}
    pd.DataFrame(unknowns).round(4).to_csv(folder / "unknowns.csv", index=False)
    measured = []
    for command in (["drift", "times.csv"], ["calibrate", EXAMPLES / "calibrants.csv", "unknowns.csv"]):
        finished = run([*IONDRIFT, *command, "-o", "out.csv"], folder)
        measured.append((f"`{command[0]}`, a million rows to CSV", finished.seconds, finished.peak_MB))
    write_times("throughput.py tables", measured)


def smiles(folder: Path) -> None:
    heavy = [ion for ion in held_out_ions() if ion.is_heavy][:_HEAVY_TIMED]
    cases = [(name, ["--smiles", text], "[M+H]+") for name, text in NAMED.items()]
    cases += [(ion.name.split("|")[-1], ["--smiles", ion.smiles], ion.adduct) for ion in heavy]
    cases.append((f"A peptide of {len(PEPTIDE)} residues", ["--sequence", PEPTIDE], "[M+2H]2+"))
    rows = []
    for name, molecule, adduct in cases:
        command = [*IONDRIFT, "ccs", *molecule, "--adduct", adduct, "--threads", THREADS]
        rows.append([f"{name} `{adduct}`", *(figure(run(command, folder, **version).seconds) for version in VERSIONS)])
    headings = ["Ion", "Time (s)", "The earlier release (s)"][: 1 + len(VERSIONS)]
    write_table("performance.md", "throughput.py smiles", headings, rows, timed=True)


def _drugs(folder: Path, count: int) -> str:
    """The name of a new list of drug-like SMILES. A shorter list is the start of a longer one."""
    drugs = sorted({row["smiles"] for row in rows_of("ccs_metlin.csv.gz")})
    (folder / f"{count}.smi").write_text("\n".join(np.random.default_rng(0).choice(drugs, _LIBRARY, False)[:count]))
    return f"{count}.smi"


def _library_run(folder: Path, count: int, *flags: object, **environment: str) -> tuple[Finished, pd.DataFrame]:
    command = ["ccs", _drugs(folder, count), "--adduct=[M+H]+", "--output", "out.csv", *flags]
    finished = run([*IONDRIFT, *command], folder, statuses=(0, 1), **environment)
    return finished, pd.read_csv(folder / "out.csv").dropna(subset="ccs_A2").set_index("name")


def library(folder: Path) -> None:
    """The scatter is from a second seed for the first part of the list."""
    cases = {"This release": ([], {}), f"… with `--precision {_COARSER}`": (["--precision", _COARSER], {})}
    if EARLIER:
        cases["The earlier release"] = [], {"PYTHONPATH": EARLIER}
    rows = []
    for label, (flags, version) in cases.items():
        _, again = _library_run(folder, _REPEATED, "--store=none", "--seed=1", *flags, **version)
        finished, found = _library_run(folder, _LIBRARY, "--store=none", *flags, **version)
        squares = (100 * np.log(found.ccs_A2 / again.ccs_A2)).dropna() ** 2 / 2
        scatter = np.sqrt(squares.mean())
        stated = np.sqrt(np.mean((100 * again.ccs_error_A2 / again.ccs_A2) ** 2))
        errors = f"{scatter:.2f} ± {squares.sem() / (2 * scatter):.2f}", f"{stated:.2f}"
        rows.append([label, f"{len(found):,}", figure(finished.seconds), *errors])
        print(*rows[-1], flush=True)
    headings = ["Version", "Ions", "Time (s)", "Scatter of seeds (%)", "Stated error (%)"]
    write_table("performance.md", "throughput.py library", headings, rows, timed=True)


def cluster(folder: Path) -> None:
    """Here, again from the store, and on two Dask workers."""
    from distributed import LocalCluster

    here, found = _library_run(folder, _REPEATED, "--store=here.sqlite")
    stored, _ = _library_run(folder, _REPEATED, "--store=here.sqlite")
    with LocalCluster(n_workers=THREADS, threads_per_worker=1, dashboard_address=None) as workers:
        flags = "--store=dask.sqlite", "--scheduler", workers.scheduler_address, "--threads=1"
        there, found_there = _library_run(folder, _REPEATED, *flags)
    rows = [
        (f"{_REPEATED} drug-like SMILES", here.seconds, here.peak_MB),
        ("… again, from the store", stored.seconds),
        (f"… on two Dask workers, with {sum(found.ccs_A2 == found_there.ccs_A2)} CCS identical", there.seconds),
    ]
    write_times("throughput.py cluster", rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (batch, tables, smiles, library, cluster)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    print(hardware())
    with tempfile.TemporaryDirectory() as scratch:
        parts[parser.parse_args().part](Path(scratch))
