import numpy as np
import pytest
from rdkit import Chem
from rdkit.Chem import rdMolTransforms

import iondrift
from iondrift import InputError

PEROXIDE = "O\nO 1 1.45\nH 1 0.97 2 100.\nH 2 0.97 1 100. 3 -115.\n"
NAMED = "O1\nO2 O1 roo\nH3 O1 roh O2 a\nH4,O2,ROH,O1,a,H3,-d,0\n"


def job(atoms, route=""):
    return f"# hf {route}\n\ntitle\n\n1 2\n{atoms}\n"


@pytest.mark.parametrize(
    "content",
    [
        job(PEROXIDE),
        job(NAMED + "\nroo=1.45\nroh = 0.97\n\na 100.\nd 115. 5 10.\n"),
        job(NAMED + " Variables:\nroo 1.45\nroh 0.97\n Constants:\na 100.\nd 115.\n"),
        job(NAMED + "\nroo 2.7401\nroh 1.8330\na 1.74533\nd 2.00713\n", "units=(au,rad)"),
    ],
)
def test_lengths_angles_and_the_hand_are_as_written(write, content):
    ion = iondrift.read(write("z.gjf", content))
    shape = Chem.Conformer(4)
    shape.SetPositions(np.array(ion.positions_A, dtype=float))
    assert ion.charge == 1
    assert rdMolTransforms.GetBondLength(shape, 0, 1) == pytest.approx(1.45, abs=1e-3)
    assert rdMolTransforms.GetBondLength(shape, 1, 3) == pytest.approx(0.97, abs=1e-3)
    assert rdMolTransforms.GetAngleDeg(shape, 2, 0, 1) == pytest.approx(100, abs=0.01)
    assert rdMolTransforms.GetDihedralDeg(shape, 3, 1, 0, 2) == pytest.approx(-115, abs=0.01)


def test_a_straight_angle_needs_no_dihedral(write):
    ion = iondrift.read(write("z.gjf", job("H\nC 1 1.\nN 2 1.1 1 180.\nH 3 1. 2 180. 2 0.\n")))
    assert np.linalg.norm(ion.positions_A[3] - ion.positions_A[0]) == pytest.approx(3.1)


def test_a_dummy_atom_is_dropped_and_an_isotope_kept(write):
    ion = iondrift.read(write("z.com", job("C\nX 1 1.\nN 1 1.15 2 90.\nH(Iso=2) 1 1.06 2 90. 3 180.\n")))
    assert ion.masses_Da[2] == pytest.approx(2.0141, abs=1e-3)
    assert np.linalg.norm(ion.positions_A[1] - ion.positions_A[2]) == pytest.approx(2.21)


@pytest.mark.parametrize(
    ("atoms", "message"),
    [
        ("O\nH 1 r\n", "line 7: the variable 'r' has no value"),
        ("O\nH 1 -1.\nH 1 1. 2 100.\n", "line 7: a bond length must be above zero"),
        ("O\nX 1 0.\nH 1 1. 2 100.\n", "line 7: a bond length must be above zero"),
        ("O\nH 2 0.96\n", "line 7: '2' does not name one atom"),
        ("O\nH 1 0.96\nH 1 0.96\n", "line 8: expected an element and 2 pair"),
        (PEROXIDE.replace("-115.", "100. 1"), "line 9: expected"),  # a second bond angle
        ("C\nO 1 1.2\nO 1 1.2 2 180.\nH 2 1. 1 110. 3 0.\n", "line 9: .*lie in a line"),
    ],
)
def test_a_broken_z_matrix_is_named(write, atoms, message):
    with pytest.raises(InputError, match=message):
        iondrift.read(write("z.gjf", job(atoms)))
