"""Valid files whose lines are cut, repeated and swapped give an ion or an InputError, and nothing else."""

import numpy as np
import pytest
import samples
from hypothesis import given, settings
from hypothesis import strategies as st

import iondrift
from iondrift import InputError
from iondrift.model.ensemble import conformers_of

GRO = """water t= 0.0
    3
    1SOL     OW    1   0.000   0.000   0.012
    1SOL    HW1    2   0.000   0.076   1.152
    1SOL    HW2    3   0.000  -0.076  -0.048
   1.2 1.2 1.2 0 0 0.3 0 0 0
"""
EXTENDED = 'Lattice="9 0 0 2 9 0 0 0 9" Properties=species:S:1:pos:R:3:charges:R:1 energy=-5.0 pbc="T T T"'
MPI = (
    "CO\n1\n2\nang\nequal\n0\n10 48 512 2 -5 350\n"
    "0 0 0 12.000 0.75 1.1 2.49 3.89 1.282\n0 0 1.1 15.995 0.25 0.65 3.15 3.89 1.282\n"
)
V3000 = (
    "hydroxide\n\n\n  0  0  0  0  0  0  0  0  0  0999 V3000\nM  V30 BEGIN CTAB\nM  V30 COUNTS 2 1 0 0 0\n"
    "M  V30 BEGIN ATOM\nM  V30 1 O 0 0 0 0 CHG=-1\nM  V30 2 H 0 0 0.97 0\nM  V30 END ATOM\n"
    "M  V30 BEGIN BOND\nM  V30 1 1 1 2\nM  V30 END BOND\nM  V30 END CTAB\nM  END\n"
)
BOX = "CRYST1   12.000   12.000   12.000  90.00  90.00  60.00 P 1           1\n"
FILES = {
    "frames.xyz": samples.XYZ.replace("water", "-76.003") + samples.XYZ.replace("water", "-76.0 4.0E-002 !"),
    "cell.extxyz": 2 * samples.XYZ.replace("water", EXTENDED),
    "frames.gro": 2 * GRO,
    "sets.mfj": samples.MFJ.replace("\n1\n", "\n2\n") + "\n" + samples.MFJ.partition("1.0\n")[2],
    "mpi.mfj": MPI,
    "records.sdf": 2 * samples.SDF.replace("$$$$", "> <E (kcal/mol)>\n1.5\n\n$$$$"),
    "v3000.mol": V3000,
    "records.mol2": 2 * (samples.MOL2 + "@<TRIPOS>UNITY_ATOM_ATTR\n1 1\ncharge 1\n"),
    "models.pdb": BOX + "".join(f"MODEL {n:8}\n" + samples.PDB.replace("END", "ENDMDL") for n in (1, 2)),
    "models.pqr": "".join(f"MODEL {n:8}\n{samples.PQR}ENDMDL\n" for n in (1, 2)),
    "water.cif": samples.CIF,
    "beads.xyzr": "0 0 0 5 100 1\n0 0 9 5 100 0\n0 9 9 4 50 0\n",
}
PLACE = st.integers(0, 60)
EDITS = st.lists(
    st.tuples(st.sampled_from(["cut", "shorten", "stop", "repeat", "swap"]), PLACE, PLACE), min_size=1, max_size=4
)


def edited(text, edits):
    lines = text.split("\n")
    for edit, here, there in edits:
        first, second = here % len(lines), there % len(lines)
        if edit == "cut":
            del lines[first]
        elif edit == "shorten":
            lines[first] = lines[first][:there]
        elif edit == "stop":
            del lines[first:]
        elif edit == "repeat":
            lines.insert(second, lines[first])
        else:
            lines[first], lines[second] = lines[second], lines[first]
        lines = lines or [""]
    return "\n".join(lines)


@pytest.mark.parametrize("name", FILES)
def test_the_files_start_out_valid(write, name):
    assert not any("pieces" in warning for warning in iondrift.read(write(name, FILES[name])).warnings)


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=120)
@given(EDITS)
def test_shuffled_lines_give_an_ion_or_a_clean_error(tmp_path_factory, name, edits):
    path = tmp_path_factory.getbasetemp() / name
    path.write_text(edited(FILES[name], edits), encoding="utf-8")
    try:
        for molecule in iondrift.read_all(path):
            assert all(np.isfinite(ion.positions_A).all() and ion.mass_Da > 0 for ion in conformers_of(molecule))
    except InputError as error:
        assert str(error).startswith(str(path))
