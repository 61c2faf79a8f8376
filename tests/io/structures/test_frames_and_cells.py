import ase
import ase.io
import numpy as np
import pytest
from ase.calculators.singlepoint import SinglePointCalculator
from ase.geometry import cell_to_cellpar, cellpar_to_cell
from helpers import run, warned
from scipy.spatial.distance import pdist

import iondrift
from iondrift import InputError

CELLS = {
    "cube": cellpar_to_cell([14, 14, 14, 90, 90, 90]),
    "dodecahedron": cellpar_to_cell([16, 16, 16, 60, 60, 90]),
    "triclinic": cellpar_to_cell([15, 17, 19, 75, 110, 65]),
}
each_cell = pytest.mark.parametrize("cell", CELLS.values(), ids=CELLS)


def wrapped(ion, cell):
    """The ion about a corner of the cell, which cuts it into pieces."""
    return (ion.centred_A() @ np.linalg.inv(cell)) % 1 @ cell


def xyz(ion, positions, comment=""):
    rows = (f"{symbol} {x:.5f} {y:.5f} {z:.5f}\n" for symbol, (x, y, z) in zip(ion.symbols, positions, strict=True))
    return f"{ion.atoms}\n{comment}\n{''.join(rows)}"


def gro(ion, positions, cell=CELLS["cube"], title="t= 0.0", column="8.3f"):
    lines = [title, f"{ion.atoms:5}"]
    for serial, (symbol, position) in enumerate(zip(ion.symbols, positions / 10, strict=True), 1):
        numbers = "".join(format(value, column) for value in position)
        lines.append(f"    1MOL  {symbol + str(serial):>5}{serial:5}{numbers}")
    (ax, ay, az), (bx, by, bz), (cx, cy, cz) = cell / 10
    lines.append("".join(f"{value:10.5f}" for value in (ax, by, cz, ay, az, bx, bz, cx, cy)))
    return "\n".join([*lines, ""])


def assert_same_shape(read, ion):
    np.testing.assert_allclose(pdist(read.positions_A), pdist(ion.positions_A), atol=0.02)
    assert not warned(read, "pieces")


@pytest.mark.parametrize(("title", "column"), [("t= 0.0", "8.3f"), ("", "8.3f"), ("7", "10.5f")])
def test_every_frame_of_a_gro_file(write, choline, title, column):
    scales = (1.0, 1.02, 1.04)
    path = write(
        "a.gro", "".join(gro(choline, scale * choline.positions_A, title=title, column=column) for scale in scales)
    )
    ensemble = iondrift.read(path)
    assert ensemble.weights(298) == pytest.approx([1 / 3] * 3)
    for scale, ion in zip(scales, ensemble.conformers, strict=True):
        assert ion.symbols == choline.symbols
        np.testing.assert_allclose(ion.positions_A, scale * choline.positions_A, atol=0.006)
    assert len(iondrift.read(path, stride=2).conformers) == 2


def test_a_selection_keeps_every_frame_of_a_gro_file(write, choline):
    pytest.importorskip("MDAnalysis")
    ensemble = iondrift.read(write("a.gro", 3 * gro(choline, choline.positions_A)), select="not name H*")
    assert [ion.formula for ion in ensemble.conformers] == ["C5NO"] * 3


def test_a_gro_file_that_is_cut_short_or_changes_its_atoms(write, choline, tma):
    whole = gro(choline, choline.positions_A)
    with pytest.raises(InputError, match="cut short"):
        iondrift.read(write("a.gro", whole + whole[:300]))
    with pytest.raises(InputError, match="line 26: the first frame has 21 atoms, not 17"):
        iondrift.read(write("a.gro", whole + gro(tma, tma.positions_A)))


@each_cell
def test_a_wrapped_molecule_is_made_whole_in_every_format(write, choline, cell):
    positions = wrapped(choline, cell)
    lattice = 'Lattice="{}"'.format(" ".join(map(str, cell.ravel())))
    assert warned(iondrift.read(write("plain.xyz", xyz(choline, positions)), scale=1), "pieces")
    assert_same_shape(iondrift.read(write("a.xyz", xyz(choline, positions, lattice))), choline)
    assert_same_shape(iondrift.read(write("a.gro", gro(choline, positions, cell))), choline)
    atoms = ase.Atoms(choline.symbols, positions, cell=cell, pbc=True)
    assert_same_shape(iondrift.read(atoms), choline)
    for name in ("ase.extxyz", "ase.pdb"):
        ase.io.write(path := write(name, ""), atoms)
        assert_same_shape(iondrift.read(path), choline)


@each_cell
@pytest.mark.filterwarnings("ignore:Reader has no dt")
def test_a_wrapped_trajectory(write, choline, cell):
    analysis = pytest.importorskip("MDAnalysis")
    topology = write("a.gro", gro(choline, choline.positions_A))
    universe = analysis.Universe(str(topology), to_guess=())
    universe.atoms.positions = wrapped(choline, cell)
    universe.dimensions = cell_to_cellpar(cell)
    universe.atoms.write(str(path := topology.with_suffix(".trr")))
    assert_same_shape(iondrift.read(path, topology=topology), choline)


def test_only_periodic_directions_are_unwrapped(write):
    frame = '2\nLattice="10 0 0 0 10 0 0 0 10" pbc="{}"\nC 0 0 0.5\nO 0 0 9.4\n'
    assert pdist(iondrift.read(write("a.xyz", frame.format("F F T"))).positions_A) == pytest.approx(1.1)
    assert warned(iondrift.read(write("a.xyz", frame.format("T T F"))), "pieces")
    with pytest.raises(InputError, match="line 2: Lattice= needs nine numbers"):
        iondrift.read(write("a.xyz", frame.replace(" 0 10", "", 1).format("T T T")))


def test_a_cluster_comes_together_across_the_boundary():
    atoms = ase.Atoms("KOH2", [[0.5, 0, 0], [17.8, 0, 0], [17.2, 0.76, 0], [17.2, -0.76, 0]], cell=[20] * 3, pbc=True)
    assert pdist(iondrift.read(atoms).positions_A)[0] == pytest.approx(2.7)


@pytest.mark.parametrize("spread_A", [30, 100, 150, 3000])
@pytest.mark.parametrize("suffix", ["xyz", "gro"])
def test_a_frame_that_has_blown_up_is_named(write, choline, suffix, spread_A):
    blown = choline.positions_A + np.random.default_rng(0).normal(0, spread_A, (choline.atoms, 3))
    frame = xyz if suffix == "xyz" else gro
    path = write(f"a.{suffix}", 2 * frame(choline, choline.positions_A) + frame(choline, blown))
    for stride in (1, 2):
        with pytest.raises(InputError, match=r"Frame 3: Atom\(s\) \d.* have strayed"):
            iondrift.read(path, stride=stride)


def test_the_command_names_the_stray_atoms(write, choline):
    positions = choline.positions_A.copy()
    positions[[2, 9]] += [[3000, 0, 0], [0, 700, 0]]
    result = run("ccs", write("a.xyz", xyz(choline, positions)), "--precision", 0.5)
    assert result.exit_code == 2
    assert "Atom(s) 3, 10 have strayed up to 3,00" in result.stderr


def test_a_frame_in_pieces_is_named(write, choline):
    positions = choline.positions_A.copy()
    positions[0] += [25, 0, 0]
    path = write("a.xyz", xyz(choline, choline.positions_A) + xyz(choline, positions))
    assert warned(iondrift.read(path), "Frame(s) 2 are in pieces")


def test_ase_results_are_used_only_while_they_are_current():
    atoms = ase.Atoms("OH", [[0, 0, 0], [0, 0, 0.97]])
    atoms.calc = SinglePointCalculator(atoms, energy=-5.0, charges=np.array([-1.2, 0.2]))
    fresh = iondrift.read(atoms)
    assert (fresh.energy_eV, fresh.partial_charges[0], fresh.warnings) == (-5.0, pytest.approx(-1.2), ())
    atoms.positions[1, 2] = 1.05
    moved = iondrift.read(atoms)
    assert (moved.energy_eV, moved.charge_source, moved.charge) == (None, "even", -1)
    assert warned(moved, "changed since their calculator ran")
    atoms.symbols[0] = "F"
    assert warned(iondrift.read(atoms), "+1 is assumed")


def test_an_ase_dummy_is_not_taken_as_a_bead():
    with pytest.raises(InputError, match="Atom 3 is a dummy"):
        iondrift.read(ase.Atoms("OHX", [[0, 0, 0], [0, 0, 0.97], [1, 0, 0]]))
