"""Whole commands on large inputs: batches, long tables, and ions from SMILES."""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from timing import EXAMPLES, IONDRIFT, THREADS, hardware, run, timed

import iondrift

FLEXIBLE = "COc1ccc(CCN(C)CCCC(C#N)(C(C)C)c2ccc(OC)c(OC)c2)cc1OC"  # verapamil, which with its proton has 72 atoms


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
    print(f"the same calculations alone: {alone:.1f} s, so the batch runs at {alone / finished.seconds:.0%}")


def tables(folder: Path) -> None:
    random, rows = np.random.default_rng(0), 1_000_000
    times = pd.read_csv(EXAMPLES / "drift-times.csv").sample(rows, replace=True, random_state=0)
    times["drift time (ms)"] *= random.normal(1, 0.001, rows)
    times.to_csv(folder / "times.csv", index=False)
    unknowns = {"m/z": random.uniform(200, 900, rows), "charge": 1, "drift time (ms)": random.uniform(16, 30, rows)}
    pd.DataFrame(unknowns).round(4).to_csv(folder / "unknowns.csv", index=False)
    for command in (["drift", "times.csv"], ["calibrate", EXAMPLES / "calibrants.csv", "unknowns.csv"]):
        finished = run([*IONDRIFT, *command, "-o", "out.csv"], folder)
        print(f"{command[0]}, a million rows: {finished.seconds:.1f} s, {finished.peak_MB:.0f} MB", flush=True)


def smiles(folder: Path) -> None:
    for name, text in (("caffeine", "Cn1cnc2c1c(=O)n(C)c(=O)n2C"), ("verapamil", FLEXIBLE)):
        finished = run([*IONDRIFT, "ccs", "--smiles", text, "--adduct", "[M+H]+", "--threads", THREADS], folder)
        print(f"{name}: {finished.seconds:.1f} s\n{finished.output}", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (batch, tables, smiles)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    print(hardware())
    with tempfile.TemporaryDirectory() as scratch:
        parts[parser.parse_args().part](Path(scratch))
