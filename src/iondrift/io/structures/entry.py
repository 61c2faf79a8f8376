"""Metadata of a PDB or mmCIF entry: its experimental method, its origin and its missing residues."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import gemmi

PREDICTORS = re.compile(
    r"(?:alpha|colab|esm|open|rosetta|omega|helix|uni-?)fold|boltz|chai-1|protenix|plddt|_ma_qa_metric", re.IGNORECASE
)

_WATER_DA, _AVERAGE_RESIDUE_DA = 18.015, 110.0


class PdbHeader(NamedTuple):
    """The experimental method and other metadata from an entry's header."""

    method: str = ""  # of the experiment, if the file names one
    names_a_predictor: bool = False
    missing: dict[str, list[str]] | None = None  # the residues that it lists as unobserved, by chain
    sub_assemblies: frozenset[str] = frozenset()  # the assemblies that are only a part of the particle
    broken_assemblies: Mapping[str, str] = MappingProxyType({})  # why each cannot be built
    is_gas_phase: bool = False

    @property
    def is_measured(self) -> bool:
        return bool(self.method) and not re.search("THEORETICAL|PREDICT|COMPUT", self.method.upper())


def residues_mass_Da(names: Iterable[str]) -> float:
    def mass_Da(name: str) -> float:
        known = gemmi.find_tabulated_residue(name)
        return known.weight - _WATER_DA if known is not None and known.weight > _WATER_DA else _AVERAGE_RESIDUE_DA

    return sum(count * mass_Da(name) for name, count in Counter(names).items())


def full_sequence(structure: Any, chain: Any) -> tuple[str, ...]:
    """A chain's complete sequence, with its unobserved residues. Empty if the file does not give it."""
    subchains = {residue.subchain for residue in chain}
    for entity in structure.entities:
        if entity.full_sequence and (
            subchains & set(entity.subchains) or (not entity.subchains and entity.name == chain.name)
        ):
            return tuple(name.partition(",")[0] for name in entity.full_sequence)
    return ()


def missing_warning(missing: list[str], present_Da: float) -> list[str]:
    if not missing:
        return []
    fraction = residues_mass_Da(missing) / (residues_mass_Da(missing) + present_Da)
    return [f"{len(missing):,} residue(s) have no coordinates. They are {fraction:.1%} of the mass, and are left out."]
