"""MOL2 files with SYBYL or Amber atom types."""

import re

import numpy as np

from iondrift.io.frame import Frame
from iondrift.io.text import Text, quoted
from iondrift.model.elements import atomic_number

# Amber and GAFF types are named for chemistry: os is an oxygen, ho a hydrogen and ca a carbon.
_AMBER = re.compile(r"[hcnosp][a-z0-9*+]{0,2}|f|i|cl|br|[HCNOSP][A-Z0-9*]{1,2}|[23]C")
_AMBER_METALS = {"C0": "Ca", "CU": "Cu", "IP": "Na", "IM": "Cl"}


def _symbol(kind: str, name: str, bonded: bool) -> str:
    head = kind.partition(".")[0].rstrip("+-")
    if kind in _AMBER_METALS or head.lower() in ("cl", "br") or "." in kind or not _AMBER.fullmatch(kind):
        return _AMBER_METALS.get(kind) or head.rstrip("0123456789")
    if not bonded and atomic_number(head) and name.upper().startswith(head.upper()):
        return head  # a lone ion, such as NA or CA
    return kind.lstrip("23")[0]


def _sections(text: Text) -> list[dict[str, list[int]]]:
    molecules: list[dict[str, list[int]]] = []
    current: list[int] = []
    for line, content in enumerate(text.lines):
        if (stripped := content.strip()).upper().startswith("@<TRIPOS>"):
            if (name := stripped[9:].upper()) == "MOLECULE":
                molecules.append({})
            if molecules:
                current = molecules[-1][name] = [line]
        elif stripped and not stripped.startswith("#"):
            current.append(line)
    if not molecules:
        raise text.error(None, "there is no @<TRIPOS>MOLECULE section. Check that this is a MOL2 file.")
    return molecules


def _read_molecule(text: Text, sections: dict[str, list[int]]) -> Frame:
    heading, *header = sections["MOLECULE"]
    named = len(header) > 1 and re.fullmatch(r"[\d\s]+", text.lines[header[1]]) is not None
    count, rows = (
        text.count(header[named] if header else heading, "the number of atoms"),
        sections.get("ATOM", [heading]),
    )
    if len(rows) - 1 != count:
        raise text.error(
            rows[-1], f"there are {len(rows) - 1} atoms, not the {count} announced. The file may be cut short."
        )
    bonds = [text.lines[line].split()[1:4] for line in sections.get("BOND", [])[1:]]
    bonded, frame, kinds = {atom for bond in bonds for atom in bond[:2]}, Frame(), []
    for line in rows[1:]:
        if len(words := text.lines[line].split()) < max(6, min(len(text.lines[rows[1]].split()), 9)):
            raise text.error(line, f"the atom line {quoted(text.lines[line])} is incomplete. Complete it.")
        if words[5].upper() not in ("LP", "DU", "EP"):
            symbol = _symbol(words[5], words[1], words[0] in bonded or not bonds)
            frame.add_atom(text, line, symbol, text.floats(line, words[2:5], "the coordinates"))
            frame.add_partial_charge(text, line, *text.floats(line, words[8:9] or ["0"], "the charge"))
            kinds.append(words[5])
    if not np.any(frame.partial_charges):
        frame.partial_charges = None
    if {"C.3", "c3"} & set(kinds) and len(kinds) > 3 and not np.ptp(np.array(frame.positions_A)[:, 2]):
        raise text.error(rows[0], "this is a 2-D drawing, not a geometry. Build one with `smiles=`.")
    frame.note_missing_hydrogens()
    frame.name, frame.identity = text.lines[header[0]].strip() if named else None, repr((kinds, bonds))
    return frame


def read_mol2(text: Text) -> list[Frame]:
    return [_read_molecule(text, sections) for sections in _sections(text)]
