"""Gaussian outputs, and inputs with Cartesian coordinates."""

import re

from iondrift.core.units import BOHR_A, HARTREE_EV
from iondrift.io.frame import Frame
from iondrift.io.quantum.shared import last_number, lines_with, note_outcome, same_geometry, take_charges
from iondrift.io.text import Text, quoted

_CHARGE_LINE = re.compile(r"\s*([+-]?\d{1,4})(?:[\s,]+[+-]?\d+)+\s*")
_LABEL = re.compile(r"(\w+?)(?:-[^(]*)?(?:\((.*)\))?")
# From the most complete theory to the least.
_ENERGIES = (
    r" CCSD\(T\)=\s*(\S+)",
    r" E2\(.*E\(\S+\)\s*=\s*(\S+)",
    r" E2 =.*EUMP2 =\s*(\S+)",
    r" SCF Done:.*=\s*(\S+)\s+A\.U\.",
)


def _orientation(text: Text, heading: int) -> Frame:
    frame, line = Frame(), heading + 5
    while not (words := text.words(line, "the end of the last geometry")) or not words[0].startswith("--"):
        if len(words) < 5:
            raise text.error(line, "this row of the geometry is incomplete. The file may be cut short.")
        if words[1] not in ("-1", "-2", "0"):  # dummy atoms, lattice vectors and ghosts
            frame.add_atom(text, line, words[1], text.floats(line, words[-3:], "the coordinates"))
        line += 1
    if not frame.elements:
        raise text.error(heading, "this geometry has no atoms.")
    return frame


def read_gaussian_output(text: Text) -> list[Frame]:
    headings = lines_with(text, r"\s*(Standard|Input|Z-Matrix) orientation:")
    if not headings:
        raise text.error(None, "this Gaussian output holds no geometry. The job may have failed at its start.")
    frame, since = _orientation(text, headings[-1]), headings[-1]
    for earlier in reversed(headings[:-1]):  # Gaussian prints one geometry several times
        if not same_geometry(frame, _orientation(text, earlier)):
            break
        since = earlier
    tables = {
        "ESP": [line + 2 for line in lines_with(text, r" ESP charges:")]
        or [line + 4 for line in lines_with(text, r" Charges from ESP fit, RMS")],
        "Mulliken": [line + 2 for line in lines_with(text, r" Mulliken (atomic )?charges( and spin densities)?:")],
    }
    take_charges(text, frame, tables, since, column=2)
    if (charge := last_number(text, r" Charge =\s*(-?\d+) Multiplicity =\s*\d+\s*(?:$|in supermolecule)")) is not None:
        frame.charge = int(charge)
    energy = next((found for pattern in _ENERGIES if (found := last_number(text, pattern, since)) is not None), None)
    frame.energy_eV = energy and energy * HARTREE_EV
    if (starts := lines_with(text, r" Harmonic frequencies")) and starts[-1] > since:
        rows = [line for line in lines_with(text, r" Frequencies -- ") if line > starts[-1]]
        modes = [value for line in rows for value in text.floats(line, text.lines[line].split()[2:], "the frequencies")]
        frame.set_frequencies(modes, last_number(text, r" Rotational symmetry number\s+(\d+)", starts[-1]))
    outcomes = lines_with(text, r" (Normal|Error) termination")
    finished = bool(outcomes) and outcomes[-1] > headings[-1] and "Normal" in text.lines[outcomes[-1]]
    note_outcome(frame, finished=finished, converged=not lines_with(text, r" Optimization stopped"))
    return [frame]


def read_gaussian_input(text: Text) -> list[Frame]:
    routes = lines_with(text, r"\s*#")
    blanks = [line for line in lines_with(text, r"\s*$") if routes and line > routes[0]]
    start = next((text.next_filled(b) for b in blanks if _CHARGE_LINE.fullmatch(text.lines[text.next_filled(b)])), None)
    if start is None:
        raise text.error(None, "there is no charge and multiplicity with a geometry after it. Give the job's output.")
    frame = Frame(charge=int(re.split(r"[\s,]+", text.lines[start].strip())[0]))
    unit = BOHR_A if re.search(r"units?\s*[=(]+\s*(au|bohr)", " ".join(text.lines[routes[0] : start]), re.I) else 1.0
    for line in range(start + 1, len(text.lines)):
        if not text.lines[line].strip():
            break
        if not (words := re.findall(r"(?:[^\s,(]|\(.*?\))+", text.lines[line].partition("!")[0])):
            continue
        numbers = [word for word in words[1:6] if not word.isalpha()][:4]  # an ONIOM layer may follow
        if len(numbers) == 4 and numbers[0] in ("0", "-1"):  # a flag that freezes the atom
            numbers = numbers[1:]
        if not (label := _LABEL.fullmatch(words[0])) or len(numbers) != 3:
            found = quoted(text.lines[line])
            raise text.error(
                line, f"expected an element and x, y, z, but found {found}. For a Z-matrix, give the output."
            )
        if label[1].upper() not in ("X", "BQ", "TV"):
            isotope = re.search(r"iso=(\d+)", label[2] or "", re.I)
            position = [unit * value for value in text.floats(line, numbers, "the coordinates")]
            frame.add_atom(text, line, (isotope[1] if isotope else "") + label[1], position)
    return [frame]
