"""The isotopes that a Gaussian job was given.

Gaussian gives every other atom its commonest isotope. Those keep their average mass here, as in every other format.
"""

from iondrift.io.quantum.centres import Centres
from iondrift.io.quantum.gaussian_input import mass_number, section
from iondrift.io.quantum.marks import Span

PATTERNS = {
    "mass numbers": r"IAtWgt=(.*)",
    "thermochemical mass": r"Atom\s*(\d{1,9}) has atomic number\s*\d+ and mass (\S+)",
}


def _echoed(job: Span) -> list[tuple[int, int | None]]:
    """The line index and any Iso= mass number of each centre in the echoed input."""
    states = job.all("state")
    lines = section(job.text, states[-1].line + 1) if states else []
    rows = []
    for line in lines:
        content = job.text.lines[line].strip()
        if content.startswith(("Variables:", "Constants:", "Recover connectivity")):
            break
        if not content.startswith(("Redundant internal", "Z-Matrix taken", "No Z-")):
            rows.append((line, mass_number(content)))
    return rows


def _tabulated(job: Span) -> list[tuple[int, float]]:
    """The line index and mass of each centre, from the table that #p prints, or else the first thermochemistry."""
    text = job.text
    if marks := job.all("mass numbers"):
        return [
            (row.line, mass) for row in marks for mass in text.floats(row.line, row.values[0].split(), "the masses")
        ]
    masses: dict[str, tuple[int, float]] = {}
    for mark in job.all("thermochemical mass"):
        atom, mass = mark.values
        masses.setdefault(atom, (mark.line, text.floats(mark.line, [mass], "the masses")[0]))
    return list(masses.values())


def assign_isotopes(job: Span, centres: Centres) -> None:
    """Set the isotopes that the job specifies on `centres`."""
    from rdkit import Chem

    commonest = Chem.GetPeriodicTable().GetMostCommonIsotope
    tabulated = _tabulated(job)
    for atom, row in enumerate(centres.atom_rows(len(tabulated)) or []):
        line, mass = tabulated[row]
        if 1 <= mass < 300 and round(mass) != commonest(centres.frame.elements[atom]):
            centres.set_isotope(job.text, line, atom, round(mass))
    echoed = _echoed(job)
    rows = centres.atom_rows(len(echoed))
    for atom, row in enumerate(rows or []):
        line, isotope = echoed[row]
        if isotope:
            centres.set_isotope(job.text, line, atom, isotope)
    if rows is None and any(isotope for _, isotope in echoed) and not centres.frame.isotope_masses_Da:
        centres.frame.warnings.append("The job's isotopes cannot be matched to its atoms. Give them with `isotopes=`.")
