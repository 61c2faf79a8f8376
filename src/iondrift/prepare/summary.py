"""What a prepared ensemble holds."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from iondrift.core.checks import number
from iondrift.core.errors import unique
from iondrift.core.records import Record
from iondrift.model.ensemble import Ensemble
from iondrift.model.ion import Ion
from iondrift.model.isotopes import monoisotopic_mz
from iondrift.model.protocol import Protocol
from iondrift.model.settings import DEFAULT_TEMPERATURE_K


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ConformerSummary(Record):
    weight: float
    relative_energy_eV: float | None
    smiles: str | None = None  # of its protomer
    file: str | None = None  # if it has one of its own


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EnsembleSummary(Record):
    name: str
    file: str
    formula: str
    mz: float | None  # monoisotopic
    atoms: int
    mass_Da: float
    charge: int
    charge_source: str
    protocol: Protocol | None
    temperature_K: float
    conformers: tuple[ConformerSummary, ...]
    warnings: tuple[str, ...]

    def with_files(self, paths: list[Path]) -> Self:
        """For an ensemble that is written as a file for each conformer."""
        conformers = tuple(replace(one, file=str(path)) for one, path in zip(self.conformers, paths, strict=True))
        return replace(self, conformers=conformers, file=" to ".join(unique(map(str, (paths[0], paths[-1])))))


def summarise(ion: Ion | Ensemble, temperature_K: float | None, path: Path) -> EnsembleSummary:
    """List an ensemble's conformers with their weights and relative energies, for the report of `prepare`."""
    ensemble = ion if isinstance(ion, Ensemble) else Ensemble.build([ion])
    temperature = number("temperature", DEFAULT_TEMPERATURE_K if temperature_K is None else temperature_K, 1, unit="K")
    energies = [conformer.energy_eV for conformer in ensemble.conformers]
    lowest = min((energy for energy in energies if energy is not None), default=0.0)
    members = tuple(
        ConformerSummary(
            weight=float(weight), relative_energy_eV=None if energy is None else energy - lowest, smiles=one.protomer
        )
        for weight, energy, one in zip(ensemble.weights(temperature), energies, ensemble.conformers, strict=True)
    )
    first = ensemble.conformers[0]
    return EnsembleSummary(
        name=ensemble.name,
        file=str(path),
        formula=first.formula,
        mz=monoisotopic_mz(first.elements, first.masses_Da, first.charge),
        atoms=ensemble.atoms,
        mass_Da=ensemble.mass_Da,
        charge=ensemble.charge,
        charge_source=ensemble.charge_source,
        protocol=ensemble.protocol,
        temperature_K=temperature,
        conformers=members,
        warnings=ensemble.warnings,
    )
