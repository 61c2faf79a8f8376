"""Copies of a file's chains: its biological assemblies, and its non-crystallographic symmetry."""

import difflib
import string
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from iondrift.core.units import Array

_SAME_POSITION_A = 0.7
_SAME_SEQUENCE = 0.85


class Part(NamedTuple):
    """A subchain: a chain's polymer, or one of its ligands or sets of water."""

    chain: str
    subchain: str


class SymmetryCopy(NamedTuple):
    """A set of subchains, and the rotation and translation that place one copy of them."""

    parts: frozenset[Part]
    rotation: Array
    translation_A: Array

    @classmethod
    def of(cls, parts: Iterable[Part], transform: Any | None = None) -> "SymmetryCopy":
        if transform is None:
            return cls(frozenset(parts), np.eye(3), np.zeros(3))
        return cls(frozenset(parts), np.array(transform.mat.tolist()), np.array(transform.vec.tolist()))

    @property
    def is_identity(self) -> bool:
        """Whether the operator is the identity."""
        return bool(np.allclose(self.rotation, np.eye(3), atol=1e-3) and np.abs(self.translation_A).max() < 0.05)


def listed_copies(structure: Any, parts: list[Part]) -> list[SymmetryCopy]:
    """The deposited coordinates, and the copies of them that MTRIX records ask for."""
    asked = [SymmetryCopy.of(parts, operator.tr) for operator in structure.ncs if not operator.given]
    return [SymmetryCopy.of(parts), *(copy for copy in asked if not copy.is_identity)]


def assembly_copies(structure: Any, assembly: Any, parts: list[Part], *, is_whole: bool) -> list[SymmetryCopy]:
    """The copies that make up an assembly. A whole particle whose operators move nothing needs the MTRIX ones."""
    copies = []
    for generator in assembly.generators:
        wanted = [part for part in parts if part.chain in generator.chains or part.subchain in generator.subchains]
        copies += [SymmetryCopy.of(wanted, operator.transform) for operator in generator.operators if wanted]
    if is_whole and copies and all(copy.is_identity for copy in copies):
        return listed_copies(structure, list(frozenset.union(*(copy.parts for copy in copies))))
    return copies


def chain_counts(copies: list[SymmetryCopy], polymers: set[Part]) -> Counter[str]:
    """The number of copies of each polymer chain."""
    return Counter(chain for copy in copies for chain in sorted({part.chain for part in copy.parts & polymers}))


def are_the_same(first: list[SymmetryCopy], second: list[SymmetryCopy], polymers: set[Part]) -> bool:
    """Whether two sets of copies put the same chains in the same positions. Equal sizes are not enough."""

    def placed(copies: list[SymmetryCopy]) -> set[tuple[object, ...]]:
        return {
            (part.chain, *copy.rotation.round(2).ravel(), *copy.translation_A.round())
            for copy in copies
            for part in copy.parts & polymers
        }

    return placed(first) == placed(second)


def repeated_atoms(positions_A: Array, copy_of: Array) -> Array:
    """The indices of atoms that coincide with an atom of an earlier copy, as on a symmetry axis."""
    from scipy.spatial import KDTree

    pairs = KDTree(positions_A, balanced_tree=False).query_pairs(_SAME_POSITION_A, output_type="ndarray")
    return np.unique(pairs[copy_of[pairs[:, 0]] != copy_of[pairs[:, 1]], 1])


def stoichiometry(counts: Counter[str], sequences: dict[str, tuple[str, ...]]) -> str:
    """The stoichiometry as the Protein Data Bank writes it, such as A2B2, with a letter for each kind of chain."""
    kinds: Counter[tuple[str, ...]] = Counter()
    for chain, count in counts.items():
        sequence = sequences[chain]
        similar = (kind for kind in kinds if kind == sequence or _sequence_similarity(kind, sequence) > _SAME_SEQUENCE)
        kinds[next(similar, sequence)] += count
    letters = string.ascii_uppercase
    names = [*letters, *(first + second.lower() for first in letters for second in letters)]
    return "".join(f"{name}{count}" for name, (_, count) in zip(names, kinds.most_common(), strict=False))


def _sequence_similarity(first: tuple[str, ...], second: tuple[str, ...]) -> float:
    """The similarity of two sequences, from 0 to 1. It is 0 if a quick upper bound is below the threshold."""
    matcher = difflib.SequenceMatcher(None, first, second, autojunk=False)
    return matcher.ratio() if matcher.quick_ratio() > _SAME_SEQUENCE else 0.0
