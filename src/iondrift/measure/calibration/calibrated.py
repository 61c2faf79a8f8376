"""The result of applying a calibration to unknowns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, NotRequired, TypedDict

import numpy as np

from iondrift.core.errors import unique
from iondrift.core.notebook import as_html
from iondrift.core.records import OWN_COLUMNS, JsonObject, plain, with_own_columns
from iondrift.core.units import Array
from iondrift.measure.calibration.scales import FittedSetup

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = ("name", "reading", "ccs_A2", "ccs_low_95_A2", "ccs_high_95_A2", "inverse_k0_Vs_per_cm2", "deviation_percent")


class Columns(TypedDict):
    """The result columns, each under its JSON key and with a value for every ion."""

    name: list[str]
    reading: Array
    mass_Da: Array
    mz: Array
    charge: Array
    ccs_A2: Array
    ccs_error_A2: Array
    ccs_low_95_A2: Array
    ccs_high_95_A2: Array
    k0_cm2_per_Vs: Array
    k0_error_cm2_per_Vs: Array
    inverse_k0_Vs_per_cm2: Array
    inverse_k0_error_Vs_per_cm2: Array
    # For a calibration at a field:
    effective_temperature_K: NotRequired[Array]
    k0_shift_percent: NotRequired[Array]
    uncorrected_k0_cm2_per_Vs: NotRequired[Array]
    uncorrected_ccs_A2: NotRequired[Array]
    # Where some ion has a reference value:
    deviation_percent: NotRequired[Array]
    warnings: NotRequired[list[list[str]]]  # always there, but added last
    own_columns: NotRequired[list[dict[str, str]]]  # where the table has columns of the user's own


class FailedRow(NamedTuple):
    name: str
    error: str


@dataclass(frozen=True, eq=False, repr=False)
class Calibrated:
    """Unknowns after calibration, as `Calibration.apply` gives them.

    Attributes
    ----------
    columns : dict
        A value for every ion, under its JSON key.
    calibration : Calibration
        The calibration that gave them.
    failures : tuple
        The `name` and `error` of each row that gave no result.
    """

    columns: Columns
    calibration: FittedSetup
    failures: tuple[FailedRow, ...] = ()

    @property
    def ccs_A2(self) -> Array:
        return self.columns["ccs_A2"]

    @property
    def k0_cm2_per_Vs(self) -> Array:
        return self.columns["k0_cm2_per_Vs"]

    @property
    def warnings(self) -> tuple[str, ...]:
        shared_lists = {id(warnings): warnings for warnings in self.columns["warnings"]}
        found = [warning for warnings in shared_lists.values() for warning in warnings]
        if self.failures:
            first = self.failures[0].error
            found.append(f"{len(self.failures):,} row(s) failed, and are listed in `failures`. The first is {first}")
        return unique(found)

    def to_dict(self) -> JsonObject:
        return {"results": self.rows(), "failures": [failure._asdict() for failure in self.failures]}

    def rows(self) -> list[JsonObject]:
        """A dict of JSON values for each ion."""
        lists = [values if isinstance(values, list) else plain(values) for values in self.columns.values()]
        return [dict(zip(self.columns, row, strict=True)) for row in zip(*lists, strict=True)]

    def to_dataframe(self) -> "pd.DataFrame":
        """A pandas DataFrame with a row for each ion, and the user's columns after the results."""
        import pandas as pd

        frame = pd.DataFrame({key: values for key, values in self.columns.items() if key != OWN_COLUMNS})
        own = pd.DataFrame(self.columns.get("own_columns"), index=frame.index)
        keys = with_own_columns(dict.fromkeys(frame), dict.fromkeys(own, ""))
        return pd.concat([frame, own], axis="columns").set_axis(list(keys), axis="columns")

    def _repr_html_(self) -> str:
        return as_html(repr(self.calibration), self.rows(), _SHOWN, self.warnings)

    def __repr__(self) -> str:
        return f"Calibrated({len(self.ccs_A2)} ions, CCS {np.array2string(self.ccs_A2, precision=2, threshold=6)} Å²)"
