"""PDB files. The atom lines are checked and given their elements here, since gemmi would guess."""

import bisect
import difflib
import re
from collections import Counter
from typing import Any

import gemmi
import numpy as np

from iondrift.core.units import Array
from iondrift.io.frame import Frame
from iondrift.io.structures.atom_names import element_symbol, guess_warning, is_standard
from iondrift.io.structures.entry import PREDICTORS, PdbHeader
from iondrift.io.structures.macromolecule import ParsedEntry, frames_of
from iondrift.io.structures.selection import Selection
from iondrift.io.text import Text, quoted, to_float
from iondrift.model.elements import atomic_number

_THREE_NUMBERS = re.compile(r"(?:\s*-?\d+\.\d+){3}")
_ELEMENT_AND_CHARGE = re.compile(r" *([A-Za-z]{0,2}) *(\d?[+-]|[+-]\d) *")  # 2-, and the -2 or - of some programs
_MISSING_RESIDUE = re.compile(r"REMARK 465 +(?:\d+ +)?(?P<name>[A-Z0-9]{1,3}) (?P<chain>.) *-?\d+[A-Z]? *$")
_OWN_TITLE = "RELAXED BY IONDRIFT"
_RESIDUE_ID = slice(17, 27)  # its name, chain and number
_WITH_NUMBERS = ("REMARK", "CRYST", "ORIGX", "SCALE", "MTRIX", "TVECT", "SIGATM", "TITLE", "HEADER", "COMPND", "#")


def _looks_like_an_atom(record: str, content: str) -> bool:
    if _THREE_NUMBERS.search(content[:120]):
        return True
    return bool(difflib.get_close_matches(record, ["ATOM  ", "HETATM"], cutoff=0.9))


def atom_lines(text: Text) -> list[list[int]]:
    """The indices of each model's atom lines. A misspelt record would lose an atom, so it is an error."""
    models: list[list[int]] = [[]]
    for line, content in enumerate(text.lines):
        record = content.lstrip()[:6].upper()
        if record == "HETATM" or (record[:4] == "ATOM" and not record[4:5].isalpha()):
            models[-1].append(line)
        elif record.startswith(("MODEL", "END")):
            models.append([])
        elif not record.startswith(_WITH_NUMBERS) and _looks_like_an_atom(record, content):
            raise text.error(line, f"{quoted(content.split()[0])} is not a record name. Write ATOM or HETATM.")
    if not any(models):
        raise text.error(None, "there is no ATOM or HETATM line. Check that this is a structure file.")
    return [lines for lines in models if lines]


def _element_and_charge(content: str) -> tuple[str, str]:
    """Read the element and formal charge from columns 77 to 80, with the charge in the standard notation, as in 2-."""
    found = _ELEMENT_AND_CHARGE.fullmatch(content[76:81])
    if found is None:
        return content[76:78].strip().upper(), ""
    return found[1].upper(), (found[2].strip("+-") or "1") + ("-" if "-" in found[2] else "+")


def _clean_model(text: Text, lines: list[int], guesses: dict[str, str]) -> tuple[list[str], bool]:
    """Normalise a model's atom lines and give each its element. Also returns whether any lacked one."""
    contents = [text.lines[line].strip() for line in lines]
    residue_sizes = Counter(content[_RESIDUE_ID] for content in contents)
    cleaned: list[str] = []
    lacking = False
    for line, content in zip(lines, contents, strict=True):
        if len(content) < 54 or "\t" in content[:54] or content[26:30].strip()[1:]:
            raise text.error(line, "x, y and z must fill columns 31 to 54. The line is cut short or misaligned.")
        position = text.floats(line, [content[start : start + 8] for start in (30, 38, 46)], "columns 31 to 54")
        given, charge = _element_and_charge(content)
        symbol: str | None = given
        if given.isalpha() and not atomic_number(given) and given != "D":
            raise text.error(line, f"{quoted(given)} in columns 77 to 78 is not an element. Correct it.")
        if not given.isalpha():
            lacking = True
            name = content[12:16].strip()
            residue = content[17:21].strip()
            symbol = element_symbol(name, residue, residue_sizes[content[_RESIDUE_ID]] == 1)
            if symbol is None:
                raise text.error(line, f"the name {quoted(name)} names no element. Add it in columns 77 to 78.")
            if not is_standard(residue.upper()):
                guesses[f"{residue} {name}"] = symbol
        record = "HETATM" if content[0] in "Hh" else "ATOM  "
        numbers = "".join(f"{value:8.3f}"[:8] for value in position)
        serial = len(cleaned) % 99999 + 1
        occupancy_and_b = content[54:66]
        cleaned.append(f"{record}{serial:5} {content[12:30]}{numbers}{occupancy_and_b:22}{symbol:>2}{charge}")
    return cleaned, lacking


def _have_distinct_chains(text: Text, models: list[list[int]]) -> bool:
    """Whether no two models share a chain, as when the files of several chains are joined end to end."""
    chains: list[str] = []
    for lines in models:
        chains += {text.lines[line].strip()[21:22] for line in lines}
    return len(chains) == len(set(chains))


def _overlap(first: Any, second: Any) -> bool:
    """Whether two models overlap in space, as superposed conformers do and subunits cannot."""
    from scipy.spatial import KDTree

    one = [site.atom.pos.tolist() for site in first.all()]
    other = [site.atom.pos.tolist() for site in second.all()]
    distances_A, _ = KDTree(one).query(other, distance_upper_bound=1.0)
    return bool((distances_A < 1.0).mean() > 0.1)


def _boxes_A(text: Text) -> list[Array | None]:
    """Each model's periodic box, if a simulation wrote the file. A crystal's molecules are whole already."""
    boxes: dict[int, Array | None] = {-1: None}
    for line, content in enumerate(text.lines):
        if content.startswith("CRYST1") and content[55:66].replace(" ", "") in ("", "P1"):
            sizes = [to_float(word) for word in content[6:54].split()]
            if len(sizes) == 6 and all(0 < size < 1e5 for size in sizes) and max(sizes[3:]) < 180:
                boxes[line] = np.array(gemmi.UnitCell(*sizes).orth.mat.tolist()).T
    starts = list(boxes)
    return [boxes[starts[bisect.bisect(starts, lines[0]) - 1]] for lines in atom_lines(text)]


def _parse_header(header: list[str]) -> PdbHeader:
    method = next((content[10:].strip() for content in header if content.startswith("EXPDTA")), "")
    missing: dict[str, list[str]] = {}
    for found in filter(None, map(_MISSING_RESIDUE.match, header)):
        missing.setdefault(found["chain"].strip(), []).append(found["name"])
    has_sequences = any(content.startswith("SEQRES") for content in header)
    return PdbHeader(
        method=method,
        names_a_predictor=any(map(PREDICTORS.search, header)),
        missing=None if has_sequences else missing,
        is_gas_phase=any(_OWN_TITLE in content for content in header),
    )


def parse_pdb(text: Text, *, subunits: bool = False) -> ParsedEntry:
    """Parse a PDB file. `subunits` is for the archive's assembly files, whose models are parts of one structure."""
    guesses: dict[str, str] = {}
    models = atom_lines(text)
    subunits = len(models) > 1 and (subunits or _have_distinct_chains(text, models))
    header = [content for content in text.lines if not content.startswith(("ATOM", "HETATM", "ANISOU"))]
    kept = [content.ljust(80) for content in header if content.startswith(("REMARK 350", "MTRIX", "SEQRES"))]
    lacking = False
    for number, lines in enumerate(models, start=1):
        cleaned, lacked = _clean_model(text, lines, guesses)
        kept += [f"MODEL {number:8}", *cleaned, "ENDMDL"]
        lacking |= lacked
    try:
        structure = gemmi.read_pdb_string("\n".join(kept).encode("ascii", "replace").decode())
    except (RuntimeError, ValueError, IndexError) as error:
        raise text.error(None, f"this is not a valid PDB file: {error}") from None
    warnings = []
    if lacking:
        warnings.append("There is no element column, so elements come from the atom names.")
    subunits = subunits and not _overlap(structure[0], structure[1])
    if subunits:
        warnings.append(f"The file's {len(models)} models were joined, as the subunits of one structure.")
    return ParsedEntry(structure, _parse_header(header), warnings + guess_warning(guesses), subunits)


def read_pdb(text: Text, selection: Selection, *, subunits: bool = False) -> list[Frame]:
    parsed = parse_pdb(text, subunits=subunits)
    frames = frames_of(parsed, selection)
    if not (parsed.subunits or selection.assembly or parsed.entry.method):
        for frame, box_A in zip(frames, _boxes_A(text), strict=True):
            frame.cell_A = box_A
    return frames
