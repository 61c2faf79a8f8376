"""Clusters of salts and ionic liquids, and complexes that keep all their parts."""

import itertools

import numpy as np
import pytest
from helpers import run_json, warned
from scipy.spatial.distance import cdist

import iondrift
from iondrift import InputError
from iondrift.chemistry.species import species_of

EMIM_BF4 = "CCn1cc[n+](C)c1.F[B-](F)(F)F"


@pytest.mark.parametrize(
    ("smiles", "adduct", "mz"),
    [
        ("[Na+].[I-]", "[4M+Na]+", 622.5662),
        ("[Na+].[I-]", "[M+Na]+", 172.8835),
        ("[Cs+].[I-]", "[2M+I]-", 646.5249),
        ("O=C[O-].[Na+]", "[3M+Na]+", 226.9515),
        ("[Na+].[Cl-]", "[3M-Cl]+", 138.9064),
        (EMIM_BF4, "[M+EMIM]+", 309.1868),
        (EMIM_BF4, "[M+BF4]-", 285.0986),
        ("CCO", "[M+H+{OCCO}]+", 109.0859),
        ("CCCCCCCCN.Cl", "[M+H]+", 130.1590),  # a hydrochloride is still its amine
        ("CC(=O)Oc1ccccc1C(=O)[O-].[Na+]", "[M+Na]+", 203.0315),  # and a drug's salt its acid
    ],
)
def test_the_adduct_of_a_salt_has_the_mass_that_is_meant(smiles, adduct, mz):
    assert species_of(smiles, adduct).mz == pytest.approx(mz, abs=3e-4)


@pytest.mark.parametrize(("pairs", "edges"), [(4, (3, 3, 1)), (13, (3, 3, 3))])
def test_sodium_iodide_comes_out_as_a_piece_of_rock_salt(pairs, edges):
    ion = iondrift.from_smiles("[Na+].[I-]", f"[{pairs}M+Na]+").conformers[0]
    lattice = np.array(list(itertools.product(*map(range, edges))))
    ideal = (cdist(lattice, lattice) == 1).sum(axis=1)
    is_contact = (cdist(ion.positions_A, ion.positions_A) < 3.6) & (ion.elements != ion.elements[:, None])
    assert sorted(is_contact.sum(axis=1)) == sorted(ideal)


def test_an_ionic_liquids_cluster_holds_together_and_has_no_interval():
    result = iondrift.ccs(iondrift.from_smiles(EMIM_BF4, "[M+EMIM]+"), precision_percent=3)
    assert not warned(result, "separate pieces")
    assert warned(result, "this ion has none")
    assert result.ccs_low_90_A2 is None


@pytest.mark.parametrize(("adduct", "formula"), [("[M+Cu]+", "C2H5CuNO2"), ("[M+Cu+Cu-H]+", "C2H4Cu2NO2")])
def test_an_unusual_metal_is_built_and_has_no_interval(adduct, formula):
    result = iondrift.ccs(iondrift.from_smiles("NCC(=O)O", adduct), precision_percent=3)
    assert (result.formula, result.ccs_low_90_A2) == (formula, None)


def test_a_salt_that_only_loses_a_counter_ion_keeps_its_interval():
    ion = iondrift.from_smiles("[Na+].[Na+].[O-]C(=O)C([O-])=O", "[M-Na]-")
    assert iondrift.ccs(ion, precision_percent=3).ccs_low_90_A2


def test_hexafluorophosphate_is_octahedral_though_mmff94_cannot_describe_it():
    ion = iondrift.from_smiles("[Li+].F[P-](F)(F)(F)(F)F", "[M+Li]+").conformers[0]
    bonds = ion.positions_A[ion.elements == 9] - ion.positions_A[ion.elements == 15]
    cosines = 1 - cdist(bonds, bonds, "cosine")[np.triu_indices(6, 1)]
    np.testing.assert_allclose(np.sort(cosines), [-1] * 3 + [0] * 12, atol=0.2)


def test_the_flag_keeps_a_host_with_its_guest():
    flags = "ccs", "--smiles", "C1COCCOCCOCCO1.[Li+]", "--gas", "He", "--precision", 3
    (whole,) = run_json(*flags, "--all-parts")["results"]
    assert (whole["formula"], whole["charge"]) == ("C8H16LiO4", 1)
    ion = iondrift.from_smiles("C1COCCOCCOCCO1.[Li+]", all_parts=True).conformers[0]
    assert cdist(ion.positions_A[ion.elements == 3], ion.positions_A[ion.elements == 8]).max() < 2.3


@pytest.mark.parametrize(
    ("smiles", "adduct", "words"),
    [
        ("[Na+].[I-]", "[4M+Na]2+", "charge"),
        ("CCO", "[M+H+C4H4S]+", "in braces"),
        ("CCO", "[M+O]+", "in braces"),
        ("CCO", "[M+H+{O.O}]+", "one mol"),
    ],
)
def test_a_cluster_that_makes_no_sense_is_refused(smiles, adduct, words):
    with pytest.raises(InputError, match=words):
        iondrift.from_smiles(smiles, adduct)
