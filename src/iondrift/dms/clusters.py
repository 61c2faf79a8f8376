"""An ion with its solvent clusters, and the file that keeps them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from iondrift.chemistry.symmetry import symmetry
from iondrift.core.errors import InputError, unique
from iondrift.core.records import JsonObject
from iondrift.core.units import Array
from iondrift.io.stored.ensemble_file import load_json, save_json
from iondrift.io.stored.records import ion_from_record, ion_to_record
from iondrift.model.elements import SYMBOLS
from iondrift.model.ensemble import Ensemble, conformers_of
from iondrift.model.ion import Ion
from iondrift.model.thermo import ground_energy_eV

KIND, FORMAT = "iondrift cluster set", 2  # format 2 added the protocol
_STRONGEST_BINDING_EV = 5  # for each molecule of solvent


class Cluster(NamedTuple):
    """One isomer of the ion with some number of solvent molecules."""

    ion: Ion
    size: int  # molecules of solvent
    copies: int  # 2 for a chiral structure, which stands for its mirror image too


def _as_cluster(ion: Ion, size: int) -> Cluster:
    """The ion as a cluster, with the symmetry number and chirality that its statistical weight needs."""
    if ion.energy_eV is None or (ion.frequencies_per_cm is None and ion.atoms > 1):
        raise InputError(f"{ion.name} needs an energy and frequencies. Give the output of a frequency job.")
    # Programs often report no symmetry, so it is always found afresh.
    number, chiral = symmetry(ion)
    modes = np.zeros(0) if ion.frequencies_per_cm is None else ion.frequencies_per_cm
    return Cluster(replace(ion, symmetry_number=number, frequencies_per_cm=modes), size, copies=2 if chiral else 1)


def _composition(ion: Ion) -> Array:
    return np.bincount(ion.elements, minlength=len(SYMBOLS))


def _size(ion: Ion, bare: Ion, solvent: Ion) -> int:
    """How many molecules of solvent the ion holds."""
    size = (ion.atoms - bare.atoms) // solvent.atoms
    expected = _composition(bare) + size * _composition(solvent)
    if ion.charge != bare.charge or (_composition(ion) != expected).any():
        raise InputError(f"{ion.name} is not {bare.formula} with molecules of {solvent.formula}. Leave it out.")
    return size


@dataclass(frozen=True, eq=False, repr=False)
class ClusterSet:
    """An ion's solvent clusters of every size, with the free solvent molecule.

    Make one with `find_clusters`, or from your own calculations with `ClusterSet.build`.
    """

    name: str
    solvent: Cluster
    clusters: tuple[Cluster, ...]  # by size, the bare ion first
    notes: tuple[str, ...] = ()

    @classmethod
    def build(cls, solvent: Ion, structures: Iterable[Ion | Ensemble], *, name: str | None = None) -> "ClusterSet":
        """Make a set from the neutral solvent, the bare ion and its clusters.

        All need energies and frequencies, at one level of theory.
        """
        ions = [ion for structure in structures for ion in conformers_of(structure)]
        ions.sort(key=lambda ion: ion.atoms)
        if not ions or solvent.charge:
            raise InputError("A cluster set needs one neutral solvent molecule, and the bare ion with its clusters.")
        bare = ions[0]
        sizes = [_size(ion, bare, solvent) for ion in ions]
        if missing := set(range(sizes[-1])) - set(sizes):
            raise InputError(
                f"There is no cluster with {min(missing)} solvent molecule(s). Every size up to the largest is needed."
            )
        clusters = tuple(_as_cluster(ion, size) for ion, size in zip(ions, sizes, strict=True))
        made = cls(name or bare.name, _as_cluster(solvent, 1), clusters)
        binding_eV = np.abs(made.energies_eV()) / np.maximum(sizes, 1)
        if binding_eV.max() > _STRONGEST_BINDING_EV:
            raise InputError(
                f"A binding energy exceeds {_STRONGEST_BINDING_EV} eV. "
                "Compute the solvent and all clusters at one level of theory."
            )
        return made

    @property
    def sizes(self) -> Array:
        return np.array([cluster.size for cluster in self.clusters])

    @property
    def warnings(self) -> tuple[str, ...]:
        of_structures = [warning for cluster in self.clusters for warning in cluster.ion.warnings]
        return unique([*self.notes, *of_structures])

    def energies_eV(self) -> Array:
        """Each cluster's energy with zero-point energy, relative to the lowest bare ion and free solvent."""
        energies = np.array([ground_energy_eV(cluster.ion) for cluster in self.clusters])
        free_solvent = self.sizes * ground_energy_eV(self.solvent.ion)
        lowest_bare = energies[self.sizes == 0].min()
        return energies - free_solvent - lowest_bare

    def save(self, path: str | Path) -> None:
        """Write the set to a .json file."""
        content = {
            "name": self.name,
            "notes": self.notes,
            "solvent": ion_to_record(self.solvent.ion),
            "structures": [ion_to_record(cluster.ion) for cluster in self.clusters],
        }
        save_json(Path(path), KIND, FORMAT, content)

    @classmethod
    def load(cls, path: str | Path) -> "ClusterSet":
        """Read a file that `save` wrote."""

        def build(content: JsonObject) -> ClusterSet:
            solvent = ion_from_record(content["solvent"])
            made = cls.build(solvent, map(ion_from_record, content["structures"]))
            return replace(made, name=str(content["name"]), notes=tuple(map(str, content["notes"])))

        return load_json(Path(path), KIND, FORMAT, build)

    def __repr__(self) -> str:
        return (
            f"ClusterSet({self.name!r}, {len(self.clusters)} structures with up to {self.sizes.max()}"
            f" {self.solvent.ion.formula})"
        )
