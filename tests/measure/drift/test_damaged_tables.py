"""A table whose lines were cut, repeated or swapped gives a result or an InputError."""

import contextlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tubes import TUBE, VOLTAGES, long_spectra, series, table, wide_spectra

import iondrift
from iondrift import InputError

SAMPLES = {
    "times": table("name,adduct,m/z,RT", series("A,[M+H]+,250,1", 1.4, ",,,"), series("B,[M+2H]2+,250,2", 1.3)),
    "peaks": table("intensity,sample", series("900,a", 1.4), series("300,a", 1.3)),
    "wide times": "name,m/z,400 V,500 V,600 V\nA,250,20.1,16.0,13.4\nB,250,21.6,,14.4\n",
    "inverse": "name,m/z,charge,1/K0\nA,300,1,0.8\n,600,2,0.9\nC,700,2,1.0\n",
    "report": "name,theory,gas,mass_Da,field_Td,k0_cm2_per_Vs,error\n"
    + "".join(f"A,measured,N2,250,{field},{1.5 + field / 1000},\n" for field in range(20, 120, 20))
    + "B,,,,,,bad\n",
    "spectra": long_spectra(points=14),
    "wide spectra": wide_spectra({f"{voltage} V": (1.4, voltage) for voltage in VOLTAGES}, points=40),
}
PLACES = st.integers(0, 60)
EDITS = st.tuples(st.sampled_from(["drop", "end", "clip", "repeat", "swap"]), PLACES, PLACES)


def damaged(text, edits):
    lines = text.splitlines()
    for edit, first, second in edits:
        one, other = first % len(lines), second % len(lines)
        if edit == "drop":
            lines[one] = ""
        elif edit == "end":
            del lines[one + 1 :]
        elif edit == "clip":
            lines[one] = lines[one][: second % (len(lines[one]) + 1)]
        elif edit == "repeat":
            lines.insert(other, lines[one])
        else:
            lines[one], lines[other] = lines[other], lines[one]
    return "\n".join(lines)


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_damaged_table_gives_a_result_or_an_input_error(tmp_path, kind):
    path = tmp_path / "t.csv"
    path.write_text(SAMPLES[kind])
    assert iondrift.drift(path, **TUBE)

    @settings(max_examples=15 if "spectra" in kind else 60)
    @given(st.lists(EDITS, min_size=1, max_size=4), st.booleans())
    def check(edits, stepped_field):
        path.write_text(damaged(SAMPLES[kind], edits))
        with contextlib.suppress(InputError):
            curves = iondrift.drift(path, stepped_field=stepped_field, **TUBE)
            json.dumps(curves.to_dict(), allow_nan=False)
            assert all((curve.k0_cm2_per_Vs > 0).all() for curve in curves)

    check()
