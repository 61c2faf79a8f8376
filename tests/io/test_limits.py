"""Files past a limit are refused before they are parsed. The limits are lowered here, to keep the files small."""

import gzip

import pytest

import iondrift
from iondrift import InputError
from iondrift.core import decoding
from iondrift.io import limits
from iondrift.io.reading import SUFFIXES
from iondrift.io.structures import trajectories

PDB_LINE = "ATOM      1  C   LIG A   1       0.000   0.000   0.000  1.00  0.00           C"
FORMATS = {  # the header and an atom's line
    "a.xyzr": ("", "0 0 0 1"),
    "b.xyzr": ("# a comment\n\n", "0 0 0 1"),
    "a.xyz": ("{}\na long comment line\n", "C 0 -1.5 .2"),
    "frames.xyz": ("", "1\ncomment\nC 0 0 0"),
    "a.mfj": ("title\n1\n{}\nang\ncalc\n1.0\n", "0.0 0.0 0.0 12 0.0"),
    "a.pdb": ("", PDB_LINE),
    "a.pdb1": ("MODEL 1\n", PDB_LINE.replace("ATOM  ", "HETATM")),
    "a.pqr": ("", "ATOM\t1\tC\tLIG\t1\t0\t0\t0\t0\t1"),
    "a.cif": ("data_a\nloop_\n", "ATOM 1 C C . LIG A 0.0 0.0 0.0"),
    "b.cif": ("data_a\nloop_\n", "1 C C . LIG A 0.000 0.000 -1.000"),
    "a.gro": ("title\n{}\n", "    1LIG      C    1   0.000   0.000   0.000"),
    "a.mol2": ("@<TRIPOS>MOLECULE\nname\n{} 0\n@<TRIPOS>ATOM\n", "1 C 0 0 0 C.3"),
    "a.sdf": ("\n\n\n  0  0 V3000\nM  V30 COUNTS {} 0 0 0 0\n", "M  V30 1 C 0 0 0 0"),
    "a.gjf": ("# hf\n\ntitle\n\n1 1\n", "C(Iso=13),0.0,0.0,0.0"),
    "a.inp": ("* xyz 1 1\n", "C 0 0 0"),
    "a.log": ("Standard orientation:\n", "  1   6   0   0.000000   0.000000  -1.000000"),
    "a.out": ("CARTESIAN COORDINATES (ANGSTROEM)\n", "  C   0.000000   0.000000  -1.000000"),
}


@pytest.mark.parametrize("name", FORMATS)
def test_the_limit_on_atoms_is_exact_and_named(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_ATOMS", 50)
    header, line = FORMATS[name]
    limits.check_size(tmp_path / name, header.format(50) + 50 * f"{line}\n")
    path = tmp_path / f"{name.upper()}.gz"
    path.write_bytes(gzip.compress((header.format(51) + 51 * f"{line}\n").encode()))
    with pytest.raises(InputError, match="limit of 50 atoms"):
        iondrift.read(path)


def test_the_limit_on_lines(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINES", 50)
    with pytest.raises(InputError, match="limit of 50 lines"):
        iondrift.read(write("a.log", "x" + 60 * "\n"))


@pytest.mark.parametrize("suffix", [".gro", *(one for one in SUFFIXES if one not in trajectories.SUFFIXES)])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_limit_on_bytes(tmp_path, monkeypatch, suffix, pack):
    monkeypatch.setattr(decoding, "MAX_FILE_BYTES", 100)
    (path := tmp_path / f"a{suffix}").write_bytes(pack(b"x" * 200))
    with pytest.raises(InputError, match="limit of 2 GB"):
        iondrift.read(path)


def test_mmff94_names_its_limit(write):
    rows = "".join(f"C {1.3 * atom} {0.8 * (atom % 2)} 0\n" for atom in range(401))
    with pytest.raises(InputError, match="401 atoms, and MMFF94 has a limit of 400"):
        iondrift.read(write("chain.xyz", f"401\ncharge=1\n{rows}"), charges="mmff94")
