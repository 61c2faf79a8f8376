"""Atom types and volumes, for a batch of molecules with the same number of heavy atoms."""

from typing import NamedTuple

import numpy as np

from iondrift.core.units import Array
from iondrift.descriptors.graph import Graph

# Van der Waals volumes of bonded atoms in Å³ (Zhao, Abraham & Zissimos, J. Org. Chem. 2003, 68, 7368).
_VOLUMES_A3 = {1: 7.24, 6: 20.58, 7: 15.60, 8: 14.71, 9: 13.31, 15: 24.43, 16: 24.43, 17: 22.45, 35: 26.52, 53: 32.52}
_OTHER_VOLUME_A3, _BOND_VOLUME_A3 = 30.0, 5.92
_VOLUME_A3 = np.array([_VOLUMES_A3.get(element, _OTHER_VOLUME_A3) for element in range(119)], dtype=np.float32)


def volume_A3(element: int) -> float:
    """The van der Waals volume that one more bonded atom of this element adds."""
    return float(_VOLUME_A3[element]) - _BOND_VOLUME_A3


class GraphStack(NamedTuple):
    """Molecular graphs of one size, stacked. Each array is (molecule, atom) or (molecule, atom, atom)."""

    element: Array
    hydrogens: Array
    charge: Array
    in_ring: Array
    orders: Array
    distances: Array

    @classmethod
    def of(cls, graphs: list[Graph]) -> "GraphStack":
        element, hydrogens, charge, in_ring = np.array([graph.atoms for graph in graphs]).transpose(2, 0, 1)
        orders = np.array([graph.orders for graph in graphs], dtype=np.float32)
        distances = np.array([graph.distances for graph in graphs], dtype=np.float32)
        return cls(element, hydrogens, charge, in_ring > 0, orders, distances)

    @property
    def volumes_A3(self) -> Array:
        """Each heavy atom's van der Waals volume, with its hydrogens."""
        own = _VOLUME_A3[self.element] - _BOND_VOLUME_A3 * (self.orders > 0).sum(axis=2, dtype=np.float32) / 2
        return own + volume_A3(1) * self.hydrogens


def atom_types(stack: GraphStack) -> dict[str, Array]:
    """Whether each atom is of each type. The types overlap."""
    bonded, double = stack.orders > 0, stack.orders == 2

    def neighbours(of_type: Array, bonds: Array = bonded) -> Array:
        return (bonds & of_type[:, None, :]).sum(axis=2)

    def bonded_to(of_type: Array, bonds: Array = bonded) -> Array:
        return neighbours(of_type, bonds) > 0

    carbon, nitrogen, oxygen, fluorine = (stack.element == number for number in (6, 7, 8, 9))
    phosphorus, sulfur = stack.element == 15, stack.element == 16
    ring, has_hydrogen, degree = stack.in_ring, stack.hydrogens > 0, bonded.sum(axis=2)
    aromatic = (stack.orders == 1.5).any(axis=2)
    saturated = stack.orders.max(axis=2) <= 1
    carbonyl = carbon & bonded_to(oxygen | sulfur, double) & ~aromatic
    oxo_centre = (phosphorus | sulfur) & bonded_to(oxygen, double)
    imine_carbon = carbon & bonded_to(nitrogen, double)
    hydroxyl = oxygen & (degree == 1) & saturated
    bridge = oxygen & (degree == 2) & ~aromatic
    amine = nitrogen & saturated & ~bonded_to(~saturated | oxygen | nitrogen) & (degree < 4)
    alkyl = carbon & saturated
    alkene = carbon & bonded_to(carbon, double)
    return {
        "atom": np.ones_like(ring),
        "carbon": carbon,
        "nitrogen": nitrogen,
        "oxygen": oxygen,
        "fluorine": fluorine,
        "phosphorus": phosphorus,
        "sulfur": sulfur,
        "chlorine": stack.element == 17,
        "bromine": stack.element == 35,
        "iodine": stack.element == 53,
        "rare": ~np.isin(stack.element, list(_VOLUMES_A3)),
        "polar": nitrogen | oxygen,
        "donor": (nitrogen | oxygen) & has_hydrogen & ~aromatic,
        "aromatic": aromatic,
        "end": degree == 1,
        "branch": degree > 2,
        "methyl": alkyl & (degree == 1),
        "methylene": alkyl & (degree == 2) & ~ring,
        "chain": carbon & (degree == 2) & ~ring & (neighbours(carbon & (degree == 2) & ~ring) == 2),
        "methine": alkyl & (degree == 3) & ~ring,
        "quaternary": alkyl & (degree == 4) & ~ring,
        "ring methylene": alkyl & (degree == 2) & ring,
        "ring methine": alkyl & (degree == 3) & ring,
        "ring quaternary": alkyl & (degree == 4) & ring,
        "saturated ring": saturated & ring,
        "saturated fusion": saturated & (neighbours(ring) > 2) & ring,
        "alkene": alkene & ~ring,
        "ring alkene": alkene & ring,
        "triple": (stack.orders == 3).any(axis=2),
        "aromatic CH": aromatic & carbon & has_hydrogen,
        "aromatic fusion": (stack.orders == 1.5).sum(axis=2) == 3,
        "biaryl": aromatic & bonded_to(aromatic, stack.orders == 1),
        "ortho": aromatic & (degree == 3) & bonded_to(aromatic & (degree == 3), stack.orders == 1.5),
        "benzylic": alkyl & (degree > 1) & bonded_to(aromatic),
        "aromatic N": aromatic & nitrogen & (degree == 2),  # with its hydrogen or not, so that tautomers agree
        "aromatic NH": aromatic & nitrogen & has_hydrogen,
        "aromatic NR": aromatic & nitrogen & (degree == 3),
        "aromatic O or S": aromatic & (oxygen | sulfur),
        "amine": amine,
        "primary amine": amine & (degree == 1),
        "tertiary amine": amine & (degree == 3),
        "ammonium": nitrogen & (stack.charge > 0) & ~bonded_to(oxygen),
        "aniline": nitrogen & saturated & bonded_to(aromatic),
        "amide NH": nitrogen & bonded_to(carbonyl) & has_hydrogen,
        "amide NR": nitrogen & bonded_to(carbonyl) & ~has_hydrogen,
        "sulfonamide": nitrogen & bonded_to(oxo_centre),
        "imine": nitrogen & bonded_to(imine_carbon),
        "nitro": nitrogen & (neighbours(oxygen) > 1),
        "oxo": oxygen & ~saturated & (degree == 1),
        "ketone": carbonyl & (neighbours(carbon) == degree - 1),
        "acid": hydroxyl & bonded_to(carbonyl | oxo_centre),
        "carboxyl": hydroxyl & bonded_to(carbonyl),
        "alcohol": hydroxyl & bonded_to(alkyl),
        "phenol": hydroxyl & bonded_to(aromatic),
        "ester": bridge & bonded_to(carbonyl),
        "phosphoester": bridge & bonded_to(oxo_centre),
        "ether": bridge & ~bonded_to(carbonyl | oxo_centre) & ~ring,
        "ring ether": bridge & ring,
        "acetal": alkyl & (neighbours(oxygen | nitrogen) > 1),
        "sulfonyl": sulfur & oxo_centre,
        "fluorocarbon": carbon & (neighbours(fluorine) > 1),
        "halogen": np.isin(stack.element, (9, 17, 35, 53)),
    }
