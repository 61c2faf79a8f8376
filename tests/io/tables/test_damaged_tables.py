"""Whatever is done to a table's lines, it gives a result or an InputError."""

import contextlib
import gzip
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import iondrift
from iondrift import InputError
from iondrift.io.tables.sources import MAX_ROWS

CALIBRANTS = """Calibration of Monday
name,role,m/z,charge,drift time,CCS
,,,,ms,A2
a,calibrant,118.086,1,14.6,
b,calibrant,322.048,1,19.6,153.73
c,calibrant,622.029,1,26.2,202.96
d,calibrant,922.010,1,31.6,
"e, f",unknown,450.3,2,19.4,
"""
FEATURES = """\t\t\tClass\tliver
Alignment ID\tAverage Mz\tAverage mobility\tAdduct type\trun 1
0\t250.1\t0.75\t[M+H]+\t900
1\t450.3\t0.91\t[M+2H]2+\t80
Total\t\t\t\t980
"""
NEUTRALS = """sep=;
Name;Neutral mass;Ions;Ion mobility;Ion mobility unit;T (°C)
a;249,09;[M+H]+;0,75;Vs/cm2;32
b;1.898,59;[M-2H]2-;1,21;Vs/cm2;31,5
"""
COLUMNS = """# m/z  z  1/K0  time (ms)
322.048  1  0.74  19.6
622.029  1  0.99  26.2
922.010  1  1.20  31.6
"""
TUNE_MIX = {"m/z": [118.086, 322.048, 622.029], "time (ms)": [14.6, 19.6, 26.2]}
TUBE = {"length_cm": 30, "voltage_V": 400, "pressure_Pa": 533, "temperature_K": 298}
JOBS = {
    "calibrate": (lambda path: iondrift.calibrate(path).apply(path).to_dataframe(), [CALIBRANTS, COLUMNS]),
    "wave": (lambda path: iondrift.calibrate(path, instrument="travelling-wave"), [CALIBRANTS]),
    "apply": (lambda path: iondrift.calibrate(TUNE_MIX).apply(path).rows(), [CALIBRANTS, FEATURES, COLUMNS]),
    "convert": (lambda path: iondrift.convert(path).to_dataframe(), [FEATURES, NEUTRALS, COLUMNS]),
    "drift": (lambda path: iondrift.drift(path, **TUBE), [CALIBRANTS, COLUMNS]),
}


@st.composite
def damaged(draw, tables):
    lines = draw(st.sampled_from(tables)).splitlines()
    for edit in draw(st.lists(st.sampled_from(["cut", "shorten", "repeat", "swap"]), min_size=1, max_size=3)):
        places = st.integers(0, len(lines) - 1)
        one, other = draw(places), draw(places)
        if edit == "cut":
            del lines[one]
        elif edit == "shorten":
            lines[one] = lines[one][: draw(st.integers(0, len(lines[one])))]
        elif edit == "repeat":
            lines.insert(other, lines[one])
        else:
            lines[one], lines[other] = lines[other], lines[one]
    return "\n".join(lines)


@pytest.mark.parametrize("job", JOBS)
def test_a_damaged_table_gives_a_result_or_an_input_error(job, write):
    read, tables = JOBS[job]
    for table in tables:
        read(write("whole.csv", table))

    @settings(max_examples=80)
    @given(damaged(tables))
    def check(text):
        with contextlib.suppress(InputError):
            read(write("damaged.csv", text))

    check()


@pytest.mark.parametrize(("name", "ending"), [("t.csv", b"\n"), ("t.csv", b"\r"), ("t.csv.gz", b"\r\n")])
def test_too_long_a_table_is_refused_before_it_is_read(write, name, ending):
    content = b"m/z,1/K0" + (ending + b"250.1,0.75") * (MAX_ROWS + 2)
    path = write(name, gzip.compress(content, compresslevel=1) if name.endswith(".gz") else content)
    convert = iondrift.convert  # which imports its modules
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit of 5,000,000 rows"):
            convert(path)
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak_bytes < len(content) / 2
