import gc
import importlib
import json
import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import grimp
import numba
import numpy as np
import pytest
from helpers import EXAMPLES, ROOT, start

import iondrift
from iondrift.compute import processes
from iondrift.compute.compiler import cache, fast_loader
from iondrift.compute.jit import kernel
from iondrift.core.cache import cache_root, code_caches


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("IONDRIFT_CACHE_DIR", "IONDRIFT_FAST_LOADER", "XDG_CACHE_HOME", "LOCALAPPDATA", "NUMBA_CACHE_DIR"):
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


with_the_fast_loader = pytest.mark.skipif(
    not cache.numba_version().startswith(fast_loader.TESTED_NUMBA), reason="this Numba runs through the fallback"
)


@with_the_fast_loader
def test_code_is_kept_where_numbas_variable_says_and_is_never_stale(home, monkeypatch, call_kernel):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(home / "numba"))
    assert call_kernel(1).count("This happens once") == 1
    again = call_kernel(1)
    assert "Compiling" not in again
    assert "Numba was imported" not in again or sys.platform != "linux"
    assert "This happens once" in call_kernel(2)
    assert {path.relative_to(home).parts[:2] for path in home.rglob("*.code")} == {("numba", "iondrift")}


@with_the_fast_loader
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


@with_the_fast_loader
def test_compiling_ahead_gives_the_very_kernels_that_a_first_cross_section_needs(home):
    subprocess.run([sys.executable, "-m", "iondrift.scattering.compile_ahead"], check=True)
    compiled_ahead = {path.name.partition("-")[0]: path for path in home.rglob("*.code")}
    assert sorted(compiled_ahead) == ["fill_initial_conditions", "tally_trajectories"]
    subprocess.run([sys.executable, "-m", "iondrift", "ccs", EXAMPLES / "choline.xyz"], check=True)
    assert all(list(home.rglob(f"{name}-*")) == [path] for name, path in compiled_ahead.items())


def test_the_fallback_keeps_its_code_in_our_cache_and_it_is_never_stale(home, monkeypatch, call_kernel):
    monkeypatch.setenv("IONDRIFT_FAST_LOADER", "0")
    assert "This happens once" in call_kernel(1)
    assert "Compiling" not in call_kernel(1)
    assert "This happens once" in call_kernel(2)
    assert all(path.is_relative_to(cache_root()) for path in home.rglob("*.nbi"))
    assert list(home.rglob("*.nbi")) and not list(home.rglob("*.code"))


SABOTAGE = {
    "an untested release": "from iondrift.compute.compiler import fast_loader as f; f.numba_version = lambda: '0.99.0'",
    "a private part has gone": "import numba.core.codegen as c; del c.JITCodeLibrary",
    "a wrong answer": "from iondrift.compute.compiler import machine_code as m; m.loaded = lambda code: lambda _: None",
}


@pytest.mark.parametrize("fault", SABOTAGE)
def test_any_fault_of_the_fast_loader_leads_to_the_fallback(home, call_kernel, fault):
    (home / "iondrift/helper.py").write_text(PACKAGE["helper.py"])
    program = SABOTAGE[fault] + CALL
    done = subprocess.run([sys.executable, "-B", "-c", program, home], capture_output=True, text=True, check=True)
    assert int(done.stdout) == 1
    assert list(home.rglob("*.nbi")) and not list(home.rglob("*.code"))


def test_the_fallback_gives_the_same_numbers():
    results = []
    for switch in "01":
        process = start("ccs", EXAMPLES / "choline.xyz", "--json", env=os.environ | {"IONDRIFT_FAST_LOADER": switch})
        results.append(json.loads(process.communicate()[0])["results"])
    (fallback,), (fast,) = results
    if numba.version_info[:2] >= (0, 63):
        assert fallback == fast
    else:  # an older LLVM contracts the two builds' arithmetic differently
        assert fallback["ccs_A2"] == pytest.approx(fast["ccs_A2"], abs=0.1 * fast["ccs_error_A2"])


def kernels():
    names = (module.name for module in pkgutil.walk_packages(iondrift.__path__, "iondrift."))
    sources = {
        name: Path(importlib.util.find_spec(name).origin).read_text(encoding="utf-8")
        for name in names
        if ".web" not in name
    }
    modules = [importlib.import_module(name) for name, source in sources.items() if "\n@kernel\n" in source]
    return [
        one.__wrapped__
        for module in modules
        for one in vars(module).values()
        if hasattr(one, "__wrapped__") and one.__module__ == module.__name__
    ]


def test_the_key_covers_every_module_that_a_kernel_imports():
    """Grimp, which is import-linter's parser, finds the imports independently."""
    graph, found = grimp.build_graph("iondrift", cache_dir=None), kernels()
    assert len(found) > 15
    for function in found:
        covered, wanted = cache.sources_of(function), [function.__module__, "iondrift.compute.compiler.standalone"]
        for module in wanted:
            assert Path(importlib.util.find_spec(module).origin) in covered, (function.__name__, module)
            for imported in graph.find_modules_directly_imported_by(module) - set(wanted):
                details = graph.get_import_details(importer=module, imported=imported)
                lines = Path(importlib.util.find_spec(module).origin).read_text(encoding="utf-8").splitlines()
                if any(not lines[one["line_number"] - 1].startswith(" ") for one in details):  # not within a function
                    wanted.append(imported)


def test_the_key_has_numbas_version(monkeypatch):
    import numba

    assert cache.numba_version() == numba.__version__
    before = cache.cache_name(copy_out.__wrapped__)
    monkeypatch.setattr(cache, "numba_version", lambda: "0.99.0")
    assert cache.cache_name(copy_out.__wrapped__) != before


@pytest.mark.parametrize("is_enabled", [True, False])
def test_compiling_leaves_the_garbage_collector_as_it_was(home, is_enabled):
    @kernel
    def fresh(out):
        out[0] = 1

    gc.freeze()
    (gc.enable if is_enabled else gc.disable)()
    try:
        before = gc.get_threshold(), gc.get_freeze_count()
        fresh(np.zeros(1))
        assert (gc.isenabled(), gc.get_threshold()) == (is_enabled, before[0])
        assert 0.9 * before[1] < gc.get_freeze_count() <= before[1]  # frozen objects may still be freed
    finally:
        gc.unfreeze()
        gc.enable()


def test_a_command_calculates_with_the_usual_collector():
    program = """
import gc, sys, iondrift, iondrift.cli
usual, convert = gc.get_threshold(), iondrift.convert
iondrift.convert = lambda *given, **more: print(gc.isenabled(), gc.get_threshold() == usual) or convert(*given, **more)
sys.argv = ["iondrift", "convert", "--k0", "1"]
iondrift.cli.main()
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).startswith("True True")


@pytest.mark.parametrize(("threads", "children"), [(1, 0), (2, 1)])
def test_one_thread_starts_no_child_process(monkeypatch, threads, children):
    started = []
    monkeypatch.setattr(processes, "thread_count", lambda wanted: 2)
    monkeypatch.setattr(
        processes.threading, "Thread", lambda **given: SimpleNamespace(start=lambda: started.append(given))
    )
    with processes.compiling_ahead("module", threads):
        processes.compile_ahead()
        processes.compile_ahead()
    assert len(started) == children
    assert list(processes.in_processes(lambda _: os.getpid(), [0], 1)) == [os.getpid()]


def test_a_pool_keeps_the_order_and_reports_errors_and_deaths():
    assert list(processes.in_processes(abs, range(0, -9, -1), 2)) == list(range(9))
    with pytest.raises(ValueError, match="invalid literal"):
        list(processes.in_processes(int, ["1", "x"], 2))
    with pytest.raises(iondrift.InputError, match="worker process stopped"):
        list(processes.in_processes(os._exit, [1], 2))
