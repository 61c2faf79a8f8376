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
    """Classify a residue as "water", "polymer", "modified" (non-standard, with a backbone) or "ligand"."""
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
    """The indices of ligands that are bonded to the polymer, like a haem c or a glycan. Metals form no bonds here."""
    from scipy.sparse import coo_array, csgraph

    atoms = [
        (index, *atom) for index, kind in enumerate(kinds) if kind != "water" for atom in atoms_of(index) if atom[0] > 1
    ]
    owners, elements, positions_A = map(np.array, zip(*atoms, strict=True))
    first, second = owners[bonds(elements, positions_A)].T
    _, components = csgraph.connected_components(
        coo_array((np.ones(len(first)), (first, second)), (len(kinds),) * 2), directed=False
    )
    with_polymer = {component for component, kind in zip(components, kinds, strict=True) if kind == "polymer"}
    return {index for index, kind in enumerate(kinds) if kind == "ligand" and components[index] in with_polymer}


@dataclass(frozen=True)
class Selection:
    """The user's choice of assembly, chains and residues."""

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
        """Whether to keep each residue, given as its name and atom names.

        A small molecule keeps its water, unless it is `solvated`.
        """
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
                names = sorted({residues[index][0] for index in bound})
                warnings.append(f"Covalently bound groups are kept: {', '.join(names[:8])}.")
        elif polymer and ligands:
            warnings.append(
                f"Ligands and ions are included: {', '.join(ligands[:8])}. `ligands=False` leaves them out."
            )
        return [kind not in unwanted or index in bound for index, kind in enumerate(kinds)]
