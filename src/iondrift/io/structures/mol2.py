"""MOL2 files with SYBYL or Amber atom types."""

import re

import numpy as np

from iondrift.io.frame import Frame
from iondrift.io.text import Text, quoted
from iondrift.model.elements import atomic_number

# Amber and GAFF types are named for chemistry: os is an oxygen, ho a hydrogen and ca a carbon.
_AMBER = re.compile(r"[hcnosp][a-z0-9*+]{0,2}|f|i|cl|br|[HCNOSP][A-Z0-9*]{1,2}|[23]C")
_AMBER_METALS = {"C0": "Ca", "CU": "Cu", "IP": "Na", "IM": "Cl"}


def _symbol(atom_type: str, name: str, bonded: bool) -> str:
    """The element symbol of a SYBYL or Amber atom type."""
    head = atom_type.partition(".")[0].rstrip("+-")
    if atom_type in _AMBER_METALS:
        return _AMBER_METALS[atom_type]
    if (
        "." in atom_type or head.lower() in ("cl", "br") or not _AMBER.fullmatch(atom_type)
    ):  # it starts with its element
        return head.rstrip("0123456789")
    if not bonded and atomic_number(head) and name.upper().startswith(head.upper()):
        return head  # a lone ion, such as NA or CA
    return atom_type.lstrip("23")[0]


def _sections(text: Text) -> list[dict[str, list[int]]]:
    """For each molecule, the lines of each section, from its heading on."""
    molecules: list[dict[str, list[int]]] = []
    current: list[int] = []
    for line, content in enumerate(text.lines):
        stripped = content.strip()
        if stripped.upper().startswith("@<TRIPOS>"):
            name = stripped.upper().removeprefix("@<TRIPOS>")
            if name == "MOLECULE":
                molecules.append({})
            if molecules:
                current = molecules[-1][name] = [line]
        elif stripped and not stripped.startswith("#"):
            current.append(line)
    if not molecules:
        raise text.error(None, "there is no @<TRIPOS>MOLECULE section. Check that this is a MOL2 file.")
    return molecules


def _name_and_count(text: Text, heading: int, header: list[int]) -> tuple[str | None, int]:
    """Read the molecule's name and number of atoms. The name's line may be blank, and then the counts come first."""
    if len(header) > 1 and re.fullmatch(r"[\d\s]+", text.lines[header[1]]):
        return text.lines[header[0]].strip(), text.count(header[1], "the number of atoms")
    return None, text.count(header[0] if header else heading, "the number of atoms")


def _formal_charge(text: Text, attributes: list[int]) -> int | None:
    """The net formal charge, from lines like "charge -1", which Open Babel writes."""
    charges = []
    for line in attributes:
        name, *values = text.lines[line].split()
        if name.lower() == "charge":
            charges += text.floats(line, values[:1], "the formal charge")
    return round(sum(charges)) if charges else None


def _read_molecule(text: Text, sections: dict[str, list[int]]) -> Frame:
    heading, *header = sections["MOLECULE"]
    name, count = _name_and_count(text, heading, header)
    atoms_heading, *rows = sections.get("ATOM", [heading])
    if len(rows) != count:
        last = rows[-1] if rows else atoms_heading
        raise text.error(last, f"there are {len(rows)} atoms, not the {count} announced. The file may be cut short.")
    bonds = [text.lines[line].split()[1:4] for line in sections.get("BOND", [])[1:]]
    bonded = {atom for bond in bonds for atom in bond[:2]}
    # Six columns are required. The optional ones, up to the charge, must be on every line if on the first.
    min_words = max(6, min(len(text.lines[rows[0]].split()), 9))
    frame = Frame(name=name, charge=_formal_charge(text, sections.get("UNITY_ATOM_ATTR", [])))
    atom_types = []
    for line in rows:
        words = text.lines[line].split()
        if len(words) < min_words:
            raise text.error(line, f"the atom line {quoted(text.lines[line])} is incomplete. Complete it.")
        serial, atom_name, *position, atom_type = words[:6]
        if atom_type.upper() in ("LP", "DU", "EP"):  # lone pairs and dummies
            continue
        symbol = _symbol(atom_type, atom_name, serial in bonded or not bonds)
        frame.add_atom(text, line, symbol, text.floats(line, position, "the coordinates"))
        (charge,) = text.floats(line, words[8:9] or ["0"], "the charge")
        frame.add_partial_charge(text, line, charge)
        atom_types.append(atom_type)
    if not np.any(frame.partial_charges):
        frame.partial_charges = None
    tetrahedral = len(atom_types) > 3 and ("C.3" in atom_types or "c3" in atom_types)
    if tetrahedral and not np.ptp(np.array(frame.positions_A)[:, 2]):
        raise text.error(atoms_heading, "this is a 2-D drawing, not a geometry. Build one with `smiles=`.")
    frame.warn_of_missing_hydrogens()
    frame.identity = repr((atom_types, bonds))
    return frame


def read_mol2(text: Text) -> list[Frame]:
    return [_read_molecule(text, sections) for sections in _sections(text)]
