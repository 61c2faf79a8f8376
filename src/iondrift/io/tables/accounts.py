"""The one check that no row or column of a table goes unmentioned.

Each table that is read opens an account. Its reader enters what became of each row, and what each column was read as.
When the public call ends, its accounts are closed: they go to the log and the report, with any warnings.
"""

import contextlib
import functools
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple, ParamSpec, TypedDict, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from iondrift.core.errors import LOG, InputError, emit, unique
from iondrift.core.units import Array
from iondrift.io.tables.headings import listed, looks_like, name_and_unit, plain_key

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

IN_PYTHON = Path("table")  # the name of a DataFrame or a dict
UNEXPLAINED = "no result and no reason, which is a fault in iondrift"
_OPEN, _SKIPPED, _FAILED, _USED = 1, 2, 3, 4  # a row that is entered twice keeps the higher
_RANGES_IN_A_MESSAGE, _RANGES_IN_A_REPORT = 4, 1000
_HEADINGS_IN_A_MESSAGE = 6
_ACCOUNTS: ContextVar[list["Account"] | None] = ContextVar("accounts", default=None)


class Skipped(TypedDict):
    reason: str
    rows: int
    lines: str  # such as "2, 7-9"


class TableSummary(TypedDict):
    """An account as a report gives it. `rows` is the sum of those used, failed and skipped."""

    file: str
    rows: int
    used: int
    failed: int
    skipped: list[Skipped]
    columns: dict[str, str]  # what each heading was read as
    unused_columns: list[str]


def line_ranges(lines: ArrayLike, most: int = _RANGES_IN_A_MESSAGE) -> str:
    """Lines that count from 0, as the user counts them: "2, 7-9"."""
    numbers = np.unique(lines) + 1
    firsts = numbers[np.diff(numbers, prepend=-1) > 1]
    lasts = numbers[np.diff(numbers, append=np.inf) > 1]
    pairs = zip(firsts[:most], lasts[:most], strict=True)
    ranges = [f"{first}-{last}" if last > first else str(first) for first, last in pairs]
    return ", ".join(ranges) + (" and more" if len(firsts) > most else "")


class Account:
    """What became of one table's rows and columns. Rows go by their lines, from 0."""

    def __init__(self, path: Path, headings: Sequence[str]) -> None:
        self.path = path
        self.headings = list(headings)  # of the columns that hold something
        self.warnings: list[str] = []
        self._fates = np.zeros(0, dtype=np.int8)  # by line
        self._skipped: dict[str, list[Array]] = defaultdict(list)  # by reason
        self._roles: dict[str, str] = {}
        self._explained: set[str] = set()
        self._is_closed = False

    def _enter(self, lines: ArrayLike, fate: int) -> None:
        lines = np.asarray(lines, dtype=int)
        self._fates[lines] = np.maximum(self._fates[lines], fate)

    def expect(self, lines: ArrayLike) -> None:
        """These lines hold rows, each of which must be used, fail or be skipped."""
        self._fates = np.pad(self._fates, (0, max(int(np.max(lines)) + 1 - len(self._fates), 0)))
        self._enter(lines, _OPEN)

    def use(self, lines: ArrayLike) -> None:
        """These rows have entered a result."""
        self._enter(lines, _USED)

    def fail(self, lines: ArrayLike) -> None:
        """These rows are among the failures."""
        self._enter(lines, _FAILED)

    def skip(self, lines: ArrayLike, reason: str) -> None:
        self._enter(lines, _SKIPPED)
        self._skipped[reason].append(np.array(lines, dtype=int, ndmin=1))

    def read_as(self, heading: str, role: str) -> None:
        self._roles.setdefault(heading, role)

    def pass_over(self, heading: str) -> None:
        """This column is unused, for a reason that is plain or that another warning gives."""
        self._explained.add(heading)

    def _skipped_lines(self) -> dict[str, Array]:
        """The lines that were skipped and never used, each under its first reason."""
        remaining = self._fates == _SKIPPED
        found = {}
        for reason, parts in self._skipped.items():
            lines = np.unique(np.concatenate(parts))
            if remaining[lines].any():
                found[reason] = lines[remaining[lines]]
            remaining[lines] = False
        return found

    def summary(self) -> TableSummary:
        return TableSummary(
            file=str(self.path),
            rows=int(np.count_nonzero(self._fates)),
            used=int((self._fates == _USED).sum()),
            failed=int((self._fates == _FAILED).sum()),
            skipped=[
                Skipped(reason=reason, rows=len(lines), lines=line_ranges(lines, _RANGES_IN_A_REPORT))
                for reason, lines in self._skipped_lines().items()
            ],
            columns={heading: self._roles[heading] for heading in self.headings if heading in self._roles},
            unused_columns=[heading for heading in self.headings if heading not in self._roles],
        )

    def _unused_column_warnings(self) -> list[str]:
        by_kind = defaultdict(list)
        for heading in self.summary()["unused_columns"]:
            if heading not in self._explained and (kind := looks_like(heading)):
                by_kind[kind].append(heading)
        return [
            f"{self.path}: no use is made of {listed(headings, _HEADINGS_IN_A_MESSAGE)}, which may hold {kind}."
            for kind, headings in by_kind.items()
        ]

    def close(self) -> None:
        """Check that every row was entered, and log the account."""
        if self._is_closed:
            return
        self._is_closed = True
        if len(missed := np.flatnonzero(self._fates == _OPEN)):
            self.skip(missed, UNEXPLAINED)
            self.warnings.append(f"{self.path}, line {line_ranges(missed)}: {UNEXPLAINED}. Please report it.")
        self.warnings += self._unused_column_warnings()
        LOG.info("%s", in_words(self.summary()))


class Row(NamedTuple):
    """One row of a table, for work that is done far from its reader."""

    account: Account
    line: int

    def enter(self, *, used: bool) -> None:
        (self.account.use if used else self.account.fail)(self.line)


def in_words(summary: TableSummary) -> str:
    """An account as one line of text. A column that was read as what its heading says is only named."""
    rows = [f"{summary['used']:,} of {summary['rows']:,} row(s) used"]
    if summary["failed"]:
        rows.append(f"{summary['failed']:,} failed")
    for one in summary["skipped"]:
        lines = re.sub(rf"^((?:[^,]+,){{{_RANGES_IN_A_MESSAGE}}}).*", r"\1 and more", one["lines"])
        rows.append(f"{one['rows']:,} skipped (line {lines}: {one['reason']})")
    by_role = defaultdict(list)
    for heading, role in summary["columns"].items():
        is_plain = plain_key(heading) in (plain_key(role), plain_key(name_and_unit(role)[0]))
        by_role["" if is_plain else role].append(heading)
    as_headed = [listed(by_role.pop(""))] if "" in by_role else []
    renamed = [f"{listed(headings, _HEADINGS_IN_A_MESSAGE)} as {role}" for role, headings in by_role.items()]
    read = "; ".join(as_headed + renamed)
    sentences = [f"{summary['file']}: {', '.join(rows)}.", read and f"Read {read}."]
    if summary["unused_columns"]:
        sentences.append(f"Not used: {listed(summary['unused_columns'], _HEADINGS_IN_A_MESSAGE)}.")
    return " ".join(filter(None, sentences))


def current_accounts() -> list[Account]:
    """The accounts of the call that is running. The list grows as it reads more tables."""
    accounts = _ACCOUNTS.get()
    return [] if accounts is None else accounts


def open_account(path: Path, headings: Sequence[str]) -> Account:
    """The account of a table. A file that one call reads twice has one account."""
    accounts = current_accounts()
    for account in accounts:
        if path != IN_PYTHON and (account.path, account.headings) == (path, list(headings)):
            return account
    accounts.append(Account(path, headings))
    return accounts[-1]


@contextlib.contextmanager
def forgetting_on_error() -> Iterator[None]:
    """Drop the accounts of tables that are refused as a whole, for a call that goes on without them."""
    accounts = current_accounts()
    count = len(accounts)
    try:
        yield
    except InputError:
        del accounts[count:]
        raise


def close_accounts() -> None:
    """Close the running call's accounts. Only a caller that writes the report itself need do so."""
    for account in current_accounts():
        account.close()


@contextlib.contextmanager
def unaccounted() -> Iterator[None]:
    """Read tables with no effect on the running call's accounts, as in looking at what a file holds."""
    previous = _ACCOUNTS.set([])
    try:
        yield
    finally:
        _ACCOUNTS.reset(previous)


@contextlib.contextmanager
def accounting() -> Iterator[None]:
    """Account for the tables that are read within. A call within another leaves that to the outer one."""
    if _ACCOUNTS.get() is not None:
        yield
        return
    with unaccounted():
        yield
        close_accounts()
        warnings = unique(warning for account in current_accounts() for warning in account.warnings)
    emit(warnings)


def accounted(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """The decorator of every public call that may read a table."""

    @functools.wraps(function)
    def with_accounts(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        with accounting():
            return function(*arguments, **keywords)

    return with_accounts
