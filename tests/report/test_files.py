import codecs
import csv

import pytest
from helpers import csv_rows, run
from hypothesis import example, given
from hypothesis import strategies as st

import iondrift
from iondrift.core.columns import MOST_ROWS
from iondrift.report.files import write, write_rows

TEXT = st.text(st.sampled_from("=+-@ ,;\"'\r\n\tÅx1"), max_size=6)
CELL = st.one_of(TEXT, st.none(), st.booleans(), st.integers(), st.floats(allow_nan=False))


@given(st.lists(st.fixed_dictionaries({"name": TEXT, "x": CELL}, optional={"y": st.floats(-9, 9)}), min_size=1))
@example([{"name": "a,b", "x": -1.5}] * 450)
def test_csv_cells_read_back_and_never_start_a_formula(tmp_path_factory, results):
    write({"results": results, "failures": []}, path := tmp_path_factory.mktemp("csv") / "out.csv")
    with path.open(newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    for row, result in zip(rows, results, strict=True):
        for key, cell in row.items():
            if isinstance(value := result.get(key), str):
                assert cell in (value, f"'{value}")
                assert not cell.lstrip(" ").startswith(tuple("=+-@\t\r"))
            else:
                assert cell == ("" if value is None else str(value))


@pytest.mark.parametrize("plain_rows", [0, 30_000])
def test_a_csv_has_the_mark_that_excel_needs_once_it_is_not_ascii(tmp_path, plain_rows):
    names = ["name", *(f"ion {number:040}" for number in range(plain_rows))]
    write_rows(iter([[name] for name in names]), path := tmp_path / "out.csv")
    assert path.read_text(encoding="ascii").splitlines() == names
    names += ["β-alanine", *["Å²"] * 300]
    write_rows(iter([[name] for name in names]), path)
    assert path.read_bytes() == codecs.BOM_UTF8 + "".join(f"{name}\r\n" for name in names).encode()


def test_ions_with_one_ccs_each_keep_their_own_rank(tmp_path):
    table = {"name": ["far", "L", "D", "D"], "smiles": ["CCCCCCCCCCN", "C[C@H](N)CO", "C[C@@H](N)CO", "C[C@@H](N)CO"]}
    results = iondrift.predict(table, "[M+H]+")
    iondrift.export(iondrift.rank(results, results[1].ccs_A2), tmp_path / "out.csv")
    ranks = [(row["name"].split()[0], row["rank"]) for row in csv_rows(tmp_path / "out.csv")]
    assert ranks == [("far", "4"), ("L", "1"), ("D", "2"), ("D", "3")]


def test_a_long_drift_curve_says_how_many_rows_are_not_shown(tmp_path):
    rows = "".join(f"{1.02**step:.4f},2.0\n" for step in range(MOST_ROWS + 25))
    (table := tmp_path / "k0.csv").write_text(f"E/N (Td),K0\n{rows}")
    assert "and 25 more rows" in run("drift", table, "--mass", 100, "--temperature", 298).stdout
