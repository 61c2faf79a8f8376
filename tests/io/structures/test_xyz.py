import gzip

import numpy as np
import pytest
from helpers import warned
from hypothesis import given
from hypothesis import strategies as st

import iondrift
from iondrift import InputError

WATER = "3\nwater+ café\nO 0.0 0.0 0.12 -0.2\nH 0.0 0.76 -0.48 0.6\nH 0.0 -0.76 -0.48 0.6\n"
BARE = "3\n{}\nO 0 0 0.12\nH 0 0.76 -0.48\nH 0 -0.76 -0.48\n"
POSITIONS = [[0, 0, 0.12], [0, 0.76, -0.48], [0, -0.76, -0.48]]

SAVED_AS = {
    "bom": WATER.encode("utf-8-sig"),
    "utf-16": WATER.encode("utf-16"),
    "utf-16 without a mark": WATER.encode("utf-16-be"),
    "code page": WATER.encode("cp1252"),
    "stray byte": WATER.encode().replace(b"water", b"wat\x81er"),
    "crlf": WATER.replace("\n", "\r\n"),
    "cr": WATER.replace("\n", "\r"),
    "tabs": WATER.replace(" ", "\t"),
    "blank lines": f"\n\n{WATER}\n  \n",
    "lower case": WATER.lower(),
    "gzip": gzip.compress(WATER.encode()),
    "fortran": WATER.replace("0.76", "7.6D-01"),
    "decimal commas": WATER.replace(".", ","),
    "typeset": WATER.replace("-", "\u2212").replace(" ", "\u00a0"),
    "atomic numbers": WATER.replace("O ", "8 ").replace("H ", "1 "),
    "numbered labels": WATER.replace("O ", "O1 ").replace("H ", "H12 "),
    "blank comment": WATER.replace("water+ café", ""),
}


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("name", ["wäter ion.XYZ", "water.xyz.gz"])
def test_however_it_was_saved(write, way, name):
    ion = iondrift.read(write(name, SAVED_AS[way]))
    assert (ion.symbols, ion.charge, ion.warnings) == (["O", "H", "H"], 1, ())
    np.testing.assert_allclose(ion.positions_A, POSITIONS)
    np.testing.assert_allclose(ion.partial_charges, [-0.2, 0.6, 0.6])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (WATER[:-28], "line 4: .*(cut short|columns)"),
        (WATER.replace("3\n", "4\n"), "line 5: the file ends before atom 4"),
        (WATER.replace("3\n", "2\n"), "line 5: there are more atoms"),
        (WATER.replace("O ", "Qq "), "line 3: 'Qq' is not an element"),
        (WATER.replace("0.76", "nan", 1), "line 4: 'nan' is not a finite number"),
        (WATER.replace(" 0.6\n", "\n", 1), "line 4: expected 5 columns"),
        (WATER.replace("0.6", "12"), "line 4: 12 is too large"),
        (WATER.replace("3\n", "99999999999\n"), "limit"),
        ("gas = 'N2'\n", "line 1: expected the number of atoms"),
        (b"\x1f\x8b\x08\0\0", "gzip"),
        (bytes(range(256)) * 20, "binary"),
        (BARE.replace("0.76", "0.076").replace("0.48", "0.048").replace("0.12", "0.012"), "in nm.*`scale=10`"),
        (BARE.replace("0.76", "1.44").replace("0.48", "0.91").replace("0.12", "0.23"), "in bohr"),
    ],
)
def test_broken_files_name_the_file_and_the_line(write, content, message):
    with pytest.raises(InputError, match=rf"bad\.xyz.*{message}"):
        iondrift.read(write("bad.xyz", content))


def test_a_settings_file_is_not_a_structure(write):
    with pytest.raises(InputError, match="not a structure file"):
        iondrift.read(write("settings.toml", "gas = 'N2'"))


def test_scale_converts_units(write):
    ion = iondrift.read(write("nm.xyz", "2\n\nO 0 0 0\nO 0 0 0.112\n"), scale=10)
    assert ion.positions_A[1, 2] == pytest.approx(1.12)


@pytest.mark.parametrize(
    ("comment", "energy_eV"),
    [
        ("   -2.00000000", -54.42277),
        ("-2.0 converged=true", -54.42277),
        (" energy: -2.0 gnorm: 0.0001 xtb: 6.6", -54.42277),
        ("Coordinates from ORCA-job input E -2.0", -54.42277),
        ('pbc="F F F" energy=-2.5', -2.5),
        ("free_energy=-2.5", None),
        ("7", None),
        ("frame 12", None),
    ],
)
def test_energy_on_the_comment_line(write, comment, energy_eV):
    assert iondrift.read(write("e.xyz", BARE.format(comment))).energy_eV == pytest.approx(energy_eV)


def test_frames_are_an_ensemble(write):
    ensemble = iondrift.read(write("two.xyz", BARE.format("-2.001") + "\n" + BARE.format("-2.000")), charge=-1)
    assert [ion.charge for ion in ensemble.conformers] == [-1, -1]
    assert ensemble.weights(315.775)[0] == pytest.approx(np.e / (1 + np.e), rel=1e-4)


def test_forces_are_not_charges(write):
    atoms = "O 0 0 0 0.5 0.1 0.2{}\nO 0 0 1.1 0.5 0.1 0.2{}\n"
    unnamed = iondrift.read(write("f.xyz", "2\n\n" + atoms.format("", "")))
    assert unnamed.charge_assumed
    assert warned(unnamed, "not taken as charges")
    header = "2\nProperties=species:S:1:pos:R:3:forces:R:3:initial_charges:R:1\n"
    np.testing.assert_allclose(
        iondrift.read(write("f.xyz", header + atoms.format(" -0.7", " -0.3"))).partial_charges, [-0.7, -0.3]
    )


def test_isotopes_and_the_comments_charge(write):
    ion = iondrift.read(write("i.xyz", "2\ncharge=-1\n13C 0 0 0\nD 0 0 1.1\n"))
    assert (ion.formula, ion.charge, ion.mass_Da) == ("CH", -1, pytest.approx(13.003355 + 2.014102))


@given(st.lists(st.floats(-0.2, 0.2), min_size=9, max_size=9), st.floats(-9e3, 9e3))
def test_coordinates_come_back_exactly(tmp_path_factory, jitter, shift):
    positions = np.array(POSITIONS) + np.reshape(jitter, (3, 3)) / 2 + shift
    path = tmp_path_factory.mktemp("xyz") / "w.xyz"
    path.write_text("3\n\n" + "".join(f"{s} {x} {y} {z}\n" for s, (x, y, z) in zip("OHH", positions, strict=True)))
    np.testing.assert_array_equal(iondrift.read(path).positions_A, positions)


def hydroxide(comment, length_A):
    return f"2\n{comment}\nO 0 0 0\nH 0 0 {length_A}\n"


def test_the_log_of_an_xtb_optimisation_gives_its_last_step(write):
    steps = [hydroxide(f" energy: {energy} gnorm: 0.01 xtb: 6.6.1", r) for energy, r in ((-4.6, 1.1), (-4.7, 0.97))]
    ion = iondrift.read(write("xtbopt.log", "".join(steps)), charge=-1)
    assert ion.positions_A[1, 2] - ion.positions_A[0, 2] == pytest.approx(0.97)
    assert any("only its last geometry" in warning for warning in ion.warnings)


def test_orca_parts_frames_with_a_bracket(write):
    frames = [hydroxide("Coordinates from ORCA-job a", length_A) for length_A in (1.1, 0.97)]
    assert len(iondrift.read(write("a.allxyz", ">\n".join(frames)), charge=-1).conformers) == 2


def test_an_unknown_format_is_refused_for_its_suffix(write):
    with pytest.raises(InputError, match=r"by its suffix.*Save it as one of \.xyz"):
        iondrift.read(write("coord", "$coord\n0 0 0 o\n$end\n"))
