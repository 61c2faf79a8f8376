"""A molecule and an adduct name one ion, in every command."""

import os
import signal
import threading
import time

import numpy as np
import pytest
from rdkit import Chem

import iondrift
from iondrift import InputError, Ion
from iondrift.chemistry.embedding import embed
from iondrift.chemistry.species import species_of
from iondrift.model.isotopes import monoisotopic_masses_Da

CAFFEINE = "Cn1cnc2c1c(=O)n(C)c(=O)n2C"
CAFFEINE_INCHI = "InChI=1S/C8H10N4O2/c1-10-4-9-6-5(10)7(13)12(3)8(14)11(6)2/h4H,1-3H3"
CHOLINE = "C[N+](C)(C)CCO"
DODECYL_SULFATE = "CCCCCCCCCCCCOS(=O)(=O)[O-]"


@pytest.mark.parametrize(
    ("molecule", "adduct", "formula", "charge"),
    [
        ("NCCCCC(N)C(=O)O", "M+2H2+", "C6H16N2O2", 2),
        ("OCCO", "[M+FA-H]-", "C3H7O4", -1),
        ("OCCO", "[2M+H-H2O]+", "C4H11O3", 1),
        (f"{CHOLINE}.[O-]S(=O)(=O)c1ccc(C)cc1", "[M]+", "C5H14NO", 1),
        (f"{CHOLINE}.[O-]S(=O)(=O)c1ccc(C)cc1", "[M]-", "C7H7O3S", -1),
        (f"{CHOLINE}.[Cl-]", "[M-Cl]+", "C5H14NO", 1),
        (CHOLINE, "[M+H]+", "C5H14NO", 1),
        (CHOLINE, "[M+H]2+", "C5H15NO", 2),
        (CHOLINE, "[M+Na]+", "C5H13NNaO", 1),
        (f"{DODECYL_SULFATE}.[Na+]", "[M-Na]-", "C12H25O4S", -1),
        (f"{DODECYL_SULFATE}.[Na+]", "[M-H]-", "C12H25O4S", -1),
        ("CC(=O)O[Na]", "[M-Na]-", "C2H3O2", -1),
        ("[O-]C(=O)CCC(=O)[O-].[Na+].[Na+]", "[M-Na]-", "C4H4NaO4", -1),
        ("[O-]C(=O)CCC(=O)[O-].[Na+].[Na+]", "[M-2Na+H]-", "C4H5O4", -1),
        ("CCCN.Cl", "[M+H-HCl]+", "C3H10N", 1),
        ("CCCN.Cl", "[M+H]+", "C3H10N", 1),
        ("[NH3+]CC(=O)[O-]", "[M-H]-", "C2H4NO2", -1),
        ("c1ccccc1[C+](c1ccccc1)c1ccccc1", "[M+H]+", "C19H15", 1),  # and it takes no hydride
        ("CCCCCC", "[M-H]+", "C6H13", 1),
        ("Clc1ccccc1", "[M-Cl+O]-", "C6H5O", -1),
        ("C[C@H](N)C(=O)O |&1:1|", "M+H", "C3H8NO2", 1),
        (CAFFEINE_INCHI, None, "C8H11N4O2", 1),
    ],
)
def test_the_ion_that_is_named(molecule, adduct, formula, charge):
    prediction = iondrift.predict(molecule, adduct)
    assert (prediction.formula, prediction.charge) == (formula, charge)


@pytest.mark.parametrize(
    ("molecule", "adduct", "formula"),
    [("OCCO", "[M+FA-H]-", "C3H7O4"), ("OCCO", "M+Hac-H", "C4H9O4"), ("CC(=O)[O-].[Na+]", "[M-Na]-", "C2H3O2")],
)
def test_a_built_ion_is_the_one_that_is_predicted(molecule, adduct, formula):
    built = iondrift.ccs(iondrift.from_smiles(molecule, adduct), method="pa", precision_percent=5)
    predicted = iondrift.predict(molecule, adduct)
    assert built.formula == predicted.formula == formula
    assert (built.mz, built.mass_Da) == pytest.approx((predicted.mz, predicted.mass_Da), abs=1e-6)


@pytest.mark.parametrize(
    ("molecule", "adduct", "message"),
    [
        ("OC(=O)C(F)(F)F", "[M-2H]2-", "takes away more"),
        ("CCCN", "[M+H-H2O]+", "takes away more"),
        ("CCCN", "[M+2H]+", "does not match"),
        (CHOLINE, "[M]-", "does not match"),
        ("C" * 1000, None, "3,002 atoms, and here a SMILES may have"),
        ("C" * 100_000, None, "too long"),
        ("RYYVLZVUVIJVGH-UHFFFAOYSA-N", None, "InChIKey"),
        ("InChI=1S/C8H10", None, "Cannot read the InChI"),
        ("*CCO", None, "R group"),
        ("OCCO |Sg:n:1,2,3::ht|", None, "repeating unit"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_an_impossible_ion_is_refused_by_both_routes(molecule, adduct, message):
    for route in (iondrift.predict, iondrift.from_smiles):
        with pytest.raises(InputError, match=message):
            route(molecule, adduct)


def test_an_inchi_gives_an_amide_and_not_its_imidic_acid():
    smiles = "CC(=O)NC(C)C(=O)Nc1ccccc1"
    inchi = Chem.MolToInchi(Chem.MolFromSmiles(smiles))
    assert Chem.MolToSmiles(species_of(inchi, None).molecule) == smiles


@pytest.mark.parametrize(
    ("molecule", "adduct", "mz"),
    [
        (CAFFEINE, "[M+H]+", 195.08765),
        (CAFFEINE, "[M+2H]2+", 98.04746),
        ("Clc1ccccc1Br", "[M]+", 189.91794),
        ("[2H]C([2H])([2H])[15NH2]", "[M+H]+", 36.06534),
    ],
)
def test_mz_is_monoisotopic(molecule, adduct, mz):
    assert iondrift.predict(molecule, adduct).mz == pytest.approx(mz, abs=2e-5)


def test_the_mz_of_a_structure_follows_its_labels_and_not_its_rounding(choline):
    def mz(ion):
        return iondrift.ccs(ion, method="pa", precision_percent=5).mz

    def with_masses(masses_Da):
        return Ion.build(choline.elements, choline.positions_A, masses_Da=masses_Da, charge=1)

    assert mz(choline) == pytest.approx(104.10699, abs=1e-5)
    assert mz(with_masses(choline.masses_Da.round())) == pytest.approx(mz(choline), abs=1e-9)
    assert mz(choline.with_isotopes("N:15N")) == pytest.approx(105.10403, abs=1e-5)
    assert mz(with_masses(choline.masses_Da + 0.3)) is None
    assert mz(iondrift.Sphere(radius_A=5, mass_Da=100)) is None


def test_the_listed_isotopes_are_the_commonest():
    table = Chem.GetPeriodicTable()
    listed = np.flatnonzero(np.isfinite(monoisotopic_masses_Da()))
    assert len(listed) > 80
    expected = [table.GetMostCommonIsotopeMass(int(element)) for element in listed]
    assert monoisotopic_masses_Da()[listed] == pytest.approx(expected, abs=1e-6)


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
def test_ctrl_c_stops_an_embedding():
    chain = Chem.AddHs(Chem.MolFromSmiles("C" * 20))
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        embed(chain, 3000)
        time.sleep(1)


@pytest.mark.xtb
@pytest.mark.parametrize("metal", ["La", "Ce", "Gd", "Yb"])
def test_a_lanthanide_has_the_spin_that_xtb_counts(metal):
    dichloride = Ion.build([metal, "Cl", "Cl"], [[0, 0, 0], [2.1, 1.3, 0], [-2.1, 1.3, 0]], charge=1)
    on_metal, *on_chlorines = iondrift.with_charges(dichloride, "xtb").partial_charges
    assert on_metal > 0.5  # most of the charge
    assert on_chlorines[0] == pytest.approx(on_chlorines[1], abs=1e-3)


def test_predict_refuses_a_long_chain_and_points_to_ccs():
    with pytest.raises(InputError, match=r"302 atoms, and here a SMILES may have 300\. `iondrift\.ccs\(\)`"):
        iondrift.predict("C" * 100)
