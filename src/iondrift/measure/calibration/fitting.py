"""Make a calibration from a table of calibrants."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from iondrift.core.checks import kelvin_doubt, number
from iondrift.core.errors import InputError, unique
from iondrift.core.records import plain
from iondrift.core.units import Array
from iondrift.io.tables import quantities as q
from iondrift.io.tables.table import Table, TableSource
from iondrift.measure.calibration import scales
from iondrift.measure.calibration.calibrants import Ions, ions_of, read_ion_table, with_built_in_values
from iondrift.measure.calibration.fitted import Calibration
from iondrift.measure.calibration.instruments import INSTRUMENTS, fit_law, predict
from iondrift.measure.calibration.scales import Setup
from iondrift.measure.calibration.stored import Residual
from iondrift.model.gas import DEFAULT_GAS, load_mixture

USUAL_EDC = 1.35
_POOR_RESIDUAL_PERCENT = 2.0


@dataclass(frozen=True, kw_only=True)
class CalibrationSettings:
    """None leaves a value to the table, or to its default."""

    instrument: str
    gas: str | None = None
    temperature_K: float | None = None
    field_Td: float | None = None
    edc: float | None = None
    charge: int | None = None
    set_name: str | None = None


def _temperature_K(table: Table, ions: Ions, settings: CalibrationSettings) -> float:
    if settings.temperature_K is not None:
        return settings.temperature_K
    stated = table.incidental(q.TEMPERATURE)[np.isin(table.lines + 1, ions.line)]
    if not np.isnan(stated).all():
        return number("temperature", np.nanmean(stated), 1, unit="K")
    if settings.field_Td or not np.isnan(ions.k0).all():
        table.notes.append(
            "No temperature is given, so 298 K is assumed in converting K0 to CCS. Set `temperature_K=`."
        )
    return 298.0


def _edc(settings: CalibrationSettings, notes: list[str]) -> float:
    if settings.instrument != "travelling-wave":
        return 0.0
    if settings.edc is not None:
        return settings.edc
    notes.append(f"No EDC delay coefficient is given, so {USUAL_EDC} is assumed. Set `edc=` to your instrument's.")
    return USUAL_EDC


def _check_calibrants(setup: Setup, ions: Ions, path: Path) -> None:
    def refuse(bad: Array, problem: str) -> None:
        if bad.any():
            raise InputError(f"{path}, line {ions.line[bad.argmax()]}: {problem}")

    refuse(np.isnan(scales.reference_size(setup, ions)), "a calibrant with a CCS needs its m/z. Add it.")
    if setup.instrument != "tims":
        refuse(scales.x_of(setup, ions) <= 0, "the arrival time, less any delay, must be above zero. Correct it.")
    if setup.field_Td:
        refuse(np.isnan(ions.alphas[:, 0]), "with `field_Td=`, each calibrant needs alpha2. Add that column.")
    too_high = scales.field_factor(setup, ions) < 0.1
    refuse(too_high, "this calibrant's alpha series does not reach so high a field. Lower `field_Td=`.")


def _doubts(setup: Setup, ions: Ions, deviations_percent: Array) -> list[str]:
    notes = []
    x = scales.x_of(setup, ions)
    size = scales.reference_size(setup, ions)
    order = np.argsort(x)
    same_reading = np.diff(x[order]) == 0
    other_size = np.abs(np.diff(np.log(size[order]))) > 1e-6
    if (same_reading & other_size).any():
        notes.append("Different calibrants have the same reading. Check the table for a copied cell.")
    if (np.abs(scales.size_of_ccs(setup, ions) / size - 1) > 0.02).any():
        notes.append("The calibrants' CCS and K0 disagree by over 2% at this temperature, and K0 is used.")
    worst = np.abs(deviations_percent).argmax()
    worst_percent = abs(deviations_percent[worst])
    if np.isnan(worst_percent) or worst_percent > _POOR_RESIDUAL_PERCENT:
        notes.append(f"The calibrant {ions.name[worst]} is {worst_percent:.1f}% off the calibration. Check it.")
    return notes


def _fitted(setup: Setup, ions: Ions, notes: list[str], citations: tuple[str, ...]) -> Calibration:
    instrument = INSTRUMENTS[setup.instrument]
    y_per_size = scales.y_per_size(setup)
    x = scales.x_of(setup, ions)
    zero_field_y = scales.reference_size(setup, ions) * y_per_size
    y = zero_field_y / scales.field_factor(setup, ions)
    fit = fit_law(instrument, x, y)

    fitted_y, _ = predict(instrument, fit, x)
    deviations_percent = scales.deviation_percent(setup, ions, fitted_y / y_per_size)
    inverse_k0 = y / y_per_size / scales.k0_times_size(setup)
    residuals = tuple(
        Residual(
            name=ions.name[row],
            reading=float(ions.reading[row]),
            reference_inverse_k0_Vs_per_cm2=float(inverse_k0[row]),
            deviation_percent=plain(deviations_percent[row]),
        )
        for row in range(len(x))
    )
    return Calibration(
        **vars(setup),
        fit=fit,
        uncorrected=fit_law(instrument, x, zero_field_y) if setup.field_Td else None,
        span=(float(x.min()), float(x.max())),
        charges=tuple(np.unique(np.abs(ions.charge)).astype(int).tolist()),
        residuals=residuals,
        warnings=unique([*notes, *kelvin_doubt(setup.temperature_K), *_doubts(setup, ions, deviations_percent)]),
        citations=(instrument.citation, *citations),
    )


def fit_calibration(calibrants: TableSource, settings: CalibrationSettings) -> Calibration:
    table = read_ion_table(calibrants)
    gas = load_mixture(settings.gas or q.only_gas(table) or DEFAULT_GAS)
    table = q.in_gas(table, gas.name)
    if settings.set_name is not None:
        table.require(q.SET)
    ions = ions_of(table, tims=settings.instrument == "tims", charge=settings.charge, chosen=settings.set_name)
    ions = ions.take(np.flatnonzero(ions.role == "calibrant"))
    ions, citations = with_built_in_values(ions, table, gas.name, settings.field_Td or 0)
    setup = Setup(
        instrument=settings.instrument,
        gas=gas.name,
        gas_mass_Da=gas.mass_Da,
        temperature_K=_temperature_K(table, ions, settings),
        field_Td=settings.field_Td,
        edc=_edc(settings, table.notes),
    )
    _check_calibrants(setup, ions, table.path)
    return _fitted(setup, ions, table.notes, citations)
