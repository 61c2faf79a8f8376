"""The result of a force-field fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, TypedDict

import tomli_w

from iondrift.core.columns import Row
from iondrift.core.records import Record, internal
from iondrift.io.atomic import check_writable, writing
from iondrift.model.forcefield import ForceField


class FittedParameter(TypedDict):
    element: str  # or "mmff94", for that form's two scales
    term: str  # such as "sigma_A", with its unit
    start: float
    value: float
    error: float
    determined: bool  # by the data, rather than by its prior


class CcsPoint(TypedDict):
    name: str
    temperature_K: float
    measured_ccs_A2: float
    ccs_A2: float
    deviation_percent: float
    left_out_percent: float | None  # the deviation with the parameters that the other molecules give


class MobilityPoint(TypedDict):
    name: str
    temperature_K: float
    field_Td: float
    measured_k0_cm2_per_Vs: float
    k0_cm2_per_Vs: float
    deviation_percent: float
    left_out_percent: float | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ForceFieldFit(Record):
    """The errors are mean absolute errors, in percent. A left-out error needs two molecules or more."""

    _SHOWN: ClassVar[tuple[str, ...]] = ("element", "term", "start", "value", "determined")

    name: str
    gas: str
    ions: int
    molecules: int
    start_error_percent: float
    fitted_error_percent: float
    left_out_error_percent: float | None
    left_out_bias_percent: float | None
    parameters: tuple[FittedParameter, ...]
    points: tuple[CcsPoint | MobilityPoint, ...]  # one for each measurement
    warnings: tuple[str, ...]
    failures: tuple[tuple[str, str], ...] = internal(())  # rows that gave no ion, and why
    forcefield: ForceField = internal()

    def save(self, path: str | Path) -> None:
        """Write the force field, with where it came from, as TOML."""
        path = Path(path)
        check_writable(path, [".toml"])
        with writing(path) as temporary:
            temporary.write_text(tomli_w.dumps(self.forcefield.document), encoding="utf-8")

    def to_dataframe(self) -> Any:
        """The `points`, as a pandas DataFrame."""
        import pandas as pd

        return pd.DataFrame(self.points)

    def _rows(self) -> Sequence[Row]:
        """The table of parameters that a notebook shows."""
        return [{**one, "determined": "yes" if one["determined"] else "no"} for one in self.parameters]
