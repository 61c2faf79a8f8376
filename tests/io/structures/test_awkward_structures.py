"""Ordinary files whose plain reading would give a wrong ion."""

import gemmi
import MDAnalysis
import numpy as np
import pytest
from helpers import run, warned
from rdkit import Chem
from rdkit.Chem import AllChem

import iondrift
from iondrift import Ensemble, InputError
from iondrift.model.geometry import in_pieces
from iondrift.model.periodic import made_whole

HYDROXYL = "2\n{}\nO 0 0 0\nH 0 0 0.97\n"
SOLVENT = """HETATM  901  O   HOH A 101      20.000  20.000  20.000  1.00  0.00           O
HETATM  902 NA    NA A 102      -9.000  25.000  15.000  1.00  0.00          NA
"""


def embedded(molecule):
    molecule = Chem.AddHs(molecule, addResidueInfo=True)
    AllChem.EmbedMolecule(molecule, randomSeed=1)
    return molecule


@pytest.fixture(scope="module")
def chain():
    """The atom lines of Gly-Ala-Gly without its hydrogens."""
    text = Chem.MolToPDBBlock(Chem.RemoveHs(embedded(Chem.MolFromSequence("GAG"))))
    return "".join(line for line in text.splitlines(keepends=True) if line.startswith("ATOM"))


def moved(lines, name, by_A=12):
    return "".join(
        f"{one[:21]}{name}{one[22:30]}{float(one[30:38]) + by_A:8.3f}{one[38:]}\n" for one in lines.splitlines()
    )


def test_the_models_of_an_assembly_file_and_joined_chains_are_subunits(chain, write):
    models, atoms = f"MODEL 1\n{chain}ENDMDL\nMODEL 2\n{moved(chain, 'A')}ENDMDL\n", len(chain.splitlines())
    assert iondrift.read(write("nmr.pdb", models)).atoms == atoms
    assert iondrift.read(write("nmr.pdb1", f"MODEL 1\n{chain}ENDMDL\nMODEL 2\n{moved(chain, 'A', 0.5)}")).atoms == atoms
    for name, text in (("a.pdb1", models), ("a.pdb2", models), ("cat.pdb", f"{chain}END\n{moved(chain, 'B')}END\n")):
        assert (ion := iondrift.read(write(name, text))).atoms == 2 * atoms
        assert warned(ion, "subunits")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("suffix", ["pdb", "pqr", "gro"])
def test_every_format_selects_residues_and_sites_alike(chain, write, suffix):
    path, atoms = write("wet.pdb", chain + SOLVENT), len(chain.splitlines())
    if suffix == "pqr":
        path = write("wet.pqr", "".join(f"{line[:54]} 0.0 1.5\n" for line in (chain + SOLVENT).splitlines()))
    elif suffix == "gro":
        MDAnalysis.Universe(path).atoms.write(path := path.with_suffix(".gro"))
    salted, clean = iondrift.read(path, charge=1), iondrift.read(path, ligands=False, charge=1)
    assert (salted.atoms, clean.atoms, iondrift.read(path, water=True).atoms) == (atoms + 1, atoms, atoms + 2)
    assert all(warned(salted, words) for words in ("1 water", "included: NA", "separate pieces"))
    assert not warned(clean, "separate pieces")
    assert clean.partial_charges[0] == 1  # the N-terminus


def test_an_assumed_charge_goes_where_a_stated_one_does(chain, write):
    assumed, stated = iondrift.read(path := write("p.pdb", chain)), iondrift.read(path, charge=1)
    np.testing.assert_array_equal(assumed.partial_charges, stated.partial_charges)
    assert warned(assumed, "+1 is assumed")
    iondrift.write(stated, path := path.with_suffix(".xyz"))
    np.testing.assert_array_equal(iondrift.read(path, charge=1).partial_charges, stated.partial_charges)


def test_a_product_of_operators_is_applied_from_the_right(chain, write):
    headings = ["id", *(f"matrix[{i}][{j}]" for i in "123" for j in "123"), *(f"vector[{i}]" for i in "123")]
    structure = gemmi.read_pdb_string(chain)
    structure.setup_entities()
    text = f"""{structure.make_mmcif_document().as_string()}
_pdbx_struct_assembly.id 1
_pdbx_struct_assembly.details author_defined_assembly
_pdbx_struct_assembly.method_details none
_pdbx_struct_assembly.oligomeric_details dimeric
_pdbx_struct_assembly.oligomeric_count 2
_pdbx_struct_assembly_gen.assembly_id 1
_pdbx_struct_assembly_gen.oper_expression (X0)(1-2)
_pdbx_struct_assembly_gen.asym_id_list {structure[0][0][0].subchain}
loop_
_pdbx_struct_oper_list.type {" ".join(f"_pdbx_struct_oper_list.{one}" for one in headings)}
turn X0 0 -1 0 1 0 0 0 0 1 0 0 0
same 1 1 0 0 0 1 0 0 0 1 0 0 0
move 2 1 0 0 0 1 0 0 0 1 12 0 0
"""
    first, second = np.split(iondrift.read(write("p.cif", text), assembly="1").positions_A, 2)
    np.testing.assert_allclose(second - first, [[0, 12, 0]] * len(chain.splitlines()), atol=1e-9)


def test_a_whole_molecule_in_a_tight_box_is_left_alone(choline):
    positions = choline.positions_A - choline.positions_A.min(axis=0)
    np.testing.assert_array_equal(made_whole(positions, np.diag(positions.max(axis=0))), positions)
    split = (positions + 10) % 12
    np.testing.assert_allclose(np.ptp(made_whole(split, 12 * np.eye(3)), axis=0), np.ptp(positions, axis=0))


@pytest.mark.parametrize("edge", [3, 12])
def test_pieces_are_found_at_any_size(edge):
    block = 3.0 * np.indices([edge] * 3).reshape(3, -1).T
    assert not in_pieces(np.vstack([block, block + np.array([3 * edge + 1, 0, 0])]))
    assert in_pieces(np.vstack([block, block + np.array([3 * edge + 12, 0, 0])]))


@pytest.mark.parametrize(
    ("comment", "energy_eV"),
    [
        ("Energy = -2.0 Hartree", -54.4228),
        ("energy=0.5 kcal/mol", 0.021682),
        ("Energy: -12.5 kJ/mol", -0.129553),
        ("conformer 3  E = -1.5 eV", -1.5),
        ("-2.0 a.u.", -54.4228),
        ("Energy: -12.5", None),
    ],
)
def test_an_energys_unit_is_read_and_never_guessed(write, comment, energy_eV):
    assert iondrift.read(write("a.xyz", HYDROXYL.format(comment))).energy_eV == (
        energy_eV and pytest.approx(energy_eV, rel=1e-4)
    )


def test_md_frames_are_not_weighted_again(write):
    frame = "1\nProperties=species:S:1:pos:R:3:momenta:R:3 energy={}\nO 0 0 0 1 1 1\n"
    np.testing.assert_array_equal(iondrift.read(write("md.xyz", frame.format(0) + frame.format(1))).weights(298), 0.5)


def test_charges_as_chemists_write_them(write):
    for comment, charge in (("charge=2-", -2), ("Charge: 1-", -1), ("charge=2+", 2)):
        assert iondrift.read(write("a.xyz", HYDROXYL.format(comment))).charge == charge
    assert warned(iondrift.read(write("z.xyz", "2\n\nO 0 0 0 8\nH 0 0 0.97 1\n")), "atomic numbers")
    assert iondrift.read(write("a.pdb", Chem.MolToPDBBlock(embedded(Chem.MolFromSmiles("CC(=O)[O-]"))))).charge == -1


def test_drawings_and_skeletons_are_caught_in_any_format(write):
    AllChem.Compute2DCoords(flat := Chem.AddHs(Chem.MolFromSmiles("CCO")))
    for name, text in (("f.xyz", Chem.MolToXYZBlock(flat)), ("f.pdb", Chem.MolToPDBBlock(flat))):
        with pytest.raises(InputError, match="flat drawing"):
            iondrift.read(write(name, text))
    trace = "".join(f"ATOM  {i:5}  CA  GLY A{i:4}    {3.8 * i:8.3f}{0:8.3f}{0:8.3f}\n" for i in range(1, 9))
    assert warned(iondrift.read(write("ca.pdb", trace)), "alpha carbons only")
    bare = "".join(f"{'CCCNO'[i % 5]} {1.4 * i} {i % 2} {i % 3 / 2}\n" for i in range(120))
    assert warned(iondrift.read(write("bare.xyz", f"120\n\n{bare}")), "Hydrogens seem to be missing")


def test_a_stride_thins_conformers_and_loses_no_molecule(write, tmp_path):
    blocks = [
        Chem.MolToMolBlock(embedded(Chem.MolFromSmiles(one))) + "$$$$\n" for one in ("CO", "CN", "CC", "CC", "CC")
    ]
    found = list(iondrift.read_all(write("l.sdf", "".join(blocks)), stride=2))
    assert [len(getattr(one, "conformers", "1")) for one in found] == [1, 1, 2]
    iondrift.write(found[2], saved := tmp_path / "e.json")
    assert len(iondrift.read(saved, stride=2).conformers) == 1
    assert run("ccs", saved, "--assembly", 1).exit_code == 2


@pytest.mark.xtb
def test_an_ensemble_has_one_force_field_and_xyz_keeps_it(tmp_path):
    ion = iondrift.from_smiles("C[NH3+]")
    iondrift.write(ion, path := tmp_path / "a.xyz")
    again = iondrift.read(path)
    assert (again.conditions, again.charge_source) == (ion.conditions, "GFN2-xTB")
    mixed = Ensemble.build([ion, iondrift.Ion.build(again.elements, again.positions_A, charge=1)])
    assert {one.conditions.forcefield for one in mixed.conformers} == {None}
    assert warned(mixed, "`forcefield=`")
    np.testing.assert_allclose(Ensemble.build([Ensemble.build([again] * 2, weights=[9, 1])]).weights(298), [0.9, 0.1])
