import sys

import pytest
from helpers import warned

from iondrift import InputError

PSI4 = """    Psi4: An Open-Source Ab Initio Electronic Structure Package
                               Psi4 1.7 release

  ==> Geometry <==

    Molecular point group: c1
    Full point group: C1

    Geometry (in Angstrom), charge = -1, multiplicity = 1:

       Center              X                  Y                   Z               Mass
    ------------   -----------------  -----------------  -----------------  -----------------
         O            0.000000000000     0.000000000000     0.000000000000    15.994914619570
         H            0.000000000000     0.000000000000     0.970000000000     1.007825032230

  ==> Post-Iterations <==

  @DF-RHF Final Energy:   -75.30000000000000

*** Psi4 exiting successfully. Buy a developer a beer!
"""


def test_cclib_reads_another_programs_output(read):
    ion = read(PSI4)
    assert (ion.atoms, ion.charge, ion.positions_A[1, 2]) == (2, -1, 0.97)
    assert ion.energy_eV == pytest.approx(-75.3 * 27.211386)
    assert warned(ion, "read by cclib")


def test_without_cclib_the_refusal_names_it(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "cclib.io.ccio", None)
    with pytest.raises(InputError, match="install cclib"):
        read(PSI4)


def test_an_unknown_log_is_refused_with_no_other_noise(read, caplog):
    with pytest.raises(InputError, match="cclib finds no geometry"):
        read("a log of something else")
    assert not caplog.records
