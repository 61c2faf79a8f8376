"""MFJ files, in the dialects of MOBCAL and of MobCal-MPI."""

import re
from dataclasses import replace

from iondrift.core.units import BOHR_A
from iondrift.io.frame import MAX_PARTIAL_CHARGE, Frame
from iondrift.io.structures.masses import element_of_mass
from iondrift.io.text import Text, quoted
from iondrift.model.elements import SYMBOLS
from iondrift.model.ion import Conditions

_UNITS_A = {"ang": 1.0, "au": BOHR_A}
_GASES = {1: "He", 2: "N2"}


def _words(text: Text, line: int, expected: str) -> list[str]:
    words = text.words(line, expected)
    # Fortran also takes commas between numbers; without any point, they are decimal commas instead.
    separators = "," in text.lines[line] and ("." in text.lines[line] or len(words) == 1)
    return re.findall(r"[^\s,]+", text.lines[line]) if separators else words


def _keyword(text: Text, line: int, options: tuple[str, ...]) -> str:
    words = _words(text, line, " or ".join(options))
    word = words[0].lower() if words else ""
    if word not in options:
        raise text.error(line, f"expected {' or '.join(options)}, but found {quoted(word)}. Correct the header.")
    return word


def _run_settings(text: Text, line: int) -> Conditions:
    """Parse MobCal-MPI's seventh line: three sample sizes, the gas, a seed and the temperature."""
    values = text.floats(line, _words(text, line, "the run settings"), "the run settings")
    temperature = values[5] if len(values) > 5 else None
    impossible_temperature = temperature is not None and temperature <= 0
    if not 5 <= len(values) <= 8 or values[3] not in _GASES or impossible_temperature:
        expected = "three counts, the gas (1 for He, 2 for N2), a seed and a positive temperature"
        raise text.error(line, f"the run settings must be {expected}.")
    return Conditions(gas=_GASES[int(values[3])], temperature_K=temperature, forcefield="mobcal-mpi")


def _add_element(text: Text, line: int, mass: float, frame: Frame, *, exact: bool) -> None:
    """Add an atom's element, identified by its mass. With `exact`, the file's mass is kept as it is."""
    match = element_of_mass(mass)
    if match is None:
        raise text.error(line, f"no element is known by the mass {mass:g}. Use an XYZ file, which names them.")
    if match.alternative:
        taken = f"Mass {mass:g} is taken as {SYMBOLS[match.element]}, not {SYMBOLS[match.alternative]}."
        frame.warnings.append(f"{taken} An element's standard atomic weight names it for certain.")
    frame.isotope_masses_Da[len(frame.elements)] = mass if exact else match.mass_Da
    frame.elements.append(match.element)


def _keep_net_charge_only(frame: Frame, charges: str) -> None:
    """Discard the column of charges, which `equal` and `none` do not use, but keep its sum as the net charge."""
    if len(frame.partial_charges or ()) < len(frame.elements):
        frame.partial_charges = None
    frame.forget_partial_charges()
    frame.charge = frame.charge or None  # a column of zeros is only a placeholder
    if frame.charge not in (None, 1):
        frame.warnings.append(
            f"The file says {charges!r}, but its charges add up to {frame.charge:+d}, so that is used."
        )
    if charges == "none":
        frame.charge_source = "none"


def _read_atom(text: Text, line: int, frame: Frame, scale: float, charges: str, expected: str) -> None:
    words = _words(text, line, expected)
    if frame.mmff94 is not None:
        allowed = [9]
    elif charges == "calc":
        allowed = [5]
    else:
        allowed = [4, 5]
    if len(words) not in allowed:
        found = quoted(text.lines[line])
        raise text.error(line, f"expected {allowed[0]} numbers for {expected}, but found {found}. Correct it.")
    values = text.floats(line, words, expected)
    frame.positions_A.append([scale * value for value in values[:3]])
    _add_element(text, line, values[3], frame, exact=frame.mmff94 is not None or values[3] % 1 > 0)
    if charges == "calc" or (len(values) > 4 and abs(values[4]) <= MAX_PARTIAL_CHARGE):
        frame.add_partial_charge(text, line, values[4])
    if frame.mmff94 is not None:
        if not all(0.01 < value < 100 for value in values[5:]):
            raise text.error(line, "the four MMFF94 values must be positive and below 100. Check the columns.")
        frame.mmff94.append(values[5:])


def read_mfj(text: Text) -> list[Frame]:
    start = text.next_filled(0)
    if start and "".join(text.lines[start + 2 : start + 3]).strip().lower() in _UNITS_A:
        start -= 1  # the title itself is blank
    sets = text.count(start + 1, "the number of coordinate sets")
    atoms = text.count(start + 2, "the number of atoms")
    scale = _UNITS_A[_keyword(text, start + 3, tuple(_UNITS_A))]
    charges = _keyword(text, start + 4, ("calc", "equal", "none"))
    (sixth,) = text.floats(start + 5, text.words(start + 5, "line 6")[:1] or [""], "the header")
    line = start + 6
    conditions = Conditions()
    mobcal_mpi = line + 1 < len(text.lines) and len(_words(text, line + 1, "")) > 5
    if mobcal_mpi:
        conditions = replace(_run_settings(text, line), empirical_correction=sixth > 0)
        line += 1
    elif sixth <= 0:
        raise text.error(start + 5, "the scale factor must be positive. Use 1.0 for none.")
    else:
        scale *= sixth
    frames = []
    for index in range(sets):
        frame = Frame(conditions=conditions, mmff94=[] if mobcal_mpi else None)
        if index and 0 < len(_words(text, line, f"coordinate set {index + 1}")) < 4:
            line += 1  # MOBCAL skips one line between sets, whatever it holds
        for atom in range(atoms):
            line = text.next_filled(line)
            _read_atom(text, line, frame, scale, charges, f"atom {atom + 1} of {atoms}")
            line += 1
        if charges != "calc":
            _keep_net_charge_only(frame, charges)
        frame.warnings = list(dict.fromkeys(frame.warnings))
        frames.append(frame)
    line = text.next_filled(line)
    if line < len(text.lines):
        raise text.error(line, f"there is more than the {sets} set(s) of {atoms} atoms announced. Correct the header.")
    return frames
