import numpy as np
import pytest
from helpers import warned

import iondrift
from iondrift import InputError

MZ = [118.086, 322.048, 622.029, 922.010, 1221.991]
CCS = np.array([121.30, 153.73, 202.96, 243.64, 282.20])
TIMES = [14.6, 19.6, 26.2, 31.6, 36.7]


@pytest.mark.parametrize("instrument", ["drift-tube", "travelling-wave"])
@pytest.mark.parametrize(
    ("times", "words"),
    [
        ([5.5] * 5, "different calibrants and readings, not 1"),
        ([5.5, 5.5, 5.5, 9, 9], "different calibrants and readings, not 2"),
        (TIMES[::-1], "do not rise"),
        ([26.2, 14.6, 36.7, 31.6, 19.6], "do not rise"),
        ([5.501, 5.502, 5.503, 5.504, 5.505], "hardly differ"),
    ],
)
def test_readings_that_are_no_calibration(instrument, times, words):
    with pytest.raises(InputError, match=words):
        iondrift.calibrate({"m/z": MZ, "DT": times}, instrument=instrument)


def test_an_exported_inverse_mobility_must_rise():
    with pytest.raises(InputError, match="do not rise"):
        iondrift.calibrate({"m/z": MZ, "1/K0": [1.39, 1.2, 0.99, 0.74, 0.55]}, instrument="tims")


def test_square_nanometres_are_noticed():
    table = {"m/z": MZ, "charge": [1] * 5, "drift time (ms)": TIMES}
    unknown = {"m/z": [622.029], "charge": [1], "drift time (ms)": [26.2]}
    unlabelled = iondrift.calibrate(table | {"CCS": CCS / 100})
    assert warned(unlabelled, "'CCS (nm²)'")
    assert warned(unlabelled.apply(unknown), "This CCS is not plausible for the mass")
    labelled = iondrift.calibrate(table | {"CCS (nm²)": CCS / 100}).apply(unknown)
    assert labelled.ccs_A2 == pytest.approx([202.96], rel=0.002)
    assert not labelled.warnings
