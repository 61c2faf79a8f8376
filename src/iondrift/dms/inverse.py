"""Measured dispersion curves, and the alpha coefficients that they imply."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Unpack

import numpy as np
from scipy.optimize import least_squares

from iondrift.core.checks import number, numbers, whole_number
from iondrift.core.errors import InputError, check_keywords, emit
from iondrift.core.units import Array
from iondrift.dms.cell import Cell, CellOptions
from iondrift.dms.result import Dispersion, alpha_points, dispersion_fields
from iondrift.io.tables import quantities
from iondrift.io.tables.table import Quantity, Table, read_table
from iondrift.transport.curves.alpha import MAX_TERMS, Series, rows_from_covariance

_VOLTS = {"": 1, "v": 1, "vpp": 1, "kv": 1e3}
_DV = Quantity("DV (V)", ("dv", "dispersionvoltage"), _VOLTS)
_SV = Quantity("SV (V)", ("sv", "separationvoltage", *_DV.names), _VOLTS)
_GAP = Quantity("gap (mm)", ("gap",), {"mm": 1, "cm": 10, "um": 1e-3}, "mm")
_CV = Quantity("CV (V)", ("cv", "cov", "compensationvoltage"), _VOLTS)
_SV_IN_HEADING = re.compile(
    r"(?i)(?!.*(?:fwhm|width|err|sd|std|dev|unc|sigma|intens|area|height))(?:.*\D)?sv\D{0,3}(\d+(?:\.\d+)?)[\W_]*v?\W*"
)
_POOR_FIT_V = 0.5


class _Wide(Quantity):
    """Any heading like "CV at SV 1500"."""

    def unit_in(self, heading: str) -> str | None:
        return "" if _SV_IN_HEADING.fullmatch(heading) else None


class Measured(NamedTuple):
    name: str
    sv_V: Array
    cv_V: Array

    def points(self) -> tuple[dict[str, float], ...]:
        return tuple({"sv_V": sv, "cv_V": cv} for sv, cv in zip(self.sv_V.tolist(), self.cv_V.tolist(), strict=True))


def _check_conditions(table: Table, temperature_K: float, cell: CellOptions) -> None:
    if table.has(_DV) and cell["sv_kind"] != "dispersion":
        raise table.error(None, "these are dispersion voltages. Give `sv_kind='dispersion'`, or head the column SV.")
    for keyword, quantity, used in (
        ("temperature_K", quantities.TEMPERATURE, temperature_K),
        ("pressure_Pa", quantities.PRESSURE, cell["pressure_Pa"]),
        ("gap_mm", _GAP, cell["gap_mm"]),
    ):
        if (bad := np.abs((stated := table.incidental(quantity)) / used - 1) > 0.01).any():
            name = quantity.names[0]
            raise table.error(
                int(bad.argmax()), f"the {name} is not the one in use. Give `{keyword}={stated[bad][0]:g}`."
            )


def read_measured(path: Path, temperature_K: float, cell: CellOptions) -> list[Measured]:
    """A table with columns SV and CV, or with a row for each ion and headings like "CV at SV 1500"."""
    table = read_table(path, [_SV, _CV, quantities.NAME, _Wide("CV at SV 1500", ())])
    _check_conditions(table, temperature_K, cell)
    names = np.array(table.texts(quantities.NAME) if table.has(quantities.NAME) else [path.stem] * len(table.lines))
    wide = {
        i: float(found[1]) for i, heading in enumerate(table.headings) if (found := _SV_IN_HEADING.fullmatch(heading))
    }
    if wide:
        names, sv = np.tile(names, len(wide)), np.repeat(list(wide.values()), len(names))
        cv = np.concatenate([table.parsed(column, gaps=True) for column in wide])
    else:
        sv, cv = table.numbers(_SV), table.numbers(_CV, gaps=True)
    return [
        Measured(str(name), sv[rows], cv[rows])
        for name in dict.fromkeys(names)
        if (rows := (names == name) & np.isfinite(cv)).any()
    ]


def with_measured(curve: Dispersion, measured: list[Measured]) -> Dispersion:
    """The curve with the measured points of its name, or with the only ones there are."""
    same = [one for one in measured if one.name.lower() == curve.name.lower() or len(measured) == 1]
    if not same:
        return replace(curve, warnings=(*curve.warnings, "The measured table has no ion of this name."))
    return replace(curve, measured=same[0].points())


def alpha_from_cv(
    sv_V: Sequence[float] | Array,
    cv_V: Sequence[float] | Array,
    *,
    terms: int = 2,
    temperature_K: float = 298.0,
    name: str = "measured",
    **options: Unpack[CellOptions],
) -> Dispersion:
    """Fit α2, α4, ... to a measured dispersion curve. They are the result's `series`; errors come from the scatter."""
    check_keywords(options, CellOptions.__annotations__)
    sv, cv, terms = numbers("SV", sv_V), numbers("CV", cv_V), whole_number("number of terms", terms, 1, MAX_TERMS)
    if len(sv) != len(cv) or len(np.unique(np.abs(sv[sv != 0]))) <= terms:
        raise InputError(
            f"{name}: {terms} terms need a CV at each of {terms + 1} or more different SV. Add points, or lower"
            " `terms=`."
        )
    cell = Cell.checked(number("temperature", temperature_K, 1, unit="K"), options)
    top, driven = float(cell.peak_Td(sv).max()), sv != 0
    scale = top ** (-2.0 * np.arange(terms + 1))

    def misfit(reduced: Array, cell: Cell) -> Array:
        return (cell.cv_rows(Series(np.append(1, reduced)[None] * scale).k0, sv)[0] - cv)[driven]

    def slopes(reduced: Array, cell: Cell) -> Array:
        return (
            np.column_stack([misfit(reduced + h, cell) - misfit(reduced - h, cell) for h in 1e-4 * np.eye(terms)])
            / 2e-4
        )

    start = least_squares(misfit, np.zeros(terms), slopes, args=(replace(cell, linearised=True),)).x
    fit, freedom = least_squares(misfit, start, slopes, args=(cell,)), int(driven.sum()) - terms
    variance = fit.fun @ fit.fun / freedom
    reduced = rows_from_covariance(fit.x, variance * np.linalg.inv(fit.jac.T @ fit.jac))
    series, notes = Series(np.pad(reduced, ((0, 0), (1, 0)), constant_values=1) * scale, top), list(cell.waveform.notes)
    if variance > _POOR_FIT_V**2:
        notes.append(f"The series misses the points by {variance**0.5:.1f} V on average. Try more `terms=`.")
    emit(notes)
    fields = np.linspace(0, top, 30)
    return Dispersion(
        name=name,
        gas="",
        temperature_K=float(temperature_K),
        theory="alpha series",
        series=series.coefficients(freedom)[1:],
        alpha_curve=alpha_points(fields, series.k0(fields)),
        measured=Measured(name, sv, cv).points(),
        warnings=tuple(notes),
        settings=cell.settings | {"terms": terms, "temperature_K": float(temperature_K)},
        **dispersion_fields(cell, series.k0, np.unique(sv)),
    )
