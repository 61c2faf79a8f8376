import hashlib

import numpy as np
import pytest
from helpers import EXAMPLES, csv_rows, run, run_json, warned

import iondrift
from iondrift import DescriptorModel, InputError
from iondrift.descriptors.model import SHIPPED, Facts


def test_errors_and_coverage_on_skeletons_that_the_model_never_saw(reference):
    rows = csv_rows(reference / "measured/ccs_smiles.csv")
    out = [hashlib.sha256(row["skeleton"].encode()).digest()[1] < 51 for row in rows]
    kept = [row for row, left in zip(rows, out, strict=True) if not left]
    model, errors, inside = iondrift.train({key: [row[key] for row in kept] for key in rows[0]}), [], []
    for row in (row for row, left in zip(rows, out, strict=True) if left):
        found, measured = iondrift.predict(row["smiles"], row["adduct"], model=model), float(row["ccs_N2_A2"])
        errors.append(100 * abs(found.ccs_A2 / measured - 1))
        inside.append(found.ccs_low_90_A2 <= measured <= found.ccs_high_90_A2)
    print(f"{len(errors)} rows: median {np.median(errors):.2f}%, mean {np.mean(errors):.2f}%, {np.mean(inside):.1%}")
    assert np.median(errors) <= 1.2
    assert np.mean(errors) <= 1.9
    assert 0.87 <= np.mean(inside) <= 0.93


def test_the_shipped_model_is_small_and_holds_no_pickle():
    assert SHIPPED.stat().st_size < 5e6
    with np.load(SHIPPED, allow_pickle=False) as arrays:
        assert all(arrays[name].dtype != object for name in arrays)


def test_tautomers_are_one_molecule():
    amide, imidic = (iondrift.predict(smiles, "[M+H]+") for smiles in ("CC(=O)Nc1ccccc1", "CC(O)=Nc1ccccc1"))
    assert amide.ccs_A2 == pytest.approx(imidic.ccs_A2, rel=1e-5)


def test_an_ion_drawn_with_its_charge_is_the_same_ion():
    drawn, named = iondrift.predict("[O-]C(=O)c1ccccc1"), iondrift.predict("OC(=O)c1ccccc1", "[M-H]-")
    assert (drawn.ccs_A2, drawn.in_domain) == (pytest.approx(named.ccs_A2, rel=1e-5), True)


@pytest.mark.parametrize(("factor", "words"), [(0.01, "Check its unit"), (0.6, "Check its gas and its units")])
def test_a_library_in_other_units_or_another_gas_is_refused(factor, words):
    with pytest.raises(InputError, match=words):
        iondrift.predict("CCCCN", "[M+H]+", library=own_instrument(AMIDES, factor))


def test_a_known_molecule_is_more_similar_and_surer_than_a_strange_one():
    known, strange = iondrift.predict(["Cn1cnc2c1c(=O)n(C)c(=O)n2C", "C1CC12SC21C(F)C1(C#N)ON=[N+](C)[O-]"], "[M+H]+")
    assert known.similarity == 1 > 0.5 > strange.similarity
    assert known.ccs_error_A2 / known.ccs_A2 < strange.ccs_error_A2 / strange.ccs_A2


def own_instrument(smiles, factor):
    return {
        "smiles": smiles,
        "adduct": ["[M+H]+"] * len(smiles),
        "ccs": factor * iondrift.predict(smiles, "[M+H]+").ccs_A2,
    }


AMIDES = [f"{'C' * first}C(=O)N{'C' * second}" for first in range(2, 10) for second in range(3, 8)]


def test_a_library_gives_its_offset_and_its_nearest_ion():
    plain = iondrift.predict("c1ccccc1C(=O)NCCC", "[M+H]+")
    library = own_instrument([*AMIDES, "c1ccccc1C(=O)NCCCC"], 1.04)
    shifted = iondrift.predict("c1ccccc1C(=O)NCCC", "[M+H]+", library=library)
    assert shifted.ccs_A2 / plain.ccs_A2 == pytest.approx(1.04, abs=0.003)
    assert shifted.nearest_ccs_A2 == pytest.approx(library["ccs"][-1])


def test_a_model_learns_what_each_kind_of_instrument_reads():
    kinds = {"DT": 1.0, "TWIMS": 0.97}
    exact = own_instrument(AMIDES, 1.0)["ccs"]
    rows = [
        {"smiles": smiles, "adduct": "[M+H]+", "ccs": factor * ccs, "laboratory": kind + number, "instrument": kind}
        for kind, factor in kinds.items()
        for number in "0123456789"
        for smiles, ccs in zip(AMIDES, exact, strict=True)
    ]
    model = iondrift.train({key: [row[key] for row in rows] for key in rows[0]})
    plain, tube, wave = (
        iondrift.predict(AMIDES[7], "[M+H]+", model=model, instrument=kind) for kind in (None, "drift tube", "twims")
    )
    assert tube.ccs_A2 == plain.ccs_A2 == pytest.approx(exact[7], rel=0.005)
    assert 0.97 < wave.ccs_A2 / plain.ccs_A2 < 0.98  # drawn a little towards no offset
    assert wave.ccs_low_90_A2 / wave.ccs_A2 == pytest.approx(plain.ccs_low_90_A2 / plain.ccs_A2)
    with pytest.raises(InputError, match="no scale for tims"):
        iondrift.predict(AMIDES[7], "[M+H]+", model=model, instrument="tims")


def test_the_instrument_shifts_predict_and_match_alike():
    caffeine = ("--smiles", "Cn1cnc2c1c(=O)n(C)c(=O)n2C", "--adduct", "[M+H]+")
    (plain,) = run_json("predict", *caffeine)["results"]
    (shifted,) = run_json("predict", *caffeine, "--instrument", "travelling-wave")["results"]
    assert shifted["ccs_A2"] < plain["ccs_A2"]
    assert shifted["ccs_A2"] / plain["ccs_A2"] == pytest.approx(1 + shifted["instrument_offset_percent"] / 100)
    features = {"m/z": [195.0877], "CCS": [140.0]}
    (row,) = iondrift.match(features, caffeine[1], adduct="[M+H]+", instrument="twims")
    assert row.candidate_ccs_A2 == pytest.approx(shifted["ccs_A2"])


@pytest.mark.parametrize(
    ("given", "message"),
    [({"instrument": "orbitrap"}, "travelling-wave"), ({"instrument": "tims", "library": "own.csv"}, "own instrument")],
)
def test_an_instrument_that_cannot_apply_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        iondrift.predict("CCCCN", "[M+H]+", **given)


def test_a_model_that_starts_from_ours_takes_the_users_scale_and_keeps_what_it_knew():
    model = iondrift.train(own_instrument(AMIDES, 1.04), start="iondrift")
    for smiles, tolerance in (("CCCCCCCCCCC(=O)NCCCC", 0.01), ("OCC1OC(OC2C(CO)OC(O)C(O)C2O)C(O)C(O)C1O", 0.03)):
        ours, theirs = (iondrift.predict(smiles, "[M+H]+", model=one).ccs_A2 for one in (None, model))
        assert theirs / ours == pytest.approx(1.04, abs=tolerance)


@pytest.mark.xtb
def test_refining_lands_between_the_two_methods_and_narrows_the_interval():
    plain = iondrift.predict("CCCN(CCC)C(C)(C)C", "[M+H]+")
    (refined,) = run_json("predict", "--smiles", plain.smiles, "--adduct", "[M+H]+", "--refine")["results"]
    assert refined["descriptor_ccs_A2"] == pytest.approx(plain.ccs_A2)
    assert sorted([plain.ccs_A2, refined["ccs_A2"], refined["trajectory_ccs_A2"]])[1] == refined["ccs_A2"]
    assert refined["ccs_high_90_A2"] / refined["ccs_A2"] < plain.ccs_high_90_A2 / plain.ccs_A2


def test_two_processes_give_the_numbers_of_one():
    smiles = [f"{'C' * (n % 30 + 1)}O{'C' * (n // 30 % 10 + 1)}" for n in range(3100)]
    one, two = (iondrift.predict(smiles, "[M+Na]+", threads=threads).ccs_A2 for threads in (1, 2))
    np.testing.assert_allclose(one, two, rtol=1e-5)


def test_the_way_a_smiles_is_written_does_not_matter():
    one, other = (iondrift.predict(smiles, "[M+H]+") for smiles in ("NCC(=O)Oc1ccccc1", "C1=CC=CC=C1OC(CN)=O"))
    assert one.ccs_A2 == pytest.approx(other.ccs_A2, rel=1e-5)
    assert one.in_domain


@pytest.mark.parametrize(
    ("smiles", "adduct"), [("CO", "[M+H]+"), ("CCCC[Ge](CCCC)(CCCC)CCO", "[M+H]+"), ("OCCOCCOCCOCCO", "[M+Ag]+")]
)
def test_a_stranger_is_flagged(smiles, adduct):
    result = iondrift.predict(smiles, adduct)
    assert not result.in_domain
    assert warned(result, "outside the model's domain")


def test_a_users_own_model_learns_their_law(write, tmp_path):
    def law(carbons):
        return 20 * (14 * carbons + 32) ** 0.4

    rows = [f"{'C' * n}N,[M+H]+,{law(n)}" for n in range(4, 40) if n != 17]
    table, path = write("own.csv", "\n".join(["smiles,adduct,ccs", *rows, "C(,[M+H]+,100"])), tmp_path / "own.npz"
    assert "own.csv, line 37" in run("train", table, "-o", path, "--gas", "He").stderr
    (result,) = run_json("predict", "--smiles", "C" * 17 + "N", "--adduct", "[M+H]+", "--model", path)["results"]
    assert (result["gas"], result["ccs_A2"]) == ("He", pytest.approx(law(17), rel=0.01))
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match=r"own\.npz"):
        DescriptorModel.load(path)


def test_the_facts_are_those_declared_and_a_notebook_shows_them():
    smiles = ["C" * n + "N" for n in range(4, 30)] + ["<b>"]
    table = {"smiles": smiles, "adduct": ["[M+H]+"] * 27, "ccs": [20 * len(one) ** 0.4 for one in smiles]}
    model = iondrift.train(table, citations="Our own, 2025", progress=True)
    assert set(model.facts) == set(DescriptorModel.load(SHIPPED).facts) == set(Facts.__annotations__)
    assert model.facts["citations"] == ["Our own, 2025"]
    assert "<td>Molecules</td><td>26</td>" in model._repr_html_()
    assert "&lt;b&gt;" in model._repr_html_()


def test_a_table_keeps_going_past_a_bad_row(write, tmp_path):
    table = write("list.csv", (EXAMPLES / "library.csv").read_text() + "bad,C(,[M+H]+\n=1+1,CCCCCCN,[M+H]+\n")
    result = run("predict", table, "-o", tmp_path / "out.csv")
    assert (result.exit_code, "list.csv, line 5" in result.stderr) == (1, True)
    assert [row["name"] for row in csv_rows(tmp_path / "out.csv")][2:4] == ["nicotinamide", "'=1+1"]


def test_abbreviated_adducts_and_isotopes_have_their_masses():
    for short, full in (("[M+OAc]-", "[M+CH3COO]-"), ("[M+FA-H]-", "[M+HCOO]-")):
        assert iondrift.predict("OCC(O)CO", short).ccs_A2 == iondrift.predict("OCC(O)CO", full).ccs_A2
    assert iondrift.predict("[2H]C([2H])([2H])N", "[M+H]+").mass_Da == pytest.approx(35.08, abs=0.01)
