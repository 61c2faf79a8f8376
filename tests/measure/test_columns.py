import pytest
from helpers import run, run_json


def converted(write, content, *flags):
    return run_json("convert", write("t.csv", content), *flags)["results"]


@pytest.mark.parametrize(
    ("headings", "cells", "charge"),
    [
        ("Charge,Polarity", "2,Negative", -2),
        ("Charge,Ion mode", "2,ESI-", -2),
        ("Charge,Ion_Mode", "-2,neg", -2),
        ("Charge,Polarity", "2,+", 2),
        ("Charge,Polarity", "2,nonpolar", 2),
        ("Name,Polarity", "a,-", -1),
        ("Name,Assumed charge", "a,2", 2),
        ("Name,Precursor Adduct", "a,[M6C132N15+2H]", 2),
    ],
)
def test_the_charge_and_its_sign(write, headings, cells, charge):
    (result,) = converted(write, f"m/z,1/K0,{headings}\n500.3,0.85,{cells}\n")
    assert result["charge"] == charge


@pytest.mark.parametrize(("heading", "cell", "polarity"), [("Adduct", "[M+H]+", "neg"), ("z", "-1", "Positive")])
def test_a_polarity_against_the_charge_fails_its_row(write, heading, cell, polarity):
    result = run("convert", write("t.csv", f"m/z,1/K0,{heading},Polarity\n500.3,1,{cell},{polarity}\n"))
    assert "line 2: the polarity is not that of the charge" in result.stderr


def test_a_polarity_that_cannot_be_read_is_announced(write):
    (result,) = converted(write, "m/z,1/K0,z,Polarity\n500.3,0.85,1,both\n")
    assert any("'both' is neither positive nor negative" in warning for warning in result["warnings"])


def test_a_heading_that_may_be_the_charge_is_pointed_out(write):
    (result,) = converted(write, "m/z,m/z error,1/K0,Best charge\n500.3,0.001,0.85,2\n")
    assert any("If 'Best charge' holds it" in warning for warning in result["warnings"])


def test_a_labelled_adduct_gives_no_mass():
    result = run("predict", "--smiles", "CCCCN", "--adduct", "[M2C13+H]")
    assert "has isotope labels" in result.stderr


@pytest.mark.parametrize(("flags", "ccs_A2"), [((), 203), (("--gas", "He"), 130)])
def test_the_gas_chooses_between_columns_of_ccs(write, flags, ccs_A2):
    (result,) = converted(write, "m/z,z,CCS He,CCS N2\n622.03,1,130,203\n", *flags)
    assert result["ccs_A2"] == pytest.approx(ccs_A2)
    assert any("several gases" in warning for warning in result["warnings"])


@pytest.mark.parametrize(("unit", "heading"), [("TIMS", "ion_mobility"), ("scans", "ccs")])
def test_a_mobility_is_not_passed_over_in_silence(write, unit, heading):
    (result,) = converted(write, f"mz,charge,ion_mobility,ion_mobility_unit,ccs\n622.03,1,0.99,{unit},202.6\n")
    assert any(f"'{heading}' is the one converted" in warning for warning in result["warnings"])


def test_a_mistyped_calibrant_is_blamed_and_not_its_neighbour(write):
    rows = "322.05,153.7,18.93\n622.03,203,25.32\n922.01,24.36,30.5\n1221.99,282.2,35.38\n1521.97,317,39.77\n"
    result = run("calibrate", write("c.csv", "m/z,CCS,drift time (ms)\n" + rows))
    assert "922.0100 is 75" in result.stderr
    assert "nan" not in result.stderr
