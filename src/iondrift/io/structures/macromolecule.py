"""From a gemmi structure to frames: one for each model, or for the chosen assembly of it."""

import string
from collections import Counter
from typing import Any, NamedTuple, TypedDict

import numpy as np

from iondrift.core.errors import InputError, unknown
from iondrift.core.units import Array
from iondrift.io.frame import Frame
from iondrift.io.structures import assemblies
from iondrift.io.structures.assemblies import SymmetryCopy
from iondrift.io.structures.entry import PdbHeader, missing_warning, residues_mass_Da
from iondrift.io.structures.residues import (
    CHARGE,
    DEUTERIUM,
    ELEMENT,
    IN_POLYMER,
    PART,
    POSITION,
    SERIAL,
    SITE,
    ModelAtoms,
    listed_atoms,
)
from iondrift.io.structures.selection import Selection
from iondrift.model.elements import isotope_mass_Da
from iondrift.model.ion import MAX_ATOMS

_CHAIN_LETTERS = string.ascii_uppercase + string.ascii_lowercase + string.digits
_MAX_CHAINS_NAMED = 12


class ParsedEntry(NamedTuple):
    """A parsed PDB or mmCIF file, before any chains, residues or assembly are selected."""

    structure: Any
    entry: PdbHeader
    warnings: list[str]
    subunits: bool = False  # the models are the parts of one structure, rather than its conformers


class Assembly(TypedDict):
    """A summary of one biological assembly."""

    assembly: str
    chains: list[str]
    stoichiometry: str
    atoms: int
    sequence_mass_Da: float
    is_as_listed: bool  # the file's coordinates are this assembly already


class _BuiltModel(NamedTuple):
    """One model's atoms and chains, after the selection and the symmetry operators are applied."""

    atoms: Array
    chains: Counter[str]
    sequences: dict[str, tuple[str, ...]]
    labels: list[str]
    is_predicted: bool


def _atom_mask(listed: ModelAtoms, copy: SymmetryCopy) -> Array:
    """A mask of the atoms that belong to a copy."""
    return np.isin(listed.atoms[:, PART], [index for index, part in enumerate(listed.parts) if part in copy.parts])


def _atom_count(listed: ModelAtoms, copies: list[SymmetryCopy]) -> int:
    """The total number of atoms in the copies."""
    by_part = dict(
        zip(listed.parts, np.bincount(listed.atoms[:, PART].astype(int), minlength=len(listed.parts)), strict=True)
    )
    return int(sum(by_part[part] for copy in copies for part in copy.parts))


def _assembly_copies(parsed: ParsedEntry, assembly: Any, listed: ModelAtoms) -> list[SymmetryCopy]:
    is_whole = assembly.name not in parsed.entry.sub_assemblies
    return assemblies.assembly_copies(parsed.structure, assembly, listed.parts, is_whole=is_whole)


def _assembly_summary(parsed: ParsedEntry, assembly: Any, listed: ModelAtoms) -> Assembly:
    structure = parsed.structure
    copies = _assembly_copies(parsed, assembly, listed)
    counts = assemblies.chain_counts(copies, listed.polymers)
    compared = listed.polymers or set(listed.parts)
    return Assembly(
        assembly=assembly.name,
        chains=list(counts),
        stoichiometry=assemblies.stoichiometry(counts, listed.sequences),
        atoms=_atom_count(listed, copies),
        sequence_mass_Da=round(
            sum(count * residues_mass_Da(listed.sequences[chain]) for chain, count in counts.items())
        ),
        is_as_listed=assemblies.are_the_same(copies, assemblies.listed_copies(structure, listed.parts), compared),
    )


def assemblies_of(parsed: ParsedEntry) -> list[Assembly]:
    if broken := parsed.entry.broken_assemblies:
        raise InputError(f"{' '.join(broken.values())} Correct the file.")
    listed = listed_atoms(parsed.structure, parsed.structure[0], parsed.entry, Selection(), [])
    return [_assembly_summary(parsed, assembly, listed) for assembly in parsed.structure.assemblies]


def _copies(parsed: ParsedEntry, listed: ModelAtoms, selection: Selection, warnings: list[str]) -> list[SymmetryCopy]:
    """The copies to build for this selection. Warns if the coordinates are not a biological assembly."""
    structure = parsed.structure
    by_name = {assembly.name: assembly for assembly in structure.assemblies}
    if selection.assembly is not None:
        if selection.assembly in parsed.entry.broken_assemblies:
            raise InputError(f"{parsed.entry.broken_assemblies[selection.assembly]} Correct the file.")
        if not by_name:
            raise InputError("The file defines no assembly. Leave out `assembly=`.")
        if selection.assembly not in by_name:
            raise unknown("assembly", selection.assembly, by_name)
        return _assembly_copies(parsed, by_name[selection.assembly], listed)
    if selection.chains:
        return [SymmetryCopy.of(listed.parts)]
    warnings += parsed.entry.broken_assemblies.values()
    whole = [assembly for name, assembly in by_name.items() if name not in parsed.entry.sub_assemblies]
    summaries = [_assembly_summary(parsed, assembly, listed) for assembly in whole]
    if summaries and not any(one["is_as_listed"] for one in summaries):
        first = summaries[0]
        chains = ", ".join(first["chains"][:_MAX_CHAINS_NAMED])
        warnings.append(
            "The file's coordinates are used, but they are not its biological assembly. "
            f"`assembly='{first['assembly']}'` would have {first['atoms']:,} atoms: "
            f"{first['stoichiometry']}, from {chains}."
        )
    return assemblies.listed_copies(structure, listed.parts)


def _apply_operators(listed: ModelAtoms, copies: list[SymmetryCopy], warnings: list[str]) -> tuple[Array, Array]:
    """Apply the symmetry operators. Returns the atoms of all the copies, and the index of each atom's copy."""
    if not 0 < (size := _atom_count(listed, copies)) <= MAX_ATOMS:
        raise InputError(
            f"That would have {size:,} atoms, and the limits are 1 and {MAX_ATOMS:,}. Check `assembly=` and `chains=`."
        )
    pieces = [listed.atoms[_atom_mask(listed, copy)] for copy in copies]
    for piece, copy in zip(pieces, copies, strict=True):
        piece[:, POSITION] = piece[:, POSITION] @ copy.rotation.T + copy.translation_A
    atoms, copy_of = np.concatenate(pieces), np.repeat(np.arange(len(pieces)), list(map(len, pieces)))
    repeated = assemblies.repeated_atoms(atoms[:, POSITION], copy_of) if len(copies) > 1 else np.zeros(0, int)
    if len(repeated):
        warnings.append(
            f"{len(repeated):,} atom(s) fall on their own copies, as on an axis of symmetry, and count once."
        )
    return np.delete(atoms, repeated, axis=0), np.delete(copy_of, repeated)


def _labels(listed: ModelAtoms, atoms: Array, copy_of: Array) -> list[str]:
    """The atoms' PDB labels, with a distinct chain letter for each copy of a chain."""
    letters: dict[tuple[int, str], str] = {}
    labels = []
    for copy, part, serial in zip(copy_of.tolist(), *atoms[:, [PART, SERIAL]].astype(int).T.tolist(), strict=True):
        chain = listed.parts[part].chain
        if (copy, chain) not in letters:
            free = (letter for letter in chain[:1] + _CHAIN_LETTERS if letter not in letters.values())
            letters[copy, chain] = next(free, _CHAIN_LETTERS[len(letters) % len(_CHAIN_LETTERS)])
        labels.append(listed.labels[serial][:9] + letters[copy, chain] + listed.labels[serial][10:])
    return labels


def _build_model(parsed: ParsedEntry, model: Any, selection: Selection, warnings: list[str]) -> _BuiltModel:
    listed = listed_atoms(parsed.structure, model, parsed.entry, selection, warnings)
    copies = _copies(parsed, listed, selection, warnings)
    if selection.assembly is None and len(copies) > 1:
        warnings.append(f"The file's MTRIX records add {len(copies) - 1} copies of its coordinates, which were built.")
    atoms, copy_of = _apply_operators(listed, copies, warnings)
    chains = assemblies.chain_counts(copies, listed.polymers)
    missing = [name for chain, count in chains.items() for name in count * listed.missing.get(chain, [])]
    total_Da = sum(count * residues_mass_Da(listed.sequences[chain]) for chain, count in chains.items())
    has_sequences = parsed.entry.missing is None
    warnings += missing_warning(missing, total_Da - has_sequences * residues_mass_Da(missing))
    labels = _labels(listed, atoms, copy_of) if selection.keeps_names else []
    return _BuiltModel(atoms, chains, listed.sequences, labels, listed.is_predicted)


def _stated_charge(atoms: Array, warnings: list[str]) -> int | None:
    """The sum of the formal charges. For a biopolymer it is used only if that has hydrogens and formal charges."""
    if not atoms[:, CHARGE].any():
        return None
    total = int(atoms[:, CHARGE].sum())
    polymer = atoms[atoms[:, IN_POLYMER] > 0]
    if not len(polymer):
        return total
    if total and polymer[:, CHARGE].any() and (polymer[:, ELEMENT] == 1).mean() > 0.25:
        warnings.append(f"The file's formal charges add up to {total:+d}, which may be the charge in solution.")
        return total
    warnings.append(
        f"The file's formal charges, which add up to {total:+d}, are not taken as this biopolymer's charge."
    )
    return None


def _frame(pieces: list[_BuiltModel], entry: PdbHeader, warnings: list[str]) -> Frame:
    atoms = np.concatenate([piece.atoms for piece in pieces])
    if not atoms[:, ELEMENT].all():
        raise InputError(f"Atom {atoms[:, ELEMENT].argmin() + 1} has no known element. Give it one.")
    frame = Frame(elements=atoms[:, ELEMENT].astype(int), positions_A=atoms[:, POSITION], warnings=warnings)
    frame.charge = _stated_charge(atoms, frame.warnings)
    if atoms[:, SITE].any():
        frame.sites_eV = atoms[:, SITE]
    deuteriums = np.flatnonzero(atoms[:, DEUTERIUM]).tolist()
    if deuteriums:
        frame.isotope_masses_Da = dict.fromkeys(deuteriums, isotope_mass_Da(1, 2) or 0.0)
    if chains := sum((piece.chains for piece in pieces), Counter[str]()):
        sequences = {chain: sequence for piece in pieces for chain, sequence in piece.sequences.items()}
        frame.chains = tuple(chains)
        frame.stoichiometry = assemblies.stoichiometry(chains, sequences)
    frame.atom_labels = [label for piece in pieces for label in piece.labels] or None
    if entry.is_gas_phase:
        frame.phase = "gas"
    elif entry.method or pieces[0].is_predicted:
        frame.phase = "solution"
    frame.warn_of_missing_hydrogens()
    return frame


def frames_of(parsed: ParsedEntry, selection: Selection) -> list[Frame]:
    groups = [list(parsed.structure)] if parsed.subunits else [[model] for model in parsed.structure]
    if parsed.subunits and selection.chains:
        groups = [[model for model in groups[0] if any(chain.name in selection.chains for chain in model)] or groups[0]]
    frames = []
    for models in groups:
        warnings = list(parsed.warnings)
        frames.append(
            _frame([_build_model(parsed, model, selection, warnings) for model in models], parsed.entry, warnings)
        )
    return frames
