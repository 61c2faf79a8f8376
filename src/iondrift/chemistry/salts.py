"""Which part of a salt is the compound."""

import functools
from collections.abc import Sequence
from typing import Any

from rdkit import Chem

from iondrift.chemistry.editing import matches
from iondrift.chemistry.molecules import composition, neutralised

# The organic counter-ions of drugs and reagents that may outweigh the compound itself, as their neutral forms.
_COUNTER_IONS = {
    "acetate": "CC(=O)O",
    "adipate": "OC(=O)CCCCC(=O)O",
    "benzoate": "OC(=O)c1ccccc1",
    "besylate": "OS(=O)(=O)c1ccccc1",
    "bistriflimide": "FC(F)(F)S(=O)(=O)NS(=O)(=O)C(F)(F)F",
    "camsylate": "CC1(C)C2CCC1(CS(=O)(=O)O)C(=O)C2",
    "citrate": "OC(=O)CC(O)(CC(=O)O)C(=O)O",
    "dicyclohexylammonium": "C1CCC(CC1)NC1CCCCC1",
    "edisylate": "OS(=O)(=O)CCS(=O)(=O)O",
    "fumarate and maleate": "OC(=O)C=CC(=O)O",
    "gluconate": "OCC(O)C(O)C(O)C(O)C(=O)O",
    "isethionate": "OCCS(=O)(=O)O",
    "lactate": "CC(O)C(=O)O",
    "lauryl sulfate": "CCCCCCCCCCCCOS(=O)(=O)O",
    "malate": "OC(=O)CC(O)C(=O)O",
    "meglumine": "CNCC(O)C(O)C(O)C(O)CO",
    "mesylate": "CS(=O)(=O)O",
    "napsylate": "OS(=O)(=O)c1ccc2ccccc2c1",
    "oxalate": "OC(=O)C(=O)O",
    "pamoate": "OC(=O)c1cc2ccccc2c(Cc2c(O)c(C(=O)O)cc3ccccc23)c1O",
    "picrate": "Oc1c(cc(cc1[N+](=O)[O-])[N+](=O)[O-])[N+](=O)[O-]",
    "succinate": "OC(=O)CCC(=O)O",
    "tartrate": "OC(=O)C(O)C(O)C(=O)O",
    "tetraphenylborate": "c1ccccc1[B-](c1ccccc1)(c1ccccc1)c1ccccc1",
    "tosylate": "Cc1ccc(cc1)S(=O)(=O)O",
    "triethylammonium": "CCN(CC)CC",
    "triflate": "OS(=O)(=O)C(F)(F)F",
    "trifluoroacetate": "OC(=O)C(F)(F)F",
}
_WEAKLY_COORDINATING = "FC(F)(F)S(=O)(=O)[N-,O-]"  # the anions of ionic liquids, which take no proton
_LEAST_HEAVY_ATOMS = 5  # a smaller part beside one of those is a solvent, or the counter-ion itself


@functools.cache
def _counter_ion_smiles() -> frozenset[str]:
    return frozenset(Chem.CanonSmiles(smiles) for smiles in _COUNTER_IONS.values())


def _may_be_the_compound(part: Any) -> bool:
    if "C" not in composition(part) or part.GetNumHeavyAtoms() < _LEAST_HEAVY_ATOMS:
        return False
    return Chem.MolToSmiles(Chem.Mol(neutralised(part)), isomericSmiles=False) not in _counter_ion_smiles()


def is_acid_or_base(part: Any) -> bool:
    """Whether a salt's part is an organic molecule that is neutral but for protons, as a drug is."""
    is_organic = "C" in composition(part) and part.GetNumHeavyAtoms() >= _LEAST_HEAVY_ATOMS
    return is_organic and not Chem.GetFormalCharge(neutralised(part)) and not matches(part, _WEAKLY_COORDINATING)


def main_part(parts: Sequence[Any], sign: int = 0) -> Any:
    """The largest part that is no usual counter-ion, preferring those whose charge has this sign."""
    if len(parts) == 1:
        return parts[0]
    return max(
        parts,
        key=lambda part: (sign * Chem.GetFormalCharge(part) > 0, _may_be_the_compound(part), part.GetNumHeavyAtoms()),
    )
