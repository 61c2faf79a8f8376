import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from helpers import EXAMPLES, ROOT, start

from iondrift.compute.jit import kernel
from iondrift.core.cache import cache_root, code_caches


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
    "@kernel\ndef call(out): out[0] = value()",
}
CALL = """
import logging, pathlib, sys, numpy, iondrift, iondrift.compute.compiler.cache as cache
logging.basicConfig(level=logging.INFO)
iondrift.__path__.append(sys.argv[1] + "/iondrift")
cache.SOURCE_ROOT = pathlib.Path(sys.argv[1])
import iondrift.caller
for kind in (int, float):
    iondrift.caller.call(out := numpy.zeros(1, kind))
print(int(out[0]))
print("numba" in sys.modules and "Numba was imported", file=sys.stderr)
"""


@pytest.fixture
def call_kernel(home):
    """Run a kernel whose helper, in another file, returns a given number."""
    for package in ("compute", "core"):  # for the cache's key
        shutil.copytree(ROOT / "src/iondrift" / package, home / "iondrift" / package)
    (home / "iondrift/caller.py").write_text(PACKAGE["caller.py"])

    def call(number):
        (home / "iondrift/helper.py").write_text(PACKAGE["helper.py"].replace("1", str(number)))
        done = subprocess.run([sys.executable, "-B", "-c", CALL, home], capture_output=True, text=True, check=True)
        assert int(done.stdout) == number
        return done.stderr

    return call


def test_code_is_kept_where_numbas_variable_says_and_is_never_stale(home, monkeypatch, call_kernel):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(home / "numba"))
    assert call_kernel(1).count("This happens once") == 1
    again = call_kernel(1)
    assert "Compiling" not in again
    assert "Numba was imported" not in again or sys.platform != "linux"
    assert "This happens once" in call_kernel(2)
    assert {path.relative_to(home).parts[:2] for path in home.rglob("*.code")} == {("numba", "iondrift")}


def test_workers_that_start_together_share_one_cache_and_damage_to_it_is_mended(home, call_kernel):
    call_kernel(1)
    shutil.rmtree(cache_root())
    workers = [subprocess.Popen([sys.executable, "-B", "-c", CALL, home], stdout=subprocess.PIPE) for _ in range(3)]
    assert [int(worker.communicate()[0]) for worker in workers] == [1, 1, 1]
    first, second = (cache_root() / "code").iterdir()
    assert "Compiling" not in call_kernel(1)
    first.write_bytes(first.read_bytes()[:-40])
    second.write_bytes(b"")
    assert "This happens once" in call_kernel(1)
    assert "Compiling" not in call_kernel(1)


class Mixed(NamedTuple):
    flag: bool
    small: np.float32
    absent: None
    pair: tuple[int, float]
    grid: np.ndarray


@kernel
def copy_out(mixed, count, out):
    out[0], out[1], out[2], out[3], out[4] = mixed.flag, mixed.small, mixed.pair[0], mixed.pair[1], count
    out[5], out[6] = mixed.grid[1, 2], mixed.grid.shape[1]


@pytest.mark.parametrize("view", [np.asarray, np.asfortranarray, lambda grid: grid[::-1, ::2], np.float32])
def test_every_kind_of_argument_reaches_a_kernel_whole(view):
    grid, out = view(np.arange(24.0).reshape(4, 6)), np.zeros(7)
    copy_out(Mixed(True, np.float32(0.25), None, (-(2**40), 1e-300), grid), np.uint64(2**63 + 2**20), out)
    assert out.tolist() == [1, 0.25, -(2**40), 1e-300, 2**63 + 2**20, grid[1, 2], grid.shape[1]]


def test_with_no_folder_to_write_to_every_run_compiles(home, monkeypatch, call_kernel):
    (home / "file").touch()  # not even an administrator can make a folder below a file
    monkeypatch.setenv("IONDRIFT_CACHE_DIR", str(home / "file/cache"))
    for number in (1, 2):
        assert "as every run must until IONDRIFT_CACHE_DIR" in call_kernel(number)
    assert not list(home.rglob("*.code"))


@pytest.mark.parametrize("method", ["pa", "tm"])
def test_switching_the_compiler_off_is_refused_by_name(monkeypatch, method):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    process = start("ccs", EXAMPLES / "choline.xyz", "--method", method)
    _, errors = process.communicate()
    assert process.returncode == 2
    assert errors.strip().endswith(
        "NUMBA_DISABLE_JIT is set, but iondrift's calculations run only when compiled. Unset it."
    )


def test_compiling_ahead_gives_the_very_kernels_that_a_first_cross_section_needs(home):
    subprocess.run([sys.executable, "-m", "iondrift.scattering.compile_ahead"], check=True)
    compiled_ahead = sorted(home.rglob("*_rays-*.code"))
    assert [path.name.partition("-")[0] for path in compiled_ahead] == ["aim_rays", "tally_rays"]
    subprocess.run([sys.executable, "-m", "iondrift", "ccs", EXAMPLES / "choline.xyz"], check=True)
    assert sorted([*home.rglob("aim_rays-*"), *home.rglob("tally_rays-*")]) == compiled_ahead
