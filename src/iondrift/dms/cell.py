"""A planar DMS cell, and the compensation voltage that steers an ion through it.

The high-field peak is positive, and CV is a voltage of the same polarity. An ion whose mobility rises
with the field needs a negative CV whatever its charge, since the charge reverses both drifts alike.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

import numpy as np

from iondrift.core.checks import number
from iondrift.core.errors import InputError, unknown
from iondrift.core.units import ATMOSPHERE_PA, TOWNSEND_V_M2, Array, number_density_per_m3
from iondrift.io.tables.waveforms import Waveform, load_waveform

# From |E/N| at each step of a cycle to rows of K0 at each step.
Response = Callable[[Array], Array]

_SV_KINDS = ("peak-to-peak", "dispersion")
_NUDGE_TD = 1e-3


class CellOptions(TypedDict, total=False):
    gap_mm: float
    pressure_Pa: float
    waveform: str | Path
    sv_kind: str  # "peak-to-peak", or "dispersion" for the high-field peak
    linearised: bool  # use the first-order formula for CV rather than the exact balance


@dataclass(frozen=True)
class Cell:
    waveform: Waveform
    td_per_V: float
    peak_per_sv: float
    linearised: bool
    settings: dict[str, object]

    @classmethod
    def checked(cls, temperature_K: float, options: CellOptions) -> "Cell":
        gap_mm = number("gap", options.get("gap_mm", 1.0), 1e-3, 100, "mm")
        pressure_Pa = number("pressure", options.get("pressure_Pa", ATMOSPHERE_PA), 10, 1e7, "Pa")
        name, kind = options.get("waveform", "double-sine"), options.get("sv_kind", _SV_KINDS[0])
        if kind not in _SV_KINDS:
            raise unknown("kind of SV", kind, _SV_KINDS)
        waveform, linearised = load_waveform(name), bool(options.get("linearised"))
        td_per_V = 1e3 / gap_mm / number_density_per_m3(pressure_Pa, temperature_K) / TOWNSEND_V_M2
        settings = {
            "gap_mm": gap_mm,
            "pressure_Pa": pressure_Pa,
            "waveform": str(name),
            "sv_kind": kind,
            "linearised": linearised,
        }
        return cls(waveform, td_per_V, 1 / waveform.span if kind == _SV_KINDS[0] else 1.0, linearised, settings)

    def peak_Td(self, sv_V: Array) -> Array:
        return np.abs(sv_V) * self.peak_per_sv * self.td_per_V

    def _cv_rows(self, response: Response, peak_Td: float) -> Array:
        """Solve ⟨K(|E + E_c|)·(E + E_c)⟩ = 0. Newton's first step from zero is Haack's eq. 18."""
        fields, durations = peak_Td * self.waveform.values, self.waveform.durations

        def drift(offset: float) -> Array:
            return response(np.abs(fields + offset)) * (fields + offset) @ durations

        offset = 0.0
        for _ in range(30):
            rows = drift(offset)
            solved = offset - rows * _NUDGE_TD / (drift(offset + _NUDGE_TD)[0] - rows[0])
            if self.linearised or abs(solved[0] - offset) < 1e-4:
                return solved / self.td_per_V
            offset = float(np.clip(solved[0], -0.25 * peak_Td, 0.25 * peak_Td))
        raise InputError(f"No CV balances the drift at a peak field of {peak_Td:.4g} Td. Check the mobility curve.")

    def cv_rows(self, response: Response, sv_V: Array) -> Array:
        """(row, SV). A negative SV is the waveform turned over."""
        return (
            np.sign(sv_V) * np.column_stack([self._cv_rows(response, float(peak)) for peak in self.peak_Td(sv_V)]) + 0.0
        )
