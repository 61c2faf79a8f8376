"""The right molecule from a PDB entry or a predicted model."""

import gemmi
import pytest
from helpers import run, warned

import iondrift
from iondrift import InputError

BACKBONE = (("N", 0.0, 0.0), ("CA", 1.3, 0.6), ("C", 2.5, -0.2), ("O", 2.5, -1.4))


def atom(name, residue, chain, number, position, *, location=" ", occupancy=1.0, b=20.0, element=None):
    place = "".join(f"{value:8.3f}" for value in position)
    label = f" {name:3}{location}{residue:>3} {chain}{number:4}"
    return f"ATOM      1 {label}    {place}{occupancy:6.2f}{b:6.2f}{element or name[0]:>12}\n"


def chain(name, z, residues=("GLY",) * 4, b=lambda number: 20.0):
    return "".join(
        atom(one, residue, name, number, (3.7 * number + x, y + 3, z + 0.3 * (number % 2)), b=b(number))
        for number, residue in enumerate(residues, start=1)
        for one, x, y in BACKBONE
    )


def operator(record, number, turned, end=""):
    rows = [(1, 0, 0), (0, -1, 0), (0, 0, -1)] if turned else [(1, 0, 0), (0, 1, 0), (0, 0, 1)]
    return "".join(
        f"{record}{row} {number:3}{x:10.6f}{y:10.6f}{z:10.6f}{0:15.5f}{end}\n" for row, (x, y, z) in enumerate(rows, 1)
    )


def dimer_of(chains):
    start = f"REMARK 350 BIOMOLECULE: 1\nREMARK 350 APPLY THE FOLLOWING TO CHAINS: {chains}\n"
    return start + operator("REMARK 350   BIOMT", 1, False) + operator("REMARK 350   BIOMT", 2, True)


def test_the_chains_the_stoichiometry_and_the_mass_are_reported(write):
    path = write("a.pdb", chain("A", 0) + chain("B", 4) + chain("C", 8, ("ALA", "SER", "VAL")))
    result = iondrift.ccs(iondrift.read(path), method="pa")
    assert (result.chains, result.stoichiometry) == (("A", "B", "C"), "A2B1")
    assert "chain(s) A, C; stoichiometry A1B1; 378 Da" in run("ccs", path, "--method", "pa", "--chains", "A,C").stdout
    with pytest.raises(InputError, match="chain 'D'"):
        iondrift.read(path, chains="D")


def test_an_assembly_of_the_same_size_but_other_chains_is_warned_of(write):
    path = write("a.pdb", dimer_of("A") + chain("A", 0) + chain("B", 4))
    assert warned(iondrift.read(path), "not its biological assembly")
    assert iondrift.read(path, assembly="1").atoms == iondrift.read(path).atoms
    assert not warned(iondrift.read(path, assembly="1"), "biological assembly")


@pytest.mark.parametrize(("given", "copies"), [("", 2), ("    1", 1)])
def test_mtrix_records_are_expanded_unless_their_copies_are_given(write, given, copies):
    ion = iondrift.read(
        write("a.pdb", operator("MTRIX", 1, False, "    1") + operator("MTRIX", 2, True, given) + chain("A", 0))
    )
    assert (ion.atoms, ion.stoichiometry, warned(ion, "MTRIX")) == (16 * copies, f"A{copies}", copies > 1)


def test_an_atom_on_the_axis_counts_once(write):
    path = write("a.pdb", dimer_of("A") + chain("A", 0) + atom("ZN", "ZN", "A", 9, (9, 0, 0), element="ZN"))
    ion = iondrift.read(path, assembly="1")
    assert ion.formula == "C16N8O8Zn"
    assert warned(ion, "axis of symmetry")


def test_mixed_alternate_locations_keep_every_atom(write):
    side = [("CB", "A", 0.6, 4.7), ("CB", "B", 0.4, 4.9), ("OG", "B", 0.4, 6.0), ("OG", "C", 0.3, 6.2)]
    lines = [atom(name, "SER", "A", 1, (5, y, 1.4), location=label, occupancy=share) for name, label, share, y in side]
    ion = iondrift.read(write("a.pdb", chain("A", 0, ("SER",)) + "".join(lines)))
    assert ion.positions_A[4:, 1].tolist() == [4.7, 6.0]


@pytest.mark.parametrize(
    "header", ["SEQRES   1 A    5  GLY GLY GLY GLY TRP\n", "REMARK 465   M RES C SSSEQI\nREMARK 465     TRP A     5\n"]
)
def test_missing_residues_are_given_as_a_share_of_the_mass(write, header):
    ion = iondrift.read(write("a.pdb", header + chain("A", 0)))
    assert warned(ion, "1 residue(s) have no coordinates. They are 44.9% of the mass")  # 186.2 of 414.4 Da


def test_a_covalently_bound_ligand_is_kept(write):
    sulfur = atom("SG", "CYS", "A", 1, (5, 5.2, 1))
    bound = atom("CAB", "HEC", "A", 10, (5, 7.0, 1)) + atom("CBB", "HEC", "A", 10, (5, 8, 2))
    loose = atom("C1", "EDO", "A", 11, (9, 7, 1)) + atom("ZN", "ZN", "A", 12, (5, 5.2, 3.2), element="ZN")
    ion = iondrift.read(write("a.pdb", chain("A", 0, ("CYS",)) + sulfur + bound + loose), ligands=False)
    assert ion.formula == "C4NOS"
    assert warned(ion, "kept: HEC")


def test_a_neutral_pqr_names_the_remedy(write):
    lines = [
        f"ATOM {i} {name} LYS A 1 {1.4 * i} {i % 2} {0.2 * i * i} {0.3 * (-1) ** i} 1.7"
        for i, name in enumerate(("N", "CA", "CE", "NZ"))
    ]
    path = write("a.pqr", "\n".join(lines))
    assert "--charges sites" in run("ccs", path, "--method", "pa").stderr
    assert "--charges sites" in run("ccs", path, "--method", "pa", "--charge", 1).stderr


@pytest.mark.parametrize("scale", [1, 0.01])
@pytest.mark.parametrize("suffix", ["pdb", "cif"])
def test_a_predicted_models_unsure_tail_is_warned_of_and_can_be_cut(write, scale, suffix):
    text = chain("A", 0, ("GLY",) * 12, b=lambda number: scale * (92 if number <= 9 else 35))
    if suffix == "cif":
        text = gemmi.read_pdb_string(text).make_mmcif_document().as_string()
    path = write(f"model.{suffix}", text)
    assert warned(iondrift.read(path), "3 residue(s), 25% of the mass, have a pLDDT under 70")
    assert iondrift.read(path, min_plddt=50).atoms == 36


def test_b_factors_are_not_taken_for_plddt(write):
    path = write("a.pdb", "EXPDTA    X-RAY DIFFRACTION\n" + chain("A", 0, ("GLY",) * 12, b=lambda number: 8 * number))
    assert not warned(iondrift.read(path), "pLDDT")
    with pytest.raises(InputError, match="B-factors"):
        iondrift.read(path, min_plddt=70)
