"""The last check of a search: that the ion that comes out is the ion that went in."""

from typing import Any

import numpy as np
from rdkit import Chem

from iondrift.chemistry.editing import original_indices
from iondrift.chemistry.species import Species
from iondrift.chemistry.stereo import StatedStereo
from iondrift.core.errors import InputError
from iondrift.model.ensemble import Ensemble
from iondrift.model.geometry import in_pieces
from iondrift.model.ion import Ion
from iondrift.model.settings import DEFAULT_TEMPERATURE_K
from iondrift.model.stability import UNBOUND

_NOTICED_WEIGHT = 0.02  # a smaller share of the ions changes no cross section


def _lost_stereo(species: Species, protomer: Any, ion: Ion) -> set[str]:
    """The stated centres and bonds that a conformer lacks. Its atoms are in the order of the SMILES."""
    stated, written = StatedStereo.of(species.molecule), species.molecule.GetNumAtoms()
    in_protomer = {original: index for index, original in enumerate(original_indices(protomer))}
    positions_A = np.full((max(*in_protomer, species.adduct.molecules * written) + 1, 3), np.nan)
    positions_A[sorted(in_protomer)] = ion.positions_A[: len(in_protomer)]

    def label(index: int) -> str:
        """An atom's element, and its number in the SMILES."""
        return f"{species.molecule.GetAtomWithIdx(index).GetSymbol()}{index + 1}"

    lost = set()
    for first in range(0, species.adduct.molecules * written, written):
        own_A = positions_A[None, first : first + written]
        is_present = np.isfinite(own_A[0, :, 0])  # a neutral loss has a warning of its own
        for atoms, is_kept in zip(stated.centres.tolist(), stated.centres_kept(own_A)[0], strict=True):
            if is_present[atoms].all():
                centre = protomer.GetAtomWithIdx(in_protomer[first + atoms[0]])
                if not is_kept or (centre.GetAtomicNum() == 6 and centre.GetTotalDegree() < 4):
                    lost.add(label(atoms[0]))
        for atoms, is_kept in zip(stated.dihedrals.tolist(), stated.bonds_kept(own_A)[0], strict=True):
            if is_present[atoms].all():
                bond = protomer.GetBondBetweenAtoms(*(in_protomer[first + end] for end in atoms[1:3]))
                if not is_kept or bond is None or bond.GetBondType() != Chem.BondType.DOUBLE:
                    lost.add("=".join(map(label, sorted(atoms[1:3]))))
    return lost


def identity_warnings(species: Species, ensemble: Ensemble, protomers: dict[str, Any]) -> list[str]:
    """Check the formula, the stereochemistry and that the ion is whole. `protomers` has each molecule by its SMILES.

    The bonds are checked where they can change, in the optimisation.
    """
    for ion in ensemble.conformers:
        if (ion.formula, ion.charge) != (species.formula, species.adduct.charge):
            problem = (
                f"The search made {ion.formula} ({ion.charge:+d}) for {species.formula} ({species.adduct.charge:+d})"
            )
            raise InputError(f"{problem}. Give the SMILES of the ion itself.")
    weights = ensemble.weights(DEFAULT_TEMPERATURE_K)
    warnings = []
    if weights[[in_pieces(ion.positions_A) for ion in ensemble.conformers]].sum() > _NOTICED_WEIGHT:
        warnings.append(UNBOUND)
    lost = [_lost_stereo(species, protomers[ion.protomer or ""], ion) for ion in ensemble.conformers]
    noticed = [
        place for place in sorted(set().union(*lost)) if weights[[place in one for one in lost]].sum() > _NOTICED_WEIGHT
    ]
    if noticed:
        problem = (
            f"The ion does not keep the stated geometry at {', '.join(noticed)}, counting the SMILES's atoms from 1"
        )
        warnings.append(f"{problem}, so its isomers are not told apart. To keep it, give the SMILES of the ion itself.")
    return warnings
