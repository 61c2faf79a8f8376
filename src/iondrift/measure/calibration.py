"""Calibrate an instrument on ions of known mobility, and apply that to unknowns."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import stdtrit

from iondrift.core.checks import kelvin_doubt, number
from iondrift.core.errors import InputError, emit, unique, unknown
from iondrift.core.records import plain
from iondrift.core.units import Array, mason_schamp
from iondrift.io.stored.ensemble_file import load_json, save_json
from iondrift.io.tables import quantities as q
from iondrift.io.tables.table import TableSource
from iondrift.measure.calibrants import Ions, ions_of, read_ion_table, with_built_in_values
from iondrift.measure.formulas import Drifting
from iondrift.measure.instruments import INSTRUMENTS, Fit, fit_law, predict
from iondrift.model.gas import load_mixture

KIND, FORMAT = "iondrift calibration", 1
USUAL_EDC = 1.35
_POOR_RESIDUAL_PERCENT = 2.0
_OTHER_NAMES = {"dtims": "drift-tube", "twims": "travelling-wave", "traveling-wave": "travelling-wave"}
_SETTINGS = ("instrument", "gas", "gas_mass_Da", "temperature_K", "field_Td", "edc")


@dataclass(frozen=True, eq=False, repr=False)
class Calibrated:
    """Unknowns after calibration. Each of `columns` has a value for every ion, under its JSON key."""

    columns: dict[str, Any]

    @property
    def ccs_A2(self) -> Array:
        return self.columns["ccs_A2"]

    @property
    def k0_cm2_per_Vs(self) -> Array:
        return self.columns["k0_cm2_per_Vs"]

    @property
    def warnings(self) -> tuple[str, ...]:
        return unique(note for notes in self.columns["warnings"] for note in notes)

    def to_dict(self) -> dict[str, Any]:
        return {"results": self.rows()}

    def rows(self) -> list[dict[str, Any]]:
        lists = [values if isinstance(values, list) else plain(values) for values in self.columns.values()]
        return [dict(zip(self.columns, row, strict=True)) for row in zip(*lists, strict=True)]

    def to_dataframe(self) -> Any:
        import pandas as pd

        return pd.DataFrame(self.columns)

    def __repr__(self) -> str:
        return f"Calibrated({len(self.ccs_A2)} ions, CCS {np.array2string(self.ccs_A2, precision=2, threshold=6)} Å²)"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Calibration:
    """Make one with `calibrate`, or `Calibration.load`."""

    instrument: str
    gas: str
    gas_mass_Da: float
    temperature_K: float
    field_Td: float | None
    edc: float  # the travelling wave's delay, in µs for each √(m/z)
    fit: Fit
    uncorrected: Fit | None = None  # the fit that ignores the field
    span: tuple[float, float] = (0.0, 0.0)  # of the calibrants' readings
    charges: tuple[int, ...] = ()
    residuals: tuple[dict[str, Any], ...] = ()
    warnings: tuple[str, ...] = ()
    citations: tuple[str, ...] = ()

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(INSTRUMENTS[self.instrument].parameters, self.fit.values.tolist(), strict=True))

    @property
    def _k0_times_size(self) -> float:
        return float(mason_schamp(1.0, charge=1, reduced_Da=self.gas_mass_Da, temperature_K=self.temperature_K))

    @property
    def _scale(self) -> float:
        return {"drift-tube": 1.0, "travelling-wave": self.gas_mass_Da**0.5, "tims": 1 / self._k0_times_size}[
            self.instrument
        ]

    def _x(self, ions: Ions) -> Array:
        return (
            ions.reading - self.edc * np.sqrt(ions.mass_Da / np.abs(ions.charge)) / 1000 if self.edc else ions.reading
        )

    def _size_per_ccs(self, ions: Ions) -> Array:
        return np.sqrt(ions.mass_Da / (ions.mass_Da + self.gas_mass_Da)) / np.abs(ions.charge)

    def _reference_size(self, ions: Ions) -> Array:
        return np.where(np.isnan(ions.k0), ions.ccs_A2 * self._size_per_ccs(ions), self._k0_times_size / ions.k0)

    def _field_factor(self, ions: Ions) -> Array:
        """1 + α at the instrument's field."""
        return 1 + np.nan_to_num(ions.alphas) @ (self.field_Td or 0.0) ** np.array([2, 4])

    def _columns(self, ions: Ions) -> dict[str, Any]:
        law, x = INSTRUMENTS[self.instrument], self._x(ions)
        y, error = predict(law, self.fit, x)
        size, relative, width = y / self._scale, error / y, float(stdtrit(self.fit.freedom, 0.975))
        state = Drifting(
            self.field_Td or 0.0,
            self._k0_times_size / size,
            self.temperature_K,
            ions.mass_Da,
            self.gas_mass_Da,
            ions.charge,
        )
        area, heating = state.two_temperature_A2(), 1 - self.temperature_K / state.effective_K
        area_error = area * relative * (1 + heating)
        columns = {
            "name": ions.name.tolist(),
            "reading": ions.reading,
            "mass_Da": ions.mass_Da,
            "charge": ions.charge.astype(int),
        }
        columns |= {
            "ccs_A2": area,
            "ccs_error_A2": area_error,
            "ccs_low_95_A2": area - width * area_error,
            "ccs_high_95_A2": area + width * area_error,
        }
        columns |= {"k0_cm2_per_Vs": state.k0, "k0_error_cm2_per_Vs": state.k0 * relative}
        columns |= {"inverse_k0_Vs_per_cm2": 1 / state.k0, "inverse_k0_error_Vs_per_cm2": relative / state.k0}
        if self.uncorrected:
            naive = state._replace(k0=self._k0_times_size * self._scale / predict(law, self.uncorrected, x)[0])
            columns |= {
                "effective_temperature_K": state.effective_K,
                "k0_shift_percent": 100 * (state.k0 / naive.k0 - 1),
            }
            columns |= {"uncorrected_k0_cm2_per_Vs": naive.k0, "uncorrected_ccs_A2": naive.one_temperature_A2()}
        if not np.isnan(reference := self._reference_size(ions) / self._field_factor(ions)).all():
            columns["deviation_percent"] = 100 * (size / reference - 1)
        return columns

    def _applied(self, ions: Ions, notes: list[str]) -> Calibrated:
        columns, x, margin = self._columns(ions), self._x(ions), 1e-9 * np.ptp(self.span)
        doubts = {
            "This reading is outside the calibrants' range, so the result is extrapolated.": (
                (x < self.span[0] - margin) | (x > self.span[1] + margin)
            ),
            "The calibration gives no positive size for this reading.": np.isnan(columns["k0_cm2_per_Vs"]),
            "No calibrant has this charge, which biases a travelling-wave calibration.": (
                ~np.isin(np.abs(ions.charge), self.charges) & (self.instrument == "travelling-wave")
            ),
            "No m/z is given, so there is a mobility but no CCS.": np.isnan(ions.mass_Da),
        }
        codes = sum(flags * 2**bit for bit, flags in enumerate(doubts.values()))
        shared = list(unique([*self.warnings, *notes]))
        lists = [
            shared + [text for bit, text in enumerate(doubts) if code >> bit & 1] for code in range(2 ** len(doubts))
        ]
        emit(note for code in np.unique(codes) for note in lists[code])
        return Calibrated(columns | {"warnings": [lists[code] for code in np.asarray(codes).tolist()]})

    def apply(self, unknowns: TableSource, *, charge: int | None = None, set_name: str | None = None) -> Calibrated:
        """The CCS and mobility of each row, with the error and the 95% interval of one new measurement.

        In a table with a `role` column, the calibrants are left out unless there is nothing else.
        """
        table = q.in_gas(read_ion_table(unknowns), self.gas)
        ions = ions_of(table, tims=self.instrument == "tims", charge=charge, chosen=set_name)
        others = np.flatnonzero(ions.role != "calibrant")
        return self._applied(ions.take(others) if len(others) else ions, table.notes)

    def to_dict(self) -> dict[str, Any]:
        errors = dict(zip(self.parameters, np.sqrt(np.diag(self.fit.covariance)).tolist(), strict=True))
        content = {
            name: getattr(self, name) for name in (*_SETTINGS, "span", "charges", "residuals", "warnings", "citations")
        }
        fits = {name: fit and fit._asdict() for name, fit in (("fit", self.fit), ("uncorrected", self.uncorrected))}
        return dict(plain(content | {"parameters": self.parameters, "parameter_errors": errors} | fits))

    def save(self, path: str | Path) -> None:
        save_json(Path(path), KIND, FORMAT, self.to_dict())

    @classmethod
    def load(cls, path: str | Path) -> "Calibration":
        def build(content: dict[str, Any]) -> Calibration:
            count = len(INSTRUMENTS[content["instrument"]].parameters)

            def fit(stored: dict[str, Any]) -> Fit:
                arrays = (
                    np.array(stored[key], dtype=float).reshape(shape)
                    for key, shape in (("values", count), ("covariance", (count, count)))
                )
                return Fit(*arrays, float(stored["scatter"]), int(stored["freedom"]))  # type: ignore[call-arg, arg-type]

            kept: dict[str, Any] = {name: content[name] for name in _SETTINGS} | {
                name: float(content[name]) for name in ("gas_mass_Da", "temperature_K", "edc")
            }
            kept |= {name: tuple(content[name]) for name in ("span", "charges", "residuals", "warnings", "citations")}
            return cls(
                fit=fit(content["fit"]), uncorrected=content["uncorrected"] and fit(content["uncorrected"]), **kept
            )

        return load_json(Path(path), KIND, FORMAT, build)

    def __repr__(self) -> str:
        return (
            f"Calibration({self.instrument}:"
            f" {', '.join(f'{name} = {value:.6g}' for name, value in self.parameters.items())})"
        )


def _fitted(blank: Calibration, ions: Ions, path: Path) -> Calibration:
    law, x, y = INSTRUMENTS[blank.instrument], blank._x(ions), blank._reference_size(ions) * blank._scale
    for bad, problem in (
        (np.isnan(y), "a calibrant with a CCS needs its m/z. Add it"),
        ((x <= 0) & (blank.instrument != "tims"), "the arrival time, less any delay, must be above zero. Correct it"),
        (
            np.isnan(ions.alphas[:, 0]) & bool(blank.field_Td),
            "with `field_Td=`, each calibrant needs alpha2. Add that column",
        ),
        (blank._field_factor(ions) < 0.1, "this calibrant's alpha series does not reach so high a field. Lower it"),
    ):
        if bad.any():
            raise InputError(f"{path}, line {ions.line[bad.argmax()]}: {problem}.")
    fit = fit_law(law, x, y / blank._field_factor(ions))
    made = replace(
        blank,
        fit=fit,
        uncorrected=fit_law(law, x, y) if blank.field_Td else None,
        span=(float(x.min()), float(x.max())),
    )
    notes, deviations, order = [], made._columns(ions)["deviation_percent"], np.argsort(x)
    if ((np.diff(x[order]) == 0) & (np.abs(np.diff(np.log(y[order]))) > 1e-6)).any():
        notes.append("Different calibrants have the same reading. Check the table for a copied cell.")
    if (np.abs(ions.ccs_A2 * made._size_per_ccs(ions) * made._scale / y - 1) > 0.02).any():
        notes.append("The calibrants' CCS and K0 disagree by over 2% at this temperature, and K0 is used.")
    if not (worst := np.abs(deviations).max()) <= _POOR_RESIDUAL_PERCENT:
        notes.append(
            f"The calibrant {ions.name[np.abs(deviations).argmax()]} is {worst:.1f}% off the calibration. Check it."
        )
    residuals = Calibrated(
        {
            "name": ions.name.tolist(),
            "reading": ions.reading,
            "reference_inverse_k0_Vs_per_cm2": y / made._field_factor(ions) / made._scale / made._k0_times_size,
            "deviation_percent": deviations,
        }
    )
    return replace(
        made,
        charges=tuple(np.unique(np.abs(ions.charge)).astype(int).tolist()),
        residuals=tuple(residuals.rows()),
        warnings=(*made.warnings, *notes),
    )


def calibrate(
    calibrants: TableSource,
    *,
    instrument: str = "drift-tube",
    gas: str | None = None,
    temperature_K: float | None = None,
    field_Td: float | None = None,
    edc: float | None = None,
    charge: int | None = None,
    set_name: str | None = None,
) -> Calibration:
    """Fit a "drift-tube", "travelling-wave" or "tims" calibration. See docs/measurements.md.

    With `field_Td`, each calibrant's K0 is first moved to that field by its alpha series (Naylor et al. 2023).

    >>> calibrate({"m/z": [118.086, 322.048, 622.029], "time (ms)": [14.0, 19.1, 25.8]}, charge=1)
    Calibration(drift-tube: beta_ms_per_A2 = 0.131826, t_fix_ms = -0.362063)
    """
    if (instrument := _OTHER_NAMES.get(instrument.lower(), instrument.lower())) not in INSTRUMENTS:
        raise unknown("instrument", instrument, INSTRUMENTS)
    if edc is not None and instrument != "travelling-wave":
        raise InputError("The EDC delay belongs to `instrument='travelling-wave'`.")
    table = read_ion_table(calibrants)
    mixture = load_mixture(gas or q.only_gas(table) or "N2")
    table = q.in_gas(table, mixture.name)
    if set_name is not None:
        table.texts(q.SET)  # which names the missing column
    ions = ions_of(table, tims=instrument == "tims", charge=charge, chosen=set_name)
    ions = ions.take(np.flatnonzero(ions.role == "calibrant"))
    field_Td = None if field_Td is None else number("field", field_Td, 0, 1000, "Td")
    ions, citations = with_built_in_values(ions, table, mixture.name, field_Td or 0)
    if temperature_K is None:
        stated = table.incidental(q.TEMPERATURE)[np.isin(table.lines + 1, ions.line)]
        temperature_K = None if np.isnan(stated).all() else float(np.nanmean(stated))
    if temperature_K is None and (field_Td or not np.isnan(ions.k0).all()):
        table.notes.append(
            "No temperature is given, so 298 K is assumed in converting K0 to CCS. Set `temperature_K=`."
        )
    if edc is None and instrument == "travelling-wave":
        table.notes.append(
            f"No EDC delay coefficient is given, so {USUAL_EDC} is assumed. Set `edc=` to your instrument's."
        )
    blank = Calibration(
        instrument=instrument,
        gas=mixture.name,
        gas_mass_Da=mixture.mass_Da,
        temperature_K=298.0 if temperature_K is None else number("temperature", temperature_K, 1, unit="K"),
        field_Td=field_Td,
        edc=number("EDC", USUAL_EDC if edc is None else edc, 0, 100) * (instrument == "travelling-wave"),
        fit=Fit(np.zeros(0), np.zeros(0), 0.0, 0),
        warnings=unique([*table.notes, *kelvin_doubt(temperature_K or 298)]),
        citations=(INSTRUMENTS[instrument].citation, *citations),
    )
    made = _fitted(blank, ions, table.path)
    emit(made.warnings)
    return made
