import csv

from hypothesis import example, given
from hypothesis import strategies as st

from iondrift.report.files import write

TEXT = st.text(st.sampled_from("=+-@ ,;\"'\r\n\tÅx1"), max_size=6)
CELL = st.one_of(TEXT, st.none(), st.booleans(), st.integers(), st.floats(allow_nan=False))


@given(st.lists(st.fixed_dictionaries({"name": TEXT, "x": CELL}, optional={"y": st.floats(-9, 9)}), min_size=1))
@example([{"name": "a,b", "x": -1.5}] * 450)
def test_csv_cells_read_back_and_never_start_a_formula(tmp_path_factory, results):
    write({"results": results, "failures": []}, path := tmp_path_factory.mktemp("csv") / "out.csv")
    with path.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for row, result in zip(rows, results, strict=True):
        for key, cell in row.items():
            if isinstance(value := result.get(key), str):
                assert cell in (value, f"'{value}")
                assert not cell.lstrip(" ").startswith(tuple("=+-@\t\r"))
            else:
                assert cell == ("" if value is None else str(value))
