"""Copies of a file's chains: its biological assemblies, and its non-crystallographic symmetry."""

import difflib
import string
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from iondrift.core.units import Array

_SAME_PLACE_A = 0.7
_SAME_SEQUENCE = 0.85


class Part(NamedTuple):
    chain: str
    subchain: str


class Copy(NamedTuple):
    parts: frozenset[Part]
    rotation: Array
    shift_A: Array

    @classmethod
    def of(cls, parts: Iterable[Part], transform: Any | None = None) -> "Copy":
        if transform is None:
            return cls(frozenset(parts), np.eye(3), np.zeros(3))
        return cls(frozenset(parts), np.array(transform.mat.tolist()), np.array(transform.vec.tolist()))

    @property
    def is_in_place(self) -> bool:
        return bool(np.allclose(self.rotation, np.eye(3), atol=1e-3) and np.abs(self.shift_A).max() < 0.05)


def listed_copies(structure: Any, parts: list[Part]) -> list[Copy]:
    """The coordinates, and the copies that MTRIX records ask for."""
    asked = [Copy.of(parts, operator.tr) for operator in structure.ncs if not operator.given]
    return [Copy.of(parts), *(copy for copy in asked if not copy.is_in_place)]


def assembly_copies(structure: Any, assembly: Any, parts: list[Part]) -> list[Copy]:
    """Its operators include those of any MTRIX records, unless they all leave the chains in place."""
    copies = []
    for generator in assembly.generators:
        wanted = [part for part in parts if part.chain in generator.chains or part.subchain in generator.subchains]
        copies += [Copy.of(wanted, operator.transform) for operator in generator.operators if wanted]
    if copies and all(copy.is_in_place for copy in copies):
        return listed_copies(structure, list(frozenset.union(*(copy.parts for copy in copies))))
    return copies


def chain_counts(copies: list[Copy], polymers: set[Part]) -> Counter[str]:
    """How often each polymer chain is there."""
    return Counter(chain for copy in copies for chain in sorted({part.chain for part in copy.parts & polymers}))


def are_the_same(first: list[Copy], second: list[Copy], polymers: set[Part]) -> bool:
    """Whether the same chains stand in the same places. Equal sizes are not enough."""

    def placed(copies: list[Copy]) -> set[tuple[object, ...]]:
        return {
            (part.chain, *copy.rotation.round(2).ravel(), *copy.shift_A.round())
            for copy in copies
            for part in copy.parts & polymers
        }

    return placed(first) == placed(second)


def repeated_atoms(positions_A: Array, copy_of: Array) -> Array:
    """Those that stand where an earlier copy has one, as on an axis of symmetry."""
    from scipy.spatial import KDTree

    pairs = KDTree(positions_A, balanced_tree=False).query_pairs(_SAME_PLACE_A, output_type="ndarray")
    return np.unique(pairs[copy_of[pairs[:, 0]] != copy_of[pairs[:, 1]], 1])


def stoichiometry(counts: Counter[str], sequences: dict[str, tuple[str, ...]]) -> str:
    """Such as A2B2, with a letter for each kind of chain, as the Protein Data Bank writes it."""
    kinds: Counter[tuple[str, ...]] = Counter()
    for chain, count in counts.items():
        own = sequences[chain]
        alike = (kind for kind in kinds if kind == own or _likeness(kind, own) > _SAME_SEQUENCE)
        kinds[next(alike, own)] += count
    letters = string.ascii_uppercase
    names = [*letters, *(first + second.lower() for first in letters for second in letters)]
    return "".join(f"{name}{count}" for name, (_, count) in zip(names, kinds.most_common(), strict=False))


def _likeness(first: tuple[str, ...], second: tuple[str, ...]) -> float:
    matcher = difflib.SequenceMatcher(None, first, second, autojunk=False)
    return matcher.ratio() if matcher.quick_ratio() > _SAME_SEQUENCE else 0.0
