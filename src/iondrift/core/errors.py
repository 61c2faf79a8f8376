"""The exception and the warnings that iondrift raises, and its logger.

A message names a setting as Python spells it, in backticks: `charge=`, `method="pa"`, `all_conformers=True`, or
`iondrift.drift()` for a call. The command line and the page respell those (see report/spelling.py and
web/forms/spelling.py).
"""

import contextlib
import difflib
import importlib
import inspect
import logging
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from types import ModuleType

LOG = logging.getLogger("iondrift")  # messages on how a run is going, which are no part of a result
_REFUSING = ContextVar("refusing_ignored_settings", default=False)


class InputError(ValueError):
    """Bad input. The message says where, what is wrong, and what to do about it."""


class IondriftWarning(UserWarning):
    """Something was assumed, or a result is outside the range where its method is trusted."""


def unique(messages: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(messages))


def _callers_level() -> int:
    """The `stacklevel` of the first caller outside iondrift, counted from the function that calls this."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").startswith("iondrift."):
        frame = frame.f_back
        level += 1
    return level


def emit(messages: Iterable[str]) -> None:
    """Raise each message as a Python warning, attributed to the user's own line."""
    for message in unique(messages):
        warnings.warn(message, IondriftWarning, stacklevel=_callers_level())


def ignored_setting(message: str) -> str:
    """The warning for a setting that cannot take effect. Within `refusing_ignored_settings` it is an error."""
    if _REFUSING.get():
        raise InputError(message)
    return message


def is_refusing_ignored_settings() -> bool:
    return _REFUSING.get()


@contextlib.contextmanager
def refusing_ignored_settings() -> Iterator[None]:
    """Make a setting that would be ignored an error.

    This is for the command line, where such a flag is a mistake. A program may pass one set of keywords to many calls.
    """
    previous = _REFUSING.set(True)
    try:
        yield
    finally:
        _REFUSING.reset(previous)


def unknown(kind: str, name: str, known: Iterable[str], other_way: str = "") -> InputError:
    """The error for a name that is not one of `known`."""
    known = unique(known)
    options = {option.lower(): option for option in known}
    close = difflib.get_close_matches(str(name).lower(), options, n=1)
    hint = f" Did you mean {options[close[0]]}?" if close else ""
    choices = [*known, other_way] if other_way else known
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from {', '.join(choices)}.")


def require(module: str, extra: str) -> ModuleType:
    """Import a module that belongs to an optional extra."""
    try:
        return importlib.import_module(module)
    except ImportError:
        remedy = f"In iondrift's folder, run: pip install '.[{extra}]'"
        raise InputError(f"This needs {module}, from the `{extra}` extra. {remedy}") from None
