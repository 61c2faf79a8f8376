import os
import re
import sys
from pathlib import Path

import pytest
from helpers import EXAMPLES
from hypothesis import settings

import iondrift
from iondrift.io.tables import accounts
from iondrift.prepare.energy.xtb import NOT_INSTALLED, has_xtb

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")
os.environ["IONDRIFT_STORE"] = "none"  # tests neither read nor fill the user's own store

XTB_CALLS = re.compile(r"""\b(snapshots|find_clusters)\(|["']xtb["']""")


def pytest_collection_modifyitems(items):
    """Without tblite, skip the tests that are marked `xtb`, and the doctests that call for it."""
    if has_xtb():
        return
    for item in items:
        examples = item.dtest.examples if isinstance(item, pytest.DoctestItem) else []
        if item.get_closest_marker("xtb") or any(XTB_CALLS.search(example.source) for example in examples):
            item.add_marker(pytest.mark.skip(reason=NOT_INSTALLED))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """An unmarked test that is refused for want of tblite is skipped too, unless it tests that very thing."""
    report = yield
    refused = call.excinfo and re.search(f"{NOT_INSTALLED}.* It is needed", str(call.excinfo.value))
    if refused and "without_xtb" not in item.fixturenames and not has_xtb():
        report.outcome = "skipped"
        report.longrepr = (str(item.path), item.location[1] + 1, NOT_INSTALLED)
    return report


@pytest.fixture(autouse=True)
def every_row_is_accounted_for(monkeypatch):
    """In any test, a row that gives no result and no reason is a failure, and not only a warning."""
    close = accounts.Account.close

    def checked(account):
        close(account)
        assert not any(accounts.UNEXPLAINED in warning for warning in account.warnings), account.warnings

    monkeypatch.setattr(accounts.Account, "close", checked)


@pytest.fixture
def without_xtb(monkeypatch):
    """Make the import of tblite fail, as it does where that is not installed."""
    for module in ("tblite", "tblite.ase"):
        monkeypatch.setitem(sys.modules, module, None)


@pytest.fixture(scope="session")
def reference():
    if not (folder := os.environ.get("IONDRIFT_REFERENCE_DATA")):
        pytest.skip("set IONDRIFT_REFERENCE_DATA to compare with outside data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def tma():
    return iondrift.read(EXAMPLES / "tetramethylammonium.xyz")


@pytest.fixture(scope="session")
def choline():
    return iondrift.read(EXAMPLES / "choline.xyz")


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a named file in a scratch folder."""

    def write_file(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file
