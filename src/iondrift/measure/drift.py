"""From drift times, or measured K0, to the mobility curve, its alpha series and the CCS."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from iondrift.core.checks import number, whole_number
from iondrift.core.errors import InputError, emit, unique, unknown
from iondrift.core.records import column
from iondrift.core.sampled import standard_error, value_and_error
from iondrift.core.units import Array
from iondrift.io.tables.quantities import GAS, NAME, in_gas
from iondrift.io.tables.table import TableSource, read_table
from iondrift.measure.fits import fit_alpha, linear_fit, misfit_note
from iondrift.measure.formulas import LOW_FIELD_SPEED, Drifting
from iondrift.measure.grouping import by_ion, cautions
from iondrift.measure.readings import WANTED, Readings, dead_time_of, read_readings
from iondrift.model.gas import load_mixture
from iondrift.transport.curves.alpha import MAX_TERMS, Series, tabulated
from iondrift.transport.curves.curve import MobilityCurve

CITATIONS = (
    "Mason & Schamp, Ann. Phys. 1958, 4, 233",
    "Siems, Viehland & Hill, Anal. Chem. 2012, 84, 9782",
    "Naylor et al., Analyst 2023, 148, 3610",
)
UNCERTAIN = ("length_cm", "pressure_Pa", "temperature_K", "voltage_V", "time_ms")

_SAME_FIELD = 0.002  # readings whose fields differ by less are replicates, up to five times this in all
# The stem and the unit of each column that is computed for every reading.
_DERIVED = (
    ("k0", "_cm2_per_Vs"),
    ("drift_velocity", "_m_per_s"),
    ("effective_temperature", "_K"),
    *((f"ccs_{formula}", "_A2") for formula in ("one_temperature", "two_temperature", "siems", "naylor")),
    ("alpha", ""),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DriftCurve(MobilityCurve):
    """One ion's measurements, with a point for each field. `ccs_A2` is Mason-Schamp's, from K0(0)."""

    r_squared: float | None = None
    dead_time_ms: float = 0.0
    dead_time_error_ms: float | None = None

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


def _points(field_Td: Array) -> Array:
    """For fields in rising order, the index of the point that each belongs to."""
    logs = np.log(np.maximum(field_Td, 1e-9))
    run = np.cumsum(np.diff(logs, prepend=logs[0]) > _SAME_FIELD)
    within = ((logs - logs[np.searchsorted(run, run)]) / (5 * _SAME_FIELD)).astype(int)
    return np.cumsum((np.diff(run, prepend=0) != 0) | (np.diff(within, prepend=0) != 0))


def _dead_time(readings: Readings) -> tuple[float, float]:
    """The intercept of the arrival time against the time that a constant K0 would give."""
    if not readings.timed or _points(readings.drifting().field_Td)[-1] < 2:
        raise InputError(f"{readings.name[0]}: a stepped-field regression needs drift times at three or more voltages.")
    transit = readings.length_cm / readings.drifting().field_Td
    (intercept, _), covariance, _ = linear_fit(
        np.column_stack([np.ones(len(transit)), transit]), readings.time_ms, np.ones(len(transit))
    )
    return float(intercept), float(np.sqrt(covariance[0, 0]))


@dataclass(frozen=True)
class _Reduction:
    terms: int | None
    dead_time_ms: float | None  # None to find it by stepped-field regression
    ligand_Da: float
    shifts: dict[str, tuple[float, float]]  # each instrument uncertainty, as (absolute, relative)

    def _variants(self, readings: Readings, dead_error: float, notes: list[str]) -> list[Readings]:
        """The readings, then the readings with each source of systematic error moved by its uncertainty."""
        variants = [readings]
        for name, (absolute, relative) in self.shifts.items():
            if name == "voltage_V" and np.isnan(readings.voltage_V[0]):
                name, absolute = "field_V_per_cm", absolute / readings.length_cm if absolute else 0.0  # type: ignore[assignment]
            if not np.isnan((values := getattr(readings, name))[0]):
                variants.append(replace(readings, **{name: values * (1 + relative) + absolute}))
            else:
                notes.append(f"No {name.partition('_')[0]} enters these results, so its uncertainty has no effect.")
        return variants + [replace(readings, time_ms=readings.time_ms + dead_error)] * (dead_error > 0)

    def _derived(self, state: Drifting, zero_k0: float, peak_alpha: float) -> Array:
        alpha = state.k0 / zero_k0 - 1
        naylor = state.naylor_A2(alpha / peak_alpha if peak_alpha > 0 else np.nan * alpha, self.ligand_Da)
        areas = (state.one_temperature_A2(), state.two_temperature_A2(), state.siems_A2(), naylor)
        return np.array([state.k0, state.velocity, state.effective_K, *areas, alpha])

    def _terms(self, state: Drifting, points: int, notes: list[str]) -> int | None:
        """None if K0(0) cannot be found."""
        low = bool((state.speed_ratio < LOW_FIELD_SPEED).all()) or self.dead_time_ms is None
        wanted = (0 if low else 2) if self.terms is None else self.terms
        if wanted and points < wanted + 2:
            wanted, instead = max(points - 2, 0), "so it has fewer" if points > 2 else "so none is fitted"
            notes.append(f"There are too few fields for the alpha series, {instead}.")
            return wanted if wanted or low else None
        return wanted

    def curve(self, readings: Readings, notes: list[str]) -> DriftCurve:
        readings = readings.take(np.argsort(readings.drifting().field_Td, kind="stable"))
        arrival_ms = readings.time_ms
        dead_ms, dead_error = _dead_time(readings) if self.dead_time_ms is None else (self.dead_time_ms, 0.0)
        if (arrival_ms <= dead_ms).any():
            raise InputError(
                f"{readings.name[0]}: a drift time is not above the dead time of {dead_ms:g} ms. Check both."
            )
        readings = replace(readings, time_ms=arrival_ms - dead_ms)
        states = [variant.drifting() for variant in self._variants(readings, dead_error, notes)]
        state, point = states[0], _points(states[0].field_Td)
        counts, values = np.bincount(point), dict[str, Any]()
        starts = np.cumsum(counts) - counts

        def mean(each: Array) -> Array:
            return np.add.reduceat(each, starts, axis=-1) / counts

        field_Td, zeros, zero_scatter, peak_alpha = mean(state.field_Td), np.full(len(states), np.nan), 0.0, 0.0
        zero_k0 = zero_error = np.nan
        if (terms := self._terms(state, len(counts), notes)) is not None:
            fits = [fit_alpha(one.field_Td, one.k0, readings.relative_error, terms) for one in states]
            series = Series(np.vstack([fits[0].rows, *(fit.rows[:1] for fit in fits[1:])]), float(field_Td[-1]))
            zeros, zero_scatter = np.array([fit.rows[0, 0] for fit in fits]), float(standard_error(fits[0].rows[:, 0]))
            (zero_k0, zero_error), fitted = value_and_error(series.rows[:, 0]), series.k0(field_Td)[0]
            if fits[0].freedom:
                values = series.fields(fits[0].freedom) | {"r_squared": fits[0].r_squared if terms else None}
                notes += misfit_note(field_Td, mean(state.k0), fitted, terms)
            peak_alpha = float(fitted.max() / zero_k0 - 1)
        derived = [self._derived(one, zero, peak_alpha) for one, zero in zip(states, zeros, strict=True)]
        rows = np.array([mean(one) for one in derived])
        stated = (
            self._derived(state._replace(k0=state.k0 * (1 + readings.relative_error)), zero_k0, peak_alpha) - derived[0]
        )
        scatter = mean((derived[0] - rows[0][:, point]) ** 2) / np.maximum(counts - 1, 1)
        random = np.where(counts > 1, scatter, mean(stated**2))
        random[-1] += (zero_scatter / zero_k0) ** 2
        errors = np.sqrt((np.nan_to_num(random) if len(states) > 1 else random) + standard_error(rows) ** 2)
        for (stem, unit), value, error in zip(_DERIVED, rows[0], errors, strict=True):
            values |= {stem + unit: value, f"{stem}_error{unit}": error}
        at_rest = Drifting(0.0, zeros, *(np.array([np.mean(one[i]) for one in states]) for i in range(2, 6)))
        area, area_error = value_and_error(at_rest.one_temperature_A2())
        if len(state.k0) == 1 and len(states) == 1:
            zero_error = zero_scatter = zero_k0 * float(readings.relative_error[0])
        values.setdefault("evaluator", tabulated(field_Td, rows[:, 0]))
        low_field = mean(state.speed_ratio) < LOW_FIELD_SPEED
        notes += _high_field_note(field_Td[~low_field], stepped=self.dead_time_ms is None)
        notes += cautions(state, np.sqrt(scatter[0] * counts) / rows[0, 0])
        return DriftCurve(
            name=str(readings.name[0]),
            mass_Da=float(np.mean(readings.mass_Da)),
            charge=int(readings.charge[0]),
            gas=str(readings.gas[0]),
            temperature_K=float(np.mean(readings.temperature_K)),
            theory="measured",
            warnings=unique(notes),
            citations=CITATIONS,
            ccs_A2=area,
            ccs_error_A2=float(np.hypot(area_error, area * zero_scatter / zero_k0)),
            zero_field_k0_cm2_per_Vs=zero_k0,
            zero_field_k0_error_cm2_per_Vs=zero_error,
            dead_time_ms=dead_ms,
            dead_time_error_ms=dead_error or None,
            field_Td=field_Td,
            replicates=counts,
            low_field=low_field,
            drift_time_ms=mean(arrival_ms),
            **values,
        )


def _high_field_note(high_Td: Array, *, stepped: bool) -> list[str]:
    if not len(high_Td):
        return []
    effect = "a stepped-field regression is biased if K0 changes" if stepped else "the one-temperature CCS is too large"
    return [f"{len(high_Td)} point(s), from {high_Td.min():.3g} Td, are beyond the low-field range, where {effect}."]


def _shifts(uncertainties: Mapping[str, float | str]) -> dict[str, tuple[float, float]]:
    shifts = {}
    for name, value in uncertainties.items():
        if name not in UNCERTAIN:
            raise unknown("uncertainty", name, UNCERTAIN)
        size = number(f"uncertainty of {name}", str(value).removesuffix("%"), 0)
        shifts[name] = (0.0, size / 100) if str(value).endswith("%") else (size, 0.0)
    return shifts


def drift(
    table: TableSource,
    *,
    mass_Da: float | None = None,
    charge: int | None = None,
    gas: str | None = None,
    length_cm: float | None = None,
    voltage_V: float | None = None,
    pressure_Pa: float | None = None,
    temperature_K: float | None = None,
    dead_time_ms: float | None = None,
    stepped_field: bool = False,
    peaks: int | None = None,
    terms: int | None = None,
    ligand_mass_Da: float = 18.015,
    uncertainties: Mapping[str, float | str] | None = None,
) -> list[DriftCurve]:
    """A curve for each ion of a table of drift times, K0 or spectra. See docs/measurements.md.

    `table` is a file, a DataFrame or a dict of columns. `uncertainties` are the instrument's standard
    errors, like {"length_cm": 0.01, "pressure_Pa": "0.2%"}.

    >>> readings = {"drift time (ms)": [16.39], "field (V/cm)": [550], "m/z": [226], "charge": [1]}
    >>> drift(readings, length_cm=20.99, pressure_Pa=93326, temperature_K=373.15)[0].k0_cm2_per_Vs.round(3)
    array([1.57])
    """
    if stepped_field and dead_time_ms:
        raise InputError("Give a dead time, or find it with the stepped-field regression, not both.")
    given = {"mass_Da": mass_Da, "charge": charge, "gas": gas, "length_cm": length_cm, "voltage_V": voltage_V}
    source = read_table(table, WANTED)
    source = in_gas(source, load_mixture(gas).name) if gas and source.has(GAS) else source
    readings = read_readings(source, given | {"pressure_Pa": pressure_Pa, "temperature_K": temperature_K}, peaks)
    if dead_time_ms and not readings.timed:
        raise source.error(None, "a dead time needs drift times, and this table has K0. Leave it out.")
    if dead_time_ms is None:
        dead_time_ms = dead_time_of(source) if readings.timed and not stepped_field else 0.0
    reduction = _Reduction(
        None if terms is None else whole_number("number of terms", terms, 0, MAX_TERMS),
        None if stepped_field else number("dead time", dead_time_ms),
        number("ligand's mass", ligand_mass_Da, 0, unit="Da"),
        _shifts(uncertainties or {}),
    )
    curves = [reduction.curve(ion, list(source.notes)) for ion in by_ion(readings, named=source.has(NAME))]
    emit(note for curve in curves for note in curve.warnings)
    return curves
