import os
from pathlib import Path

import pytest
from helpers import EXAMPLES
from hypothesis import settings

import iondrift

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")
os.environ["IONDRIFT_STORE"] = "none"  # tests neither read nor fill the user's own store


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
