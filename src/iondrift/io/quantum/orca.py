"""ORCA outputs, from version 2.6 to 6."""

import itertools
import re

from iondrift.io.frame import Frame
from iondrift.io.quantum import orca_input
from iondrift.io.quantum.centres import Centres
from iondrift.io.quantum.jobs import (
    NOT_CONVERGED,
    SOLVATED,
    ElectronicState,
    QuantumJob,
    final_frame,
    last_step,
    scan_warning,
)
from iondrift.io.quantum.marks import Span
from iondrift.io.text import Text, to_float
from iondrift.model.elements import AVERAGE_MASS_DA, isotope_mass_Da

_PATTERNS = {
    "run": r"\* O R C A \*",
    "job": r"\$+ JOB NUMBER\s*(\d{1,6})|COMPOUND JOB \d",
    "finished": r"\*+ORCA TERMINATED NORMALLY",
    "echo": r"\|\s*\d+>(.*)",
    "charge": r"Total [Cc]harge (?:Charge )?\.+ (-?\d{1,4})$",
    "multiplicity": r"Multiplicity (?:Mult )?\.+ (\d{1,4})$",
    "geometry": r"CARTESIAN COORDINATES \(ANGSTROEM\)",
    "solvent molecule": r"SOLVENT INFORMATION",
    "energy": r"FINAL SINGLE POINT ENERGY (?:\(Solute-gas-phase\) )?([^\s(]+)",
    "layers": r"FINAL SINGLE POINT ENERGY \(QM/|QM - SMALL SYSTEM",
    "unconverged SCF": r"FINAL SINGLE POINT ENERGY.*not fully converged",
    "excited": r"(?:DE\(CIS\)|E\(SOC CIS\))\s*=|(?:\S*EOM-\S+|ADC\(2\)) RESULTS|ORCA ROCIS CALCULATION",
    "cycle": r"\* GEOMETRY OPTIMIZATION CYCLE",
    "CHELPG": r"CHELPG Charges$",
    "RESP": r"RESP Charges$",
    "Mulliken": r"MULLIKEN ATOMIC CHARGES",
    "modes": r"VIBRATIONAL FREQUENCIES",
    "frequency": r"\d+: (\S+) cm\*\*-1",
    "symmetry number": r"Point Group:.*Symmetry Number:\s*(\d+)",
    "scan": r"(?:\* RELAXED SURFACE SCAN|TRAJECTORY) STEP\s*(\d+)",
    "not converged": r"The optimization did not converge",
    "solvent": r"CPCM SOLVATION MODEL|COSMO INITIALIZATION",
}
_SEARCH = re.compile(r"!.*?(?<![\w(])(GOAT|NEB|IRC|MD|DOCK|SOLVATOR)(?![\w)])", re.I)
_ISOTOPE_TOLERANCE_DA = 0.02
_NOT_PRINTED = "at its print level, this ORCA job does not show its last geometry. Give the job's .xyz file."


def _nuclei(text: Text, after: int, count: int) -> list[tuple[float, float]]:
    """Each centre's nuclear charge and mass, from the table in atomic units. Empty if that does not follow."""
    first_row = after + 5
    if first_row + count > len(text.lines) or "MASS" not in text.lines[first_row - 1]:
        return []
    rows = [content.replace("*", " ").split() for content in text.lines[first_row : first_row + count]]
    return [(to_float(row[-6]), to_float(row[-4])) for row in rows] if all(len(row) > 6 for row in rows) else []


def _assign_isotope(centres: Centres, mass_Da: float) -> None:
    """Set the isotope of the atom just added, if this mass is one. ORCA's average masses differ a little from ours."""
    element = centres.frame.elements[-1]
    if 0 < mass_Da < 300 and abs(mass_Da - AVERAGE_MASS_DA[element]) > _ISOTOPE_TOLERANCE_DA:
        exact_Da = isotope_mass_Da(element, round(mass_Da))
        if exact_Da and (abs(exact_Da - mass_Da) < _ISOTOPE_TOLERANCE_DA or mass_Da.is_integer()):
            centres.frame.isotope_masses_Da[len(centres.frame.elements) - 1] = exact_Da


def _geometry(job: Span, heading: int) -> Centres:
    """Read the geometry in the table of Cartesian coordinates under `heading`."""
    text, centres = job.text, Centres()
    is_underlined = "".join(text.words(heading + 1, "the last geometry")).startswith("---")
    first_row = heading + 1 + is_underlined
    end = next(line for line in itertools.count(first_row) if not text.words(line, "the end of the last geometry"))
    nuclei = _nuclei(text, end, end - first_row)
    for line, nucleus in itertools.zip_longest(range(first_row, end), nuclei):
        orca_input.add_centre(text, line, centres, ghost=bool(nucleus) and nucleus[0] == 0)
        if nucleus and centres.kinds[-1] == "atom":
            _assign_isotope(centres, nucleus[1])
    return centres.checked(text, heading)


def _echo(output: Span) -> Text:
    """The input as ORCA echoes it, with the output's line numbers. All other lines are blank."""
    lines = [""] * len(output.text.lines)
    for mark in output.all("echo"):
        lines[mark.line] = re.sub(r"\s+\*{4}END OF INPUT.*", "", mark.values[0])
    return Text(output.text.path, lines)


def _input_lines(run: Span, job: Span, echo: Text) -> range:
    """The lines of the input that a job came from. The steps of a compound job share the whole of it."""
    marks = run.all("echo")
    lines = range(marks[0].line, marks[-1].line + 1) if marks else range(0)
    parts = orca_input.jobs_of(echo, lines)
    heading = job.first("job")
    index = int(heading.values[0]) - 1 if heading and heading.values[0] else 0
    return parts[index] if 0 <= index < len(parts) else lines


def _state(job: Span, blocks: list[orca_input.Block]) -> ElectronicState | None:
    """The charge and multiplicity that the job prints, or else those of its input, if that gives only one pair."""
    charge = job.number("charge")
    if charge is not None:
        multiplicity = job.number("multiplicity")
        return ElectronicState(int(charge), None if multiplicity is None else int(multiplicity))
    states = {block.state for block in blocks}
    return states.pop() if len(states) == 1 else None


def _echoed_geometry(job: Span, echo: Text, lines: range, blocks: list[orca_input.Block]) -> Centres:
    """Read the geometry from the echoed input. It is the final geometry only if the atoms never moved."""
    heading = job.first("job")
    compound = heading is not None and not heading.values[0]
    if compound or len(job.all("energy")) > 1 or len(blocks) != 1 or blocks[0].first_row is None:
        raise job.text.error(None, _NOT_PRINTED)
    return orca_input.read_atoms(echo, blocks[0].first_row, lines)


def _modes_per_cm(step: Span) -> list[float]:
    """The last set of vibrational frequencies."""
    heading = step.last("modes")
    rows = step.since(heading.line).all("frequency") if heading else []
    modes = [step.text.floats(row.line, [row.values[0]], "the frequencies")[0] for row in rows]
    return [mode for mode in modes if mode]  # the zeros are translations and rotations


def _warnings(job: Span, search: str | None) -> list[str]:
    warnings = []
    if point := job.last("scan"):
        warnings.append(scan_warning("a scan", f"number {point.values[0]}"))
    if search:
        warnings.append(
            f"This {search} job writes its structures to .xyz files: give one of those. "
            "Only the last geometry in the output is used here, and it may be the starting one."
        )
    if job.all("not converged"):
        warnings.append(NOT_CONVERGED)
    if job.all("solvent"):
        warnings.append(SOLVATED)
    return warnings


def _solute(job: Span) -> Span:
    """A COSMO-RS job without its solvent molecule."""
    heading = job.first("solvent molecule")
    if heading is None:
        return job
    geometry = job.since(heading.line).first("geometry")
    return job.without([job.since(heading.line).until(geometry.line + 1 if geometry else job.stop)])


def _job(run: Span, job: Span, echo: Text) -> QuantumJob:
    """Parse one job of a run."""
    if layers := job.first("layers"):
        raise job.text.error(
            layers.line, "a multiscale job's output may show its QM region alone. Give its .xyz file and `charge=`."
        )
    job = _solute(job)
    lines = _input_lines(run, job, echo)
    blocks = orca_input.blocks(echo, lines)
    if first_heading := job.first("geometry"):
        first = _geometry(job, first_heading.line)
        last, step = last_step(job, _geometry)
    else:
        first = last = _echoed_geometry(job, echo, lines, blocks)
        step = job
    searches = (_SEARCH.match(orca_input.content(echo, line)) for line in lines)
    search = next((found[1].upper() for found in searches if found), None)
    tail = job.since(job.all("geometry")[-1].line) if first_heading else job
    cycle = tail.first("cycle")
    if first_heading and cycle and tail.since(cycle.line).all("energy"):
        raise job.text.error(cycle.line, _NOT_PRINTED)
    energies = tail.all("energy")
    if len(energies) > 1 and (search or job.all("scan")):
        step = step.until(energies[0].line + 1)  # the others are of geometries that are not shown
    found = QuantumJob(
        first=first,
        last=last,
        state=_state(job, blocks),
        finished=job.stop < run.stop or bool(job.since(step.start).all("finished")),
        energy_hartree=step.number("energy"),
        tables={source: step.all(source) for source in ("CHELPG", "RESP", "Mulliken")},
        modes_per_cm=_modes_per_cm(step),
        symmetry_number=step.number("symmetry number"),
        warnings=_warnings(job, search),
    )
    if step.all("unconverged SCF"):
        found.energy_warnings.append("The SCF did not fully converge, so the energy and charges are rough.")
    if step.all("excited"):
        found.energy_warnings.append("The job has excited states, and ORCA's final energy may be of one of them.")
    return found


def read_orca_output(text: Text) -> list[Frame]:
    output = Span.of(text, _PATTERNS)
    echo = _echo(output)
    runs = output.split("run")  # several, where outputs were appended to one file
    spans = [(run, job) for run in runs for job in run.split("job") if job.all("geometry") or job.all("energy")]
    if not spans:
        if output.all("finished"):
            raise text.error(None, _NOT_PRINTED)
        raise text.error(None, "this ORCA output holds no geometry. The job may have failed at its start.")
    *earlier, final = spans
    # An earlier job that shows no geometry cannot be tied to the last one.
    jobs = [_job(run, job, echo) for run, job in earlier if job.all("geometry") and not job.all("layers")]
    jobs.append(_job(*final, echo))
    frame = final_frame(text, jobs, finished=jobs[-1].finished and bool(runs[-1].all("finished")))
    if len(jobs) < len(spans):
        frame.warnings.append(f"The file holds {len(spans)} jobs, and only the last is used.")
    return [frame]
