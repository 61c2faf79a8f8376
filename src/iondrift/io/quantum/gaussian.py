"""Gaussian outputs, from Gaussian 98 to 16."""

import itertools

from iondrift.io.frame import Frame
from iondrift.io.quantum import gaussian_isotopes
from iondrift.io.quantum.centres import Centres, Kind
from iondrift.io.quantum.gaussian_input import read_atoms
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
from iondrift.io.text import LineError, Text

# From the highest level of theory down. The archive entry's lines have no space after a "=", so they never match.
_ENERGIES = {
    "counterpoise": r"Counterpoise:? corrected energy =\s*(\S+)",
    "triples": r"(?:CCSD|QCISD|BD)\(T\)= (\S+)$",
    "converged amplitudes": r"Wavefunction amplitudes converged\. E\((?:Corr|CORR|CI)\)=\s*(\S+)",
    "amplitudes": r"DE\((?:Corr|CORR|CI)\)\s*=.*E\((?:CORR|CI)\)\s*=\s*(\S+)",
    "MP5": r"DEMP5 =.*MP5 =\s*(\S+)",
    "MP4": r"E4\(S?DT?Q\)=.*UMP4\(S?DT?Q\)=\s*(\S+)",
    "MP3": r"E3=.*EUMP3=\s*(\S+)",
    "double hybrid": r"E2\(.*E\(\S+\)\s*=\s*(\S+)",
    "MP2": r"(?:E2\s*=.*EUMP2|ROHF-MBPT\(2\).*E\(MP2\)|E\(2\)=.*E\(MP2\))\s*=\s*(\S+)",
    "SCF": r"(?:SCF Done:[^=]*=|Energy=(?=.*NIter=))\s*(\S+)",
}
_PATTERNS = {
    **_ENERGIES,
    **gaussian_isotopes.PATTERNS,
    "job": r"Entering Gaussian System|Link1: Proceeding to internal job|Normal termination|Error termination",
    "finished": r"Normal termination",
    "route": r"(#.*)",
    "explicit geometry": r"Symbolic Z-matrix:",
    "state": r"Charge\s*=\s*(-?\d{1,4}) Multiplicity\s*=\s*(\d{1,4})",
    "geometry": r"(?:Standard|Input|Z-Matrix) orientation:",
    "system": r"(ONIOM: generating point.*|(?:Counterpoise|Fragment guess): doing.*|(?:Standard|Input|Z-Matrix) orie)",
    "layers": r"Charge\s*=.*calculation on real|ONIOM:",
    "ONIOM": r"ONIOM: extrapolated energy =\s*(\S+)",
    "composite": r"(?:CBS-\w+|G[1-4]\w*|W1\w*)\s*\(0 K\)=\s*(\S+)",
    "zero point": r"E\(ZPE\)=\s*(\S+)",
    "ESP": r"Charges from ESP fit, RMS|ESP charges:",
    "Mulliken": r"(?:Mulliken (?:atomic )?charges(?: and spin densities)?|Total atomic charges):",
    "modes": r"Harmonic frequencies",
    "frequencies": r"Frequencies -- (.*)",
    "symmetry number": r"(?i:Rotational symmetry number) (\d+)",
    "scan": r"Number of optimizations in scan|Scan the potential surface|Summary of Optimized Potential Surface",
    "scan point": r"Step number.*on scan point\s*(\d+) out of\s*(\d+)",
    "optimisation step": r"Step number\s*\d",
    "perturbed": r"Numerical evaluation of force|Numerically differentiating|The following finite field",
    "path": r"IRC-IRC-IRC|TRJ-TRJ-TRJ|ADMP step",
    "not converged": r"Optimization stopped",
    "solvent": r"Polarizable Continuum Model|Solvent\s*:.*Eps",
    "excited": r"Total Energy, E\((?:TD|CIS|RPA|EOM)",
}
_KINDS: dict[str, Kind] = {"-1": "dummy", "-2": "dummy", "0": "ghost"}  # by atomic number; -2 is a lattice vector
_GHOST_TYPE = "1000"  # of an atom written like O-Bq
_NOT_PRINTED = "this job does not print its last geometry. Run it with #p and Geom=PrintInputOrient, or give an XYZ."


def _orientation(job: Span, heading: int) -> Centres:
    """Read the geometry in the orientation table under `heading`."""
    text, centres = job.text, Centres()
    for line in itertools.count(heading + 5):
        words = text.words(line, "the end of the last geometry")
        if words and words[0].startswith("--"):
            break
        if len(words) not in (5, 6):
            raise text.error(line, "this row of the geometry is incomplete. The file may be cut short.")
        if words[0] != str(len(centres.kinds) + 1):
            raise text.error(line, "a row of the geometry is missing or repeated. Copy the file again.")
        kind = "ghost" if words[2] == _GHOST_TYPE else _KINDS.get(words[1], "atom")
        centres.add(text, line, kind, words[1], text.floats(line, words[-3:], "the coordinates"))
    return centres.checked(text, heading)


def _whole_system(job: Span) -> Span:
    """The job without its calculations on fragments and ONIOM's model systems."""
    layered = bool(job.all("layers"))
    excluded = []
    for part in job.split("system")[1:]:
        heading = part.all("system")[0].values[0]
        unnamed_layer = layered and not heading.endswith("system.")  # the tables after a geometry may be any layer's
        if "fragment" in heading or "model" in heading or unnamed_layer:
            excluded.append(part)
        elif excluded and excluded[-1].stop == part.start and not part.all("SCF"):
            excluded.append(part)  # its tables are still of the last wavefunction
    return job.without(excluded)


def _unperturbed(whole: Span) -> Span:
    """The job without the repeats that numerical derivatives make, in a field or with an atom displaced.

    Gaussian prints those under the same geometry.
    """
    heading = whole.last("geometry")
    calculations = whole.since(heading.line if heading else whole.start).all("SCF")
    if whole.all("perturbed") and len(calculations) > 1:
        return whole.until(calculations[1].line)
    return whole


def _energy_hartree(step: Span, whole: Span) -> float | None:
    """The electronic energy of the last geometry, at the highest level of theory that was printed."""
    if step.all("layers"):
        return step.number("ONIOM")
    composite, zero_point = step.number("composite"), step.number("zero point")
    if composite is not None and zero_point is not None:
        return composite - zero_point  # a free energy adds it again
    if step.all("counterpoise"):
        return step.number("counterpoise")
    if scf := whole.last("SCF"):
        whole = whole.since(scf.line)
    return next((whole.number(level) for level in _ENERGIES if whole.all(level)), None)


def _modes_per_cm(step: Span) -> list[float]:
    """The last set of harmonic frequencies that has rows. The high-precision set is printed before it."""
    heading = step.last("modes")
    rows = step.since(heading.line).all("frequencies") if heading else []
    return [mode for row in rows for mode in step.text.floats(row.line, row.values[0].split(), "the frequencies")]


def _warnings(job: Span) -> list[str]:
    warnings = []
    point = job.last("scan point")
    if point and point.values[1] != "1":
        warnings.append(scan_warning("a scan", " of ".join(point.values)))
    elif job.all("scan"):
        warnings.append(scan_warning("a scan"))
    elif job.all("path"):
        warnings.append(scan_warning("a reaction path or a trajectory"))
    if job.all("not converged"):
        warnings.append(NOT_CONVERGED)
    if job.all("solvent"):
        warnings.append(SOLVATED)
    return warnings


def _echoed_geometry(job: Span) -> Centres:
    """Read the geometry from the echoed input. It is the final geometry only if the atoms never moved."""
    start = job.all("state")[-1].line + 1
    if max(len(_whole_system(job).all("SCF")), len(job.all("ONIOM"))) > 1:
        raise job.text.error(start - 1, _NOT_PRINTED)
    while start < job.stop and job.text.lines[start].lstrip().startswith("Redundant internal"):
        start += 1
    route = job.first("route")
    try:
        return read_atoms(job.text, start, route.values[0] if route else "")
    except LineError:
        raise job.text.error(start - 1, _NOT_PRINTED) from None


def _job(job: Span) -> QuantumJob:
    """Parse one job of the output."""
    if first_heading := job.first("geometry"):
        first = _orientation(job, first_heading.line)
        last, step = last_step(job, _orientation)
        optimisation_steps = job.since(job.all("geometry")[-1].line).all("optimisation step")
        if len(optimisation_steps) > 1:
            raise job.text.error(optimisation_steps[-1].line, _NOT_PRINTED)
    else:
        first = last = _echoed_geometry(job)
        step = job
    gaussian_isotopes.assign_isotopes(job, last)
    whole = _unperturbed(_whole_system(job)).since(step.start)
    state = job.first("state")  # those of fragments and model systems follow it
    found = QuantumJob(
        first=first,
        last=last,
        state=ElectronicState(*map(int, state.values)) if state else None,
        finished=job.stop < len(job.text.lines) and "Normal" in job.text.lines[job.stop],
        energy_hartree=_energy_hartree(step, whole),
        tables={source: whole.all(source) for source in ("ESP", "Mulliken")},
        modes_per_cm=_modes_per_cm(step),
        symmetry_number=step.number("symmetry number"),
        warnings=_warnings(job),
    )
    if not any(found.tables.values()) and (step.all("ESP") or step.all("Mulliken")):
        found.warnings.append("The job's partial charges may be those of a fragment or a layer, so they are not used.")
    elif job.all("layers") and any(found.tables.values()):
        found.warnings.append("The partial charges of an ONIOM job are those of its low level, on the real system.")
    if step.all("excited"):
        found.energy_warnings.append("The job has excited states, but the energy used is the ground state's.")
    return found


def read_gaussian_output(text: Text) -> list[Frame]:
    output = Span.of(text, _PATTERNS)
    jobs: list[QuantumJob] = []
    for span in output.split("job"):
        if not span.all("geometry") and not (span.all("state") and span.all("SCF")):
            continue
        job = _job(span)
        frame = job.last.frame
        if jobs and not span.all("explicit geometry") and frame.elements == jobs[-1].last.frame.elements:
            # A geometry from the checkpoint file keeps its isotopes.
            frame.isotope_masses_Da = frame.isotope_masses_Da or jobs[-1].last.frame.isotope_masses_Da
        jobs.append(job)
    if not jobs:
        raise text.error(None, "this Gaussian output holds no geometry. The job may have failed at its start.")
    end = output.last("finished")
    rest = output.since(end.line + 1) if end else output
    finished = jobs[-1].finished and not (rest.all("job") or rest.all("route"))
    return [final_frame(text, jobs, finished=finished)]
