import pytest
import samples
from helpers import warned
from rdkit import Chem

import iondrift

HYDROXYL = "2\n{}\nO 0 0 0\nH 0 0 0.97\n"
WEIGHTS = pytest.approx([0.96, 0.04], abs=1e-3)  # for 0.003 hartree, 1.882 kcal/mol or 7.876 kJ/mol


@pytest.fixture
def from_comments(write):
    return lambda *comments: iondrift.read(write("a.xyz", "".join(map(HYDROXYL.format, comments))))


@pytest.fixture
def from_properties(write):
    def record(properties):
        items = "".join(f">  <{name}>  (1)\n{value}\n\n" for name, value in properties.items())
        return samples.SDF.replace("$$$$", f"{items}$$$$")

    return lambda *records: iondrift.read(write("a.sdf", "".join(map(record, records))))


@pytest.mark.parametrize(
    "comments",
    [
        ("  -75.003  0.9600 !", "  -75.000  4.0000E-002 !"),
        ("-75.003 9.6D-01 2", "-75.000 4.0D-02 1"),
        ("-75.003 !CONF1", "-75.000 !CONF2"),
        ("G(CENSO)= -75.003 G(xTB)= -5.0 !CONF1", "G(CENSO)= -75.000 G(xTB)= -5.1 !CONF2"),
        ("G(xTB)= -5.0 G(CENSO)= -75.003", "G(xTB)= -5.1 G(CENSO)= -75.000"),
        ("0.0", "0.003"),
        ("-0.003", "0.0"),
        ("CONF1 -75.003 Eh", "CONF2 -75.000 Eh"),
        ("SCF Done: E(RB3LYP) = -75.003 A.U.", "SCF Done: E(RB3LYP) = -75.000 A.U."),
        ("first dE=0 kJ/mol", "second dE=7.876 kJ/mol"),
        ("E(kcal/mol) = 0", "E(kcal/mol) = 1.882"),
        ("energy=0 energy_unit=kcal/mol", "energy=1.882 energy_unit=kcal/mol"),
    ],
)
def test_energies_on_comment_lines(from_comments, comments):
    assert from_comments(*comments).weights(298) == WEIGHTS


@pytest.mark.parametrize(
    ("comments", "warning"),
    [
        (("0.0", "1.882"), "do not look like energies in hartree"),
        (("0.000", "0.002", "0.004"), "do not look like energies in hartree"),
        (("Energy: -75.003", "Energy: -75.000"), "have no unit, so they are not used"),
        (("E(HOMO) = -0.3 Eh", "E(HOMO) = -0.2 Eh"), "weigh the same"),
        (("-1.2 0.3 0.5", "-1.1 0.3 0.5"), "weigh the same"),
        (("-75.003", ""), "weigh the same"),
    ],
)
def test_numbers_that_are_not_used_are_announced(from_comments, comments, warning):
    ensemble = from_comments(*comments)
    assert len(set(ensemble.weights(298))) == 1
    assert warned(ensemble, warning)


def test_a_doubtful_unit_is_announced(from_comments):
    assert warned(from_comments("0.0", "0.003"), "taken as relative energies in hartree")
    assert warned(from_comments("-45.3", "-45.1"), "taken as hartree, though")
    assert warned(from_comments("energy=-75.003", "energy=-75.0"), "taken as eV")
    assert not warned(from_comments("-75.003", "-75.0"), "taken as")


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("E_rel(kcal/mol)", 0, 1.882),
        ("Energy", "0 kcal/mol", "1.882 kcal/mol"),
        ("Erel/kJ·mol⁻¹", 0, 7.876),
        ("total energy / Eh", -75.003, -75),
        ("B3LYP-D3/def2-TZVP energy (hartree)", -75.003, -75),
        ("r_mmod_Potential_Energy-OPLS4", 10, 17.876),
        ("PUBCHEM_MMFF94_ENERGY", 3, 4.882),
    ],
)
def test_energies_in_sdf_properties(from_properties, name, low, high):
    ensemble = from_properties({name: low}, {name: high})
    assert ensemble.weights(298) == WEIGHTS
    assert warned(ensemble, f"from the property {name!r}")


@pytest.mark.parametrize("name", ["Energy", "E_HOMO (eV)", "solvation energy (kcal/mol)"])
def test_other_properties_are_named_and_not_used(from_properties, name):
    ensemble = from_properties({name: -5}, {name: -6})
    assert list(ensemble.weights(298)) == [0.5, 0.5]
    assert warned(ensemble, f"{name!r} is not known to be")


def test_a_free_energy_is_preferred(from_properties):
    ensemble = from_properties({"E (eV)": 1, "dG (kcal/mol)": 0}, {"E (eV)": 0, "dG (kcal/mol)": 1.882})
    assert ensemble.weights(298) == WEIGHTS


def test_energies_on_rdkit_conformers():
    molecule = Chem.MolFromMolBlock(samples.SDF, removeHs=False)
    molecule.AddConformer(Chem.Conformer(molecule.GetConformer()), assignId=True)
    for conformer, energy in zip(molecule.GetConformers(), (0, 1.882), strict=True):
        conformer.SetDoubleProp("energy_kcal_per_mol", energy)
    assert iondrift.read(molecule).weights(298) == WEIGHTS
