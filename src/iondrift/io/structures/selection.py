"""Which residues of a macromolecular file make the ion."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from iondrift.chemistry.perception import bonds
from iondrift.io.structures.atom_names import UNKNOWN, is_standard

AtomsOf: TypeAlias = Callable[[int], list[tuple[int, list[float]]]]  # a residue's elements and positions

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


def _covalently_bound(kinds: list[str], atoms_of: AtomsOf) -> set[int]:
    """The ligands that bonds join to the polymer, as a haem c or a glycan is. A metal's bonds do not count."""
    from scipy.sparse import coo_array, csgraph

    atoms = [
        (place, *atom) for place, kind in enumerate(kinds) if kind != "water" for atom in atoms_of(place) if atom[0] > 1
    ]
    owners, elements, positions_A = map(np.array, zip(*atoms, strict=True))
    first, second = owners[bonds(elements, positions_A)].T
    _, pieces = csgraph.connected_components(
        coo_array((np.ones(len(first)), (first, second)), (len(kinds),) * 2), directed=False
    )
    with_polymer = {piece for piece, kind in zip(pieces, kinds, strict=True) if kind == "polymer"}
    return {place for place, kind in enumerate(kinds) if kind == "ligand" and pieces[place] in with_polymer}


@dataclass(frozen=True)
class Selection:
    assembly: str | None = None
    water: bool = False
    ligands: bool = True
    chains: tuple[str, ...] = ()
    min_plddt: float | None = None
    keeps_names: bool = False  # of the atoms, so that they can be written again

    def kept(
        self,
        residues: Sequence[tuple[str, Iterable[str]]],
        warnings: list[str],
        *,
        solvated: bool = False,
        atoms_of: AtomsOf | None = None,
    ) -> list[bool]:
        """For each residue's name and atom names. A small molecule keeps its water, unless it is `solvated`."""
        kinds = [residue_kind(name, atoms) for name, atoms in residues]
        polymer = "polymer" in kinds
        waters = kinds.count("water")
        unwanted = set()
        if not self.water and 0 < waters < len(kinds) and (polymer or solvated):
            unwanted.add("water")
            warnings.append(f"{waters} water molecule(s) were left out. `water=True` keeps them.")
        ligands = sorted({name for (name, _), kind in zip(residues, kinds, strict=True) if kind == "ligand"})
        bound: set[int] = set()
        if polymer and not self.ligands:
            unwanted.add("ligand")
            if ligands and atoms_of and (bound := _covalently_bound(kinds, atoms_of)):
                names = sorted({residues[place][0] for place in bound})
                warnings.append(f"Covalently bound groups are kept: {', '.join(names[:8])}.")
        elif polymer and ligands:
            warnings.append(
                f"Ligands and ions are included: {', '.join(ligands[:8])}. `ligands=False` leaves them out."
            )
        return [kind not in unwanted or place in bound for place, kind in enumerate(kinds)]
