"""Which residues start a chain. Many PQR and MD files name no chains, so the atom names are evidence too."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

from iondrift.io.structures.selection import residue_kind
from iondrift.model.sites import LAST_OXYGENS

_AMINE_HYDROGENS = frozenset(("H2", "H3", "HT2"))
_ALPHA_HYDROGENS = frozenset(("HA", "HA2"))
_END_CAPS = ("NME", "NMA", "NH2", "NHE")


class Residue(NamedTuple):
    """A residue's name and atom names, and whatever the file uses to tell its chain from the others."""

    name: str
    atoms: Sequence[str]
    chain: Hashable


def _has_free_amine(residue: Residue) -> bool:
    # Some programs number all of a residue's hydrogens H1, H2 and so on. An HA shows that the names are standard.
    return not (_AMINE_HYDROGENS.isdisjoint(residue.atoms) or _ALPHA_HYDROGENS.isdisjoint(residue.atoms))


def _ends_chain(residue: Residue) -> bool:
    return residue.name in _END_CAPS or not LAST_OXYGENS.isdisjoint(residue.atoms)


def chain_starts(residues: Iterable[Residue]) -> Iterator[bool]:
    """Whether each residue is the first of a polymer chain, and so may have an N-terminus."""
    previous: Residue | None = None
    for residue in residues:
        kind = residue_kind(residue.name, residue.atoms)
        follows_an_end = previous is None or previous.chain != residue.chain or _ends_chain(previous)
        yield kind in ("polymer", "modified") and (follows_an_end or _has_free_amine(residue))
        is_lone_ion = kind == "ligand" and len(residue.atoms) == 1 and residue.name not in _END_CAPS
        if kind != "water" and not is_lone_ion:  # any other ligand may be a cap on the next residue
            previous = residue
