"""PDBx/mmCIF files."""

import re

import gemmi

from iondrift.io.frame import Frame
from iondrift.io.macromolecule import frames_of
from iondrift.io.selection import Selection
from iondrift.io.text import Text


def read_mmcif(text: Text, selection: Selection) -> list[Frame]:
    try:
        document = gemmi.cif.read_string("\n".join([*text.lines, ""]))
        structure = gemmi.make_structure_from_block(document[0])
    except (RuntimeError, ValueError, IndexError) as error:
        place = re.match(r"\w+:(\d+)\S*:? (.*)", str(error))
        line, reason = (int(place[1]) - 1, place[2]) if place else (None, error)
        raise text.error(line, f"this is not valid mmCIF ({reason}). The file may be cut short.") from None
    if not len(structure) or not structure[0].count_atom_sites():
        raise text.error(None, "there is no _atom_site table of Cartesian coordinates. Export a crystal's CIF as XYZ.")
    return frames_of(structure, selection, [])
