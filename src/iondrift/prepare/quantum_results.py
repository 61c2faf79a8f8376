"""One ensemble from the quantum-chemistry outputs of an ion's conformers."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from iondrift.chemistry.perception import MAX_PERCEIVED_ATOMS, perceive, quiet_rdkit
from iondrift.io.quantum.jobs import MULLIKEN, UNFINISHED
from iondrift.model.ensemble import Ensemble
from iondrift.model.ion import Ion
from iondrift.prepare.duplicates import are_one_minimum

_SAME_GEOMETRY_A = 0.005
_SAME_LEVEL_EV = 0.01  # two jobs at one geometry whose energies agree so well are at one level of theory
_SINGLE_POINT = re.compile(r"(?<![a-z])(sp|single)", re.I)


def _file(ion: Ion) -> str:
    """The name of an ion's output, without its folder."""
    return Path(ion.job_file or ion.name).name


def _is_same_geometry(first: Ion, second: Ion) -> bool:
    """Whether two ions have the same atoms at the same distances, as a single point and its optimisation do."""
    if first.charge != second.charge or not np.array_equal(first.elements, second.elements):
        return False
    near, far = (
        np.linalg.norm(ion.positions_A[:, None] - ion.positions_A[:: 1 + ion.atoms // 16], axis=2)
        for ion in (first, second)
    )
    return bool(np.abs(near - far).max() < _SAME_GEOMETRY_A)


def _in_order_of_running(ion: Ion) -> tuple[bool, bool, float]:
    """A sort key: a frequency job, then other jobs, and last those named as single points. The newest comes last."""
    path = Path(ion.job_file or "")
    is_single_point = bool(_SINGLE_POINT.search(f"{path.parent.name}/{path.stem}"))
    return ion.frequencies_per_cm is None, is_single_point, path.stat().st_mtime if path.is_file() else 0.0


def _by_geometry(ions: list[Ion]) -> list[list[Ion]]:
    """The jobs at each geometry, in the order in which they were run."""
    groups: list[list[Ion]] = []
    for ion in ions:
        same = next((group for group in groups if _is_same_geometry(group[0], ion)), None)
        groups.append([ion]) if same is None else same.append(ion)
    return [sorted(group, key=_in_order_of_running) for group in groups]


def _single_point(jobs: list[Ion]) -> Ion | None:
    """The latest job at another level of theory than the first."""
    first_eV = jobs[0].energy_eV or 0.0
    later = (job for job in jobs[:0:-1] if job.frequencies_per_cm is None and job.energy_eV is not None)
    return next((job for job in later if abs((job.energy_eV or 0.0) - first_eV) > _SAME_LEVEL_EV), None)


def _joined(jobs: list[Ion], single_point: Ion | None) -> Ion:
    """The first job's geometry and frequencies, with a single point's energy, and the latest ESP charges."""
    first, last = jobs[0], single_point or jobs[0]
    with_esp = [job for job in (*jobs, last) if job.charge_source not in ("Mulliken", "even")]
    charged = with_esp[-1] if with_esp else last
    notes = (note for job in (first, last) for note in job.notes if note != MULLIKEN or not with_esp)
    return replace(
        first,
        energy_eV=last.energy_eV,
        partial_charges=charged.partial_charges,
        charge_source=charged.charge_source,
        job_file=" + ".join(dict.fromkeys(map(_file, (first, last, charged)))),
        notes=tuple(note if note == MULLIKEN else f"{_file(first)}: {note}" for note in dict.fromkeys(notes)),
    )


def _without_lone_single_points(groups: list[list[Ion]], warnings: list[str]) -> list[list[Ion]]:
    """Leave out a geometry whose first job is nearer in energy to another's single point than to its optimisation."""
    both = next(((jobs[0], later) for jobs in groups if (later := _single_point(jobs))), None)
    kept = []
    for jobs in groups:
        gaps_eV = [abs((jobs[0].energy_eV or 0.0) - (other.energy_eV or 0.0)) for other in both or ()]
        if gaps_eV and gaps_eV[1] < gaps_eV[0] and jobs[0].frequencies_per_cm is None and not _single_point(jobs):
            warnings.append(f"{_file(jobs[0])} is a single point with no finished optimisation, and is left out.")
        else:
            kept.append(jobs)
    return kept


def _at_one_level(groups: list[list[Ion]], warnings: list[str]) -> list[Ion]:
    """A conformer for each geometry. Single points count only if every geometry has one."""
    groups = _without_lone_single_points(groups, warnings)
    single_points = list(map(_single_point, groups))
    lacking = [_file(jobs[0]) for jobs, found in zip(groups, single_points, strict=True) if found is None]
    if lacking and any(single_points):
        problem = f"There is no single point for {', '.join(lacking)}"
        warnings.append(f"{problem}, so the others' are not used, and all energies are the optimisations' own.")
    return [_joined(jobs, None if lacking else found) for jobs, found in zip(groups, single_points, strict=True)]


def _distinct(conformers: list[Ion], warnings: list[str]) -> list[Ion]:
    """The conformers without those that reached the same minimum as an earlier one."""
    kept: list[Ion] = []
    for ion in conformers:
        if same := next((other for other in kept if are_one_minimum(ion, other)), None):
            warnings.append(f"{ion.job_file} is the same minimum as {same.job_file}, which is counted once.")
        else:
            kept.append(ion)
    return kept


def _with_protomers(conformers: list[Ion]) -> list[Ion]:
    """The conformers, each with the SMILES that its geometry shows, since an optimisation may move a proton."""
    from rdkit import Chem

    from iondrift.chemistry.editing import resonance_key

    molecules = [perceive(ion) if ion.atoms <= MAX_PERCEIVED_ATOMS else None for ion in conformers]
    if not all(molecules):
        return conformers
    smiles: dict[str, str] = {}
    named = []
    with quiet_rdkit():
        for ion, molecule in zip(conformers, map(Chem.RemoveHs, molecules), strict=True):
            named.append(replace(ion, protomer=smiles.setdefault(resonance_key(molecule), Chem.MolToSmiles(molecule))))
    return named


def ensemble_of_jobs(ions: list[Ion], name: str, warnings: list[str]) -> Ensemble:
    """Join single points to their frequency jobs, and count each minimum once. `warnings` are kept with the result."""
    finished = [ion for ion in ions if UNFINISHED not in ion.notes] or ions
    warnings = warnings + [f"{_file(ion)} did not finish, and is left out." for ion in ions if ion not in finished]
    Ensemble.build(finished)  # which checks that they are one ion
    groups = _by_geometry(finished)
    for jobs in groups:
        copies = [_file(job) for job in jobs[1:] if _single_point([jobs[0], job]) is None]
        warnings += [f"{copy} is the same minimum as {_file(jobs[0])}, which is counted once." for copy in copies]
    conformers = _with_protomers(_distinct(_at_one_level(groups, warnings), warnings))
    lacking = [str(ion.job_file) for ion in conformers if ion.frequencies_per_cm is None]
    if 0 < len(lacking) < len(conformers):
        warnings.append(f"There are no frequencies for {', '.join(lacking)}, so all are weighted by electronic energy.")
    ensemble = Ensemble.build(conformers, name=name)
    return replace(ensemble, notes=(*ensemble.notes, *warnings))
