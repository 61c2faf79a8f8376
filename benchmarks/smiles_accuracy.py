"""CCS from SMILES alone against drift-tube measurements in N2: 60 ions under 400 Da, drawn by a fixed seed."""

import argparse
import csv
import hashlib
import random
from pathlib import Path

import numpy as np
from timing import reference, timed

import iondrift

ADDUCTS = ("[M+H]+", "[M-H]-", "[M+Na]+", "[M+K]+", "[M+NH4]+", "[M]+")


def drift_tube_rows(most_Da: float) -> list[dict[str, str]]:
    rows = csv.DictReader(reference("measured/ccs_smiles.csv").read_text(encoding="utf-8").splitlines())
    return [r for r in rows if r["instrument"] == "DT" and float(r["mz"]) < most_Da and r["adduct"] in ADDUCTS]


def prepared(row: dict[str, str], cache: Path) -> iondrift.Ensemble:
    path = cache / f"{hashlib.sha256((row['smiles'] + row['adduct']).encode()).hexdigest()[:20]}.json"
    if not path.exists():
        iondrift.write(iondrift.from_smiles(row["smiles"], row["adduct"]), path)
    return iondrift.read(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path, help="a folder that keeps the prepared ions")
    (cache := parser.parse_args().cache).mkdir(exist_ok=True)
    names, errors = ("mobcal-2012", "mobcal-mpi"), []
    for row in random.Random(0).sample(drift_tube_rows(400), 60):
        try:
            seconds, ion = timed(lambda row=row: prepared(row, cache))
            values = [iondrift.ccs(ion, forcefield=name).ccs_A2 for name in names]
        except iondrift.InputError as error:
            print(f"failed: {row['name']}: {error}")
            continue
        errors.append(100 * (np.array(values) / float(row["ccs_N2_A2"]) - 1))
        print(f"{seconds:5.1f} s {errors[-1].round(1)} {row['adduct']} {row['name']} {row['smiles']}", flush=True)
    for name, column in zip(names, np.transpose(errors), strict=True):
        print(f"{name}: {len(column)} ran, mean error {np.abs(column).mean():.2f}%, bias {column.mean():+.2f}%")


if __name__ == "__main__":
    main()
