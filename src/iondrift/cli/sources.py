"""From the input flags to ions."""

import functools
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import iondrift
from iondrift.cli.flags import IonFlags
from iondrift.cli.lists import number_list
from iondrift.model.errors import InputError

Progress = Callable[[float], None] | None


class Job(NamedTuple):
    name: str
    load: Callable[[Progress], Iterable[Any]]  # a file may hold several molecules

    @classmethod
    def of(cls, ready: Any) -> "Job":
        return cls(ready.name, lambda progress: [ready])


def _charged(ion: Any, ions: IonFlags, threads: int | None) -> Any:
    return iondrift.with_charges(ion, ions.charges.lower(), threads=threads) if ions.charges else ion


def _from_file(path: Path, ions: IonFlags, threads: int | None, progress: Progress) -> Iterable[Any]:
    if path.suffix.lower() == ".npz":
        table = iondrift.ScatteringTable.load(path)
        if ions.scale or ions.charges or ions.isotopes or ions.charge not in (None, table.scatterer.ion.charge):
            raise InputError(f"{path}: a saved table's ion cannot be changed. Start from the structure.")
        return [table]
    names = ("charge", "scale", "isotopes", "assembly", "water", "ligands", "topology", "select", "stride")
    options = {name: getattr(ions, name) for name in names}
    found = iondrift.read_all(path, ignore_charges=(ions.charges or "file").lower() != "file", **options)
    return (_charged(ion, ions, threads) for ion in found)


def _from_smiles(
    smiles: str, adduct: str | None, ions: IonFlags, seed: int, threads: int | None, progress: Progress
) -> list[Any]:
    if ions.scale or ions.isotopes:
        raise InputError("--scale and --isotopes apply to files. In a SMILES, write isotopes like [13CH3] or [2H].")
    ion = iondrift.from_smiles(smiles, adduct, effort=ions.effort, seed=seed, threads=threads, progress=progress)
    if ions.charge not in (None, ion.charge):
        raise InputError(f"{ion.name} has charge {ion.charge:+d}, not {ions.charge:+d}. Set the charge with --adduct.")
    return [_charged(ion, ions, threads)]


def _ideal(ions: IonFlags) -> list[Job]:
    if (ions.sphere is None and ions.ccs_law is None) != (ions.mass is None):
        raise InputError("--mass goes with --sphere or --ccs-law, as in --sphere 5 --mass 120.")
    shared: dict[str, Any] = {"mass_Da": ions.mass, "charge": 1 if ions.charge is None else ions.charge}
    made: list[Any] = [] if ions.sphere is None else [iondrift.Sphere(radius_A=ions.sphere, **shared)]
    if ions.ccs_law is not None:
        if len(law := number_list("--ccs-law", ions.ccs_law)) != 3:
            raise InputError("--ccs-law takes three numbers, a,b,c, for CCS = a·T^b + c.")
        made.append(iondrift.CcsLaw(a=law[0], b=law[1], c=law[2], **shared))
    return [Job.of(ion) for ion in made]


def _joined(jobs: list[Job], progress: Progress) -> list[Any]:
    members = [ion for job in jobs for ion in job.load(progress)]
    if not all(isinstance(member, iondrift.Ion | iondrift.Ensemble) for member in members):
        raise InputError("--ensemble joins structures, not tables or spheres.")
    return [iondrift.Ensemble.build(members)]


def jobs_of(ions: IonFlags, seed: int, threads: int | None, *, needed: bool = True) -> list[Job]:
    if ions.adduct and not ions.smiles:
        raise InputError("--adduct belongs with --smiles. For a structure file, use --charge.")
    jobs = [Job(str(path), functools.partial(_from_file, path, ions, threads)) for path in ions.inputs or []]
    for smiles in ions.smiles or []:
        for adduct in ions.adduct or [""]:
            load = functools.partial(_from_smiles, smiles, adduct or None, ions, seed, threads)
            jobs.append(Job(f"{smiles} {adduct}".strip(), load))
    if not (jobs := jobs + _ideal(ions)) and needed:
        raise InputError("No ion is given. Name a structure file, or use --smiles.")
    return [Job(jobs[0].name, functools.partial(_joined, jobs))] if ions.ensemble and jobs else jobs
