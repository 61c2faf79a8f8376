import gc
import importlib
import importlib.metadata
import json
import subprocess
import sys
import weakref
from types import SimpleNamespace

import ase.io
import numpy as np
import pytest
from ase.calculators.calculator import Calculator, FileIOCalculator, SCFError
from ase.calculators.emt import EMT
from ase.calculators.orca import ORCA, OrcaProfile
from helpers import EXAMPLES, warned

import iondrift
from iondrift import InputError
from iondrift.prepare.energy.openblas import use_openblas_in_tblite
from iondrift.prepare.energy.xtb import XTB


@pytest.mark.xtb
def test_a_calculators_memory_is_freed_without_the_garbage_collector():
    gc.disable()
    try:
        with XTB.attached(iondrift.read(EXAMPLES / "choline.xyz")) as atoms:
            atoms.get_forces()
        calculator = weakref.ref(atoms.calc)
        del atoms
        assert calculator() is None
    finally:
        gc.enable()


PLAIN_TBLITE = """
import json, sys, ase.io, tblite.ase
atoms = ase.io.read(sys.argv[1])
atoms.calc = tblite.ase.TBLite(charge=1, accuracy=1, verbosity=0)
print(json.dumps([atoms.get_potential_energy(), *atoms.get_forces().ravel(), *atoms.get_charges()]))
"""


@pytest.mark.xtb
def test_scipys_blas_changes_only_the_rounding_of_tblite(tmp_path):
    ion = iondrift.read(EXAMPLES / "choline.xyz")
    with XTB.attached(ion, accuracy=1) as atoms:
        ours = [atoms.get_potential_energy(), *atoms.get_forces().ravel(), *atoms.get_charges()]
        ase.io.write(tmp_path / "ion.json", ase.Atoms(atoms.numbers, atoms.positions))
    plain = subprocess.check_output([sys.executable, "-c", PLAIN_TBLITE, tmp_path / "ion.json"], timeout=120)
    assert ours == pytest.approx(json.loads(plain), abs=1e-9, rel=0)


@pytest.mark.xtb
def test_tblites_wheel_for_linux_gets_scipys_blas():
    if not any("tblite.libs/libblas-" in str(file) for file in importlib.metadata.files("tblite") or ()):
        pytest.skip("This build of tblite does not bundle the reference BLAS.")
    assert {"dgemm", "dtrsm", "dsyevd"} <= set(use_openblas_in_tblite())


class Restless(Calculator):
    """Its forces never vanish."""

    implemented_properties = ("energy", "forces", "charges")

    def calculate(self, atoms, properties, changes):
        super().calculate(atoms, properties, changes)
        forces = np.tile([0.1 + 0.01 * np.sin(atoms.positions[0, 0]), 0, 0], (len(atoms), 1))
        self.results = {"energy": 0.0, "forces": forces, "charges": np.full(len(atoms), 1 / len(atoms))}


class Diverging(Restless):
    def calculate(self, atoms, properties, changes):
        raise SCFError("the SCF oscillates")


class Outside(FileIOCalculator):
    implemented_properties = ("energy", "forces")


def without_its_package(charge, multiplicity):
    importlib.import_module("no_such_package")


def orca(charge, multiplicity):
    return ORCA(profile=OrcaProfile(command="no-such-program"))


@pytest.mark.parametrize("smiles", ["[NH4+]", "NCC(=O)O"])  # one protomer, and several
@pytest.mark.parametrize(
    "calculator",
    [without_its_package, orca, lambda *state: ORCA(), lambda *state: Outside(label="a", command="no-such-program")],
)
def test_a_missing_program_is_reported_as_that(smiles, calculator, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"The program behind .* is missing or not set up"):
        iondrift.from_smiles(smiles, calculator=calculator)


@pytest.mark.parametrize("smiles", ["[NH4+]", "NCC(=O)O"])
def test_a_failed_calculation_gives_its_reason(smiles):
    with pytest.raises(InputError, match=r"with the ASE calculator Diverging failed \(the SCF oscillates\)"):
        iondrift.from_smiles(smiles, calculator=lambda *state: Diverging())


def test_an_optimisation_that_did_not_converge_says_so():
    assert warned(iondrift.from_smiles("[NH4+]", calculator=lambda *state: Restless()), "did not converge in 100 steps")
    assert not warned(iondrift.from_smiles("[NH4+]"), "converge")


@pytest.mark.parametrize(
    ("calculator", "words"),
    [("gfn", "Unknown calculator 'gfn'"), (Restless(), "not a Restless"), (lambda *state: None, "gave a NoneType")],
)
def test_what_is_no_calculator_is_refused(calculator, words):
    with pytest.raises(InputError, match=words):
        iondrift.from_smiles("[NH4+]", calculator=calculator)


def test_a_tblite_that_cannot_be_imported_gives_the_imports_error(monkeypatch, tma):
    def broken(name):
        raise ImportError("libgfortran.so.5: cannot open shared object file")

    monkeypatch.setattr("iondrift.prepare.energy.xtb.importlib", SimpleNamespace(import_module=broken))
    with pytest.raises(InputError, match=r"installed, but tblite cannot be imported \(libgfortran"):
        iondrift.with_charges(tma, "xtb")
    assert warned(iondrift.from_smiles("[NH4+]"), "libgfortran")


def test_a_calculator_cannot_change_the_charge():
    with pytest.raises(InputError, match=r"add up to \+1, for an ion of -1"):
        iondrift.from_smiles("[OH-]", calculator=lambda *state: Restless())


@pytest.mark.parametrize(
    ("calculator", "words"), [(lambda: EMT(), "failed .TypeError"), (lambda *state: EMT(), "No EMT-potential for S")]
)
def test_an_error_in_the_users_calculator_is_bad_input(calculator, words):
    with pytest.raises(InputError, match=words):
        iondrift.from_smiles("[SH-]", calculator=calculator)


@pytest.mark.xtb
def test_a_protomer_whose_calculation_fails_is_named():
    from tblite.ase import TBLite

    class FailsForOH(TBLite):
        def calculate(self, atoms, properties, changes):
            oxygen = atoms.get_chemical_symbols().index("O")
            if (atoms.get_distances(oxygen, np.flatnonzero(atoms.numbers == 1)) < 1.2).any():
                raise SCFError("the SCF oscillates")
            super().calculate(atoms, properties, changes)

    ion = iondrift.from_smiles(
        "Nc1ccc(C=O)cc1", "[M+H]+", calculator=lambda charge, spin: FailsForOH(charge=charge, verbosity=0)
    )
    assert warned(ion, "[OH+])cc1 is left out, though it may be the lowest")
