"""From a gemmi structure to frames: one for each model, with one location for each atom."""

from collections import defaultdict
from typing import Any

from iondrift.io.frame import Frame
from iondrift.model.elements import isotope_mass_Da

_NO_ALTERNATIVE = "\0"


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


def _frame(model: Any, notes: list[str]) -> Frame:
    frame, waters, alternates, ligands = Frame(notes=list(notes)), 0, 0, set()
    polymer = any(not residue.is_water() for chain in model for residue in chain)
    for chain in model:
        chosen = _chosen_locations(chain)
        alternates += len(chosen)
        for residue in chain:
            if residue.is_water() and polymer:
                waters += 1
                continue
            if residue.het_flag == "H":
                ligands.add(residue.name)
            location = chosen.get((residue.seqid.num, residue.seqid.icode))
            for atom in residue:
                if atom.altloc in (_NO_ALTERNATIVE, location):
                    if atom.element.name == "D":
                        frame.isotope_masses_Da[len(frame.elements)] = isotope_mass_Da(1, 2) or 0.0
                    frame.elements.append(atom.element.atomic_number)
                    frame.positions_A.append(atom.pos.tolist())
    if waters:
        frame.notes.append(f"{waters} water molecule(s) were left out.")
    if alternates:
        frame.notes.append(f"{alternates} residue(s) have alternate locations; the most occupied set was used.")
    return frame


def frames_of(structure: Any, notes: list[str]) -> list[Frame]:
    return [_frame(model, notes) for model in structure]
