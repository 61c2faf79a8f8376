"""One structure from the jobs of an output, with only what was computed for that system at that geometry."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field

from iondrift.core.units import HARTREE_EV
from iondrift.io.frame import Frame
from iondrift.io.quantum.centres import Centres
from iondrift.io.quantum.charges import read_charges
from iondrift.io.quantum.marks import Mark, Span
from iondrift.io.text import Text

SOLVATED = "The job has a solvent model, so its geometry, energy and charges are not those of the gas phase."
NOT_CONVERGED = "The geometry optimisation did not converge. Its last geometry is used."
UNFINISHED = (
    "The job did not finish normally. Its last geometry is used, and may not be optimised. "
    "Its energy may be from a lower level of theory than was asked for."
)
NO_ENERGY = "No energy can be tied to the last geometry, so none is used."
MULLIKEN = "There are no ESP charges for the last geometry, so Mulliken charges are used."


@dataclass(frozen=True)
class ElectronicState:
    charge: int
    multiplicity: int | None


@dataclass(kw_only=True)
class QuantumJob:
    """What one job printed for the whole system at its last geometry."""

    first: Centres
    last: Centres
    state: ElectronicState | None
    finished: bool
    energy_hartree: float | None = None
    tables: dict[str, list[Mark]] = field(default_factory=dict)  # the headings of partial charges, by source
    modes_per_cm: list[float] = field(default_factory=list)
    symmetry_number: float | None = None
    warnings: list[str] = field(default_factory=list)  # on the geometry, so they hold for later jobs at it
    energy_warnings: list[str] = field(default_factory=list)


def last_step(job: Span, geometry: Callable[[Span, int], Centres]) -> tuple[Centres, Span]:
    """The last geometry, and the span from where it first appears. One geometry may be printed several times."""
    *earlier, final = job.all("geometry")
    last, since = geometry(job, final.line), final.line
    for heading in reversed(earlier):
        if not last.same_as(geometry(job, heading.line)):
            break
        since = heading.line
    return last, job.since(since)


def scan_warning(kind: str, point: str = "") -> str:
    which = f"its last point ({point})" if point else "the last point that it prints"
    return f"The job is {kind}, and only {which} is used. That need not be a minimum: optimise the point you want."


def _assign_charges(text: Text, frame: Frame, jobs: list[QuantumJob]) -> None:
    """Set the frame's partial charges: the latest job's ESP-fitted charges, or else Mulliken charges."""
    tables = [(source, job, heading) for job in jobs for source in job.tables for heading in job.tables[source][::-1]]
    tables.sort(key=lambda table: table[0] == "Mulliken")
    rejected: dict[str, int] = {}
    for source, job, heading in tables:
        if charges := read_charges(text, heading.line, job.last, frame.charge):
            frame.partial_charges = charges
            frame.charge_source = source
            break
        rejected.setdefault(source, heading.line)
    for source, line in rejected.items():
        frame.warnings.append(
            f"The {source} charges at line {line + 1} do not fit the ion's atoms and net charge, so they are not used."
        )
    if frame.charge_source == "Mulliken":
        frame.warnings.append(MULLIKEN)


def _assign_energy_and_modes(frame: Frame, jobs: list[QuantumJob]) -> None:
    """Set the frame's energy and frequencies from the latest job that has them. A finished job's energy comes first."""
    with_energy = [job for job in jobs if job.energy_hartree is not None]
    best = min(with_energy, key=lambda job: not job.finished, default=None)
    if best is None or best.energy_hartree is None:
        frame.warnings.append(NO_ENERGY)
    else:
        frame.energy_eV = best.energy_hartree * HARTREE_EV
        frame.warnings += best.energy_warnings
    if with_modes := next((job for job in jobs if job.modes_per_cm), None):
        frame.set_frequencies(with_modes.modes_per_cm, with_modes.symmetry_number)
        if frame.frequencies_per_cm is None:
            frame.warnings.append("The job's frequencies are not a whole set, so they give no free energy.")
        if (lowest := min(with_modes.modes_per_cm)) < 0:
            frame.warnings.append(f"The structure is no minimum: it has a mode of {-lowest:.0f}i cm⁻¹.")


def _jobs_at_last_geometry(jobs: list[QuantumJob]) -> list[QuantumJob]:
    """The jobs that end at the final geometry in the final electronic state, the latest first."""
    final = jobs[-1]
    return [job for job in reversed(jobs) if job.state == final.state and job.last.same_as(final.last)]


def _is_one_chain(jobs: list[QuantumJob]) -> bool:
    """Whether each job starts from the geometry and electronic state at which the one before it ended."""
    pairs = itertools.pairwise(jobs)
    return all(before.state == after.state and before.last.same_as(after.first) for before, after in pairs)


def final_frame(text: Text, jobs: list[QuantumJob], *, finished: bool) -> Frame:
    """Build the frame of the last geometry, with the charges, energy and frequencies that were computed for it."""
    final = jobs[-1]
    frame = final.last.frame
    frame.charge = None if final.state is None else final.state.charge
    if not _is_one_chain(jobs):
        state = "" if final.state is None else f", of charge {final.state.charge:+d},"
        frame.warnings.append(
            f"The file's {len(jobs)} jobs differ in structure, charge or spin, and only the last{state} is used. "
            "To use another, save its part of the output as a file of its own."
        )
    related = _jobs_at_last_geometry(jobs)
    _assign_charges(text, frame, related)
    _assign_energy_and_modes(frame, related)
    frame.warnings += [warning for job in related for warning in job.warnings]
    frame.phase = "solution" if SOLVATED in frame.warnings else "gas"
    if not finished:
        frame.warnings.append(UNFINISHED)
    frame.warnings = list(dict.fromkeys(frame.warnings))
    return frame
