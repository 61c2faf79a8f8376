"""The van der Waals and Coulomb constants of each pair of atoms."""

from typing import Any, NamedTuple, Self, TypedDict

import numpy as np
from rdkit import Chem

from iondrift.core.units import COULOMB_EV_A, KCAL_PER_MOL_EV, Array

_ONE_FOUR_CHARGE_SCALE = 0.75
_COHESIVE_BONDS = 5  # atoms this many bonds apart touch only when the molecule folds
_UNITED_BONDS = 4  # groups whose carbons are this far apart feel each other whole
# CH, CH2 and CH3 as single atoms: R* in Å, and the depth in kcal/mol (Jorgensen, Madura & Swenson, J. Am. Chem. Soc.
# 1984, 106, 6638). They give a liquid's cohesion, which takes about 1.5 times MMFF94's wells.
_UNITED = {1: (4.32, 0.080), 2: (4.38, 0.118), 3: (4.38, 0.175)}
_LIQUID_COHESION = 1.5


class ContactArrays(TypedDict):
    """As `Terms` has them."""

    pair_ends: Array
    partners: Array
    pairs: Array


def _is_polar(atom: Any) -> bool:
    if atom.GetAtomicNum() == 1:
        return any(other.GetAtomicNum() != 6 for other in atom.GetNeighbors())
    return atom.GetAtomicNum() in (7, 8) or not atom.GetDegree()


def _is_aromatic(atom: Any) -> bool:
    """With added cohesion, rings would stack in ions that are measured as open."""
    bearer = atom.GetNeighbors()[0] if atom.GetAtomicNum() == 1 and atom.GetDegree() else atom
    return bool(bearer.GetIsAromatic())


def _plain_hydrogens(atom: Any) -> list[int]:
    """Those of a saturated carbon. MMFF94 gives them no charge."""
    if atom.GetAtomicNum() != 6 or atom.GetDegree() != 4:
        return []
    return [other.GetIdx() for other in atom.GetNeighbors() if other.GetAtomicNum() == 1][: max(_UNITED)]


class Contacts(NamedTuple):
    """Each array is (atom, atom)."""

    steps: Array  # the bonds between them
    size_A: Array
    depth_eV: Array
    coulomb_eV_A: Array
    cohesion: Array  # what multiplies the well, where the atoms are far apart in the chain

    @classmethod
    def of(cls, molecule: Any, typed: Any, charges: Array, cohesion: float) -> Self:
        types = [typed.GetMMFFAtomType(index) for index in range(len(charges))]
        _, examples, kinds = np.unique(types, return_index=True, return_inverse=True)
        by_kind = np.array([[typed.GetMMFFVdWParams(int(i), int(j))[2:] for j in examples] for i in examples])
        size_A, depth = by_kind[kinds][:, kinds].transpose(2, 0, 1)
        steps = Chem.GetDistanceMatrix(molecule)
        polar = np.array([_is_polar(atom) for atom in molecule.GetAtoms()])
        cohesive = (steps >= _COHESIVE_BONDS) & ~np.outer(polar, polar)  # hydrogen bonds keep their own balance
        own = np.array([1.0 if _is_aromatic(atom) else cohesion for atom in molecule.GetAtoms()])
        factors = np.sqrt(np.outer(own, own))
        depth_eV = KCAL_PER_MOL_EV * depth * np.where(cohesive, factors, 1)
        coulomb = COULOMB_EV_A * np.outer(charges, charges) * np.where(steps == 3, _ONE_FOUR_CHARGE_SCALE, 1)
        return cls(steps, size_A, depth_eV, coulomb, factors)

    def united(self, molecule: Any) -> Self:
        """With each CH, CH2 and CH3 as one atom to all that is far along the chain. That saves most of the pairs."""
        own_size_A, own_depth_eV = self.size_A.diagonal().copy(), self.depth_eV.diagonal().copy()
        group = np.arange(len(self.steps))  # the atom that stands for each
        for atom in molecule.GetAtoms():
            if hydrogens := _plain_hydrogens(atom):
                carbon = atom.GetIdx()
                group[hydrogens] = carbon
                own_size_A[carbon], depth = _UNITED[len(hydrogens)]
                own_depth_eV[carbon] = KCAL_PER_MOL_EV * depth / _LIQUID_COHESION
        is_hidden = group != np.arange(len(group))
        is_united = np.isin(np.arange(len(group)), group[is_hidden])
        far = self.steps[group][:, group] >= _UNITED_BONDS
        changed = far & (is_united | is_united[:, None])
        cohesion = np.where(self.steps >= _COHESIVE_BONDS, self.cohesion, 1)
        return self._replace(
            steps=np.where(far & (is_hidden | is_hidden[:, None]), 0, self.steps),
            size_A=np.where(changed, (own_size_A + own_size_A[:, None]) / 2, self.size_A),
            depth_eV=np.where(changed, cohesion * np.sqrt(np.outer(own_depth_eV, own_depth_eV)), self.depth_eV),
        )

    def listed(self) -> ContactArrays:
        """The pairs that are three bonds apart or more."""
        counted = np.triu(self.steps > 2)
        constants = [1 / self.size_A[counted], self.depth_eV[counted], self.coulomb_eV_A[counted]]
        return ContactArrays(
            pair_ends=np.cumsum(counted.sum(axis=1)),
            partners=np.nonzero(counted)[1].astype(np.uint32),
            pairs=np.column_stack(constants).astype(np.float32),
        )
