"""What every calculated result says about its ion and its run."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from iondrift.scattering.table import ScatteringTable
from iondrift.transport.study import Study


def internal(default: Any = None) -> Any:
    """A field that is left out of tables and JSON."""
    return field(default=default, metadata={"internal": True})


def column() -> Any:
    """A field with a value for each point of a curve."""
    return field(default=None, metadata={"column": True})


def plain(value: Any) -> Any:
    """A result, or a part of one, as JSON values. Missing and non-finite numbers become None."""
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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    """A result whose fields are its JSON keys."""

    def to_dict(self) -> dict[str, Any]:
        return {item.name: plain(getattr(self, item.name)) for item in fields(self) if not item.metadata}

    def __repr__(self) -> str:
        shown = (f"{key}={value:.6g}" for key, value in self.to_dict().items() if isinstance(value, float))
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Record):
    name: str
    atoms: int | None = None
    mass_Da: float | None = None
    charge: int = 1
    charge_source: str | None = None
    gas: str
    temperature_K: float
    trajectories: int = 0
    trapped_trajectories: int = 0  # still orbiting at the step limit; counted, not dropped
    drifted_trajectories: int = 0  # needed a large energy correction; counted, not dropped
    warnings: tuple[str, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)
    citations: tuple[str, ...] = ()
    table: ScatteringTable | None = internal()  # for one rigid ion in a pure gas


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tabular(Result):
    """A result whose array fields are the columns of a table of points."""

    def _columns(self) -> dict[str, Any]:
        names = (item.name for item in fields(self) if item.metadata.get("column"))
        return {name: values for name in names if (values := getattr(self, name)) is not None}

    def to_dict(self) -> dict[str, Any]:
        columns = {name: plain(values) for name, values in self._columns().items()}
        points = [dict(zip(columns, point, strict=True)) for point in zip(*columns.values(), strict=True)]
        return super().to_dict() | {"points": points}

    def to_dataframe(self) -> Any:
        """A pandas DataFrame with a row for each point."""
        import pandas as pd

        return pd.DataFrame(self._columns())


def describe(study: Study, temperature_K: float) -> dict[str, Any]:
    """The fields of a `Result`."""
    ion, tables = study.ion, study.all_tables
    return {
        "name": ion.name,
        "atoms": ion.atoms,
        "mass_Da": ion.mass_Da,
        "charge": ion.charge,
        "charge_source": ion.charge_source,
        "gas": study.mixture.name,
        "temperature_K": temperature_K,
        "trajectories": sum(table.trajectories for table in tables),
        "trapped_trajectories": sum(int(table.tally.trapped.sum()) for table in tables),
        "drifted_trajectories": sum(int(table.tally.drifted.sum()) for table in tables),
        "warnings": study.warnings(temperature_K),
        "settings": study.settings | {"temperature_K": temperature_K},
        "citations": study.citations,
        "table": study.only_table,
    }
