"""The page's first tab, in a browser."""

import json
import shlex
from dataclasses import replace

import pytest
from browsing import ENTER, PHONE, TAB
from helpers import EXAMPLES, csv_rows, run_json
from rdkit import Chem
from rdkit.Chem import AllChem

import iondrift
from iondrift.core.documents import DATA

CAFFEINE = "Cn1cnc2c1c(=O)n(C)c(=O)n2C"
XANTHINES = {
    "theobromine": "Cn1cnc2c1c(=O)[nH]c(=O)n2C",
    "theophylline": "Cn1c(=O)c2[nH]cnc2n(C)c1=O",
    "paraxanthine": "Cn1cnc2[nH]c(=O)n(C)c(=O)c21",
}
INSTANT = ("Instant", "CCS from molecular descriptors")


def paste(page, lines):
    page.click("List")
    typed = "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('input'))"
    page.script(typed, page.find("textarea"), "\n".join(lines))


def same_numbers(page, command, name):
    downloaded = json.loads(page.download("JSON", f"iondrift-{name}.json").read_text())
    return downloaded["results"] == run_json(*shlex.split(command)[1:])["results"]


def test_from_upload_to_download(page, monkeypatch):
    page.upload(EXAMPLES / "choline.xyz")
    page.job("Mobility", "against the field")
    page.type("Precision", "2")
    command = page.calculate()
    page.find(".ion-view canvas")
    monkeypatch.chdir(EXAMPLES)
    assert same_numbers(page, command, "mobility")
    assert len(csv_rows(page.download("CSV", "iondrift-mobility.csv"))) == 11
    loaded = page.script("return performance.getEntriesByType('resource').map(one => one.name)")
    assert all(name.startswith((page.address, "data:", "blob:")) for name in loaded)


def test_a_plot_tells_its_values_and_zooms(page):
    from selenium.webdriver import ActionChains

    page.type("SMILES", "C[N+](C)(C)C")
    page.job("Dispersion", "dispersion curve")
    page.type("Precision", "2")
    assert page.calculate().startswith("iondrift dms --smiles 'C[N+](C)(C)C'")
    sv_V, _, cv_V = page.rows()[4]
    point = page.until(lambda: page.shown(".chart:last-child .point")[4:5])[0]
    ActionChains(page.browser).move_to_element(point).perform()
    x, y = page.find(".hovertext").text.replace("−", "-").splitlines()[-1].split(", ")
    assert (x, float(y)) == (sv_V, pytest.approx(float(cv_V.split()[0]), abs=0.06))
    span = "return document.querySelector('.chart:last-child .js-plotly-plot').layout.xaxis.range"
    ActionChains(page.browser).click_and_hold().move_by_offset(30, 20).move_by_offset(30, 20).release().perform()
    page.until(lambda: page.script(span)[1] - page.script(span)[0] < 2000)


def test_a_broken_file_is_explained_and_can_be_removed(page, write):
    page.upload(write("broken.xyz", "2\n\nC 0 0 0\nC 0 zero 1\n"))
    assert page.calculate().startswith("broken.xyz, line 4")
    page.press("[aria-label='Remove broken.xyz']")
    page.gone(".chosen-file")
    assert page.calculate() == "Drop a structure file, or type a SMILES."


def test_a_name_stays_text(page, tma, tmp_path):
    name = "<script>window.ran=1</script><img src=x onerror='window.ran=1'><a href='//x'>%{y}</a>"
    iondrift.write(replace(tma, name=name), tmp_path / "named.json")
    page.upload(tmp_path / "named.json")
    page.job("Spectrum", "The peaks that an instrument")
    for label, value in (("Length", "30"), ("Pressure", "500"), ("E/N", "15"), ("Precision", "3")):
        page.type(label, value)
    page.calculate()
    page.find(".chart .main-svg")
    assert name in page.find(".output").text
    assert (page.script("return window.ran"), page.shown(".output a[href]")) == (None, [])
    page.browser.get(page.download("Report", "iondrift-spectrum.html").as_uri())
    assert name in page.find("body").text
    assert page.script("return window.ran") is None


def test_cancel(page):
    page.upload(EXAMPLES / "protonated-caffeine.xyz")
    page.type("Precision", "0.02")
    page.click("Calculate")
    page.click("Cancel")
    page.says("Cancelled.")
    page.type("Precision", "3")
    assert "--precision 3" in page.calculate()


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_molfile_takes_the_adduct_that_was_typed(page, tmp_path, dimensions):
    molecule = Chem.MolFromSmiles(CAFFEINE)
    if dimensions == 3:
        AllChem.EmbedMolecule(molecule := Chem.AddHs(molecule), randomSeed=1)
    Chem.MolToMolFile(molecule, tmp_path / "caffeine.mol")
    page.type("Adduct", "[M+Na]+")
    page.upload(tmp_path / "caffeine.mol")
    page.type("Precision", "3")
    page.calculate()
    assert "m/z 217.0696" in page.find(".answer").text


def test_a_protein_gets_a_choice_of_assembly_and_a_view_once_relaxed(page):
    page.upload(EXAMPLES / "helix-bundle.pdb")
    page.choose("Method", "pa")
    page.calculate()
    page.says("Set it with “Charge”")
    page.click("Use “Assembly: 1”")
    page.find(".old")
    page.click("Relax a protein in the gas phase")
    assert page.calculate() == "iondrift ccs helix-bundle.pdb --assembly 1 --gas-phase --method pa"
    page.says("stoichiometry A3")
    page.find(".ion-view canvas")
    page.job(*INSTANT)
    assert "a prediction needs a molecule" in page.calculate()


@pytest.mark.xtb
def test_isomers_get_one_answer_and_the_method_to_believe(page, monkeypatch, tmp_path):
    paste(page, [f"{name}\t{smiles}" for name, smiles in XANTHINES.items()])
    page.job(*INSTANT)
    page.type("Adduct", "[M+H]+")
    page.type("Resolving power", "60")
    command = page.calculate()
    assert page.find(".verdict").text.startswith("A prediction cannot say whether isomers separate")
    monkeypatch.chdir(tmp_path)  # where the user has no such file
    assert same_numbers(page, command, "predict")
    page.job("Open “CCS”", "Collision cross section")
    page.type("Precision", "2")
    page.calculate()
    verdict = page.find(".verdict").text
    assert "the calculation separates" in verdict
    assert verdict.endswith("believe these trajectories rather than a prediction.")


@pytest.mark.xtb
def test_one_molecule_gives_its_protomers_and_a_library(page):
    page.type("SMILES", "Nc1ccc(cc1)C(=O)O")
    page.type("Adduct", "[M+H]+")
    page.calculate()
    assert all(words in page.find(".answer").text for words in ("m/z 138.0550", "Calculated by tm", "Expect"))
    assert len(page.shown(".protomer .drawing")) >= 2
    (row,) = csv_rows(page.download("CSV", "iondrift-ccs.csv"))
    assert (row["smiles"], row["adduct"]) == ("Nc1ccc(cc1)C(=O)O", "[M+H]+")
    assert "PRECURSORTYPE: [M+H]+" in page.download("MS-DIAL", "iondrift-ccs.msp").read_text()


def test_a_resolving_power_does_not_cost_one_ion_its_result(page):
    page.upload(EXAMPLES / "choline.xyz")
    page.type("Resolving power", "60")
    page.calculate()
    assert page.find(".ccs").text.endswith("Å²")
    page.says("“Resolving power” has no effect here")


def test_the_best_candidate_comes_first(page):
    paste(page, [f"{'C' * carbons}N amine{carbons}" for carbons in (2, 3, 4, 5, 6, 7, 18)])
    page.job(*INSTANT)
    page.type("Measured CCS", f"{iondrift.predict('C' * 18 + 'N', '[M+H]+').ccs_A2:.0f}")
    page.calculate()
    assert page.find(".answer").text.startswith("amine18")


@pytest.mark.parametrize(
    ("way", "label", "text", "mz"),
    [("Peptide", "Peptide sequence", "LVNELTEFAK/2", "582.319"), ("Lipid", "Lipid name", "PC 34:1", "760.585")],
)
def test_peptides_and_lipids(page, way, label, text, mz):
    page.job(*INSTANT)
    page.click(way)
    page.type(label, text)
    assert same_numbers(page, page.calculate(), "predict")
    assert f"m/z {mz}" in page.find(".answer").text


def test_by_keyboard_alone_and_an_error_leaves_no_number(page):
    from selenium.webdriver import ActionChains

    def keys(*typed):
        ActionChains(page.browser).send_keys(*typed).perform()

    def tab_to(label):
        for _ in range(60):
            keys(TAB)
            if page.script("return document.activeElement.ariaLabel") == label:
                return
        pytest.fail(f"Tab never reaches {label}")

    tab_to("SMILES")
    assert page.calculate(lambda: keys("C[N+](C)(C)C", ENTER)) == "iondrift ccs --smiles 'C[N+](C)(C)C'"
    tab_to("Temperature (K)")
    assert "temperature" in page.calculate(lambda: keys("-5", ENTER))
    assert not page.shown(".ccs")


def test_a_phone_has_the_answer_in_view_and_the_theme_follows_the_system(page):
    page.resize(*PHONE)
    page.upload(EXAMPLES / "choline.xyz")
    page.calculate()
    page.until(lambda: page.is_in_view(".ccs"))
    heading = page.find("//th[contains(., 'CCS')]")
    assert heading.rect["x"] + heading.rect["width"] < PHONE[0]
    assert page.script("return document.documentElement.scrollWidth") <= PHONE[0]
    page.prefer("dark")
    page.until(lambda: page.script("return getComputedStyle(document.body).backgroundColor") == "rgb(21, 26, 33)")


def test_settings_and_attached_files_go_along_to_another_command(page, write):
    gas = write("mine.toml", (DATA / "gases/He.toml").read_text())
    page.upload(EXAMPLES / "choline.xyz")
    page.type("Temperature", "400")
    page.find(".files-gas").find_element("css selector", "input[type=file]").send_keys(str(gas))
    page.says("mine.toml", ".field-gas")
    page.job("Spectrum", "The peaks that an instrument")
    for label, value in (("Length", "30"), ("Pressure", "500"), ("E/N", "15"), ("Precision", "3")):
        page.type(label, value)
    command = page.calculate()
    assert "--temperature 400" in command
    assert "--gas mine.toml" in command
