"""Measured CCS in N2, and their ions as our pipeline prepares them. Prepared ions are kept in a folder."""

import csv
import hashlib
import random
import re
from collections import defaultdict
from pathlib import Path

import numpy as np
from timing import reference

import iondrift
from iondrift.prepare.folder import prepared

ADDUCTS = ("[M+H]+", "[M-H]-", "[M+Na]+", "[M+K]+", "[M+NH4]+", "[M]+")
Row = dict[str, str]


def measured_rows(most_Da: float, instrument: str = "DT") -> list[Row]:
    rows = csv.DictReader(reference("measured/ccs_smiles.csv").read_text(encoding="utf-8").splitlines())
    return [r for r in rows if r["instrument"] == instrument and float(r["mz"]) < most_Da and r["adduct"] in ADDUCTS]


def sixty_rows() -> list[Row]:
    return random.Random(0).sample(measured_rows(400), 60)


def merged(rows: list[Row]) -> list[Row]:
    """One row for each ion, with the median of its measurements, in a fixed random order."""
    groups = defaultdict(list)
    for row in rows:
        groups[row["smiles"], row["adduct"]].append(row)
    ions = [
        same[0] | {"ccs_N2_A2": f"{np.median([float(r['ccs_N2_A2']) for r in same]):.2f}"} for same in groups.values()
    ]
    return random.Random(1).sample(ions, len(ions))


def is_held_out(row: Row) -> bool:
    """About a quarter of the skeletons never enter a fit."""
    return hashlib.sha256(row["skeleton"].encode()).digest()[0] < 64


def fit_rows(count: int = 400) -> list[Row]:
    """Drift-tube ions under 400 Da at random, and more for the rare elements.

    The drift-tube data has almost no Br or I, so travelling-wave values make those up.
    """
    tube, wave = merged(measured_rows(400)), merged(measured_rows(400, "TW"))
    rare = [row for row in tube[count:] if re.search("F|Br|I", row["smiles"]) or row["adduct"] in ("[M+K]+", "[M]+")]
    halogens = [[r for r in wave if x in r["smiles"] and not is_held_out(r)][:8] for x in ("Br", "I")]
    return rare + halogens[0] + halogens[1] + tube[:count]


def held_out_rows(molecules: int = 110) -> list[Row]:
    """Drift-tube ions under 400 Da, in a fixed random order, until they span this many held-out skeletons."""
    rows: list[Row] = []
    for row in filter(is_held_out, merged(measured_rows(400))):
        if len({one["skeleton"] for one in rows}) < molecules:
            rows.append(row)
    return rows


def ion_of(row: Row, cache: Path) -> iondrift.Ensemble:
    return prepared(row["smiles"], row.get("adduct", "[M+H]+"), cache)
