import gemmi
import numpy as np
import pytest
from helpers import run_json, warned
from rdkit import Chem
from rdkit.Chem import AllChem

import iondrift
from iondrift import InputError

ASSEMBLY = """REMARK 350 BIOMOLECULE: 1
REMARK 350 APPLY THE FOLLOWING TO CHAINS: A
REMARK 350   BIOMT1   1  1.000000  0.000000  0.000000        0.00000
REMARK 350   BIOMT2   1  0.000000  1.000000  0.000000        0.00000
REMARK 350   BIOMT3   1  0.000000  0.000000  1.000000        0.00000
REMARK 350   BIOMT1   2  0.000000 -1.000000  0.000000       40.00000
REMARK 350   BIOMT2   2  1.000000  0.000000  0.000000        0.00000
REMARK 350   BIOMT3   2  0.000000  0.000000  1.000000        0.00000
"""
EXTRAS = """HETATM  901  O   HOH A 101      20.000  20.000  20.000  1.00  0.00           O
HETATM  902 ZN    ZN A 102      15.000  15.000  15.000  1.00  0.00          ZN
"""


@pytest.fixture(scope="module")
def peptide():
    """Lys-Asp-Arg, as an RDKit molecule whose hydrogens are in their residues."""
    molecule = Chem.AddHs(Chem.MolFromSequence("KDR"), addResidueInfo=True)
    AllChem.EmbedMolecule(molecule, randomSeed=1)
    return Chem.RenumberAtoms(
        molecule,
        sorted(
            range(molecule.GetNumAtoms()),
            key=lambda i: molecule.GetAtomWithIdx(i).GetPDBResidueInfo().GetResidueNumber(),
        ),
    )


def pdb(molecule):
    return Chem.MolToPDBBlock(molecule, flavor=2 | 8 | 32).replace("END\n", "")


@pytest.fixture(params=["pdb", "cif"])
def dimer(request, peptide, write):
    text = ASSEMBLY + pdb(peptide) + EXTRAS
    if request.param == "cif":
        structure = gemmi.read_pdb_string(text)
        structure.setup_entities()
        text = structure.make_mmcif_document().as_string()
    return write(f"dimer.{request.param}", text)


def test_waters_ligands_and_assemblies(dimer, peptide):
    count, plain = peptide.GetNumAtoms(), iondrift.read(dimer)
    assert plain.atoms == count + 1
    assert all(
        warned(plain, words) for words in ("1 water", "included: ZN", f"`assembly='1'` would have {2 * count + 2}")
    )
    assert (iondrift.read(dimer, water=True).atoms, iondrift.read(dimer, ligands=False).atoms) == (count + 2, count)
    first, second = np.split(iondrift.read(dimer, assembly="1").positions_A, 2)
    np.testing.assert_allclose(second, np.column_stack([40 - first[:, 1], first[:, 0], first[:, 2]]), atol=1e-9)
    with pytest.raises(InputError, match="Unknown assembly '7'"):
        iondrift.read(dimer, assembly="7")


def test_missing_hydrogens_are_announced(peptide, write):
    assert warned(iondrift.read(write("heavy.pdb", pdb(Chem.RemoveHs(peptide)))), "Hydrogens seem to be missing")
    assert not warned(iondrift.read(write("whole.pdb", pdb(peptide))), "Hydrogens")


def test_a_stated_charge_goes_to_ionisable_sites(peptide, write):
    path = write("p.pdb", pdb(peptide))
    names = np.array([atom.GetPDBResidueInfo().GetName().strip() for atom in peptide.GetAtoms()])
    for charge, sites in ((1, {"CZ"}), (3, {"CZ", "NZ", "N"}), (-2, {"CG", "OXT"})):
        ion = iondrift.read(path, charge=charge)
        assert (set(names[ion.partial_charges != 0]), ion.charge_source) == (sites, "sites")
    assert iondrift.read(path, charge=5).charge_source == "even"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("suffix", ["xtc", "dcd"])
def test_a_trajectory_split_across_its_box(peptide, write, tmp_path, suffix):
    analysis = pytest.importorskip("MDAnalysis")
    topology, path = write("p.pdb", pdb(peptide)), tmp_path / f"run.{suffix}"
    universe, whole = analysis.Universe(topology), peptide.GetConformer().GetPositions()
    with analysis.Writer(str(path), len(whole)) as writer:
        for frame in range(6):
            universe.dimensions, universe.atoms.positions = [25, 25, 25, 90, 90, 90], (whole + frame) % 25
            writer.write(universe.atoms)
    ensemble = iondrift.read(path, topology=topology, stride=2)
    assert len(ensemble.conformers) == 3
    for ion in ensemble.conformers:
        np.testing.assert_allclose(ion.positions_A - ion.positions_A[0], whole - whole[0], atol=0.02)
    (result,) = run_json("ccs", path, "--topology", topology, "--gas", "He", "--precision", 2, "--charge", 2)["results"]
    assert (len(result["conformers"]), result["charge_source"]) == (6, "sites")
    with pytest.raises(InputError, match="`topology=`"):
        iondrift.read(path)
