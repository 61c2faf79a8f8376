"""Results whose fields are their JSON keys."""

import math
import re
import types
import typing
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np

from iondrift.core.columns import Row
from iondrift.core.notebook import as_html

JsonObject: TypeAlias = dict[str, Any]  # only where the keys vary, with the command or with a user's file
OWN_COLUMNS = "own_columns"  # a result's key for the cells of the user's own columns, as text by heading
_SIGNED_NUMBER = re.compile(r"[+-][0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?")


class SignedNumber(str):
    """A user's cell such as -1.50, which starts as a formula does but is none."""

    __slots__ = ()


def with_own_columns(ours: JsonObject, own: Mapping[str, str]) -> JsonObject:
    """A row with the user's own columns added. A heading that is also one of our keys is marked, so neither is lost."""
    flat = dict(ours)
    for heading, value in own.items():
        key = heading
        while key in flat or key == "error":  # which the rows of failures have
            key += " (input)"
        flat[key] = SignedNumber(value) if _SIGNED_NUMBER.fullmatch(value) else value
    return flat


def internal(default: Any = None) -> Any:
    """A field that is left out of tables and JSON."""
    return field(default=default, metadata={"internal": True})


def column() -> Any:
    """A field with a value for each point of a curve."""
    return field(default=None, metadata={"column": True})


def plain(value: Any) -> Any:
    """A result, or a part of one, as JSON values. Missing and non-finite numbers become None."""
    if value is None or type(value) in (str, int, bool):  # most are, and a long list has millions
        return value
    if type(value) is float:
        return value if math.isfinite(value) else None
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, np.ndarray) and value.ndim and (value.dtype.kind != "f" or np.isfinite(value).all()):
        return value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, float | np.floating):
        return float(value) if np.isfinite(value) else None
    if isinstance(value, Path):
        return str(value)
    return value.item() if isinstance(value, np.generic) else value


def _restored(kind: Any, value: Any) -> Any:
    """The reverse of `plain`, for a field whose annotation is `kind`."""
    if value is None:
        return math.nan if kind is float else None
    if typing.get_origin(kind) in (typing.Union, types.UnionType):
        kind = typing.get_args(kind)[0]  # the other is None
    if typing.get_origin(kind) is tuple:
        return tuple(_restored(typing.get_args(kind)[0], item) for item in value)
    if isinstance(kind, type) and issubclass(kind, Record):
        return kind.from_dict(value)
    if isinstance(value, list):
        array = np.array(value)
        return array.astype(float) if array.dtype == object else array  # None becomes NaN
    return value


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    """A result whose fields are its JSON keys."""

    _SHOWN: ClassVar[tuple[str, ...]] = ()  # the columns of its table in a notebook

    def to_dict(self) -> JsonObject:
        """The result as it stands in a JSON report."""
        return {item.name: plain(getattr(self, item.name)) for item in fields(self) if not item.metadata}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """The reverse of `to_dict`. Internal fields keep their defaults."""
        stored = (item for item in fields(cls) if item.name in values)
        return cls(**{item.name: _restored(item.type, values[item.name]) for item in stored})

    def _rows(self) -> Sequence[Row]:
        return [self.to_dict()]

    def _repr_html_(self) -> str | None:
        if not self._SHOWN:
            return None
        return as_html(repr(self), self._rows(), self._SHOWN, getattr(self, "warnings", ()))

    def __repr__(self) -> str:
        shown = (f"{key}={value:.6g}" for key, value in self.to_dict().items() if isinstance(value, float))
        return f"{type(self).__name__}({', '.join(shown)})"
