"""A geometry as quantum-chemistry programs list it: real atoms, ghost atoms and dummy atoms."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from iondrift.io.frame import Frame
from iondrift.io.text import Text
from iondrift.model.elements import SYMBOLS, isotope_mass_Da

Kind = Literal["atom", "ghost", "dummy"]  # a ghost has basis functions and no nucleus; a dummy has neither
_SAME_GEOMETRY_A = 2e-3


@dataclass
class Centres:
    """The centres of one geometry: the kind of each, and a frame of the real atoms."""

    frame: Frame = field(default_factory=Frame)  # of the real atoms
    kinds: list[Kind] = field(default_factory=list)

    def add(self, text: Text, line: int, kind: Kind, label: str, position_A: list[float]) -> None:
        if kind == "atom":
            self.frame.add_atom(text, line, label, position_A)
        self.kinds.append(kind)

    def set_isotope(self, text: Text, line: int, atom: int, mass_number: int) -> None:
        element = self.frame.elements[atom]
        mass_Da = isotope_mass_Da(element, mass_number)
        if mass_Da is None:
            raise text.error(line, f"{SYMBOLS[element]} has no isotope of mass {mass_number}. Correct it.")
        self.frame.isotope_masses_Da[atom] = mass_Da

    def checked(self, text: Text, line: int) -> "Centres":
        """Return self, after refusing a geometry without atoms and warning of any ghost atoms."""
        if not self.frame.elements:
            raise text.error(line, "this geometry has no atoms. The file may be cut short.")
        if ghosts := self.kinds.count("ghost"):
            self.frame.warnings.append(f"Ghost atoms are no part of the ion, so {ghosts} of the centres were left out.")
        return self

    def atom_rows(self, rows: int) -> list[int] | None:
        """The real atoms' row indices in a table of this length, which may omit the dummies, or the ghosts too."""
        for omitted in ((), ("dummy",), ("dummy", "ghost")):
            listed = [kind for kind in self.kinds if kind not in omitted]
            if len(listed) == rows:
                return [row for row, kind in enumerate(listed) if kind == "atom"]
        return None

    def same_as(self, other: "Centres") -> bool:
        """Whether both are the same geometry, apart from rotation and translation."""
        if self.frame.elements != other.frame.elements:
            return False
        return bool(np.abs(self._landmark_distances() - other._landmark_distances()).max() < _SAME_GEOMETRY_A)

    def _landmark_distances(self) -> np.ndarray:
        """A rotation-invariant fingerprint: the distances from every atom to up to 16 landmark atoms."""
        positions = np.array(self.frame.positions_A)
        landmarks = positions[:: 1 + len(positions) // 16]
        return np.linalg.norm(positions[:, None] - landmarks, axis=2)
