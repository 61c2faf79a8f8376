"""Lists of molecules, as other programs write them."""

import csv

import pytest
from helpers import run
from hypothesis import given
from hypothesis import strategies as st
from rdkit import Chem
from rdkit.Chem import rdDepictor

import iondrift
from iondrift import InputError

SMILES = "CN1C=NC2=C1C(=O)NC(=O)N2C"
INCHI = "InChI=1S/C7H8N4O2/c1-10-3-8-5-4(10)6(12)9-7(13)11(5)2/h3H,1-2H3,(H,9,12,13)"
QUICK = {"method": "pa", "precision_percent": 5}


def drawing(smiles, name="", **items):
    molecule = Chem.MolFromSmiles(smiles)
    rdDepictor.Compute2DCoords(molecule)
    molecule.SetProp("_Name", name)
    data = "".join(f">  <{key}>\n{value}\n\n" for key, value in items.items())
    return Chem.MolToMolBlock(molecule) + data + "$$$$\n"


LISTS = {
    "skyline.csv": f"Molecule List Name,Molecule Name,Precursor Adduct,SMILES\nteas,theobromine,[M+Na],{SMILES}\n",
    "pubchem.csv": f"cid,cmpdname,mw,canonicalsmiles,adduct\n5429,theobromine,180.16,{SMILES},M+Na\n",
    "inchi.csv": f'name,InChI,adduct\ntheobromine,"{INCHI}",[M+Na]1+\n',
    "gaps.csv": f'name,smiles,inchi,adduct\ntheobromine,N/A,"{INCHI}",[M+Na]+\n',
    "drawn.sdf": drawing(SMILES, "theobromine", ADDUCT="[M+Na]+"),
}


@pytest.mark.parametrize("name", LISTS)
def test_each_list_names_the_same_ion(write, name):
    (result,) = iondrift.predict(write(name, LISTS[name]))
    assert (result.name, result.formula, result.warnings) == ("theobromine", "C7H8N4NaO2", ())
    assert result.ccs_A2 == pytest.approx(iondrift.predict(SMILES, "[M+Na]+").ccs_A2)


def test_a_cxsmiles_extension_is_no_part_of_the_name(write):
    results = iondrift.predict(write("a.smi", "C[C@H](N)C(=O)O |&1:1| racemic alanine\nCCN\tethylamine\n"), "M+H")
    assert results.name.tolist() == ["racemic alanine", "ethylamine"]


def test_a_charge_without_an_adduct_is_made_with_protons(write):
    results = iondrift.predict(write("a.csv", "smiles,charge\nNCCCCN,2+\nCCC(=O)O,-1\nCCN,0\n"))
    assert results.formula.tolist() == ["C4H14N2", "C3H5O2", "C2H8N"]


@pytest.mark.parametrize("command", [("predict",), ("ccs", "--method", "pa", "--precision", 5)])
def test_own_columns_come_through_and_a_bad_row_fails_alone(write, tmp_path, command):
    table = write("a.csv", "Structure,RT,well\nCN,1.50,007\n,2,B\nCN,2.50,=A1\n")
    ran = run(*command, table, "--column", "smiles=Structure", "--adduct", "M+H", "-o", tmp_path / "out.csv")
    assert ran.exit_code == 1
    first, second, failed = csv.DictReader((tmp_path / "out.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (first["RT"], first["well"], first["formula"], second["RT"]) == ("1.50", "007", "CH6N", "2.50")
    assert float(first["mz"]) == pytest.approx(32.04948, abs=1e-5)
    assert second["well"] == "'=A1"
    assert "no SMILES" in failed["error"]


def test_a_drawing_is_built_and_keeps_its_stereochemistry(write):
    smiles = "C/C=C\\[C@H](C)N"
    path = write("amine.mol", drawing(smiles).removesuffix("$$$$\n"))
    assert iondrift.predict(path, "M+H")[0].smiles == Chem.CanonSmiles(smiles)
    (result,) = iondrift.ccs(iondrift.ions(path, adduct="M+H"), **QUICK)
    assert (result.name, result.formula) == ("amine M+H", "C5H12N")


def test_a_folder_gives_its_molecules_but_not_its_reports_or_other_tables(write, tmp_path):
    write("amines.csv", "smiles,adduct\nCN,M+H\n")
    write("more.smi", "[NH4+] ammonium\n")
    write("notes.txt", "bought in May\n")
    write("times.csv", "m/z,drift time (ms)\n100,20\n")
    iondrift.export(iondrift.predict(["CCCN"], "M+H"), tmp_path / "earlier.csv")
    assert iondrift.ccs(tmp_path, **QUICK).formula.tolist() == ["CH6N", "H4N"]
    assert iondrift.predict(tmp_path).formula.tolist() == ["CH6N", "H4N"]


def test_a_table_without_molecules_lists_its_headings(write):
    with pytest.raises(InputError, match=r"no column like 'smiles' or 'InChI'.*'mass'"):
        iondrift.predict(write("a.csv", "name,mass\nA,100\n"))


@pytest.mark.parametrize("name", ["inchi.csv", "drawn.sdf"])
@given(data=st.data())
def test_a_damaged_list_gives_results_or_a_refusal(tmp_path_factory, name, data):
    lines = LISTS[name].splitlines(keepends=True) * 2
    place = st.integers(0, len(lines) - 1)
    for target, source, length in data.draw(st.lists(st.tuples(place, place, st.integers(0, 90)), max_size=4)):
        lines[target] = lines[source][:length]
    path = tmp_path_factory.mktemp("damaged") / name
    path.write_text("".join(lines))
    try:
        results = iondrift.predict(path)
    except InputError:
        return
    assert all(result.ccs_A2 > 0 for result in results)
    assert len(results) + len(results.failures) > 0
