"""Measured ions up to m/z 900: which are fitted, which are held out, and their classes."""

import csv
import functools
import hashlib
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from rdkit import Chem, RDLogger
from rdkit.Chem import Descriptors
from timing import reference

HEAVY_MZ, MOST_MZ = 400, 900
# What each adduct adds to the mass, to check that a row's SMILES is the molecule that was measured.
_ADDED_DA = {
    "[M+H]+": 1.007, "[M-H]-": -1.007, "[M+Na]+": 22.989, "[M+K]+": 38.963, "[M+NH4]+": 18.034, "[M]+": 0.0,
    "[M+HCOO]-": 44.998, "[M+Cl]-": 34.969, "[M+Na-2H]-": 20.975, "[M+2Na-H]+": 44.971, "[M+H-H2O]+": -17.003,
}  # fmt: skip
# The first pattern that matches, so many times, names the class. Drugs include pesticides and other aromatics.
_CLASSES = (
    ("PFAS", "[CX4](F)(F)[CX4](F)F", 2),
    ("nucleotides", "[#7;R]C1OC(CO)CC1", 1),
    ("lipids", "[C;!R;H2,H1][C;!R;H2,H1][C;!R;H2,H1][C;!R;H2,H1][C;!R;H2,H1][C;!R;H2,H1][C;!R;H2,H1][C;!R;H2,H1]", 1),
    ("lipids", "[#6]1~[#6]~[#6]~[#6]2~[#6](~[#6]1)~[#6]~[#6]~[#6]1~[#6]~2~[#6]~[#6]~[#6]2~[#6]~[#6]~[#6]~[#6]~1~2", 1),
    ("peptides", "[NX3][CX4]C(=O)[NX3][CX4]C(=O)[O,N]", 1),
    ("sugars", "[C;R]([OX2])[C;R]([OH])[C;R][O;R]", 1),
    ("drugs", "a", 1),
)
CLASSES = (*dict.fromkeys(name for name, _, _ in _CLASSES), "others")


class MeasuredIon(NamedTuple):
    name: str
    smiles: str
    adduct: str
    mz: float
    skeleton: str
    family: str
    values: tuple[tuple[str, float], ...]  # each laboratory, and its CCS
    by_drift_tube: bool

    @property
    def ccs_A2(self) -> float:
        return float(np.median([value for _, value in self.values]))

    @property
    def is_heavy(self) -> bool:
        return self.mz >= HEAVY_MZ

    @property
    def is_held_out(self) -> bool:
        """A quarter of the skeletons enter no fit and no choice. So do the heavy drift-tube peptides, being few."""
        if self.skeleton in _scarce_skeletons():
            return True
        return hashlib.sha256(self.skeleton.encode()).digest()[0] < 64


@functools.cache
def _scarce_skeletons() -> set[str]:
    return {ion.skeleton for ion in measured_ions() if ion.family == "peptides" and ion.is_heavy and ion.by_drift_tube}


def _family(molecule) -> str:
    for name, smarts, times in _CLASSES:
        if len(molecule.GetSubstructMatches(Chem.MolFromSmarts(smarts), maxMatches=times)) >= times:
            return name
    return "others"


def _rows() -> list[dict[str, str]]:
    """AllCCS2 repeats much of the first collection, so only its other ions are taken."""
    first, second = (
        list(csv.DictReader(reference(f"measured/{name}.csv").read_text(encoding="utf-8").splitlines()))
        for name in ("ccs_smiles", "ccs_allccs2")
    )
    known = {(row["skeleton"], row["adduct"]) for row in first if row["instrument"] == "DT"}
    more = [row for row in second if row["instrument"] == "DT" and (row["skeleton"], row["adduct"]) not in known]
    return [row for row in first + more if row["instrument"] in ("DT", "TW")]


@functools.cache
def measured_ions() -> list[MeasuredIon]:
    """In a fixed random order. A row goes only if its m/z is not its molecule's, never for its CCS."""
    RDLogger.DisableLog("rdApp.*")
    groups = defaultdict(list)
    for row in _rows():
        molecule = Chem.MolFromSmiles(row["smiles"])
        if molecule is None or row["adduct"] not in _ADDED_DA or "." in row["smiles"] or not row["mz"]:
            continue
        mz = Descriptors.ExactMolWt(molecule) + _ADDED_DA[row["adduct"]]
        if abs(mz - float(row["mz"])) < 0.3 and mz <= MOST_MZ:
            groups[Chem.MolToSmiles(molecule), row["adduct"], row["instrument"]].append(row)
    ions = []
    for (smiles, adduct, instrument), rows in groups.items():
        values = tuple((row["source"], float(row["ccs_N2_A2"])) for row in rows)
        first, family = rows[0], _family(Chem.MolFromSmiles(smiles))
        ions.append(
            MeasuredIon(first["name"], smiles, adduct, float(first["mz"]), first["skeleton"], family, values, instrument == "DT")
        )
    return sorted(ions, key=lambda ion: hashlib.sha256((ion.smiles + ion.adduct).encode()).digest())
