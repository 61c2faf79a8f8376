"""From the input flags to a job for each ion. Files are read only as their turn comes."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import iondrift
from iondrift.batch.inputs import files_of
from iondrift.batch.jobs import Job, Progress
from iondrift.cli.flags import IonFlags, say
from iondrift.core.errors import InputError
from iondrift.core.lists import number_list
from iondrift.io.reading import each_molecule, unzipped
from iondrift.io.tables import smiles_lists
from iondrift.io.tables.smiles_lists import Entry

_READ_OPTIONS = ("charge", "scale", "isotopes", "assembly", "water", "ligands", "topology", "select", "stride")


def _charged(ion: Any, source: str | None, threads: int | None, progress: Progress = None) -> Any:
    return iondrift.with_charges(ion, source.lower(), threads=threads) if source else ion


def _is_list(path: Path) -> bool:
    return unzipped(path).suffix.lower() in smiles_lists.SUFFIXES


def _from_smiles(entry: Entry, flags: dict[str, Any], progress: Progress) -> Any:
    search = {name: flags[name] for name in ("effort", "seed", "threads")}
    ion = iondrift.from_smiles(entry.smiles, entry.adduct or None, name=entry.name, progress=progress, **search)
    if (charge := flags["charge"]) not in (None, ion.charge):
        raise InputError(f"--charge {charge} does not make an ion from a SMILES. Give an --adduct, such as '[M-H]-'.")
    if labels := flags["isotopes"]:
        ion = ion.map(lambda conformer: conformer.with_isotopes(labels))
    return _charged(ion, flags["charges"], flags["threads"])


def _smiles_jobs(entry: Entry, ions: IonFlags, seed: int, threads: int | None) -> Iterator[Job]:
    if ions.scale:
        raise InputError("--scale applies to files, not to a SMILES. Leave it out.")
    if entry.problem:
        yield Job.failed(entry.place, InputError(entry.problem))
        return
    flags = {name: getattr(ions, name) for name in ("effort", "charge", "charges", "isotopes")}
    flags |= {"seed": seed, "threads": threads}
    for adduct in [entry.adduct] if entry.adduct else ions.adduct or [""]:
        one = entry._replace(adduct=adduct, name=f"{entry.name or entry.smiles.strip()} {adduct}".strip())
        label = f"{one.place} ({one.name[:80]})" if one.place else one.name
        yield Job(label, one[1:], functools.partial(_from_smiles, one, flags))


def _file_jobs(path: Path, ions: IonFlags, seed: int, threads: int | None, *, namesake: bool) -> Iterator[Job]:
    """An ion is named after its file, with the path if the file has a `namesake`."""
    if _is_list(path):
        entries, notes = smiles_lists.read_smiles_list(path)
        for note in notes:
            say("Warning", note)
        for entry in entries:
            yield from _smiles_jobs(entry, ions, seed, threads)
    elif path.suffix.lower() == ".npz":
        table = iondrift.ScatteringTable.load(path)
        if ions.scale or ions.charges or ions.isotopes or ions.charge not in (None, table.scatterer.ion.charge):
            raise InputError(f"{path}: a saved table's ion cannot be changed. Start from the structure.")
        yield Job(str(path), table, lambda progress: table)
    else:
        options: Any = {name: getattr(ions, name) for name in _READ_OPTIONS}
        for ion in each_molecule(path, options | {"ignore_charges": (ions.charges or "file").lower() != "file"}):
            if isinstance(ion, InputError):
                yield Job.failed(str(path), ion)
            else:
                name = str(path) if ion.name == unzipped(path).stem else f"{path} ({ion.name})"
                named = replace(ion, name=name) if namesake else ion
                yield Job(name, named, functools.partial(_charged, named, ions.charges, threads))


def _input_jobs(ions: IonFlags, seed: int, threads: int | None) -> Iterator[Job]:
    listed: list[Path | Job] = []
    for given in ions.inputs or []:
        try:
            listed += files_of(given)
        except InputError as error:
            listed.append(Job.failed(str(given), error))
    stems = Counter(unzipped(path).stem for path in {one for one in listed if isinstance(one, Path)})
    for path in listed:
        if isinstance(path, Job):
            yield path
            continue
        try:
            yield from _file_jobs(path, ions, seed, threads, namesake=stems[unzipped(path).stem] > 1)
        except InputError as error:
            yield Job.failed(str(path), error)


def _ideal(ions: IonFlags) -> list[Job]:
    if (ions.sphere is None and ions.ccs_law is None) != (ions.mass is None):
        raise InputError("--mass goes with --sphere or --ccs-law, as in --sphere 5 --mass 120.")
    if ions.mass is not None and not (ions.inputs or ions.smiles) and (ions.scale or ions.isotopes or ions.charges):
        raise InputError("--scale, --isotopes and --charges apply to structures, not to --sphere or --ccs-law.")
    shared: dict[str, Any] = {"mass_Da": ions.mass, "charge": 1 if ions.charge is None else ions.charge}
    made: list[Any] = [] if ions.sphere is None else [iondrift.Sphere(radius_A=ions.sphere, **shared)]
    if ions.ccs_law is not None:
        if len(law := number_list("--ccs-law", ions.ccs_law)) != 3:
            raise InputError("--ccs-law takes three numbers, a,b,c, for CCS = a·T^b + c.")
        made.append(iondrift.CcsLaw(a=law[0], b=law[1], c=law[2], **shared))
    return [Job.of(ion)._replace(source=ion) for ion in made]


def _joined(jobs: list[Job], progress: Progress) -> Any:
    members = [job.load(progress) for job in jobs]
    if not all(isinstance(member, iondrift.Ion | iondrift.Ensemble) for member in members):
        raise InputError("--ensemble joins structures, not tables or spheres.")
    return iondrift.Ensemble.build(members)


def jobs_of(ions: IonFlags, seed: int, threads: int | None, *, needed: bool = True) -> Iterator[Job]:
    if ions.adduct and not ions.smiles and not any(map(_is_list, ions.inputs or [])):
        raise InputError("--adduct belongs with SMILES. For a structure file, use --charge.")
    typed = [job for one in ions.smiles or [] for job in _smiles_jobs(Entry("", one, "", ""), ions, seed, threads)]
    if not (typed := typed + _ideal(ions)) and not ions.inputs and needed:
        raise InputError("No ion is given. Name a structure file, or use --smiles.")
    jobs = itertools.chain(_input_jobs(ions, seed, threads), typed)
    if ions.ensemble and (members := list(jobs)):
        sources = [job.source for job in members]
        return iter([Job(members[0].name, None if None in sources else sources, functools.partial(_joined, members))])
    return jobs


def only_one(jobs: Iterator[Job], complaint: str) -> Job:
    if len(first := list(itertools.islice(jobs, 2))) != 1:
        raise InputError(complaint)
    return first[0]
