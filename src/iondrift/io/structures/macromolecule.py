"""From a gemmi structure to frames: one for each model, with one location for each atom."""

from collections import defaultdict
from typing import Any

import numpy as np

from iondrift.core.errors import InputError, unknown
from iondrift.io.frame import Frame
from iondrift.io.structures.atom_names import is_standard
from iondrift.io.structures.selection import Selection
from iondrift.model.elements import isotope_mass_Da
from iondrift.model.ion import MAX_ATOMS
from iondrift.model.sites import site_strength

_NO_ALTERNATIVE = "\0"
_ELEMENT, _DEUTERIUM, _SITE, _PART, _POSITION = 0, 1, 2, 3, slice(4, 7)  # columns of the atom array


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


def _atoms(model: Any, selection: Selection, notes: list[str]) -> tuple[Any, list[tuple[str, str]]]:
    """The atom array, and the (chain, subchain) that each value of its part column stands for."""
    rows, parts, alternates = [], dict[tuple[str, str], int](), 0
    residues = [(residue.name, (atom.name for atom in residue)) for chain in model for residue in chain]
    kept = iter(selection.kept(residues, notes))
    for chain in model:
        chosen = _chosen_locations(chain)
        alternates += len(chosen)
        for index, residue in enumerate(chain):
            if not next(kept):
                continue
            location, name = chosen.get((residue.seqid.num, residue.seqid.icode)), residue.name
            part, standard = parts.setdefault((chain.name, residue.subchain), len(parts)), is_standard(name)
            for atom in residue:
                if atom.altloc in (_NO_ALTERNATIVE, location):
                    site = standard and site_strength(name, atom.name, first=index == 0)
                    rows.append((atom.element.atomic_number, atom.element.name == "D", site, part, *atom.pos.tolist()))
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
            notes.append(f"The {len(atoms):,} atoms listed are used. `assembly='{other}'` would have {sizes[other]:,}.")
        return atoms
    if name not in assemblies:
        raise unknown("assembly", name, assemblies) if assemblies else InputError("The file defines no assembly.")
    if not 0 < sizes[name] <= MAX_ATOMS:
        raise InputError(f"Assembly {name} has {sizes[name]:,} atoms. The limit is {MAX_ATOMS:,}.")
    pieces = [atoms[chosen] for chosen, _ in assemblies[name]]
    for piece, (_, transform) in zip(pieces, assemblies[name], strict=True):
        piece[:, _POSITION] = piece[:, _POSITION] @ np.array(transform.mat.tolist()).T + transform.vec.tolist()
    return np.concatenate(pieces)


def _stated_charge(model: Any) -> int | None:
    """A small molecule's formal charges. A biopolymer's are those in solution, and are seldom complete."""
    if any(is_standard(residue.name) for chain in model for residue in chain):
        return None
    return sum(atom.charge for chain in model for residue in chain for atom in residue.first_conformer()) or None


def frames_of(structure: Any, selection: Selection, notes: list[str], *, subunits: bool = False) -> list[Frame]:
    """With `subunits` the models are the parts of one structure, rather than its conformers."""
    frames = []
    for models in [list(structure)] if subunits else ([model] for model in structure):
        frame = Frame(notes=list(notes))
        pieces = [
            _assembled(structure, *_atoms(m, selection, frame.notes), selection.assembly, frame.notes) for m in models
        ]
        atoms = np.concatenate(pieces) if subunits else pieces[0]
        if not atoms[:, _ELEMENT].all():
            raise InputError(f"Atom {atoms[:, _ELEMENT].argmin() + 1} has no known element. Give it one.")
        frame.elements, frame.positions_A = atoms[:, _ELEMENT].astype(int), atoms[:, _POSITION]
        frame.sites_eV = atoms[:, _SITE] if atoms[:, _SITE].any() else None
        frame.charge = None if subunits or selection.assembly else _stated_charge(models[0])
        if len(heavy := np.flatnonzero(atoms[:, _DEUTERIUM])):
            frame.isotope_masses_Da = dict.fromkeys(heavy.tolist(), isotope_mass_Da(1, 2) or 0.0)
        frame.note_missing_hydrogens()
        frames.append(frame)
    return frames
