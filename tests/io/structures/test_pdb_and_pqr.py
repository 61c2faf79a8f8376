import numpy as np
import pytest
from helpers import warned

import iondrift
from iondrift import InputError


def atom(name, residue, number, x, *, record="ATOM", alternate=" ", tail="  1.00  0.00", chain="A", y=0.0):
    name = name if len(name) == 4 else f" {name:3}"
    return f"{record:6}{1:5} {name}{alternate}{residue:3} {chain}{number:4}    {x:8.3f}{y:8.3f}{0:8.3f}{tail}\n"


NAMED = [("CA", "GLN", 1), ("HG2", "GLN", 1), ("HE21", "GLN", 1), ("1HB", "GLN", 1), ("CD", "GLN", 1)]
IONS = [("CA", "CA", 2), ("NA", "NA", 3), ("BR", "BR", 4), ("NA", "HEM", 5), ("FE", "HEM", 5), ("CL1", "HEM", 5)]
SYMBOLS = ["C", "H", "H", "H", "C", "Ca", "Na", "Br", "N", "Fe", "Cl"]


def protein(tail="  1.00  0.00"):
    records = ["ATOM"] * len(NAMED) + ["HETATM"] * len(IONS)
    return "".join(atom(*one, 1.2 * i, record=records[i], tail=tail) for i, one in enumerate(NAMED + IONS))


@pytest.mark.parametrize(("name", "tail"), [("p.pdb", ""), ("p.pdb", "  1.00  0.00"), ("p.pqr", "  0.0909 1.5000")])
def test_elements_from_names(write, name, tail):
    ion = iondrift.read(write(name, protein(tail)))
    assert ion.symbols == SYMBOLS
    assert warned(ion, "CA CA as Ca")


def test_the_element_column_wins(write):
    content = atom("CA", "LIG", 1, 0, tail="  1.00  0.00          CA") + atom(
        "HG", "LIG", 1, 3, tail="  1.00  0.00          Hg"
    )
    assert iondrift.read(write("p.pdb", content)).symbols == ["Ca", "Hg"]


def test_one_consistent_set_of_alternate_locations(write):
    content = atom("N", "SER", 1, 0) + "".join(
        atom(name, "SER", 1, x, alternate=label, tail=f"{occupancy:6.2f}  0.00", y=y)
        for name, x, occupancies in (("CA", 1.4, (0.3, 0.7)), ("CB", 2.8, (0.5, 0.5)))
        for label, y, occupancy in zip("AB", (0.0, 0.5), occupancies, strict=True)
    )
    ion = iondrift.read(write("p.pdb", content))
    assert list(ion.positions_A[:, 1]) == [0, 0.5, 0.5]
    assert warned(ion, "alternate locations")


@pytest.mark.parametrize(("name", "tail"), [("m.pdb", ""), ("m.pqr", "  0.0909 1.5000")])
def test_models_are_an_ensemble(write, name, tail):
    ensemble = iondrift.read(write(name, f"MODEL 1\n{protein(tail)}ENDMDL\nMODEL 2\n{protein(tail)}ENDMDL\nEND\n"))
    assert [ion.atoms for ion in ensemble.conformers] == [11, 11]


PQR = atom("N", "GLY", 1, -100.5, y=-200.25, tail=" -0.4000 1.8000") + atom(
    "CA", "GLY", 1, -101.9, y=-200.25, tail="  1.4000 1.9000"
)


@pytest.mark.parametrize(
    "content",
    [
        PQR,
        PQR.replace("GLY A", "GLY  "),
        PQR.replace("ATOM      1", "HETATM10001"),
        "ATOM\t1\tN\tGLY\t1\t-100.5\t-200.25\t0\t-0.4\t1.8\nATOM 2 CA GLY B 1 -101.9 -200.25 0 1.4 1.9 C\nTER\nEND",
    ],
)
def test_pqr_layouts(write, content):
    ion = iondrift.read(write("p.pqr", content))
    assert ion.symbols == ["N", "C"]
    np.testing.assert_allclose(ion.positions_A, [[-100.5, -200.25, 0], [-101.9, -200.25, 0]])
    np.testing.assert_allclose(ion.partial_charges, [-0.4, 1.4])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("p.pqr", PQR.replace("ATOM", "ATMO", 1), "line 1: 'ATMO' is not a record"),
        ("p.pqr", PQR[:-8], "line 2: expected"),
        ("p.pqr", PQR.replace("GLY A", "GLY  ")[:-8], "line 2: expected"),
        ("p.pqr", PQR.replace("1.4000", "   nan"), "line 2"),
        ("p.pdb", protein()[:-30], "line 11: x, y and z must fill"),
        ("p.pdb", protein().replace("1.200", "1.2x0"), "line 2: '1.2x0' is not a finite"),
        ("p.pdb", atom("C", "LIG", 1, 0, tail="  1.00  0.00          QQ"), "line 1: 'QQ'"),
        ("p.pdb", "HEADER nothing\nEND\n", "no ATOM"),
    ],
)
def test_broken_files(write, name, content, message):
    with pytest.raises(InputError, match=message):
        iondrift.read(write(name, content))
