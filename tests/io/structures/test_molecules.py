import numpy as np
import pytest
import samples
from ase import Atoms
from helpers import run_json, warned
from rdkit import Chem
from rdkit.Chem import AllChem

import iondrift
from iondrift import InputError


def embedded(smiles, conformers=1):
    molecule = Chem.AddHs(Chem.MolFromSmiles(smiles))
    AllChem.EmbedMultipleConfs(molecule, conformers, randomSeed=1)
    molecule.SetProp("_Name", smiles)
    return molecule


def sdf(*molecules):
    return "".join(Chem.MolToMolBlock(m, confId=c.GetId()) + "$$$$\n" for m in molecules for c in m.GetConformers())


@pytest.mark.parametrize("smiles", ["CCO", "c1ccccc1"])
@pytest.mark.parametrize("hydrogens", [Chem.AddHs, Chem.RemoveHs])
def test_a_drawing_is_not_a_geometry(write, smiles, hydrogens):
    molecule = hydrogens(Chem.MolFromSmiles(smiles))
    AllChem.Compute2DCoords(molecule)
    with pytest.raises(InputError, match=f"2-D drawing.*`smiles='{smiles}'`"):
        iondrift.read(write("flat.sdf", sdf(molecule)))


def test_all_atoms_at_the_origin(write):
    with pytest.raises(InputError, match="not a geometry"):
        iondrift.read(
            write(
                "zero.mol",
                samples.SDF.replace("0.1200", "0.0000").replace("0.7600", "0.0000").replace("0.4800", "0.0000"),
            )
        )


def test_a_flat_molecule_is_a_geometry(write):
    molecule = embedded("C=O")
    molecule.GetConformer().SetPositions(np.array([[0, 0, 0], [1.2, 0, 0], [-0.6, 0.93, 0], [-0.6, -0.93, 0]]))
    assert iondrift.read(write("flat.sdf", sdf(molecule))).formula == "CH2O"


def test_implicit_hydrogens_formal_charges_and_isotopes(write):
    ion = iondrift.read(write("m.sdf", sdf(Chem.RemoveHs(embedded("[13CH3]C(C)C(=O)[O-]")))))
    assert (ion.formula, ion.charge, ion.masses_Da[0]) == ("C4H7O2", -1, pytest.approx(13.00335))
    assert warned(ion, "7 implicit hydrogen")


def test_conformers_are_joined_and_isomers_are_not(write):
    path = write("library.sdf", sdf(embedded("CCC[NH3+]", 3), embedded("CC(C)[NH3+]")))
    first, second = iondrift.read_all(path)
    assert (first.name, len(first.conformers), second.name) == ("CCC[NH3+]", 3, "CC(C)[NH3+]")
    assert len(run_json("ccs", path, "--gas", "He", "--precision", 2)["results"]) == 2
    with pytest.raises(InputError, match="several molecules"):
        iondrift.read(path)


@pytest.mark.parametrize(("oxygen", "hydrogen"), [("os", "ho"), ("OS", "HO"), ("O.co2", "H.spc"), ("oh", "h1")])
def test_sybyl_and_amber_types(write, oxygen, hydrogen):
    content = samples.MOL2.replace("O.3", oxygen).replace(" H 1", f" {hydrogen} 1")
    assert iondrift.read(write("w.mol2", content)).symbols == ["O", "H", "H"]


@pytest.mark.parametrize(
    ("name", "kind", "symbol"), [("NA", "Na+", "Na"), ("CA", "Ca", "Ca"), ("NA", "NA", "Na"), ("CL", "cl", "Cl")]
)
def test_ions_in_mol2(write, name, kind, symbol):
    content = samples.MOL2.replace(" 3 2 1", " 4 2 1").replace(
        "@<TRIPOS>BOND", f" 4 {name} 0 0 2.4 {kind} 2 ION 0\n@<TRIPOS>BOND"
    )
    assert iondrift.read(write("w.mol2", content)).symbols[3] == symbol


def test_rdkit_molecules_and_ase_atoms():
    assert len(iondrift.read(embedded("CC[NH3+]", 2)).conformers) == 2
    ion = iondrift.read(Atoms("OH2", samples.WATER_A, charges=[-1.4, 0.2, 0.2]))
    assert (ion.name, ion.charge, ion.partial_charges[0]) == ("H2O", -1, pytest.approx(-1.4))
    with pytest.raises(InputError, match="2-D"):
        iondrift.read(Chem.MolFromSmiles("CCO"))


def test_isotopes_and_rescaling(write):
    path = write("w.xyz", samples.XYZ)
    ion = iondrift.read(path, isotopes="1:18O, H:D", scale=1.1)
    np.testing.assert_allclose(ion.masses_Da, [17.99916, 2.0141, 2.0141], atol=1e-4)
    assert ion.positions_A[1, 1] == pytest.approx(0.836)
    for bad in ("1:13C", "4:D", "0:18O", "2:99H", "D", "3-2:D"):
        with pytest.raises(InputError):
            iondrift.read(path, isotopes=bad)
