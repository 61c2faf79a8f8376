"""From a gemmi structure to frames: one for each model, with one location for each atom."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from iondrift.io.atom_names import is_standard
from iondrift.io.frame import Frame
from iondrift.model.elements import isotope_mass_Da
from iondrift.model.errors import InputError, unknown
from iondrift.model.ion import MAX_ATOMS
from iondrift.model.sites import site_strength

_NO_ALTERNATIVE = "\0"
_ELEMENT, _DEUTERIUM, _SITE, _PART, _POSITION = 0, 1, 2, 3, slice(4, 7)  # columns of the atom array


@dataclass(frozen=True)
class Selection:
    """Which atoms of a macromolecular file make the ion."""

    assembly: str | None = None
    water: bool = False
    ligands: bool = True


def _chosen_locations(chain: Any) -> dict[tuple[int, str], str]:
    """For each residue with alternate locations, the one set with the highest occupancy."""
    occupancies: dict[tuple[int, str], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for residue in chain:
        for atom in residue:
            if atom.altloc != _NO_ALTERNATIVE:
                occupancies[residue.seqid.num, residue.seqid.icode][atom.altloc].append(atom.occ)
    return {
        place: max(sets, key=lambda label: round(sum(sets[label]) / len(sets[label]), 3))
        for place, sets in occupancies.items()
    }


def _is_water(residue: Any) -> bool:
    return bool(residue.is_water()) or residue.name in ("SOL", "TIP", "TIP3")


def _is_ligand(residue: Any) -> bool:
    in_backbone = residue.find_atom("CA", "*") and residue.find_atom("N", "*") and residue.find_atom("C", "*")
    return not (is_standard(residue.name) or in_backbone)


def _atoms(model: Any, selection: Selection, notes: list[str]) -> tuple[Any, list[tuple[str, str]]]:
    """The atom array, and the (chain, subchain) that each value of its part column stands for."""
    rows, parts, waters, alternates, ligands = [], dict[tuple[str, str], int](), 0, 0, set()
    polymer = any(is_standard(residue.name) and not _is_water(residue) for chain in model for residue in chain)
    for chain in model:
        chosen = _chosen_locations(chain)
        alternates += len(chosen)
        for index, residue in enumerate(chain):
            if polymer and not selection.water and _is_water(residue):
                waters += 1
                continue
            if polymer and _is_ligand(residue):
                ligands.add(residue.name)
                if not selection.ligands:
                    continue
            location, name = chosen.get((residue.seqid.num, residue.seqid.icode)), residue.name
            part, standard = parts.setdefault((chain.name, residue.subchain), len(parts)), is_standard(name)
            for atom in residue:
                if atom.altloc in (_NO_ALTERNATIVE, location):
                    site = standard and site_strength(name, atom.name, first=index == 0)
                    rows.append((atom.element.atomic_number, atom.element.name == "D", site, part, *atom.pos.tolist()))
    if waters:
        notes.append(f"{waters} water molecule(s) were left out. --water keeps them.")
    if ligands and selection.ligands:
        notes.append(f"Ligands and ions are included: {', '.join(sorted(ligands)[:8])}. --no-ligands leaves them out.")
    if alternates:
        notes.append(f"{alternates} residue(s) have alternate locations; the most occupied set was used.")
    return np.array(rows, dtype=float).reshape(-1, 7), list(parts)


def _copies(assembly: Any, atoms: Any, parts: list[tuple[str, str]]) -> list[tuple[Any, Any]]:
    """(which atoms, gemmi transform) for each piece of an assembly."""
    copies = []
    for generator in assembly.generators:
        wanted = [i for i, (chain, sub) in enumerate(parts) if chain in generator.chains or sub in generator.subchains]
        chosen = np.isin(atoms[:, _PART], wanted)
        copies += [(chosen, operator.transform) for operator in generator.operators]
    return copies


def _assembled(structure: Any, atoms: Any, parts: list[tuple[str, str]], name: str | None, notes: list[str]) -> Any:
    assemblies = {assembly.name: _copies(assembly, atoms, parts) for assembly in structure.assemblies}
    sizes = {label: sum(int(chosen.sum()) for chosen, _ in copies) for label, copies in assemblies.items()}
    if name is None:
        if other := next((label for label, size in sizes.items() if size != len(atoms)), None):
            notes.append(f"The {len(atoms):,} atoms listed are used. --assembly {other} would have {sizes[other]:,}.")
        return atoms
    if name not in assemblies:
        raise unknown("assembly", name, assemblies) if assemblies else InputError("The file defines no assembly.")
    if not 0 < sizes[name] <= MAX_ATOMS:
        raise InputError(f"Assembly {name} has {sizes[name]:,} atoms. The limit is {MAX_ATOMS:,}.")
    pieces = [atoms[chosen] for chosen, _ in assemblies[name]]
    for piece, (_, transform) in zip(pieces, assemblies[name], strict=True):
        piece[:, _POSITION] = piece[:, _POSITION] @ np.array(transform.mat.tolist()).T + transform.vec.tolist()
    return np.concatenate(pieces)


def frames_of(structure: Any, selection: Selection, notes: list[str]) -> list[Frame]:
    frames = []
    for model in structure:
        frame = Frame(notes=list(notes))
        atoms = _assembled(structure, *_atoms(model, selection, frame.notes), selection.assembly, frame.notes)
        if not atoms[:, _ELEMENT].all():
            raise InputError(f"Atom {atoms[:, _ELEMENT].argmin() + 1} has no known element. Give it one.")
        frame.elements, frame.positions_A = atoms[:, _ELEMENT].astype(int), atoms[:, _POSITION]
        frame.sites_eV = atoms[:, _SITE] if atoms[:, _SITE].any() else None
        if len(heavy := np.flatnonzero(atoms[:, _DEUTERIUM])):
            frame.isotope_masses_Da = dict.fromkeys(heavy.tolist(), isotope_mass_Da(1, 2) or 0.0)
        frame.note_missing_hydrogens()
        frames.append(frame)
    return frames
