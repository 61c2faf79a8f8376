"""Checks on the numbers that users give."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from iondrift.core.errors import InputError
from iondrift.core.units import ZERO_CELSIUS_K, Array

MAX_LIST_POINTS = 100_000
_SUSPECT_K = 60  # a lower temperature is more often one in °C


def number(what: str, value: Any, low: float = -math.inf, high: float = math.inf, unit: str = "") -> float:
    """`value` as a finite float from `low` to `high`."""
    try:
        result = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not math.isfinite(result):
        raise InputError(f"The {what} must be a finite number, not {value!r}.")
    if not low <= result <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"The {what} must be {allowed}{unit and ' ' + unit}, not {result:g}.")
    return result


def whole_number(what: str, value: Any, low: float = -math.inf, high: float = math.inf) -> int:
    if number(what, value, low, high) % 1:
        raise InputError(f"The {what} must be a whole number, not {value!r}.")
    return int(value) if isinstance(value, int | np.integer) else int(float(value))


def numbers(what: str, values: Any, low: float = -math.inf, high: float = math.inf, unit: str = "") -> Array:
    """One number or a list of them, as an array with every entry checked."""
    items = list(values) if isinstance(values, Iterable) and np.ndim(values) else [values]  # type: ignore[arg-type]
    if not 0 < len(items) <= MAX_LIST_POINTS:
        raise InputError(f"Give between 1 and {MAX_LIST_POINTS:,} values for the {what}, not {len(items):,}.")
    return np.array([number(what, item, low, high, unit) for item in items])


def cold_gas_warnings(temperature_K: float) -> list[str]:
    """A warning if the temperature is so low that it was probably meant in °C."""
    if temperature_K >= _SUSPECT_K:
        return []
    meant = f"`temperature_K={temperature_K + ZERO_CELSIUS_K:g}`"
    return [f"The gas is very cold, at {temperature_K:g} K. For {temperature_K:g} °C, give {meant}."]
