"""The exception and the warning that iondrift raises, and checks on numbers that users give."""

import difflib
import importlib
import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from iondrift.model.units import Array

MAX_LIST_POINTS = 100_000


class InputError(ValueError):
    """Bad input. The message says where, what is wrong, and what to do about it."""


class IondriftWarning(UserWarning):
    """Something was assumed, or a result is outside the range where its method is trusted."""


def unique(messages: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(messages))


def emit(messages: Iterable[str]) -> None:
    """Raise each message as a Python warning, blamed on the caller of the public function."""
    for message in unique(messages):
        warnings.warn(message, IondriftWarning, stacklevel=3)


def unknown(kind: str, name: str, known: Iterable[str], other_way: str = "") -> InputError:
    """The error for a name that is not one of `known`."""
    options = {option.lower(): option for option in known}
    close = difflib.get_close_matches(str(name).lower(), options, n=1)
    hint = f" Did you mean {options[close[0]]}?" if close else ""
    listed = ", ".join(options.values())
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from {listed}{other_way and ', ' + other_way}.")


def check_keywords(given: Iterable[str], known: Iterable[str]) -> None:
    """For a function that takes **options: raise what Python would for a misspelt one."""
    if unexpected := set(given) - set(known):
        raise TypeError(f"unexpected keyword argument {unexpected.pop()!r}")


def kelvin_doubt(temperature_K: float) -> list[str]:
    return [f"The gas is very cold, at {temperature_K:g} K. For °C, write {temperature_K:g}C."] * (temperature_K < 60)


def require(module: str, extra: str) -> Any:
    """Import a module that belongs to an optional extra."""
    try:
        return importlib.import_module(module)
    except ImportError:
        command = f"pip install '.[{extra}]'"
        raise InputError(
            f"This needs {module}, from the `{extra}` extra. In iondrift's folder, run: {command}"
        ) from None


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
