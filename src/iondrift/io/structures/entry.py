"""Metadata of a PDB or mmCIF entry: its experimental method, missing residues and pLDDT confidence."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import gemmi
import numpy as np

from iondrift.core.errors import InputError

PREDICTORS = re.compile(r"alphafold|colabfold|esmfold|openfold|rosettafold|boltz|plddt|_ma_qa_metric", re.IGNORECASE)
CONFIDENT_PLDDT = 70

_WATER_DA, _AVERAGE_RESIDUE_DA = 18.015, 110.0
_MIN_RESIDUES = 10  # to recognise pLDDT from the values alone


class PdbHeader(NamedTuple):
    """The experimental method and other metadata from an entry's header."""

    method: str = ""  # of the experiment, if the file names one
    names_a_predictor: bool = False
    missing: dict[str, list[str]] | None = None  # the residues that it lists as unobserved, by chain

    @property
    def is_measured(self) -> bool:
        return bool(self.method) and not re.search("THEORETICAL|PREDICT|COMPUT", self.method.upper())


def residues_mass_Da(names: Iterable[str]) -> float:
    def mass_Da(name: str) -> float:
        known = gemmi.find_tabulated_residue(name)
        return known.weight - _WATER_DA if known is not None and known.weight > _WATER_DA else _AVERAGE_RESIDUE_DA

    return sum(count * mass_Da(name) for name, count in Counter(names).items())


def full_sequence(structure: Any, chain: Any) -> tuple[str, ...]:
    """A chain's complete sequence, with its unobserved residues. Empty if the file does not give it."""
    subchains = {residue.subchain for residue in chain}
    for entity in structure.entities:
        if entity.full_sequence and (
            subchains & set(entity.subchains) or (not entity.subchains and entity.name == chain.name)
        ):
            return tuple(name.partition(",")[0] for name in entity.full_sequence)
    return ()


def missing_warning(missing: list[str], present_Da: float) -> list[str]:
    if not missing:
        return []
    fraction = residues_mass_Da(missing) / (residues_mass_Da(missing) + present_Da)
    return [f"{len(missing):,} residue(s) have no coordinates. They are {fraction:.1%} of the mass, and are left out."]


def plddt_scale(model: Any, entry: PdbHeader, *, is_asked_for: bool) -> float | None:
    """The factor that converts the B-factor column to pLDDT from 0 to 100. None if the column is not pLDDT."""
    if entry.is_measured:
        if is_asked_for:
            raise InputError("This structure was measured, so it has B-factors and no pLDDT. Leave out `min_plddt=`.")
        return None
    by_residue = [[atom.b_iso for atom in residue] for chain in model for residue in chain if len(residue) > 3]
    means = np.array([np.mean(values) for values in by_residue] or [0.0])
    scale = 100.0 if means.max() <= 1 else 1.0
    in_range = means.min() >= 0 and means.max() <= 100 and np.ptp(means) > 0
    is_per_residue = len(by_residue) >= _MIN_RESIDUES and all(np.ptp(values) < 0.011 for values in by_residue)
    if in_range and (
        entry.names_a_predictor or is_asked_for or (is_per_residue and scale * means.max() > CONFIDENT_PLDDT)
    ):
        return scale
    if is_asked_for:
        raise InputError("The B-factor column holds no pLDDT from 0 to 100. Leave out `min_plddt=`.")
    return None


def confidence_warning(low_confidence: list[str], total_Da: float, min_plddt: float | None) -> list[str]:
    """A warning about the residues whose pLDDT is under `min_plddt`, or under 70 if that is None."""
    if not low_confidence:
        return []
    amount = f"{len(low_confidence):,} residue(s), {residues_mass_Da(low_confidence) / total_Da:.0%} of the mass,"
    if min_plddt is not None:
        return [f"{amount} have a pLDDT under {min_plddt:g}, and were left out."]
    return [
        f"This is a predicted model, and {amount} have a pLDDT under {CONFIDENT_PLDDT}. Their positions are uncertain, "
        f"which can add 20% or more to the CCS. `min_plddt={CONFIDENT_PLDDT}` leaves them out."
    ]
