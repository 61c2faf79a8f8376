"""ORCA outputs (versions 4 to 6), and inputs with Cartesian coordinates."""

import re

from iondrift.core.units import BOHR_A, HARTREE_EV
from iondrift.io.frame import Frame
from iondrift.io.quantum.shared import last_number, lines_with, note_outcome, same_geometry, take_charges
from iondrift.io.text import Text, quoted

_MODE = re.compile(r"\s*\d+:\s+(\S+) cm\*\*-1")


def _add_atom(text: Text, line: int, frame: Frame, unit: float = 1.0) -> None:
    words = text.lines[line].partition("#")[0].split()
    if len(words) < 4:
        raise text.error(line, f"expected an element and x, y, z, but found {quoted(text.lines[line])}.")
    if words[0].upper() not in ("DA", "XX") and not words[0].endswith(":"):  # dummy and ghost atoms
        position = text.floats(line, [word.rstrip("$") for word in words[1:4]], "the coordinates")
        frame.add_atom(text, line, words[0].partition("(")[0], [unit * value for value in position])


def _geometry(text: Text, heading: int) -> Frame:
    frame, line = Frame(), heading + 2
    while text.words(line, "the end of the last geometry"):
        _add_atom(text, line, frame)
        line += 1
    if not frame.elements:
        raise text.error(heading, "this geometry has no atoms.")
    return frame


def read_orca_output(text: Text) -> list[Frame]:
    headings = lines_with(text, r"CARTESIAN COORDINATES \(ANGSTROEM\)")
    if not headings:
        raise text.error(None, "this ORCA output holds no geometry. The job may have failed at its start.")
    frame, since = _geometry(text, headings[-1]), headings[-1]
    for earlier in reversed(headings[:-1]):
        if not same_geometry(frame, _geometry(text, earlier)):
            break
        since = earlier
    tables = {
        "CHELPG": [line + 2 for line in lines_with(text, r"CHELPG Charges\s*$")],
        "Mulliken": [line + 2 for line in lines_with(text, r"MULLIKEN ATOMIC CHARGES")],
    }
    take_charges(text, frame, tables, since, column=2)
    if (charge := last_number(text, r"\s*Total Charge\s+Charge\s+\.+\s+(-?\d+)")) is not None:
        frame.charge = int(charge)
    energy = last_number(text, r"FINAL SINGLE POINT ENERGY\s+(-?\d\S*)", since)
    frame.energy_eV = energy and energy * HARTREE_EV
    if (starts := lines_with(text, r"VIBRATIONAL FREQUENCIES")) and starts[-1] > since:
        rows = range(starts[-1], min(starts[-1] + 3 * len(frame.elements) + 12, len(text.lines)))
        modes = [
            text.floats(n, [found[1]], "the frequencies")[0] for n in rows if (found := _MODE.match(text.lines[n]))
        ]
        symmetry = last_number(text, r"Point Group:.*Symmetry Number:\s*(\d+)", starts[-1])
        frame.set_frequencies([mode for mode in modes if mode], symmetry)
    ends = lines_with(text, r"\s*\*+ORCA TERMINATED NORMALLY")
    stalled = lines_with(text, r"\s*The optimization did not converge")
    note_outcome(frame, finished=bool(ends) and ends[-1] > headings[-1], converged=not stalled)
    return [frame]


def read_orca_input(text: Text) -> list[Frame]:
    starts = lines_with(text, r"(?i)\s*\*\s*xyz\s+[+-]?\d{1,4}\s+\d+")
    if not starts:
        raise text.error(None, "there is no `* xyz charge multiplicity` block. Give the job's .xyz file or its output.")
    frame = Frame(charge=int(re.findall(r"[+-]?\d+", text.lines[starts[-1]])[0]))
    unit = BOHR_A if lines_with(text, r"(?i)\s*!.*\bbohrs\b") else 1.0
    line = text.next_filled(starts[-1] + 1)
    while not (first := text.words(line, "the * that closes the coordinates")[0]).startswith("*"):
        if not first.startswith("#"):
            _add_atom(text, line, frame, unit)
        line = text.next_filled(line + 1)
    return [frame]
