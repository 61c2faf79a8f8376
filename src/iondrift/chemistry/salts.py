"""What M is in a salt: its compound, or all its parts."""

import functools
from collections.abc import Sequence
from typing import Any

from rdkit import Chem

from iondrift.chemistry.adducts import Adduct, Change, partner
from iondrift.chemistry.editing import matches
from iondrift.chemistry.molecules import composition, neutralised
from iondrift.core.errors import InputError
from iondrift.model.elements import hill_formula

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


def _is_acid_or_base(part: Any) -> bool:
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


def is_cluster(parts: Sequence[Any], adduct: Adduct) -> bool:
    """Whether an adduct of a salt means a cluster of the whole salt, as [4M+Na]+ of sodium iodide does.

    A drug's salt does not: its M is the drug. But three or more of it, with one of its own ions, are a cluster too.
    """
    charges = list(map(Chem.GetFormalCharge, parts))
    ions = [change for change in adduct.changes if change.formula != "H"]
    is_one_ion_left = adduct.molecules == 1 and all(change.times < 0 for change in ions)
    if sum(charges) or not any(charges) or not ions or is_one_ion_left:
        return False
    own = {hill_formula(composition(part)) for part in parts}
    is_large = adduct.molecules > 2 and any(change.formula in own for change in ions)
    return is_large or not any(map(_is_acid_or_base, parts))


def with_all_parts(parts: Sequence[Any], adduct: Adduct) -> tuple[Any, Adduct]:
    """For an M that is all the parts as they are drawn: the largest, and the adduct with the rest as its partners."""
    main, *others = sorted(parts, key=lambda part: -part.GetNumHeavyAtoms())
    whole = adduct
    for part in others:
        whole = whole.with_change(partner(Chem.MolToSmiles(part), adduct.molecules))
    itself = Change(hill_formula(composition(main)), 0, Chem.MolToSmiles(main))
    count = adduct.molecules + sum(change.times for change in whole.changes if change.is_same_as(itself))
    if count < 1:
        raise InputError(f"The adduct {adduct.text} takes away more than the molecule has. Check both.")
    whole = whole._replace(molecules=count, changes=tuple(one for one in whole.changes if not one.is_same_as(itself)))
    charges = [count * Chem.GetFormalCharge(main) + carried for carried in whole.carried_charges]
    is_radical_ion = not adduct.changes and abs(adduct.charge - charges[0]) == 1
    if adduct.charge not in charges and not is_radical_ion:
        raise InputError(f"The parts and {adduct.text} add up to a charge of {charges[0]:+d}. Correct one of them.")
    return main, whole
