"""Which residues of a macromolecular file make the ion."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from iondrift.io.structures.atom_names import UNKNOWN, is_standard

_WATERS = frozenset(("HOH", "DOD", "H2O", "WAT", "SOL", "TIP", "TIP3", "TIP4", "TP3", "SPC"))


def residue_kind(name: str, atoms: Iterable[str]) -> str:
    if name.upper() in _WATERS:
        return "water"
    if is_standard(name.upper()):
        return "polymer"
    names = set(atoms)
    has_backbone = {"N", "CA", "C"} <= names
    if name.upper() == UNKNOWN and (has_backbone or names == {"CA"}):
        return "polymer"
    return "modified" if has_backbone else "ligand"


@dataclass(frozen=True)
class Selection:
    assembly: str | None = None
    water: bool = False
    ligands: bool = True

    def kept(
        self, residues: Sequence[tuple[str, Iterable[str]]], notes: list[str], *, solvated: bool = False
    ) -> list[bool]:
        """For each residue's name and atom names. A small molecule keeps its water, unless it is `solvated`."""
        kinds = [residue_kind(name, atoms) for name, atoms in residues]
        polymer = "polymer" in kinds
        waters = kinds.count("water")
        unwanted = set()
        if not self.water and 0 < waters < len(kinds) and (polymer or solvated):
            unwanted.add("water")
            notes.append(f"{waters} water molecule(s) were left out. `water=True` keeps them.")
        ligands = sorted({name for (name, _), kind in zip(residues, kinds, strict=True) if kind == "ligand"})
        if polymer and not self.ligands:
            unwanted.add("ligand")
        elif polymer and ligands:
            notes.append(f"Ligands and ions are included: {', '.join(ligands[:8])}. `ligands=False` leaves them out.")
        return [kind not in unwanted for kind in kinds]
