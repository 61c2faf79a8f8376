import pytest
from helpers import EXAMPLES, csv_rows, run
from matchms.importing import load_from_msp

import iondrift
from iondrift import InputError

TABLE = {"name": ["caffeine", "glycine\nNAME: x"], "smiles": ["Cn1cnc2c1c(=O)n(C)c(=O)n2C", "NCC(=O)O"]}


def test_matchms_reads_the_msp_back(tmp_path):
    results = iondrift.predict(TABLE, ["[M+H]+", "[M-H]-"])
    iondrift.export(results, tmp_path / "library.msp")
    spectra = list(load_from_msp(str(tmp_path / "library.msp")))
    assert len(spectra) == 4
    for spectrum, result in zip(spectra, results, strict=True):
        assert spectrum.get("precursor_mz") == pytest.approx(result.mz, abs=1e-5)
        assert float(spectrum.get("ccs")) == pytest.approx(result.ccs_A2, abs=0.005)
        assert spectrum.get("adduct") == result.adduct
        assert spectrum.get("ionmode") == ("positive" if result.charge > 0 else "negative")
    assert (spectra[0].get("compound_name"), spectra[0].get("formula")) == ("caffeine", "C8H10N4O2")


def test_a_skyline_list_has_the_neutral_formula_and_a_mobility_that_converts_back(tmp_path):
    assert run("predict", EXAMPLES / "isomers.csv", "--format", "skyline", "-o", tmp_path / "list.csv").exit_code == 0
    row = csv_rows(tmp_path / "list.csv")[0]
    assert (row["Precursor Formula"], row["Precursor Adduct"], row["Precursor Charge"]) == ("C19H24N2", "[M+H]+", "1")
    inverse_k0, mz = float(row["Explicit Ion Mobility"]), float(row["Precursor m/z"])
    (back,) = iondrift.convert(inverse_k0_Vs_per_cm2=inverse_k0, mass_Da=mz, temperature_K=305)
    assert back.ccs_A2 == pytest.approx(float(row["Collisional Cross Section (sq A)"]), rel=2e-4)


def test_a_labelled_ion_has_no_formula_to_contradict_its_mz(tmp_path):
    iondrift.export(iondrift.predict("[2H]C([2H])([2H])NCCO", "[M+H]+"), tmp_path / "list.csv", format="skyline")
    (row,) = csv_rows(tmp_path / "list.csv")
    assert (row["Precursor Formula"], float(row["Precursor m/z"])) == ("", pytest.approx(79.0945, abs=1e-4))


def test_only_cross_sections_at_room_temperature_make_a_library(tmp_path, tma):
    with pytest.raises(InputError, match="room temperature"):
        iondrift.export(iondrift.ccs(tma, temperature_K=500, method="pa"), tmp_path / "library.msp")
    with pytest.raises(InputError, match="make a library"):
        iondrift.export(iondrift.convert(ccs_A2=150, mass_Da=300), tmp_path / "library.msp")
