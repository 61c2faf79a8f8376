import pytest
from helpers import EXAMPLES, csv_rows, run

import iondrift

CAFFEINE, PROTONATED_MZ, SODIATED_MZ = "Cn1cnc2c1c(=O)n(C)c(=O)n2C", 195.08765, 217.06960
ISOMERS = {
    "name": ["theobromine", "theophylline"],
    "smiles": ["Cn1cnc2c1c(=O)[nH]c(=O)n2C", "Cn1c(=O)c2[nH]cnc2n(C)c1=O"],
}


def test_the_adducts_of_the_polarity_are_tried_within_the_tolerance():
    each_mz = [PROTONATED_MZ * (1 + 9e-6), PROTONATED_MZ * (1 + 11e-6), SODIATED_MZ, 193.07310]
    rows = iondrift.match({"m/z": each_mz, "CCS": [140] * 4}, [CAFFEINE], polarity="positive")
    assert [row.adduct for row in rows] == ["[M+H]+", None, "[M+Na]+", None]
    assert rows[0].mz_error_ppm == pytest.approx(9, abs=0.1)
    assert iondrift.match({"m/z": [193.07310], "CCS": [140]}, [CAFFEINE], polarity="negative")[0].adduct == "[M-H]-"


def test_a_measured_value_in_the_library_beats_a_prediction():
    library = ISOMERS | {"adduct": ["[M+H]+", "[M+H]+"], "CCS": [None, 160.0]}
    first, second = iondrift.match({"m/z": [181.0720], "CCS": [159.0]}, library, polarity="positive")
    assert (first.candidate, first.ccs_source, first.candidate_ccs_A2, first.fits) == (
        "theophylline",
        "library",
        160,
        True,
    )
    assert (second.ccs_source, second.fits) == ("predicted", False)
    assert first.probability + second.probability == pytest.approx(1)


def test_an_inverse_mobility_is_converted_as_convert_does():
    (row,) = iondrift.match({"m/z": [PROTONATED_MZ], "1/K0": [0.653]}, [CAFFEINE], polarity="positive")
    (expected,) = iondrift.convert(inverse_k0_Vs_per_cm2=0.653, mass_Da=PROTONATED_MZ, temperature_K=305)
    assert row.ccs_A2 == pytest.approx(expected.ccs_A2, rel=1e-4)


def test_the_users_columns_and_unmatched_features_are_kept_and_a_bad_row_fails_alone(write, tmp_path):
    features = write("features.csv", (EXAMPLES / "features.csv").read_text() + "F7,9.9,oops,150,=1+1\n")
    library = write("library.csv", (EXAMPLES / "candidates.csv").read_text() + "broken,C(,,\n")
    result = run("match", features, library, "--polarity", "positive", "--top", 1, "-o", tmp_path / "out.csv")
    assert (result.exit_code, "features.csv, line 8" in result.stderr, "library.csv, line" in result.stderr) == (
        1,
        True,
        True,
    )
    rows = {row["name"]: row for row in csv_rows(tmp_path / "out.csv")}
    assert (rows["F1"]["candidate"], rows["F1"]["area"]) == ("choline", "52000")
    assert (rows["F6"]["candidate"], rows["F6"]["RT (min)"] != "") == ("", True)


def test_an_ms_dial_export_is_read_by_its_own_values():
    features = {
        "Average Mz": [PROTONATED_MZ, SODIATED_MZ, PROTONATED_MZ],
        "Average CCS": [140.8, 151.0, -1],
        "Adduct type": ["[M+H]+"] * 3,  # as it calls whatever it does not know
        "Reference CCS": [150, "null", "null"],
    }
    rows = iondrift.match(features, [CAFFEINE])
    assert [(row.ccs_A2, row.adduct) for row in rows] == [(140.8, "[M+H]+"), (151, "[M+Na]+"), (None, "[M+H]+")]
    assert any(
        "polarity is not that of `polarity=`" in note
        for note in iondrift.match(features, [CAFFEINE], polarity="negative").warnings
    )


def test_a_row_without_a_ccs_uses_its_inverse_mobility_and_an_absurd_one_fails():
    rows = iondrift.match({"m/z": [PROTONATED_MZ] * 3, "CCS": [140, None, 0.65], "1/K0": [0.9, 0.653, 1]}, [CAFFEINE])
    assert [row.ccs_A2 for row in rows] == pytest.approx([140, 139.84], abs=0.01)
    assert "no ion of this m/z" in rows.failures[0].error


def test_one_ion_listed_three_ways_is_one_candidate():
    spellings = ["CN1C=NC2=C1C(=O)N(C)C(=O)N2C", f"{CAFFEINE}.Cl", CAFFEINE]
    library = {"smiles": spellings, "adduct": ["", "", "[M+H]+"], "CCS": [None, None, 141]}
    (row,) = iondrift.match({"m/z": [PROTONATED_MZ], "CCS": [140]}, library)
    assert (row.ccs_source, row.probability) == ("library", 1)


@pytest.mark.parametrize("columns", [{"1/K0": [0.7]}, {"CCS": [73], "gas": ["He"]}])
def test_a_measurement_that_cannot_be_used_is_named(columns):
    rows = iondrift.match(
        {"m/z": [PROTONATED_MZ], "CCS": [140]}, {"smiles": [CAFFEINE], "adduct": ["[M+H]+"]} | columns
    )
    assert any("only a CCS" in note for note in rows.warnings)


def test_isomers_have_the_probabilities_that_ranking_gives_them():
    isomers = iondrift.predict(["CCCCCCCCN", "CCN(C(C)C)C(C)C", "CCCCNCCCC"], "[M+H]+")
    features = {"m/z": [isomers[0].mz], "CCS": [isomers[0].ccs_A2]}
    rows = iondrift.match(features, [one.smiles for one in isomers], adduct="[M+H]+")
    ranked = iondrift.rank(isomers, isomers[0].ccs_A2).candidates
    assert [row.probability for row in rows] == pytest.approx([one.probability for one in ranked], rel=1e-4)
    assert rows[0].probability > 1.1 * rows[-1].probability
