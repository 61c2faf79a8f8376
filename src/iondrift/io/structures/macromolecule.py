"""From a gemmi structure to frames: one for each model, with one location for each atom."""

from collections import defaultdict
from typing import Any

import numpy as np

from iondrift.core.errors import InputError, unknown
from iondrift.core.units import Array
from iondrift.io.frame import Frame
from iondrift.io.structures.atom_names import is_standard
from iondrift.io.structures.selection import Selection, residue_kind
from iondrift.model.elements import isotope_mass_Da
from iondrift.model.ion import MAX_ATOMS
from iondrift.model.sites import site_strength

_NO_ALTERNATIVE = "\0"
# Columns of the atom array.
_ELEMENT, _DEUTERIUM, _SITE, _PART, _CHARGE, _IN_POLYMER = range(6)
_POSITION = slice(6, 9)
_Part = tuple[str, str]  # a chain and a subchain


def _chosen_locations(chain: Any) -> dict[tuple[int, str], str]:
    """For each residue with alternate locations, the one set with the highest occupancy."""
    occupancies: dict[tuple[int, str], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for residue in chain:
        for atom in residue:
            if atom.altloc != _NO_ALTERNATIVE:
                occupancies[residue.seqid.num, residue.seqid.icode][atom.altloc].append(atom.occ)
    chosen = {}
    for place, sets in occupancies.items():
        means = {label: round(sum(values) / len(values), 3) for label, values in sets.items()}
        chosen[place] = max(means, key=means.__getitem__)
    return chosen


def _atoms(model: Any, selection: Selection, notes: list[str]) -> tuple[Array, list[_Part]]:
    """The atom array, and what each value of its part column stands for."""
    rows = []
    parts: dict[_Part, int] = {}
    alternates = 0
    residues = [(residue.name, (atom.name for atom in residue)) for chain in model for residue in chain]
    kept = iter(selection.kept(residues, notes))
    for chain in model:
        chosen = _chosen_locations(chain)
        alternates += len(chosen)
        for index, residue in enumerate(chain):
            if not next(kept):
                continue
            name = residue.name
            standard = is_standard(name)
            in_polymer = residue_kind(name, (atom.name for atom in residue)) == "polymer"
            location = chosen.get((residue.seqid.num, residue.seqid.icode))
            part = parts.setdefault((chain.name, residue.subchain), len(parts))
            for atom in residue:
                if atom.altloc in (_NO_ALTERNATIVE, location):
                    element = atom.element
                    site = site_strength(name, atom.name, first=index == 0) if standard else 0.0
                    labels = (element.atomic_number, element.name == "D", site, part, atom.charge, in_polymer)
                    rows.append((*labels, *atom.pos.tolist()))
    if alternates:
        notes.append(f"{alternates} residue(s) have alternate locations; the most occupied set was used.")
    return np.array(rows, dtype=float).reshape(-1, 9), list(parts)


def _copies(assembly: Any, atoms: Array, parts: list[_Part]) -> list[tuple[Array, Any]]:
    """(which atoms, gemmi transform) for each piece of an assembly."""
    copies = []
    for generator in assembly.generators:
        wanted = [i for i, (chain, sub) in enumerate(parts) if chain in generator.chains or sub in generator.subchains]
        chosen = np.isin(atoms[:, _PART], wanted)
        copies += [(chosen, operator.transform) for operator in generator.operators]
    return copies


def _assembled(structure: Any, model: Any, selection: Selection, notes: list[str]) -> Array:
    """The atom array of a model, or of the chosen assembly of it."""
    atoms, parts = _atoms(model, selection, notes)
    assemblies = {assembly.name: _copies(assembly, atoms, parts) for assembly in structure.assemblies}
    sizes = {label: sum(int(chosen.sum()) for chosen, _ in copies) for label, copies in assemblies.items()}
    name = selection.assembly
    if name is None:
        other = next((label for label, size in sizes.items() if size != len(atoms)), None)
        if other:
            notes.append(f"The {len(atoms):,} atoms listed are used. `assembly='{other}'` would have {sizes[other]:,}.")
        return atoms
    if not assemblies:
        raise InputError("The file defines no assembly. Leave out `assembly=`.")
    if name not in assemblies:
        raise unknown("assembly", name, assemblies)
    if not 0 < sizes[name] <= MAX_ATOMS:
        raise InputError(f"Assembly {name} has {sizes[name]:,} atoms. The limit is {MAX_ATOMS:,}.")
    pieces = []
    for chosen, transform in assemblies[name]:
        piece = atoms[chosen]
        rotation = np.array(transform.mat.tolist())
        piece[:, _POSITION] = piece[:, _POSITION] @ rotation.T + transform.vec.tolist()
        pieces.append(piece)
    return np.concatenate(pieces)


def _stated_charge(atoms: Array, notes: list[str]) -> int | None:
    """The sum of the formal charges. A biopolymer's count only if it has hydrogens, and charges of its own."""
    if not atoms[:, _CHARGE].any():
        return None
    total = int(atoms[:, _CHARGE].sum())
    polymer = atoms[atoms[:, _IN_POLYMER] > 0]
    if not len(polymer):
        return total
    if total and polymer[:, _CHARGE].any() and (polymer[:, _ELEMENT] == 1).mean() > 0.25:
        notes.append(f"The file's formal charges add up to {total:+d}, which may be the charge in solution.")
        return total
    notes.append(f"The file's formal charges, which add up to {total:+d}, are not taken as this biopolymer's charge.")
    return None


def _frame(atoms: Array, notes: list[str]) -> Frame:
    if not atoms[:, _ELEMENT].all():
        raise InputError(f"Atom {atoms[:, _ELEMENT].argmin() + 1} has no known element. Give it one.")
    frame = Frame(elements=atoms[:, _ELEMENT].astype(int), positions_A=atoms[:, _POSITION], notes=notes)
    frame.charge = _stated_charge(atoms, frame.notes)
    if atoms[:, _SITE].any():
        frame.sites_eV = atoms[:, _SITE]
    deuteriums = np.flatnonzero(atoms[:, _DEUTERIUM]).tolist()
    if deuteriums:
        frame.isotope_masses_Da = dict.fromkeys(deuteriums, isotope_mass_Da(1, 2) or 0.0)
    frame.note_missing_hydrogens()
    return frame


def frames_of(structure: Any, selection: Selection, notes: list[str], *, subunits: bool = False) -> list[Frame]:
    """With `subunits` the models are the parts of one structure, rather than its conformers."""
    if subunits:
        own_notes = list(notes)
        pieces = [_assembled(structure, model, selection, own_notes) for model in structure]
        return [_frame(np.concatenate(pieces), own_notes)]
    frames = []
    for model in structure:
        own_notes = list(notes)
        frames.append(_frame(_assembled(structure, model, selection, own_notes), own_notes))
    return frames
