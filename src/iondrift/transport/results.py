"""What every calculated result says about its ion and its run."""

from dataclasses import dataclass, field, fields
from typing import Any

from iondrift.core.records import Record, internal, plain
from iondrift.scattering.table import ScatteringTable
from iondrift.transport.study import Study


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
