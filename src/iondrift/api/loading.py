"""The job that reads or builds one ion when its turn comes."""

import functools
from dataclasses import dataclass, replace
from typing import Any

from iondrift.batch.jobs import Job
from iondrift.chemistry.peptides.spelling import parse_peptide
from iondrift.core.errors import InputError
from iondrift.core.progress import Progress, silent, subprogress
from iondrift.core.records import JsonObject
from iondrift.io.reading import ReadSettings
from iondrift.io.tables.molecule_rows import MoleculeRow
from iondrift.model.ensemble import Ensemble
from iondrift.model.ideal import IdealIon
from iondrift.model.ion import Ion
from iondrift.model.protocol import CHAIN_PROTOCOL, protocol_for
from iondrift.model.sequences import Protein
from iondrift.model.settings import Run
from iondrift.prepare.energy.model import EnergyModel
from iondrift.prepare.energy.models import default_energy_model
from iondrift.scattering.table import ScatteringTable

_LONGEST_NAME = 30
_MOST_LIGHT_ATOMS = 600


def charged(ion: Ion | Ensemble, charges: str | None, threads: int | None = None) -> Ion | Ensemble:
    if not charges:
        return ion
    from iondrift.api.molecules import with_charges

    return with_charges(ion, charges.lower(), threads=threads)


def relaxed(ion: Ion | Ensemble, reading: ReadSettings, progress: Progress = silent) -> Ion | Ensemble:
    if not reading.gas_phase:
        return ion
    from iondrift.proteins.gas_phase import in_gas_phase

    if isinstance(ion, Ion):
        return in_gas_phase(ion, progress)
    count = len(ion.conformers)
    parts = (subprogress(progress, done / count, (done + 1) / count) for done in range(count))
    return ion.map(lambda conformer: in_gas_phase(conformer, next(parts)))


def _scaled(factor: float, ion: Ion) -> Ion:
    """A built ion with all its distances scaled, as hard-sphere procedures do. It then follows no protocol."""
    if factor == 1:
        return ion
    protocol = ion.protocol and ion.protocol.with_parts(search=f"{ion.protocol.search}, scaled by {factor:g}")
    note = f"The coordinates are scaled by {factor:g}, which suits only the hard-sphere methods."
    return replace(ion, positions_A=factor * ion.positions_A, protocol=protocol, notes=(*ion.notes, note))


def _peptide_smiles(entry: MoleculeRow) -> str:
    """A peptide's canonical SMILES, so that its numbers do not depend on how it was given."""
    from rdkit import Chem

    from iondrift.chemistry.molecules import MAX_CHAIN_ATOMS

    if entry.peptide and sum(entry.peptide.atoms.values()) > MAX_CHAIN_ATOMS:
        problem = f"A sequence of {len(entry.peptide.letters):,} residues has over {MAX_CHAIN_ATOMS:,} atoms."
        raise InputError(f"{problem} Give a structure file, or for a denatured ion use `unfolded=True`.")
    return str(Chem.CanonSmiles(entry.structure()))


@dataclass(frozen=True)
class IonLoader:
    """Makes an ion when its turn comes. It travels to a cluster's workers, so it holds settings only."""

    reading: ReadSettings
    charges: str | None
    effort: str
    protocol: str | None
    all_parts: bool
    energy_model: EnergyModel | None
    run: Run

    def finished(self, ion: Ion | Ensemble, progress: Progress) -> Ion | Ensemble:
        return charged(relaxed(ion, self.reading, progress), self.charges, self.run.threads)

    def _as_asked(self, ion: Ensemble) -> Ion | Ensemble:
        """A built ion with the isotopes, the scale and the charges that were asked for."""
        if labels := self.reading.isotopes:
            ion = ion.map(lambda conformer: conformer.with_isotopes(labels))
        if factor := self.reading.scale:
            ion = ion.map(functools.partial(_scaled, factor))
        return charged(ion, self.charges, self.run.threads)

    def built(self, entry: MoleculeRow, progress: Progress) -> Ion | Ensemble:
        from iondrift.api.molecules import from_smiles
        from iondrift.chemistry.molecules import MAX_CHAIN_ATOMS
        from iondrift.chemistry.species import other_mz_warnings, species_of

        species = species_of(entry.smiles, entry.adduct, all_parts=self.all_parts, most_atoms=MAX_CHAIN_ATOMS)
        if self.reading.charge not in (None, species.adduct.charge):
            problem = f"`charge={self.reading.charge}` does not make an ion from a SMILES"
            raise InputError(f"{problem}. Give an `adduct=`, such as '[M-H]-'.")
        ion = from_smiles(
            entry.smiles,
            entry.adduct or None,
            name=entry.name,
            effort=self.effort,
            protocol=self.protocol,
            precision_percent=self.run.precision_percent,
            all_parts=self.all_parts,
            calculator=self.energy_model,
            seed=self.run.seed,
            threads=self.run.threads,
            progress=progress,
        )
        other_mz = () if self.reading.isotopes else other_mz_warnings(species, entry.mz)
        return self._as_asked(replace(ion, notes=(*entry.notes, *ion.notes, *other_mz)))

    def unfolded(self, protein: Protein, progress: Progress) -> Ion | Ensemble:
        from iondrift.proteins.unfolded.ensemble import unfolded_ensemble

        return self._as_asked(unfolded_ensemble(protein, self.reading.charge, replace(self.run, progress=progress)))

    def job_of_protein(self, protein: Protein, disulfides: str | None) -> Job:
        """The job of an unfolded ion."""
        name = f"{protein.name} unfolded"
        try:
            protein = protein if disulfides is None else protein.with_disulfides(disulfides)
        except InputError as error:
            return Job.failed(name, error)
        source = (protein, self.charges, self.reading.charge, self.reading.isotopes, self.reading.scale)
        return Job(name, source, functools.partial(self.unfolded, protein))

    def job_of_sequence(self, sequence: str, disulfides: str | None) -> Job:
        """The job of an unfolded ion whose sequence was typed."""
        typed = "".join(sequence.split())
        name = typed if len(typed) <= _LONGEST_NAME else f"{typed[:10]}…{typed[-10:]}"
        try:
            peptide = parse_peptide(" ".join(sequence.split()))
        except InputError as error:
            return Job.failed(name, error)
        notes = ("An unfolded protein has no modifications, so those are left out.",) * bool(peptide.modifications)
        reading = replace(self.reading, charge=peptide.charge) if self.reading.charge is None else self.reading
        if peptide.charge not in (None, reading.charge):
            return Job.failed(name, InputError("The sequence has a charge of its own. Leave out `charge=`."))
        return replace(self, reading=reading).job_of_protein(Protein(name, (peptide.letters,), notes=notes), disulfides)

    def job_of_structure(self, name: str, ion: Ion | Ensemble) -> Job:
        source, load = (ion, self.charges, self.reading.gas_phase), functools.partial(self.finished, ion)
        return Job(
            name, source, load, atoms=ion.atoms, is_light=ion.atoms <= _MOST_LIGHT_ATOMS and not self.energy_model
        )

    def job_of_smiles(self, entry: MoleculeRow, adduct: str) -> Job:
        name = f"{entry.name or entry.smiles.strip()} {adduct}".strip()
        label = f"{entry.place} ({name[:80]})" if entry.place else name
        try:
            entry = entry._replace(smiles=_peptide_smiles(entry)) if entry.peptide else entry
        except InputError as error:
            return Job.failed(label, error)._replace(row=entry.row)
        is_default = self.protocol is None and self.energy_model is None
        protocol = CHAIN_PROTOCOL if entry.is_chain and is_default else self.protocol
        # Chosen here, so that every worker of a cluster follows the protocol that the store's key names.
        model = self.energy_model or (None if protocol == CHAIN_PROTOCOL else default_energy_model(protocol))
        followed = protocol if model is None or protocol == CHAIN_PROTOCOL else protocol_for(model.name, protocol)
        recipe = (followed, model and model.store_key, self.effort, self.all_parts, self.charges)
        source = (entry.smiles, adduct, name, recipe, self.reading.charge, self.reading.isotopes, self.reading.scale)
        own = dict(entry.own_columns or {})
        loader = replace(self, energy_model=model, protocol=protocol)
        load = functools.partial(loader.built, entry._replace(adduct=adduct, name=name, own_columns=own, row=None))
        labels: JsonObject = {"own_columns": own, "smiles": entry.smiles, "adduct": adduct or None}
        labels |= {"polymer": entry.polymer, "repeat_units": entry.repeat_units}
        return Job(
            label, (source, own, entry.notes), load, labels=labels, row=entry.row, is_light=not self.energy_model
        )

    def job_of_fixed(self, name: str, ready: Any) -> Job:
        """The job of something that is no structure: a saved table, an ideal ion, a curve or a set of clusters."""
        ion = ready.scatterer.ion if isinstance(ready, ScatteringTable) else ready
        given = self.reading.given("scale", "isotopes", "gas_phase")
        if self.reading.charge not in (None, getattr(ion, "charge", None)):
            given.append("charge")
        if self.charges:
            given.append("charges")
        if given:
            raise InputError(f"`{given[0]}=` changes a structure, and {name} is not one. Leave it out, or give one.")
        storable = isinstance(ready, ScatteringTable | IdealIon)
        return Job(name, ready if storable else None, lambda progress: ready)
