import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import EXAMPLES, start

from iondrift.core.cache import cache_root, code_caches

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
    for name in ("IONDRIFT_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA", "NUMBA_CACHE_DIR"):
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


def test_numbas_own_variable_comes_after_ours(home, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(home / "numba"))
    assert code_caches() == [home / "numba/iondrift", cache_root()]
    monkeypatch.setenv("IONDRIFT_CACHE_DIR", str(home / "ours"))
    assert code_caches() == [home / "ours", home / "numba/iondrift"]


def test_a_user_with_no_home(home, monkeypatch):
    def no_home():
        raise RuntimeError("Could not determine home directory.")

    monkeypatch.setattr(Path, "home", no_home)
    assert not cache_root().exists()


PACKAGE = {
    "helper.py": "from iondrift.compute.jit import inline\n@inline\ndef value(): return 1",
    "caller.py": "from iondrift.compute.jit import kernel\nfrom iondrift.helper import value\n"
    "@kernel\ndef call(): return value()",
}
CALL = """
import logging, pathlib, sys, iondrift, iondrift.compute.jit as jit
logging.basicConfig(level=logging.INFO)
iondrift.__path__.append(sys.argv[1] + "/iondrift")
jit._SOURCE_ROOT = pathlib.Path(sys.argv[1])
from iondrift.caller import call
print(call())
"""


@pytest.fixture
def call_kernel(home):
    """Run a kernel whose helper, in another file, returns a given number."""
    (home / "iondrift/compute").mkdir(parents=True)
    (home / "iondrift/compute/jit.py").touch()  # for its fingerprint
    (home / "iondrift/caller.py").write_text(PACKAGE["caller.py"])

    def call(number):
        (home / "iondrift/helper.py").write_text(PACKAGE["helper.py"].replace("1", str(number)))
        done = subprocess.run([sys.executable, "-B", "-c", CALL, home], capture_output=True, text=True, check=True)
        assert int(done.stdout) == number
        return done.stderr

    return call


def test_code_is_kept_where_numbas_variable_says_and_is_never_stale(home, monkeypatch, call_kernel):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(home / "numba"))
    assert "This happens once" in call_kernel(1)
    assert "Compiling" not in call_kernel(1)
    assert "This happens once" in call_kernel(2)
    assert {path.relative_to(home).parts[:2] for path in home.rglob("*.nbc")} == {("numba", "iondrift")}


@pytest.mark.parametrize("read_only_install", [False, True])
def test_with_no_folder_to_write_to_every_run_compiles(home, monkeypatch, call_kernel, read_only_install):
    (home / "file").touch()  # not even an administrator can make a folder below a file
    monkeypatch.setenv("IONDRIFT_CACHE_DIR", str(home / "file/cache"))
    if read_only_install:
        (home / "iondrift/__pycache__").touch()
        monkeypatch.setenv("XDG_CACHE_HOME", str(home / "file/caches"))
    for number in (1, 2):
        assert "as every run must until IONDRIFT_CACHE_DIR" in call_kernel(number)
    assert not list(home.rglob("*.nbc"))


@pytest.mark.parametrize("method", ["pa", "tm"])
def test_switching_the_compiler_off_is_refused_by_name(monkeypatch, method):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    process = start("ccs", EXAMPLES / "choline.xyz", "--method", method)
    _, errors = process.communicate()
    assert process.returncode == 2
    assert errors.strip().endswith(
        "NUMBA_DISABLE_JIT is set, but iondrift's calculations run only when compiled. Unset it."
    )
