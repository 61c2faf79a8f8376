"""Small files of every format. All but the peptide are hydroxide, or water, at one geometry."""

WATER_A = [[0.0, 0.0, 0.12], [0.0, 0.76, -0.48], [0.0, -0.76, -0.48]]

XYZ = "3\nwater\nO 0.0 0.0 0.12 -0.2\nH 0.0 0.76 -0.48 0.6\nH 0.0 -0.76 -0.48 0.6\n"
MFJ = "water\n1\n3\nang\ncalc\n1.0\n0.0 0.0 0.12 16 -0.2\n0.0 0.76 -0.48 1 0.6\n0.0 -0.76 -0.48 1 0.6\n"

SDF = """water
  made by hand

  3  2  0  0  0  0  0  0  0  0999 V2000
    0.0000    0.0000    0.1200 O   0  0  0  0  0  0  0  0  0  0  0  0
    0.0000    0.7600   -0.4800 H   0  0  0  0  0  0  0  0  0  0  0  0
    0.0000   -0.7600   -0.4800 H   0  0  0  0  0  0  0  0  0  0  0  0
  1  2  1  0
  1  3  1  0
M  END
$$$$
"""

MOL2 = """@<TRIPOS>MOLECULE
water
 3 2 1
SMALL
USER_CHARGES
@<TRIPOS>ATOM
 1 O1 0.0 0.0 0.12 O.3 1 WAT -0.2
 2 H1 0.0 0.76 -0.48 H 1 WAT 0.6
 3 H2 0.0 -0.76 -0.48 H 1 WAT 0.6
@<TRIPOS>BOND
 1 1 2 1
 2 1 3 1
"""

GJF = "%mem=1GB\n#p b3lyp/6-31g opt\n\nwater\n\n1 2\nO 0.0 0.0 0.12\nH 0.0 0.76 -0.48\nH 0.0 -0.76 -0.48\n\n"
INP = "! B3LYP opt\n* xyz 1 2\nO 0.0 0.0 0.12\nH 0.0 0.76 -0.48\nH 0.0 -0.76 -0.48\n*\n"


def gaussian_step(y, energy, orientation="Standard"):
    rule = " " + "-" * 69
    rows = [(8, 0, 0.12), (1, y, -0.48), (1, -y, -0.48)]
    table = "".join(f"{i + 1:7}{z:11}           0    {0:12.6f}{b:12.6f}{c:12.6f}\n" for i, (z, b, c) in enumerate(rows))
    return (
        f"                         {orientation} orientation:\n{rule}\n Center Atomic Atomic Coordinates\n"
        f" Number Number Type X Y Z\n{rule}\n{table}{rule}\n SCF Done:  E(UB3LYP) =  {energy}     A.U. after 9 cycles\n"
    )


GAUSSIAN_HEAD = " Entering Gaussian System\n Charge =  1 Multiplicity = 2\n"
GAUSSIAN_MULLIKEN = (
    " Mulliken charges and spin densities:\n   1   2\n"
    "     1  O    0.100000   1.080000\n     2  H    0.450000  -0.040000\n     3  H    0.450000  -0.040000\n"
)
GAUSSIAN_ESP = " ESP charges:\n   1\n     1  O   -0.200000\n     2  H    0.600000\n     3  H    0.600000\n"
GAUSSIAN_MODES = (
    " Harmonic frequencies (cm**-1)\n Frequencies --  1400.0  3200.0  3300.0\n Rotational symmetry number  2.\n"
)
GAUSSIAN_END = " Normal termination of Gaussian 16\n"
GAUSSIAN = (
    GAUSSIAN_HEAD + gaussian_step(0.9, -75.5) + gaussian_step(0.76, -76.0) + GAUSSIAN_MULLIKEN + GAUSSIAN_ESP
) + (GAUSSIAN_MODES + GAUSSIAN_END)

ORCA = """                                 * O   R   C   A *
                         Program Version 6.0.1  -  RELEASE  -
CARTESIAN COORDINATES (ANGSTROEM)
---------------------------------
  O      0.000000    0.000000    0.120000
  H      0.000000    0.760000   -0.480000
  H      0.000000   -0.760000   -0.480000

 Total Charge           Charge          ....    1
MULLIKEN ATOMIC CHARGES AND SPIN POPULATIONS
--------------------------------------------
   0 O :    0.100000    1.080000
   1 H :    0.450000   -0.040000
   2 H :    0.450000   -0.040000
FINAL SINGLE POINT ENERGY       -76.000000000000
CHELPG Charges
--------------------------------
  0   O   :      -0.200000
  1   H   :       0.600000
  2   H   :       0.600000
VIBRATIONAL FREQUENCIES
-----------------------

Scaling factor for frequencies =  1.000000000  (already applied!)
Point group:  C2v
Irrep:

     0:       0.00 cm**-1
     1:       0.00 cm**-1
     2:       0.00 cm**-1
     3:       0.00 cm**-1
     4:       0.00 cm**-1
     5:       0.00 cm**-1
     6:    1400.00 cm**-1    1-A1
     7:    3200.00 cm**-1    2-A1
     8:    3300.00 cm**-1    1-B2
Point Group:  C2v, Symmetry Number:   2
                             ****ORCA TERMINATED NORMALLY****
"""

PDB = """HETATM    1  O   HOH A   1       0.000   0.000   0.120  1.00  0.00           O
HETATM    2  H1  HOH A   1       0.000   0.760  -0.480  1.00  0.00           H
HETATM    3  H2  HOH A   1       0.000  -0.760  -0.480  1.00  0.00           H
END
"""
PQR = (
    "ATOM 1 O HOH 1 0.0 0.0 0.12 -0.2 1.5\nATOM 2 H1 HOH 1 0.0 0.76 -0.48 0.6 1.0\nATOM 3 H2 HOH 1 0.0 -0.76 -0.48 0.6"
    " 1.0\n"
)

_CIF_COLUMNS = (
    "id type_symbol label_atom_id label_alt_id label_comp_id label_asym_id Cartn_x Cartn_y Cartn_z "
    "occupancy B_iso_or_equiv auth_seq_id"
)
CIF = (
    "data_water\nloop_\n"
    + "".join(f"_atom_site.{name}\n" for name in _CIF_COLUMNS.split())
    + "1 O O . HOH A 0.0 0.0 0.12 1 0 1\n2 H H1 . HOH A 0.0 0.76 -0.48 1 0 1\n3 H H2 . HOH A 0.0 -0.76 -0.48 1 0 1\n"
)

ALL = {
    "xyz": XYZ, "mfj": MFJ, "sdf": SDF, "mol2": MOL2, "gjf": GJF, "inp": INP,
    "log": GAUSSIAN, "out": ORCA, "pdb": PDB, "pqr": PQR, "cif": CIF,
}  # fmt: skip
