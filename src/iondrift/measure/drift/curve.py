"""The result of reducing one ion's measurements."""

from dataclasses import dataclass, field

from iondrift.core.records import column
from iondrift.core.units import Array
from iondrift.measure.drift.spectra.peaks import Spectrum
from iondrift.transport.curves.curve import MobilityCurve


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DriftCurve(MobilityCurve):
    """One ion's measurements, with a point for each field. `ccs_A2` is Mason-Schamp's, from K0(0)."""

    _SHOWN = (
        "field_Td",
        "replicates",
        "k0_cm2_per_Vs",
        "alpha",
        "effective_temperature_K",
        "ccs_one_temperature_A2",
        "ccs_two_temperature_A2",
        "ccs_siems_A2",
        "ccs_naylor_A2",
    )

    mz: float | None = None
    r_squared: float | None = None
    dead_time_ms: float = 0.0
    dead_time_error_ms: float | None = None
    spectra: tuple[Spectrum, ...] = ()  # from which the times came
    own_columns: dict[str, str] = field(default_factory=dict)  # the user's, by heading

    replicates: Array = column()
    low_field: Array = column()  # whether the drift is below a tenth of the thermal speed
    drift_time_ms: Array = column()
    ccs_one_temperature_A2: Array = column()
    ccs_one_temperature_error_A2: Array = column()
    ccs_two_temperature_A2: Array = column()
    ccs_two_temperature_error_A2: Array = column()
    ccs_siems_A2: Array = column()
    ccs_siems_error_A2: Array = column()
    ccs_naylor_A2: Array = column()
    ccs_naylor_error_A2: Array = column()
