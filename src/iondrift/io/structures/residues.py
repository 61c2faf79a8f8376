"""The atoms of one model that make the ion: of the chosen chains and residues, each in one location."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np

from iondrift.core.errors import unknown
from iondrift.core.units import Array
from iondrift.io.structures import entry as metadata
from iondrift.io.structures.assemblies import Part
from iondrift.io.structures.atom_names import is_standard
from iondrift.io.structures.entry import PdbHeader
from iondrift.io.structures.plddt import left_out_as_unsure, recognise_plddt
from iondrift.io.structures.selection import Selection, residue_kind
from iondrift.io.structures.termini import Residue, chain_starts
from iondrift.model.sites import site_strength

_NO_ALTERNATIVE = "\0"
# Columns of the atom array.
ELEMENT, DEUTERIUM, SITE, PART, CHARGE, IN_POLYMER, SERIAL = range(7)
POSITION = slice(7, 10)


class ModelAtoms(NamedTuple):
    """One model's selected atoms, with its subchains, sequences and missing residues."""

    atoms: Array
    parts: list[Part]  # what each value of the column PART stands for
    polymers: set[Part]
    sequences: dict[str, tuple[str, ...]]  # of each chain, complete if the file gives it
    missing: dict[str, list[str]]
    labels: list[str]  # by the column SERIAL: the atom's name, residue and number, as a PDB file has them
    is_predicted: bool


def _chosen_locations(chain: Any) -> dict[tuple[int, str], str]:
    """For each residue with alternate locations, the one set with the highest occupancy."""
    occupancies: dict[tuple[int, str], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for residue in chain:
        for atom in residue:
            if atom.altloc != _NO_ALTERNATIVE:
                occupancies[residue.seqid.num, residue.seqid.icode][atom.altloc].append(atom.occ)
    chosen = {}
    for residue_id, sets in occupancies.items():
        means = {label: round(sum(values) / len(values), 3) for label, values in sets.items()}
        chosen[residue_id] = max(means, key=means.__getitem__)
    return chosen


def _in_one_location(residue: Any, location: str | None) -> list[Any]:
    """A residue's atoms at the chosen alternate location. An atom that lacks it takes its own most occupied one.

    A residue with no atom at that location is an alternative to the chosen residue, and loses its alternate atoms.
    """
    atoms = list(residue)
    if location is None:
        return atoms
    if not any(atom.altloc == location for atom in atoms):
        return [atom for atom in atoms if atom.altloc == _NO_ALTERNATIVE]
    best: dict[str, Any] = {}
    for atom in sorted(atoms, key=lambda atom: (atom.altloc not in (location, _NO_ALTERNATIVE), -atom.occ)):
        best.setdefault(atom.name, atom.altloc)
    return [atom for atom in atoms if atom.altloc in (_NO_ALTERNATIVE, best[atom.name])]


def _chosen_chains(model: Any, selection: Selection) -> list[Any]:
    names = dict.fromkeys(chain.name for chain in model)
    for name in selection.chains:
        if name not in names:
            raise unknown("chain", name, names)
    return [chain for chain in model if not selection.chains or chain.name in selection.chains]


def _label(residue: Any, atom: Any) -> str:
    """An atom's name, residue and residue number, in the columns of a PDB file."""
    name = atom.name if len(atom.name) > 3 or len(atom.element.name) > 1 else f" {atom.name}"
    return f"{name:4.4} {residue.name:>3.3} {(residue.seqid.num or 0) % 10_000:5}{residue.seqid.icode:1.1}"


def listed_atoms(structure: Any, model: Any, entry: PdbHeader, selection: Selection, warnings: list[str]) -> ModelAtoms:
    """Collect the selected atoms of one model, before any symmetry operator is applied."""
    chains = _chosen_chains(model, selection)
    residues = [residue for chain in chains for residue in chain]
    named = [(residue.name, [atom.name for atom in residue]) for residue in residues]

    def atoms_of(residue_index: int) -> list[tuple[int, list[float]]]:
        return [(atom.element.atomic_number, atom.pos.tolist()) for atom in residues[residue_index]]

    chain_indices = [index for index, chain in enumerate(chains) for _ in range(len(chain))]
    plddt = recognise_plddt(model, entry, is_asked_for=selection.min_plddt is not None)
    residue_flags = zip(
        selection.kept(named, warnings, atoms_of=atoms_of),
        left_out_as_unsure(residues, plddt, selection.min_plddt, warnings),
        chain_starts(Residue(*names, chain) for names, chain in zip(named, chain_indices, strict=True)),
        named,
        strict=True,
    )
    rows: list[tuple[float, ...]] = []
    labels: list[str] = []
    parts: dict[Part, int] = {}
    polymers: set[Part] = set()
    observed: dict[str, list[str]] = defaultdict(list)
    alternates = 0
    for chain in chains:
        chosen = _chosen_locations(chain)
        alternates += len(chosen)
        for residue in chain:
            is_kept, is_low_confidence, is_first, (name, atom_names) = next(residue_flags)
            atoms = _in_one_location(residue, chosen.get((residue.seqid.num, residue.seqid.icode)))
            kind, part = residue_kind(name, atom_names), Part(chain.name, residue.subchain)
            if atoms and kind in ("polymer", "modified"):
                observed[chain.name].append(name)
            if is_low_confidence or not is_kept:
                continue
            if kind == "polymer":
                polymers.add(part)
            part_index, standard = parts.setdefault(part, len(parts)), is_standard(name)
            for atom in atoms:
                element = atom.element
                site = site_strength(name, atom.name, first=is_first) if standard else 0.0
                fields = (
                    element.atomic_number,
                    element.name == "D",
                    site,
                    part_index,
                    atom.charge,
                    kind == "polymer",
                    len(rows),
                )
                rows.append((*fields, *atom.pos.tolist()))
            if selection.keeps_names:
                labels += [_label(residue, atom) for atom in atoms]
    if alternates:
        warnings.append(f"{alternates} residue(s) have alternate locations; the most occupied set was used.")

    full_sequences = {
        chain.name: sequence for chain in chains if (sequence := metadata.full_sequence(structure, chain))
    }
    missing = dict(entry.missing or {})
    for name, sequence in full_sequences.items():
        lacking = list((Counter(sequence) - Counter(observed[name])).elements())
        missing[name] = lacking[: max(len(sequence) - len(observed[name]), 0)]
    sequences = {name: tuple(names) for name, names in observed.items()} | full_sequences
    atom_array = np.array(rows, dtype=float).reshape(-1, POSITION.stop)
    return ModelAtoms(atom_array, list(parts), polymers, sequences, missing, labels, plddt is not None)
