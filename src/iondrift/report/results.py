"""The results of one call, as a sequence that also knows its settings and its failures."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from iondrift.batch.jobs import Failure
from iondrift.core.columns import abridged
from iondrift.core.notebook import html_block
from iondrift.core.records import JsonObject, Record
from iondrift.core.units import Array
from iondrift.report.document import Document, Report
from iondrift.report.layout import blocks_of
from iondrift.report.messages import all_warnings, failure_text
from iondrift.report.rows import flat_rows

if TYPE_CHECKING:
    import pandas as pd

Result = TypeVar("Result", bound=Record, covariant=True)


class Results(Sequence[Result]):
    """The results of many ions, in the order given.

    Index it or loop over it for each result. Any of their keys, such as `ccs_A2` or `name`, is also an array here.

    Examples
    --------
    >>> import iondrift
    >>> results = iondrift.ccs([iondrift.Sphere(radius_A=r, mass_Da=120) for r in (4, 5)])
    >>> results.ccs_A2.round(1), results.failures
    (array([50.3, 78.5]), [])
    """

    _report: Report

    @property
    def report(self) -> Report:
        """The underlying report, for iondrift's command line and web page."""
        return self._report

    @property
    def settings(self) -> JsonObject:
        """All that is needed to repeat the run."""
        return self.to_dict()["settings"]

    @property
    def failures(self) -> list[Failure]:
        """The `name` and `error` of each ion that gave no result."""
        return self._report.failures

    @property
    def separation(self) -> Any:
        """For 2 to 40 curves, what `best_separation` or `best_sv` gives. Otherwise None."""
        return self._report.extras.get("separation")

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each warning once, with the first few ions that it is about."""
        warnings = all_warnings(self.to_dict())
        if self.failures:
            first = failure_text(self.failures[0]._asdict())
            warnings.append(f"{len(self.failures):,} ion(s) failed, and are listed in `failures`. The first is {first}")
        return tuple(warnings)

    def to_dict(self) -> Document:
        """The JSON report."""
        return self.report.document()

    def to_dataframe(self) -> "pd.DataFrame":
        """The rows of the CSV report: one for each result or point, then one for each failure."""
        import pandas as pd

        return pd.DataFrame(flat_rows(self.to_dict()))

    def __getattr__(self, key: str) -> Array:
        if key.startswith("_") or not self or not hasattr(self[0], key):
            raise AttributeError(f"Neither these results nor each of them has {key!r}.")
        values = [getattr(result, key) for result in self]
        return np.array(values, dtype=object if isinstance(values[0], tuple) else None)

    def _repr_html_(self) -> str:
        blocks = [*blocks_of(self.to_dict()), *(f"Warning: {warning}" for warning in self.warnings)]
        return "\n".join(map(html_block, abridged(blocks)))


class ResultList(list[Result], Results[Result]):  # type: ignore[type-var]
    """Results in memory. It is a list, as the released functions promised."""

    def __init__(self, results: Iterable[Result], report: Report) -> None:
        super().__init__(results)
        self._report = report

    @property
    def report(self) -> Report:
        return replace(self._report, results=[result.to_dict() for result in self])


class StoredResults(Results[Result]):
    """Results that stay in a batch's store, so that memory does not grow with their number."""

    def __init__(self, rows: Sequence[JsonObject], kind: type[Result], report: Report) -> None:
        self._kind = kind
        self._report = report
        report.results = rows

    @functools.cached_property
    def _count(self) -> int:
        return len(self._report.results)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Result]:
        return map(self._kind.from_dict, self._report.results)

    def __getitem__(self, index: Any) -> Any:
        found = self._report.results[index]
        return list(map(self._kind.from_dict, found)) if isinstance(index, slice) else self._kind.from_dict(found)

    def __reduce__(self) -> tuple[Any, ...]:
        return ResultList, (list(self), replace(self._report, results=()))  # a database cannot be pickled

    def __repr__(self) -> str:
        return f"Results({len(self):,} × {self._kind.__name__}, {len(self.failures):,} failure(s))"
