"""Respell the settings in a message, from Python's keywords (see core/errors.py) to the command line's flags."""

import functools
import re
import shlex
from collections.abc import Callable
from typing import TypeAlias

Speller: TypeAlias = Callable[[str], str]

SETTING = re.compile(r"`([a-z]\w*)=([^`]*)`")
CALL = re.compile(r"`iondrift\.(\w+)\(\)`")
_UNIT = re.compile(r"_(A2?|cm|cm2_per_Vs|D|Da|K|L_per_min|m_per_s|MHz|mm|ms|nm|Pa|Td|V|Vs_per_cm2)$")
# The flags that are not their keyword less its unit.
_IRREGULAR = {
    "client": "scheduler",
    "columns": "column",
    "library_columns": "library-column",
    "measured_error_percent": "measured-error",
    "model_error_percent": "model-error",
    "mobility_diameter_nm": "diameter",
    "precision_percent": "precision",
    "retention_min": "retention",
    "set_name": "set",
    "uncertainties": "uncertainty",
    "vibrational_accommodation": "accommodation",
}
_COMMANDS = {"dispersion": "dms", "fit_forcefield": "fit", "mobility_shift": "shift", "ions": "prepare"}


def flag_of(keyword: str) -> str:
    """The command-line flag for a Python keyword.

    >>> flag_of("effective_temperature_K")
    '--effective-temperature'
    """
    stem = _IRREGULAR.get(keyword) or _UNIT.sub("", keyword)
    return "--" + stem.replace("_", "-")


def command_of(function: str) -> str:
    return _COMMANDS.get(function, function)


def function_of(command: str) -> str:
    return next((function for function, name in _COMMANDS.items() if name == command), command)


def _as_flag(found: re.Match[str]) -> str:
    flag, value = flag_of(found[1]), found[2].strip("'")
    if value == "False":
        return flag.replace("--", "--no-")
    return flag if value in ("", "True") else f"{flag} {shlex.quote(value)}"


@functools.lru_cache(maxsize=1024)
def with_flags(message: str) -> str:
    """The message with its settings and calls spelled as on the command line.

    >>> with_flags("Set it with `charge=`, or use `method='pa'` and `ligands=False`.")
    'Set it with --charge, or use --method pa and --no-ligands.'
    """
    message = CALL.sub(lambda found: f"`iondrift {command_of(found[1])}`", message)
    return SETTING.sub(_as_flag, message)
