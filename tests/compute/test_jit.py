import os
import subprocess
import sys

import pytest

from iondrift.core.cache import cache_root

SCRIPT = """
import logging, iondrift.compute.random as random
logging.basicConfig(level=logging.INFO, format="%(name)s: %(message)s")
random.mix.compile("uint64(uint64, int64)")
random.uniform.compile("float64(uint64, int64)")
"""


def test_compiling_is_logged_once():
    log = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True).stderr
    assert log.count("iondrift: Compiling for this CPU") == 1


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("IONDRIFT_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("USERPROFILE" if os.name == "nt" else "HOME", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize(
    ("system", "folder"),
    [("linux", ".cache/iondrift"), ("darwin", "Library/Caches/iondrift"), ("win32", "AppData/Local/iondrift/Cache")],
)
def test_the_cache_is_where_each_system_keeps_them_unless_there_is_one_already(home, monkeypatch, system, folder):
    monkeypatch.setattr(sys, "platform", system)
    assert cache_root() == home / folder
    (home / ".cache/iondrift").mkdir(parents=True)
    assert cache_root() == home / ".cache/iondrift"


def test_the_environment_moves_the_cache(home, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    for name, below in (("LOCALAPPDATA", "iondrift/Cache"), ("XDG_CACHE_HOME", "iondrift"), ("IONDRIFT_CACHE_DIR", "")):
        monkeypatch.setenv(name, str(home / name))
        assert cache_root() == home / name / below
