import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import EXAMPLES, run, run_json, warned
from scipy import stats

import iondrift
from iondrift import InputError


def candidates(*areas_A2, reach=0.03):
    """Predictions with chosen values, and 90% intervals of ±`reach` in ln CCS."""
    like = iondrift.predict("CCCCCCN", "[M+H]+")
    return [
        replace(
            like, name=name, ccs_A2=area, ccs_low_90_A2=area * math.exp(-reach), ccs_high_90_A2=area * math.exp(reach)
        )
        for name, area in zip("abcdef", areas_A2, strict=False)
    ]


def test_probabilities_follow_students_t():
    unlike = [replace(one, mass_Da=one.ccs_A2) for one in candidates(150, 153, 160)]  # so that they are no isomers
    found = iondrift.rank(unlike, 152, measured_error_percent=0.001)
    densities = stats.t.pdf(np.log(np.array([153, 150, 160]) / 152), 4, scale=0.03 / stats.t.ppf(0.95, 4))
    assert [one.name for one in found.candidates] == ["b", "a", "c"]
    assert [one.probability for one in found.candidates] == pytest.approx(densities / densities.sum(), rel=1e-3)
    assert found.candidates[0].deviation_percent == pytest.approx(100 / 152)


@pytest.mark.parametrize(("measured_A2", "outcome"), [(150.5, "ambiguous"), (171, "clear"), (200, "none")])
def test_the_verdict(measured_A2, outcome):
    assert iondrift.rank(candidates(150, 151, 170), measured_A2).outcome == outcome


def test_a_poor_measurement_tells_less():
    sure, unsure = (iondrift.rank(candidates(150, 160), 150, measured_error_percent=error) for error in (0.5, 10))
    assert (sure.outcome, unsure.outcome) == ("clear", "ambiguous")


def test_files_are_ranked_with_a_stated_model_error(tmp_path):
    files = [EXAMPLES / f"{name}.xyz" for name in ("choline", "protonated-caffeine")]
    report = run_json("ccs", *files, "--measured", 115, "--precision", 2, "--plot", tmp_path / "ranks.png")
    assert report["ranking"]["candidates"][0]["name"] == "choline"
    assert any("--model-error" in note for note in report["warnings"])
    assert any("differ in m/z" in note for note in report["warnings"])
    assert (tmp_path / "ranks.png").stat().st_size > 5000


def test_one_ions_protomers_are_ranked():
    result = iondrift.ccs(iondrift.from_smiles("Nc1ccc(C(=O)O)cc1", "[M+H]+"), precision_percent=2)
    if len(result.protomers) < 2:
        pytest.skip("without GFN2-xTB there is one protomer")
    assert {one.name for one in iondrift.rank(result, 130).candidates} == {one.smiles for one in result.protomers}


def test_the_resolution_is_that_of_two_gaussian_peaks():
    (pair,) = iondrift.resolve(candidates(198, 202), 60).pairs
    deviation_A2 = 200 / 60 / (2 * math.sqrt(2 * math.log(2)))
    assert pair.resolution == pytest.approx(4 / (4 * deviation_A2), rel=1e-3)
    assert iondrift.resolve(candidates(198, 202), pair.power_needed).pairs[0].resolution == pytest.approx(1)
    assert pair.power_needed_low < pair.power_needed


def test_ions_of_one_size_and_two_charges_separate():
    single, double = candidates(300, 300)
    assert iondrift.resolve([single, replace(double, charge=2)], 20).pairs[0].difference_percent == pytest.approx(
        200 / 3
    )


def test_the_command_asks_both_questions():
    result = run("predict", EXAMPLES / "isomers.csv", "--measured", 166, "--resolving-power", 60)
    assert "Probability" in result.stdout and "Power needed" in result.stdout
    assert "--measured" in run("predict", EXAMPLES / "isomers.csv", "--measured-error", 1).stderr


def test_stereoisomers_are_sent_to_the_trajectory_method():
    pair = iondrift.predict(["C[C@H](O)[C@H](N)C(=O)O", "C[C@@H](O)[C@H](N)C(=O)O"], "[M+H]+")
    assert warned(iondrift.rank(pair, 125), "For stereoisomers")


def test_what_cannot_be_compared_is_refused():
    with pytest.raises(InputError, match="compares 2 to"):
        iondrift.resolve(candidates(150), 60)
    with pytest.raises(InputError, match="one gas"):
        iondrift.rank([*candidates(150), replace(candidates(90)[0], gas="He")], 150)
    assert not warned(iondrift.rank(candidates(150), 150), "taken as")


def test_predicted_isomers_are_ranked_with_less_confidence():
    isomers = [iondrift.predict(smiles, "[M+H]+") for smiles in ("CCCCCCCCN", "CC(C)(C)CC(C)(C)N")]
    measured_A2 = isomers[0].ccs_A2
    scales = [np.hypot(np.log(one.ccs_high_90_A2 / one.ccs_A2), 1.645 * 0.005) / 2.132 for one in isomers]
    first, second = stats.t.pdf([np.log(one.ccs_A2 / measured_A2) for one in isomers], 4, scale=scales)
    best, other = iondrift.rank(isomers, measured_A2).candidates
    assert best.probability / other.probability == pytest.approx(np.sqrt(first / second), rel=1e-3)


@pytest.mark.parametrize(
    ("radii_A", "words"),
    [
        ((5, 8), "the calculation separates R5 from R8."),
        ((5, 5.01), "does not separate R5 from R5.01. Within the model's error, a measurement could go either way."),
        ((5, 5.01, 8), "separates only R5 from R8, and R5.01 from R8. Within"),
    ],
)
def test_a_resolution_says_in_words_which_pairs_separate(radii_A, words):
    spheres = [iondrift.Sphere(radius_A=radius_A, mass_Da=120, name=f"R{radius_A}") for radius_A in radii_A]
    assert words in iondrift.resolve(iondrift.ccs(spheres), 60).verdict


@pytest.mark.parametrize("command", ["ccs", "predict"])
@pytest.mark.parametrize("question", ["--measured", "--resolving-power"])
def test_the_reasons_are_shown_when_every_candidate_fails(command, question):
    result = run(command, "--smiles", "C(C", "--smiles", "C1CC", "--adduct", "[M+H]+", question, 140)
    assert result.exit_code == 2
    assert result.output.count("Cannot read the SMILES") == 2
