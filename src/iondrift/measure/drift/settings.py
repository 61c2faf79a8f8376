"""The settings that accompany a drift-tube table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from iondrift.core.checks import number, whole_number
from iondrift.core.errors import unknown
from iondrift.transport.curves.alpha import MAX_TERMS

UNCERTAIN = ("length_cm", "pressure_Pa", "temperature_K", "voltage_V", "time_ms")
WATER_DA = 18.015


class Uncertainty(NamedTuple):
    """The instrument's standard error in one of the quantities in `UNCERTAIN`."""

    quantity: str
    absolute: float = 0.0
    relative: float = 0.0


@dataclass(frozen=True, kw_only=True)
class DriftSettings:
    """The options of `iondrift.drift`."""

    # Each of these replaces a column, and is checked when that is read.
    mass_Da: float | None = None
    charge: int | None = None
    gas: str | None = None
    length_cm: float | None = None
    voltage_V: float | None = None
    pressure_Pa: float | None = None
    temperature_K: float | None = None
    dead_time_ms: float | None = None

    columns: Mapping[str, str] | None = None
    lenient: bool = False  # whether an invalid row is skipped, instead of raising an error
    stepped_field: bool = False
    peaks: int | None = None
    terms: int | None = None
    ligand_mass_Da: float = WATER_DA
    uncertainties: tuple[Uncertainty, ...] = ()
    ccs_wanted: bool = True  # False where high fields are the aim, so that their effect on the CCS needs no warning


def checked_terms(terms: int | None) -> int | None:
    return None if terms is None else whole_number("number of terms", terms, 0, MAX_TERMS)


def checked_uncertainties(given: Mapping[str, float | str]) -> tuple[Uncertainty, ...]:
    """Parse uncertainties that are absolute, like 0.01 in the quantity's unit, or relative, like "0.2%"."""
    found = []
    for quantity, value in given.items():
        if quantity not in UNCERTAIN:
            raise unknown("uncertainty", quantity, UNCERTAIN)
        size = number(f"uncertainty of {quantity}", str(value).removesuffix("%"), 0)
        if str(value).endswith("%"):
            found.append(Uncertainty(quantity, relative=size / 100))
        else:
            found.append(Uncertainty(quantity, absolute=size))
    return tuple(found)
