import numpy as np
import pytest
from helpers import warned

import iondrift
from iondrift import InputError

CLASSIC = "carbon monoxide\n1\n2\nang\ncalc\n1.0000\n0.0 0.0 0.0 12 0.75\n0.0 0.0 1.115 16 0.25\n"
MPI = (
    "CO\n1\n2\nang\ncalc\n0\n10 48 512 1 -5 350\n"
    "0.0 0.0 0.0 12.000 0.75 1.1 2.49 3.89 1.282\n0.0 0.0 1.115 15.995 0.25 0.65 3.15 3.89 1.282\n"
)


@pytest.mark.parametrize(
    ("content", "length"),
    [
        (CLASSIC, 1.115),
        ("\n\n" + CLASSIC.upper(), 1.115),
        (CLASSIC.replace("carbon monoxide", ""), 1.115),
        (CLASSIC.replace(" ", ","), 1.115),
        (CLASSIC.replace("1.0000", "1.05"), 1.115 * 1.05),
        (CLASSIC.replace("ang", "au").replace("1.115", "2.107"), 1.11498),
        (MPI, 1.115),
        (MPI.replace("calc\n0", "calc\n2"), 1.115),  # line 6 is a switch here, not a scale
    ],
)
def test_both_dialects(write, content, length):
    ion = iondrift.read(write("co.mfj", content))
    assert (ion.symbols, list(ion.partial_charges)) == (["C", "O"], [0.75, 0.25])
    assert ion.positions_A[1, 2] == pytest.approx(length, abs=1e-5)


def test_charge_keywords(write):
    equal = iondrift.read(write("e.mfj", CLASSIC.replace("calc", "equal")))
    none = iondrift.read(write("n.mfj", CLASSIC.replace("calc", "none").replace(" 0.75", "").replace(" 0.25", "")))
    assert (list(equal.partial_charges), list(none.partial_charges), none.charge) == ([0.5, 0.5], [0, 0], 1)
    assert warned(none, "van der Waals forces only")


@pytest.mark.parametrize("between", ["\n", "", "set 2\n"])
def test_coordinate_sets_are_an_ensemble(write, between):
    content = CLASSIC.replace("\n1\n", "\n2\n") + between + "0 0 0 12 0.75\n0 0 1.2 16 0.25\n"
    assert [ion.positions_A[1, 2] for ion in iondrift.read(write("s.mfj", content)).conformers] == [1.115, 1.2]


def test_integer_masses_name_isotopes(write):
    masses = iondrift.read(write("i.mfj", CLASSIC.replace(" 12 ", " 13 "))).masses_Da
    np.testing.assert_allclose(masses, [13.00335, 15.9994], atol=1e-4)


def test_the_files_settings_are_defaults_that_arguments_override(write):
    ion = iondrift.read(write("co.mfj", MPI))
    own, other = iondrift.ccs(ion), iondrift.ccs(ion, gas="N2", temperature_K=300, forcefield="mobcal-2012")
    assert (own.gas, own.temperature_K, own.settings["forcefield"], ion.mmff94[1, 0]) == ("He", 350, "mobcal-mpi", 0.65)
    assert (other.gas, other.temperature_K, other.settings["forcefield"]) == ("N2", 300, "mobcal-2012")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLASSIC.replace("ang", "nm"), "line 4: expected ang or au"),
        (CLASSIC.replace(" 16 ", " 300 "), "line 8: no element"),
        (CLASSIC.replace(" 0.25", ""), "line 8: expected 5 numbers"),
        (CLASSIC.replace("\n2\n", "\n3\n"), "cut short"),
        (CLASSIC.replace("\n2\n", "\n1\n"), "line 8: there is more"),
        (MPI.replace("512 1", "512 3"), "line 7: the run settings"),
        (MPI.replace("0.65", "0"), "line 9: the four MMFF94"),
    ],
)
def test_broken_files(write, content, message):
    with pytest.raises(InputError, match=message):
        iondrift.read(write("bad.mfj", content))
