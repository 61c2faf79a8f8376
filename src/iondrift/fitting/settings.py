"""What a force-field fit starts from, and what it may move."""

from dataclasses import dataclass
from pathlib import Path

from iondrift.core.errors import unknown
from iondrift.model.forcefield import ForceField

_FORMS = ("12-6", "exp-6")


@dataclass(frozen=True, kw_only=True)
class FitSettings:
    """None leaves the choice to the table, or to the starting force field."""

    start: ForceField
    gas: str | Path | None = None
    elements: tuple[str, ...] = ()  # none means all
    form: str | None = None
    terms: tuple[str, ...] = ()  # the keys that move. None means the depth, the size and any steepness
    temperature_K: float | None = None
    structures: Path | None = None  # the folder of the table's files
    prepared: Path | None = None  # the folder that keeps the ions made from its SMILES
    name: str = "fitted"

    def __post_init__(self) -> None:
        if self.form not in (None, *_FORMS):
            raise unknown("form", str(self.form), _FORMS)
