"""A predicted model's confidence, pLDDT, which its file keeps in the column of the B-factors."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from iondrift.core.errors import InputError
from iondrift.core.units import Array
from iondrift.io.structures.entry import PdbHeader, residues_mass_Da
from iondrift.io.structures.selection import residue_kind

CONFIDENT_PLDDT = 70

_LEAST_BEST_PLDDT = 20  # even a disordered chain scores more, so smaller values are something else
_MIN_RESIDUES = 10  # to recognise pLDDT from the values alone
_BACKBONE = ("N", "CA", "C", "O")
_SIGNIFICANT = 3  # standard errors


class Plddt(NamedTuple):
    """How to read the column as pLDDT."""

    scale: float  # to values from 0 to 100
    is_certain: bool  # otherwise the values might be B-factors


def _scored_atoms(residue: Any) -> list[Any]:
    """The atoms that a predictor scored. Those added later, like all hydrogens, have a zero or a copied value."""
    return [atom for atom in residue if atom.b_iso and not atom.is_hydrogen()]


def _mean(atoms: list[Any]) -> float:
    return float(sum(atom.b_iso for atom in atoms) / len(atoms)) if atoms else np.nan


def _side_chain_excess(residues: list[list[Any]]) -> float:
    """By how many standard errors side chains exceed their backbone. It is positive for B-factors, unlike pLDDT."""
    backbones = np.array([_mean([atom for atom in atoms if atom.name in _BACKBONE]) for atoms in residues])
    side_chains = np.array([_mean([atom for atom in atoms if atom.name not in _BACKBONE]) for atoms in residues])
    excesses = (side_chains - backbones)[np.isfinite(side_chains - backbones)]
    if len(excesses) < _MIN_RESIDUES:
        return 0.0
    return float(excesses.mean() * np.sqrt(len(excesses)) / max(excesses.std(), 1e-6))


def _from_values_alone(residues: list[list[Any]], means: Array, scale: float) -> Plddt | None:
    """Recognise pLDDT in a file that does not say where it comes from."""
    if len(residues) < _MIN_RESIDUES:
        return None
    has_confident_part = bool(scale * means.max() > CONFIDENT_PLDDT)
    spreads = (np.ptp([atom.b_iso for atom in atoms]) for atoms in residues)
    is_per_residue = max(map(len, residues)) > 1 and all(spread < 0.011 for spread in spreads)
    if is_per_residue or scale > 1:  # refined B-factors vary from atom to atom, and exceed 1 Å²
        return Plddt(scale, is_certain=has_confident_part)
    excess = _side_chain_excess(residues)
    is_often_confident = np.mean(means > CONFIDENT_PLDDT) > 0.25
    if excess < -_SIGNIFICANT or (is_often_confident and excess < _SIGNIFICANT):
        return Plddt(scale, is_certain=False)
    return None


def _polymer_or_all(model: Any) -> list[Any]:
    """The residues to judge the column by. Waters and ligands may have been copied in from a crystal."""
    residues = [residue for chain in model for residue in chain]
    return [residue for residue in residues if residue_kind(residue.name, ()) == "polymer"] or residues


def recognise_plddt(model: Any, entry: PdbHeader, *, is_asked_for: bool) -> Plddt | None:
    """How to read a model's B-factor column as pLDDT, or None if it holds something else."""
    if entry.is_measured:
        if is_asked_for:
            raise InputError("This structure was measured, so it has B-factors and no pLDDT. Leave out `min_plddt=`.")
        return None
    residues = list(filter(None, map(_scored_atoms, _polymer_or_all(model))))
    means = np.array([_mean(atoms) for atoms in residues] or [0.0])
    scale = 100.0 if means.max() <= 1 else 1.0
    is_in_range = means.min() > 0 and _LEAST_BEST_PLDDT < scale * means.max() <= 100
    if not is_in_range or np.ptp(means) == 0:
        if is_asked_for:
            raise InputError("The B-factor column holds no pLDDT from 0 to 100. Leave out `min_plddt=`.")
        return None
    if entry.names_a_predictor or is_asked_for:
        return Plddt(scale, is_certain=True)
    return _from_values_alone(residues, means, scale)


def _warning(unsure: list[str], names: list[str], plddt: Plddt, min_plddt: float | None) -> str:
    amount = f"{len(unsure):,} residue(s), {residues_mass_Da(unsure) / residues_mass_Da(names):.0%} of the mass,"
    if min_plddt is not None:
        return f"{amount} have a pLDDT under {min_plddt:g}, and were left out."
    opening = "This is a predicted model, and" if plddt.is_certain else "If this is a predicted model,"
    finding = f"{amount} have a pLDDT under {CONFIDENT_PLDDT}"
    if len(unsure) == len(names):
        return f"{opening} all of it is unsure: {finding}. Its shape, and so its CCS, may be far from the true one."
    return (
        f"{opening} {finding}. Their positions are uncertain, "
        f"which can add 20% or more to the CCS. `min_plddt={CONFIDENT_PLDDT}` leaves them out."
    )


def left_out_as_unsure(
    residues: Sequence[Any], plddt: Plddt | None, min_plddt: float | None, warnings: list[str]
) -> list[bool]:
    """Whether each residue is to be left out for its low pLDDT. Without `min_plddt`, there is only a warning."""
    if plddt is None:
        return [False] * len(residues)
    threshold = CONFIDENT_PLDDT if min_plddt is None else min_plddt
    is_water = np.array([residue_kind(residue.name, ()) == "water" for residue in residues])
    # gemmi's single precision would put a value of 0.70 under 70.
    values = np.round([plddt.scale * _mean(_scored_atoms(residue)) for residue in residues], 3)
    is_low = (values < threshold) & ~is_water
    if min_plddt is not None and is_low.any() and not (values[~is_water] >= threshold).any():
        raise InputError(f"No residue has a pLDDT of {threshold:g}. Lower `min_plddt=`.")
    if is_low.any():
        names = np.array([residue.name for residue in residues])
        warnings.append(_warning(names[is_low].tolist(), names[~is_water].tolist(), plddt, min_plddt))
    return [bool(low) and min_plddt is not None for low in is_low]
