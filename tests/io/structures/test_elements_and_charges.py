import pytest
import samples
from helpers import warned

import iondrift
from iondrift import InputError

CHLOROACETYLENE = [("Cl00", -1.64), ("C01", 0.0), ("C02", 1.2), ("H03", 2.26)]
OXALATE = [
    ("C1", 0, 0.78),
    ("C2", 0, -0.78),
    ("O1", 1.1, 1.4),
    ("O2", -1.1, 1.4),
    ("O3", 1.1, -1.4),
    ("O4", -1.1, -1.4),
]


def pdb_line(name, residue, x, y, ending="", number=1):
    return f"ATOM      1 {name:<4} {residue} A{number:4}    {x:8.3f}{y:8.3f}   0.000  1.00  0.00          {ending}\n"


def mfj(keyword, *atoms):
    rows = "".join(f"0 0 {1.6 * place} {atom}\n" for place, atom in enumerate(atoms))
    return f"title\n1\n{len(atoms)}\nang\n{keyword}\n1.0\n{rows}"


@pytest.mark.parametrize("residue", ["UNK", "UNL", "LIG"])
def test_a_ligand_keeps_its_chlorine_whatever_it_is_named(write, residue):
    files = {
        "a.pqr": "".join(f"ATOM 1 {name} {residue} 1 {x} 0 0 0.25 1.5\n" for name, x in CHLOROACETYLENE),
        "a.pdb": "".join(pdb_line(name, residue, x, 0) for name, x in CHLOROACETYLENE),
        "a.gro": "\n4\n"
        + "".join(f"    1{residue}  {name:>5}    1{x / 10:8.3f}   0.000   0.000\n" for name, x in CHLOROACETYLENE)
        + "0 0 0\n",
    }
    for name, content in files.items():
        ion = iondrift.read(write(name, content))
        assert (ion.formula, round(ion.mass_Da, 2)) == ("C2HCl", 60.48)
        assert warned(ion, "Cl00 as Cl")


def test_an_unknown_amino_acid_is_still_part_of_its_chain(write):
    backbone = [pdb_line(name, "UNK", 1.45 * place, 0) for place, name in enumerate((" N", " CA", " C"))]
    alanine = pdb_line(" N", "ALA", 4.3, 0, number=2)
    assert iondrift.read(write("a.pdb", "".join(backbone) + alanine), ligands=False).formula == "C2N2"


@pytest.mark.parametrize("residue", ["UNK", "OXL"])
@pytest.mark.parametrize("spelling", ["1-", "-1", "-"])
def test_formal_charges_in_pdb_columns(write, residue, spelling):
    endings = {"O2": f" O{spelling}", "O4": f" O{spelling}"}
    lines = [pdb_line(f" {name}", residue, x, y, endings.get(name, f" {name[0]}")) for name, x, y in OXALATE]
    ion = iondrift.read(write("a.pdb", "".join(lines)))
    assert (ion.formula, ion.charge, ion.charge_assumed) == ("C2O4", -2, False)


def test_a_bare_biopolymers_formal_charges_are_set_aside_aloud(write):
    lines = [pdb_line(" CA", "ASP", 0, 0, " C"), pdb_line(" OD2", "ASP", 1.3, 0, " O1-")]
    ion = iondrift.read(write("a.pdb", "".join(lines)))
    assert ion.charge_assumed
    assert warned(ion, "add up to -1, are not taken")


def test_formal_charges_in_a_mol2_file(write):
    uncharged = samples.MOL2.replace("-0.2\n", "0\n").replace(" 0.6\n", " 0\n")
    content = uncharged.replace("@<TRIPOS>BOND", "@<TRIPOS>UNITY_ATOM_ATTR\n1 1\ncharge -1\n@<TRIPOS>BOND")
    ion = iondrift.read(write("a.mol2", content))
    assert (ion.charge, ion.charge_assumed) == (-1, False)


@pytest.mark.parametrize("spelling", ["cl", "CL", "Cl"])
def test_symbols_of_any_case_in_a_mol_file(write, spelling):
    content = samples.SDF.replace("-0.7600   -0.4800 H ", f"-1.3400   -0.9000 {spelling}").replace(" O ", " o ")
    assert iondrift.read(write("a.mol", content)).formula == "ClHO"


@pytest.mark.parametrize(
    ("mass", "symbol"),
    [
        (78.96, "Se"), (78.971, "Se"), (79.917, "Se"), (79.904, "Br"), (78.918, "Br"), (58.69, "Ni"), (58.933, "Co"),
        (39.948, "Ar"), (40.078, "Ca"), (63.546, "Cu"), (62.93, "Cu"), (63, "Cu"), (35, "Cl"), (197, "Au"),
    ],
)  # fmt: skip
def test_an_mfj_mass_names_its_element(write, mass, symbol):
    ion = iondrift.read(write("a.mfj", mfj("calc", f"{mass} 1")))
    assert (ion.symbols, ion.warnings) == ([symbol], ())


@pytest.mark.parametrize(("mass", "doubt"), [(40, "Ca, not Ar"), (59, "Co, not Ni"), (79, "Br, not Se")])
def test_an_ambiguous_mfj_mass_is_announced(write, mass, doubt):
    assert warned(iondrift.read(write("a.mfj", mfj("calc", f"{mass} 1"))), f"Mass {mass} is taken as {doubt}")


def test_an_mfj_mass_of_no_element(write):
    with pytest.raises(InputError, match=r"line 7: no element is known by the mass 12\.5"):
        iondrift.read(write("a.mfj", mfj("calc", "12.5 1")))


@pytest.mark.parametrize(("keyword", "partial"), [("equal", 1), ("none", 0)])
def test_an_unused_column_of_mfj_charges_still_gives_the_net_charge(write, keyword, partial):
    ion = iondrift.read(write("a.mfj", mfj(keyword, "12 1.3", "32 0.7")))
    assert (ion.charge, list(ion.partial_charges)) == (2, [partial] * 2)
    assert warned(ion, "its charges add up to +2")
    assert iondrift.read(write("a.mfj", mfj(keyword, "12 0", "32 0"))).charge_assumed
