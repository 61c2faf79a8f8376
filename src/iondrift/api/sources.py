"""From whatever stands for some ions to a job for each. Files are read only as their turn comes."""

import contextlib
import functools
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from iondrift.api.keywords import record_of
from iondrift.api.loading import IonLoader
from iondrift.batch.conformer_jobs import ConformerJobs, with_jobs_grouped
from iondrift.batch.inputs import files_of
from iondrift.batch.jobs import Job
from iondrift.chemistry.adducts import protonation
from iondrift.core.decoding import read_bytes, unzipped
from iondrift.core.errors import InputError, emit
from iondrift.core.progress import Progress, watched
from iondrift.core.records import JsonObject
from iondrift.io.reading import (
    FOR_FILES,
    FOR_RESIDUES,
    ReadSettings,
    each_molecule,
    is_fasta,
    is_structure_object,
    read_object,
    read_proteins,
    with_read_settings,
)
from iondrift.io.structures.drawings import holds_drawings, holds_neutral_molecules, is_molfile
from iondrift.io.tables import smiles_lists
from iondrift.io.tables.accounts import accounted, forgetting_on_error, unaccounted
from iondrift.io.tables.molecule_rows import MoleculeRow
from iondrift.io.tables.roles import ColumnChoices
from iondrift.model.ensemble import Ensemble
from iondrift.model.ion import Ion
from iondrift.model.settings import USUAL_PRECISION_PERCENT, Run
from iondrift.prepare.energy.model import Calculator, EnergyModel
from iondrift.prepare.energy.models import energy_model_of
from iondrift.prepare.quantum_results import ensemble_of_jobs
from iondrift.scattering.table import ScatteringTable


def is_smiles_table(source: object) -> bool:
    if isinstance(source, str | Path):
        return unzipped(Path(source)).suffix.lower() in smiles_lists.SUFFIXES
    return isinstance(source, Mapping) or hasattr(source, "itertuples")


def _holds_molecules(source: object) -> bool:
    """Whether its ions have to be built."""
    return is_smiles_table(source) or (isinstance(source, Path) and holds_drawings(source))


def is_one_ion(source: object) -> bool:
    """Whether it is one of our own objects, as opposed to something that may stand for several."""
    return type(source).__module__.startswith("iondrift.") and not isinstance(source, Iterable)


def _sharing(jobs: Iterable[Job], among: int) -> Iterator[Job]:
    return (job._replace(share=job.share / among) for job in jobs)


def _record_count(path: Path) -> int:
    """How many molecules a file may hold, for the progress."""
    with contextlib.suppress(InputError):  # reported when it is read
        if unzipped(path).suffix.lower() in (".sdf", ".sd"):
            return max(read_bytes(path).count(b"$$$$"), 1)
    return 1


def _joined(jobs: list[Job], progress: Progress) -> Ensemble:
    members = [job.load(progress) for job in jobs]
    if not all(isinstance(member, Ion | Ensemble) for member in members):
        raise InputError("`ensemble=True` joins structures, not tables or spheres.")
    if all(isinstance(member, Ion) and member.job_file for member in members):
        return ensemble_of_jobs(members, members[0].name, [])
    return Ensemble.build(members)


def _read_jobs(jobs: ConformerJobs, reading: ReadSettings) -> Ensemble:
    """The ensemble that an ion's quantum-chemistry jobs give. One that cannot be read is named, and left out."""
    if not jobs.outputs:
        raise InputError(f"{jobs.not_run[0]}: no .out or .log file has come from this input yet. Run the jobs first.")
    read = [next(each_molecule(path, reading)) for path in jobs.outputs]
    ions = [one for one in read if isinstance(one, Ion)]
    if not ions:
        raise InputError(str(read[0]))
    warnings = [f"{path.name} has no output, so its conformer is left out." for path in jobs.not_run]
    warnings += [f"{error} It is left out." for error in read if isinstance(error, InputError)]
    return ensemble_of_jobs(ions, jobs.name, warnings)


@dataclass(frozen=True, eq=False)
class Ions:
    """Ions that are read or built only when they are needed. Make them with `iondrift.ions`."""

    sources: tuple[Any, ...] = ()
    smiles: tuple[str, ...] = ()
    sequences: tuple[str, ...] = ()
    fixed_modifications: str | None = None
    polymers: tuple[str, ...] = ()
    repeat_units: tuple[int, ...] = ()
    adducts: tuple[str, ...] = ()
    unfolded: bool = False
    disulfides: str | None = None
    effort: str = "quick"
    protocol: str | None = None
    calculator: Calculator = None
    all_parts: bool = False
    ensemble: bool = False
    charges: str | None = None
    charge_series: tuple[int, ...] = ()
    reading: ReadSettings = field(default_factory=ReadSettings)
    columns: ColumnChoices | None = None

    @classmethod
    def of(cls, source: object, calculator: Calculator = None) -> "Ions":
        """The `Ions` that a source stands for. `calculator` serves the molecules that were given none of their own."""
        ions = source if isinstance(source, Ions) else cls(() if source is None else tuple(flattened([source])))
        if calculator is None:
            return ions
        if ions.calculator not in (None, calculator):
            raise InputError("Two values of `calculator=` are given, one of them to `iondrift.ions()`. Leave one out.")
        sources = tuple(cls.of(one, calculator) if isinstance(one, Ions) else one for one in ions.sources)
        return replace(ions, sources=sources, calculator=calculator)

    @accounted
    def one(
        self,
        *,
        precision_percent: float = USUAL_PRECISION_PERCENT,
        seed: int = 0,
        threads: int | None = None,
        progress: bool | Progress | None = None,
    ) -> Ion | Ensemble:
        """The only ion. `precision_percent`, `seed` and `threads` serve the search from a SMILES."""
        complaint = "One ion is needed here. Give one SMILES or structure, or join conformers with `ensemble=True`."
        warnings = self.ignored_setting_warnings()
        run = Run.checked(precision_percent=precision_percent, seed=seed, threads=threads)
        jobs = list(itertools.islice(self.jobs(run, warnings), 2))
        if len(jobs) != 1:
            raise InputError(complaint)
        with watched(progress) as report:
            ion = jobs[0].loaded(report)
        if not isinstance(ion, Ion | Ensemble):
            raise InputError(complaint)
        emit(warnings)
        return ion

    def __iter__(self) -> Iterator[Any]:
        warnings = self.ignored_setting_warnings()
        for job in self.jobs(Run(), warnings):
            emit(warnings)
            warnings.clear()
            yield job.loaded(Run().progress)

    @property
    def nested(self) -> list["Ions"]:
        return [source for source in self.sources if isinstance(source, Ions)]

    @property
    def paths(self) -> list[Path]:
        own = [Path(source) for source in self.sources if isinstance(source, str | Path)]
        return own + [path for inner in self.nested for path in inner.paths]

    @functools.cached_property
    def energy_model(self) -> EnergyModel | None:
        return energy_model_of(self.calculator)

    @property
    def shared_energy_model(self) -> EnergyModel | None:
        """The energy model for work that is done to all the ions alike, such as vibrations."""
        if self.calculator is not None:
            return self.energy_model
        chosen = [one for one in self.nested if one.shared_energy_model]
        if len({one.calculator for one in chosen}) > 1:
            raise InputError("These ions have different values of `calculator=`. Make one call for each.")
        return chosen[0].shared_energy_model if chosen else None

    @functools.cached_property
    def _has_plain_molecules(self) -> bool:
        has_peptides = bool(self.sequences) and not self.unfolded
        return bool(self.smiles or self.polymers) or has_peptides or any(map(_holds_molecules, self._listed))

    def _is_built(self, source: object) -> bool:
        """Whether a source's ions are built. Those of a neutral 3-D molfile are, if an adduct has no other use."""
        if self.adducts and not self._has_plain_molecules:
            return isinstance(source, Path) and holds_neutral_molecules(source)
        return _holds_molecules(source)

    @functools.cached_property
    def has_molecules(self) -> bool:
        """Whether some ions are to be built from a SMILES."""
        return self._has_plain_molecules or any(map(self._is_built, self._listed))

    @property
    def are_several(self) -> bool:
        return self.count_up_to(2) > 1

    def count_up_to(self, most: int) -> int:
        with unaccounted():
            return sum(1 for _ in itertools.islice(self.jobs(Run(), []), most))

    @property
    def members(self) -> list[object]:
        """Whatever was given to stand for ions, inner lists included."""
        own = [source for source in self.sources if not isinstance(source, Ions)]
        typed = [*self.smiles, *self.sequences, *self.polymers]
        return [*own, *typed, *(one for inner in self.nested for one in inner.members)]

    def record(self) -> JsonObject:
        """How the ions were chosen and read, for a report's `settings`."""
        if len(self.nested) == 1:
            return self.nested[0].record()
        reading = asdict(self.reading)
        del reading["ignore_charges"]
        reading["charge"] = self.charge_series or self.reading.charge
        chosen: JsonObject = {
            "inputs": self.paths or None,
            "smiles": self.smiles or None,
            "adduct": self.adducts or None,
        }
        columns = {"columns": self.columns} if self.columns else {}
        chosen |= {"sequence": self.sequences} if self.sequences else {}
        chosen |= {"fixed_modifications": self.fixed_modifications} if self.fixed_modifications else {}
        chosen |= {"polymer": self.polymers, "repeat_units": self.repeat_units} if self.polymers else {}
        chosen |= {"unfolded": True, "disulfides": self.disulfides} if self.unfolded else {}
        chosen |= record_of({"calculator": self.calculator, "protocol": self.protocol, "all_parts": self.all_parts})
        return chosen | columns | {"effort": self.effort, "ensemble": self.ensemble, "charges": self.charges} | reading

    def ignored_setting_warnings(self, *also_used: str) -> list[str]:
        """Warnings of the settings that none of these ions has a use for, but for those `also_used` by the caller."""
        warnings = [warning for inner in self.nested for warning in inner.ignored_setting_warnings(*also_used)]
        for name in ("effort", "protocol", "calculator", "all_parts"):
            is_given = getattr(self, name) != getattr(Ions, name)
            if is_given and name not in also_used and not (self.has_molecules or self.nested):
                warnings.append(f"`{name}=` has no effect, since no ion is built from a SMILES.")
            elif is_given and self.nested and name != "calculator":
                warnings.append(f"`{name}=` has no effect on the ions of an inner `ions()`. Give it there.")
        if self.columns and not any(map(is_smiles_table, self._listed)):
            warnings.append("`columns=` has no effect without a table.")
        has_peptides = (self.sequences and not self.unfolded) or any(map(is_smiles_table, self._listed))
        if self.fixed_modifications and not has_peptides:
            warnings.append("`fixed_modifications=` has no effect, since no peptide is searched.")
        if self.disulfides is not None and not self.unfolded:
            warnings.append("`disulfides=` has no effect without `unfolded=True`.")
        has_files = not all(self._is_built(path) or is_fasta(path) for path in self.paths)
        if has_files and self.unfolded and not self.reading.gas_phase:
            ignored = self.reading.given("assembly", "min_plddt", *FOR_RESIDUES)
            warnings += [f"`{name}=` has no effect on an unfolded protein." for name in ignored]
        if not has_files and not any(map(is_structure_object, self.sources)):
            warnings += [
                f"`{name}=` has no effect without a structure file." for name in self.reading.given(*FOR_FILES)
            ]
        return warnings

    def jobs(self, run: Run, warnings: list[str]) -> Iterator[Job]:
        """A job for each ion. `warnings` gets those of the lists, as they are read."""
        self._check()
        if self.charge_series:
            each = (
                replace(self, charge_series=(), reading=replace(self.reading, charge=one)) for one in self.charge_series
            )
            return _sharing(
                itertools.chain.from_iterable(one.jobs(run, warnings) for one in each), len(self.charge_series)
            )
        loader = IonLoader(
            self.reading, self.charges, self.effort, self.protocol, self.all_parts, self.energy_model, run
        )
        typed = self._typed_jobs(loader)
        listed = self._listed
        every = itertools.chain(self._listed_jobs(listed, loader, warnings), *typed)
        jobs = _sharing(every, len(listed) + len(typed))
        if self.ensemble and (members := list(jobs)):
            for row in filter(None, (job.row for job in members)):  # the ensemble fails if any of them does
                row.enter(used=True)
            members = [job._replace(row=None) for job in members]
            sources = [job.source for job in members]
            source = None if any(one is None for one in sources) else sources
            return iter([Job(members[0].name, source, functools.partial(_joined, members))])
        return jobs

    def _check(self) -> None:
        """Refuse settings that do not go together."""
        if self.adducts and not self.has_molecules:
            kind = "an unfolded protein" if self.unfolded else "a structure file"
            raise InputError(
                f"`adduct=` belongs with SMILES, or a neutral .mol or .sdf file. For {kind}, use `charge=`."
            )
        if bool(self.polymers) != bool(self.repeat_units):
            raise InputError("`polymer=` and `repeat_units=` go together. Give both.")
        if self.unfolded and not all(isinstance(one, str | Path) for one in self.sources):
            raise InputError("`unfolded=True` needs a `sequence=`, or a .fasta, .pdb or .cif file.")
        if self.unfolded and self.has_molecules:
            raise InputError(
                "`unfolded=True` needs a `sequence=`, or a .fasta, .pdb or .cif file, and takes no SMILES."
            )

    def _typed_jobs(self, loader: IonLoader) -> list[Iterator[Job]]:
        """The jobs of each SMILES, sequence and polymer. The last two may be protonated by a charge."""
        if self.unfolded:
            return [iter([loader.job_of_sequence(sequence, self.disulfides)]) for sequence in self.sequences]
        chains = [MoleculeRow.of_sequence(sequence, self.fixed_modifications) for sequence in self.sequences]
        chains += [MoleculeRow.of_polymer(polymer, count) for polymer in self.polymers for count in self.repeat_units]
        implied = protonation(self.reading.charge) if self.reading.charge else ""
        entries = [entry for smiles in self.smiles for entry in MoleculeRow("", smiles, "", "").with_lipids()]
        entries += [chain._replace(implied_adduct=chain.implied_adduct or implied) for chain in chains]
        return [self._entry_jobs(entry, loader) for entry in entries]

    @functools.cached_property
    def _listed(self) -> list[Any]:
        """The sources, with folders and patterns opened."""
        listed: list[Any] = []
        for source in self.sources:
            try:
                if isinstance(source, str | Path):
                    paths = files_of(Path(source), self.columns)
                    listed += with_jobs_grouped(paths) if Path(source).is_dir() else paths
                else:
                    listed.append(source)
            except InputError as error:
                listed.append(Job.failed(str(source), error))
        return listed

    def _listed_jobs(self, listed: list[Any], loader: IonLoader, warnings: list[str]) -> Iterator[Job]:
        files = {source for source in listed if isinstance(source, Path)}
        stems = Counter(unzipped(path).stem for path in files)
        for source in listed:
            if isinstance(source, Ions):
                yield from source.jobs(loader.run, warnings)
                continue
            try:
                if self._is_built(source):
                    yield from self._table_jobs(source, loader, warnings)
                elif isinstance(source, Path) and self.unfolded:
                    yield from self._protein_jobs(source, loader, namesake=stems[unzipped(source).stem] > 1)
                elif isinstance(source, Path):
                    yield from self._file_jobs(source, loader, namesake=stems[unzipped(source).stem] > 1)
                else:
                    yield self._object_job(source, loader)
            except InputError as error:
                name = source.name if isinstance(source, ConformerJobs) else type(source).__name__
                yield Job.failed(str(source) if isinstance(source, Path) else name, error)

    def _entry_jobs(self, entry: MoleculeRow, loader: IonLoader) -> Iterator[Job]:
        if entry.problem:
            return iter([Job.failed(entry.place or entry.name, InputError(entry.problem))._replace(row=entry.row)])
        adducts = entry.adducts(self.adducts)
        return _sharing([loader.job_of_smiles(entry, adduct) for adduct in adducts], len(adducts))

    def _table_jobs(self, table: object, loader: IonLoader, warnings: list[str]) -> Iterator[Job]:
        with forgetting_on_error():
            entries, table_warnings = smiles_lists.read_smiles_list(
                table, self.columns, self.adducts, fixed=self.fixed_modifications
            )
        warnings += table_warnings
        if isinstance(table, Path) and is_molfile(table):
            reason = "starts with a 2-D drawing" if holds_drawings(table) else "is given an adduct"
            warnings.append(f"{table} {reason}, so each of its ions is built as from a SMILES.")
        if self.adducts and all(entry.adduct for entry in entries) and not (self.smiles or self.sequences):
            warnings.append("`adduct=` has no effect on a table whose rows all have their own.")
        for entry in entries:
            yield from _sharing(self._entry_jobs(entry, loader), len(entries))

    def _file_jobs(self, path: Path, loader: IonLoader, *, namesake: bool) -> Iterator[Job]:
        """A job for each ion of a file. It is named after the file, with the path if another file has that name."""
        if path.suffix.lower() == ".npz":
            yield loader.job_of_fixed(str(path), ScatteringTable.load(path))
            return
        share = 1 / _record_count(path)
        for ion in each_molecule(path, self.reading):
            if isinstance(ion, InputError):
                yield Job.failed(str(path), ion)._replace(share=share)
                continue
            name = str(path) if ion.name == unzipped(path).stem else f"{path} ({ion.name})"
            named = replace(ion, name=name) if namesake else ion
            yield loader.job_of_structure(name, named)._replace(share=share)

    def _protein_jobs(self, path: Path, loader: IonLoader, *, namesake: bool) -> Iterator[Job]:
        """A job for each protein of a file as an unfolded ion, after those of any native-like ions."""
        native = self.reading.gas_phase and not is_fasta(path)
        jobs = list(self._file_jobs(path, loader, namesake=namesake)) if native else []
        for protein in read_proteins(path, self.reading):
            if isinstance(protein, InputError):
                jobs.append(Job.failed(str(path), protein))
                continue
            named = protein._replace(name=f"{path} ({protein.name})") if namesake else protein
            jobs.append(loader.job_of_protein(named, self.disulfides))
        return _sharing(jobs, len(jobs))

    def _object_job(self, source: Any, loader: IonLoader) -> Job:
        if isinstance(source, Job):
            return source
        if isinstance(source, ConformerJobs):
            return loader.job_of_structure(source.name, _read_jobs(source, self.reading))
        if isinstance(source, Ion | Ensemble):
            return loader.job_of_structure(source.name, with_read_settings(source, self.reading))
        if isinstance(source, ScatteringTable):
            return loader.job_of_fixed(source.scatterer.ion.name, source)
        if is_one_ion(source) and hasattr(source, "name"):
            return loader.job_of_fixed(source.name, source)
        ion = read_object(source, self.reading)
        return loader.job_of_structure(ion.name, ion)

    def __repr__(self) -> str:
        return f"Ions({len(self.sources)} source(s), {len(self.smiles)} SMILES)"


def flattened(sources: Iterable[object]) -> Iterator[object]:
    """Lists within lists, as one. Paths, tables and structures stay whole."""
    for source in sources:
        whole = isinstance(source, str | bytes | Ions) or is_smiles_table(source) or is_structure_object(source)
        if isinstance(source, Iterable) and not whole:
            yield from flattened(source)
        else:
            yield source
