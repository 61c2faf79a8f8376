"""An ion with its solvent clusters, and the file that keeps them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from iondrift.chemistry.symmetry import symmetry
from iondrift.core.errors import InputError, unique
from iondrift.core.units import Array
from iondrift.io.stored.ensemble_file import load_json, save_json
from iondrift.io.stored.records import ion_from_record, ion_to_record
from iondrift.model.ensemble import Ensemble, conformers_of
from iondrift.model.ion import Ion
from iondrift.model.thermo import ground_energy_eV

KIND, FORMAT = "iondrift cluster set", 1


class Cluster(NamedTuple):
    ion: Ion
    size: int  # molecules of solvent
    copies: int  # 2 for a chiral structure, which stands for its mirror image too


def _counted(ion: Ion, size: int) -> Cluster:
    if ion.energy_eV is None or (ion.frequencies_per_cm is None and ion.atoms > 1):
        raise InputError(f"{ion.name} needs an energy and frequencies. Give the output of a frequency job.")
    # Programs often report no symmetry, so it is always found afresh.
    number, chiral = symmetry(ion)
    modes = np.zeros(0) if ion.frequencies_per_cm is None else ion.frequencies_per_cm
    return Cluster(replace(ion, symmetry_number=number, frequencies_per_cm=modes), size, 1 + chiral)


@dataclass(frozen=True, eq=False, repr=False)
class ClusterSet:
    """Make one with `find_clusters`, or from your own calculations with `ClusterSet.build`."""

    name: str
    solvent: Cluster
    clusters: tuple[Cluster, ...]  # by size, the bare ion first
    notes: tuple[str, ...] = ()

    @classmethod
    def build(cls, solvent: Ion, structures: Iterable[Ion | Ensemble], *, name: str | None = None) -> "ClusterSet":
        """From the neutral solvent, the bare ion and its clusters, all with energies and frequencies at one level."""
        ions = sorted((ion for one in structures for ion in conformers_of(one)), key=lambda ion: ion.atoms)
        if not ions or solvent.charge:
            raise InputError("A cluster set needs one neutral solvent molecule, and the bare ion with its clusters.")
        bare, unit = (np.bincount(ion.elements, minlength=119) for ion in (ions[0], solvent))
        sizes = [(ion.atoms - ions[0].atoms) // solvent.atoms for ion in ions]
        for ion, size in zip(ions, sizes, strict=True):
            if ion.charge != ions[0].charge or (np.bincount(ion.elements, minlength=119) != bare + size * unit).any():
                raise InputError(
                    f"{ion.name} is not {ions[0].formula} with molecules of {solvent.formula}. Leave it out."
                )
        if missing := set(range(sizes[-1])) - set(sizes):
            raise InputError(
                f"There is no cluster with {min(missing)} solvent molecule(s). Every size up to the largest is needed."
            )
        made = cls(name or ions[0].name, _counted(solvent, 1), tuple(map(_counted, ions, sizes)))
        if np.abs(made.energies_eV() / np.maximum(sizes, 1)).max() > 5:
            raise InputError(
                "A binding energy exceeds 5 eV. Compute the solvent and all clusters at one level of theory."
            )
        return made

    @property
    def sizes(self) -> Array:
        return np.array([cluster.size for cluster in self.clusters])

    @property
    def warnings(self) -> tuple[str, ...]:
        return unique([*self.notes, *(note for cluster in self.clusters for note in cluster.ion.warnings)])

    def energies_eV(self) -> Array:
        """With zero-point energy, relative to the lowest bare ion and free solvent."""
        energies = np.array([ground_energy_eV(cluster.ion) for cluster in self.clusters])
        return energies - self.sizes * ground_energy_eV(self.solvent.ion) - energies[self.sizes == 0].min()

    def save(self, path: str | Path) -> None:
        structures = [ion_to_record(cluster.ion) for cluster in self.clusters]
        content = {
            "name": self.name,
            "notes": self.notes,
            "solvent": ion_to_record(self.solvent.ion),
            "structures": structures,
        }
        save_json(Path(path), KIND, FORMAT, content)

    @classmethod
    def load(cls, path: str | Path) -> "ClusterSet":
        def build(content: dict[str, Any]) -> ClusterSet:
            made = cls.build(ion_from_record(content["solvent"]), map(ion_from_record, content["structures"]))
            return replace(made, name=str(content["name"]), notes=tuple(map(str, content["notes"])))

        return load_json(Path(path), KIND, FORMAT, build)

    def __repr__(self) -> str:
        return (
            f"ClusterSet({self.name!r}, {len(self.clusters)} structures with up to {self.sizes.max()}"
            f" {self.solvent.ion.formula})"
        )
