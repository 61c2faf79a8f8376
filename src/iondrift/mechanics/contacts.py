"""The non-bonded parameters, van der Waals and Coulomb, of each pair of atoms."""

from typing import Any, NamedTuple, Self, TypedDict

import numpy as np
from rdkit import Chem

from iondrift.core.units import COULOMB_EV_A, KCAL_PER_MOL_EV, Array

_ONE_FOUR_CHARGE_SCALE = 0.75
_COHESIVE_BONDS = 5  # atoms this many bonds apart touch only when the molecule folds
_UNITED_BONDS = 4  # groups whose carbons are this many bonds apart interact as united atoms
# CH, CH2 and CH3 as united atoms: R* in Å, and the depth in kcal/mol (Jorgensen, Madura & Swenson, J. Am. Chem. Soc.
# 1984, 106, 6638). They give a liquid's cohesion, which takes about 1.5 times MMFF94's well depths.
_UNITED = {1: (4.32, 0.080), 2: (4.38, 0.118), 3: (4.38, 0.175)}
_LIQUID_COHESION = 1.5


class PairList(TypedDict):
    """The non-bonded pair list, as the fields of `Terms` that hold it."""

    pair_ends: Array
    partners: Array
    pairs: Array


def _is_polar(atom: Any) -> bool:
    if atom.GetAtomicNum() == 1:
        return any(other.GetAtomicNum() != 6 for other in atom.GetNeighbors())
    return atom.GetAtomicNum() in (7, 8) or not atom.GetDegree()


def _is_aromatic(atom: Any) -> bool:
    """Whether an atom is aromatic, or is a hydrogen on one that is.

    These get no added cohesion, which would stack the rings of ions that are measured as extended.
    """
    parent = atom.GetNeighbors()[0] if atom.GetAtomicNum() == 1 and atom.GetDegree() else atom
    return bool(parent.GetIsAromatic())


def _aliphatic_hydrogens(atom: Any) -> list[int]:
    """The indices of a saturated carbon's hydrogens. MMFF94 gives them no charge."""
    if atom.GetAtomicNum() != 6 or atom.GetDegree() != 4:
        return []
    return [other.GetIdx() for other in atom.GetNeighbors() if other.GetAtomicNum() == 1][: max(_UNITED)]


class NonBondedPairs(NamedTuple):
    """The non-bonded parameters of every pair of atoms. Each array is (atom, atom)."""

    bonds_apart: Array  # the topological distance, in bonds
    r_star_A: Array  # R*
    depth_eV: Array
    coulomb_eV_A: Array
    cohesion: Array  # the factor on the well depth, where the atoms are far apart in the chain

    @classmethod
    def of(cls, molecule: Any, typed: Any, charges: Array, cohesion: float) -> Self:
        types = [typed.GetMMFFAtomType(index) for index in range(len(charges))]
        _, examples, type_indices = np.unique(types, return_index=True, return_inverse=True)
        by_type = np.array([[typed.GetMMFFVdWParams(int(i), int(j))[2:] for j in examples] for i in examples])
        r_star_A, depth = by_type[type_indices][:, type_indices].transpose(2, 0, 1)
        bonds_apart = Chem.GetDistanceMatrix(molecule)
        polar = np.array([_is_polar(atom) for atom in molecule.GetAtoms()])
        cohesive = (bonds_apart >= _COHESIVE_BONDS) & ~np.outer(polar, polar)  # hydrogen bonds keep their own balance
        own = np.array([1.0 if _is_aromatic(atom) else cohesion for atom in molecule.GetAtoms()])
        factors = np.sqrt(np.outer(own, own))
        depth_eV = KCAL_PER_MOL_EV * depth * np.where(cohesive, factors, 1)
        coulomb = COULOMB_EV_A * np.outer(charges, charges) * np.where(bonds_apart == 3, _ONE_FOUR_CHARGE_SCALE, 1)
        return cls(bonds_apart, r_star_A, depth_eV, coulomb, factors)

    def united(self, molecule: Any) -> Self:
        """The parameters with each CH, CH2 and CH3 as a united atom to atoms far along the chain.

        That removes most of the pairs.
        """
        own_r_star_A, own_depth_eV = self.r_star_A.diagonal().copy(), self.depth_eV.diagonal().copy()
        group = np.arange(len(self.bonds_apart))  # the atom that represents each
        for atom in molecule.GetAtoms():
            if hydrogens := _aliphatic_hydrogens(atom):
                carbon = atom.GetIdx()
                group[hydrogens] = carbon
                own_r_star_A[carbon], depth = _UNITED[len(hydrogens)]
                own_depth_eV[carbon] = KCAL_PER_MOL_EV * depth / _LIQUID_COHESION
        is_merged = group != np.arange(len(group))
        is_united = np.isin(np.arange(len(group)), group[is_merged])
        far = self.bonds_apart[group][:, group] >= _UNITED_BONDS
        changed = far & (is_united | is_united[:, None])
        cohesion = np.where(self.bonds_apart >= _COHESIVE_BONDS, self.cohesion, 1)
        return self._replace(
            bonds_apart=np.where(far & (is_merged | is_merged[:, None]), 0, self.bonds_apart),
            r_star_A=np.where(changed, (own_r_star_A + own_r_star_A[:, None]) / 2, self.r_star_A),
            depth_eV=np.where(changed, cohesion * np.sqrt(np.outer(own_depth_eV, own_depth_eV)), self.depth_eV),
        )

    def pair_list(self) -> PairList:
        """The pair list of the atoms that are three bonds apart or more."""
        counted = np.triu(self.bonds_apart > 2)
        constants = [1 / self.r_star_A[counted], self.depth_eV[counted], self.coulomb_eV_A[counted]]
        return PairList(
            pair_ends=np.cumsum(counted.sum(axis=1)),
            partners=np.nonzero(counted)[1].astype(np.uint32),
            pairs=np.column_stack(constants).astype(np.float32),
        )
