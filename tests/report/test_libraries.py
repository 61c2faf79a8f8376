import re

import pytest
from helpers import EXAMPLES, csv_rows, run
from matchms.importing import load_from_msp

import iondrift
from iondrift import InputError, IondriftWarning
from iondrift.chemistry.species import species_of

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


def libraries_of(results, folder):
    """The fields of the first MSP record, and the first row of the Skyline list."""
    iondrift.export(results, folder / "library.msp")
    iondrift.export(results, folder / "list.csv", format="skyline")
    record = (folder / "library.msp").read_text(encoding="utf-8").split("\n\n")[0]
    return dict(re.findall(r"^([A-Z_]+): (.*)", record, re.MULTILINE)), csv_rows(folder / "list.csv")[0]


@pytest.mark.parametrize(
    ("typed", "ms_dial", "skyline"),
    [
        ("[M+FA]-", "[M+HCOO]-", None),
        ("[M+FA-H]-", "[M+HCOOH-H]-", None),
        ("[M+OAc]-", "[M+CH3COO]-", None),
        ("[M+MeOH+H]+", "[M+CH3OH+H]+", None),
        ("[M+2(NH4)]2+", "[M+2NH4]2+", None),
        ("m+na", "[M+Na]+", None),
        ("(2M+H-H2O)+", "[2M+H-H2O]+", None),
        ("[M-e]+", "[M]+", None),
        ("[M+CF3COO]-", "[M+C2F3O2]-", None),
        ("[M+EtOH+H]+", "[M+C2H6O+H]+", None),
        ("[M+NaFA+H]+", "[M+Na+HCOO+H]+", None),
        ("[M+Ca-H]+", "[M+Ca-H]+", "[M+Ca-H1]+"),
        ("[M+Mg+HCOO]+", "[M+Mg+HCOO]+", "[M+Mg+CHO2]+"),
        ("[M+H-H2]+", "[M+H-H2]+", "[M+H-HH]+"),
        ("[M]++", "[M]2+", "[M+2]"),
    ],
)
def test_adducts_are_spelled_for_each_program_and_mean_the_same_ion(tmp_path, typed, ms_dial, skyline):
    results = iondrift.predict("OCCc1ccncc1", typed)
    record, row = libraries_of(results, tmp_path)
    assert (record["PRECURSORTYPE"], row["Precursor Adduct"]) == (ms_dial, skyline or ms_dial)
    for written in (record["PRECURSORTYPE"], row["Precursor Adduct"]):
        assert species_of(record["SMILES"], written).mz == pytest.approx(results.mz, abs=1e-6)


@pytest.mark.parametrize(
    ("smiles", "adduct", "formula", "written"),
    [
        ("C[N+](C)(C)CCO.[Cl-]", "[M-Cl]+", "C5H14NO", "[M]+"),
        ("[O-]C(=O)c1ccccc1.[Na+]", "[M+Na]+", "C7H6O2", "[M+Na]+"),
        ("[O-]C(=O)c1ccccc1.[Na+]", "[M-Na+2H]+", "C7H6O2", "[M+H]+"),
    ],
)
def test_a_salts_record_has_a_formula_smiles_and_adduct_that_agree(tmp_path, smiles, adduct, formula, written):
    results = iondrift.predict(smiles, adduct)
    record, _ = libraries_of(results, tmp_path)
    assert (record["FORMULA"], record["PRECURSORTYPE"]) == (formula, written)
    assert species_of(record["SMILES"], written).mz == pytest.approx(results.mz, abs=1e-6)


def test_an_element_that_ms_dial_lacks_is_named(tmp_path):
    results = iondrift.predict("OCCc1ccncc1", "[M+Tl]+")
    with pytest.warns(IondriftWarning, match="MS-DIAL has no mass for Tl"):
        iondrift.export(results, tmp_path / "library.msp")


def test_skyline_gets_names_as_typed_unless_a_spreadsheet_could_run_them(write, tmp_path):
    table = write("ions.csv", 'name,smiles\n+16 metabolite,CCCCN\n"-CH3, second",CCCN\n+SUM(A1),CCN\n')
    result = run("predict", table, "--adduct", "[M+H]+", "--format", "skyline", "-o", tmp_path / "list.csv")
    names = [row["Precursor Name"] for row in csv_rows(tmp_path / "list.csv")]
    assert names == ["+16 metabolite", "-CH3, second", "'+SUM(A1)"]
    assert result.stderr.count("apostrophe") == 1
