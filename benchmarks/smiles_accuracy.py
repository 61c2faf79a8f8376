"""CCS from SMILES alone against drift-tube measurements in N2: 60 ions under 400 Da, drawn by a fixed seed."""

import argparse
from pathlib import Path

import numpy as np
from measured_ions import prepared_path, sixty_rows
from timing import timed

import iondrift


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path, help="a folder that keeps the prepared ions")
    cache = parser.parse_args().cache
    names, errors = ("mobcal-2012", "mobcal-mpi"), []
    for row in sixty_rows():
        try:
            seconds, ion = timed(lambda row=row: iondrift.read(prepared_path(row, cache)))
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
