"""An ion's conformers as an SDF file, for other programs."""

from collections.abc import Sequence

from iondrift.chemistry.perception import perceive
from iondrift.core.errors import InputError
from iondrift.model.elements import AVERAGE_MASS_DA
from iondrift.model.ion import Ion


def _record(ion: Ion) -> str:
    from rdkit import Chem

    molecule = perceive(ion)
    if molecule is None:
        raise InputError(f"No Lewis structure fits {ion.name}, and an SDF file needs one. Write an .xyz file.")
    for atom, mass_Da in zip(molecule.GetAtoms(), ion.masses_Da.tolist(), strict=True):
        if abs(mass_Da - AVERAGE_MASS_DA[atom.GetAtomicNum()]) > 1e-3:
            atom.SetIsotope(round(mass_Da))
    conformer = Chem.Conformer(ion.atoms)
    for index, position_A in enumerate(ion.positions_A.tolist()):
        conformer.SetAtomPosition(index, position_A)
    molecule.AddConformer(conformer)
    Chem.AssignStereochemistryFrom3D(molecule)
    molecule.SetProp("_Name", " ".join(ion.name.replace("$$$$", "").split())[:80])
    energy = "" if ion.energy_eV is None else f"> <energy (eV)>\n{ion.energy_eV:.6f}\n\n"
    return f"{Chem.MolToMolBlock(molecule)}{energy}$$$$\n"


def as_sdf(conformers: Sequence[Ion]) -> str:
    """A record for each conformer, with the bonds and formal charges that its geometry shows."""
    return "".join(map(_record, conformers))
