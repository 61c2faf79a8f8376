from dataclasses import replace

import numpy as np
import pytest
from helpers import warned

import iondrift
from iondrift import Ensemble, InputError, Ion

PAIR = [[0, 0, 0], [0, 0, 1.2]]


def test_missing_charge_is_assumed_aloud():
    ion = Ion.build(["o", "O"], PAIR)
    assert (ion.charge, list(ion.partial_charges)) == (1, [0.5, 0.5])
    assert warned(ion, "+1 is assumed")
    assert not warned(ion.with_charge(-2), "assumed")
    assert list(ion.with_charge(-2).partial_charges) == [-1, -1]


def test_a_rounded_sum_is_made_whole():
    ion = Ion.build([6, 8], PAIR, partial_charges=[0.7, 0.2999])
    assert ion.charge == 1
    assert ion.partial_charges.sum() == pytest.approx(1, abs=1e-12)
    assert not ion.warnings


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"partial_charges": [0.7, 0.3], "charge": 2}, "add up to \\+1, but"),
        ({"partial_charges": [0.2, 0.3]}, "not a whole charge"),
        ({"positions_A": [[0, 0, 0], [0, np.nan, 1]]}, "atom 2"),
        ({"positions_A": [[0, 0, 0], [0, 0, 0.01]]}, "Atoms 1 and 2 are on the same spot"),
        ({"positions_A": np.zeros((2, 3))}, "not a geometry"),
        ({"elements": ["C", "Qq"]}, "unknown element 'Qq'"),
        ({"charge": 1.5}, "whole number"),
    ],
)
def test_bad_ion_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Ion.build(**{"elements": ["C", "O"], "positions_A": PAIR} | changes)


def test_duplicate_is_found_in_a_large_structure():
    positions = 1.5 * np.indices((10, 10, 10)).reshape(3, -1).T
    positions[700] = positions[3]
    with pytest.raises(InputError, match="Atoms 4 and 701"):
        Ion.build([6] * 1000, positions)


def test_boltzmann_weights(tma):
    ensemble = Ensemble.build([replace(tma, energy_eV=-5.0), replace(tma, energy_eV=-5.0 + 0.025852)])
    np.testing.assert_allclose(ensemble.weights(300), np.array([np.e, 1]) / (1 + np.e), rtol=1e-4)
    assert warned(Ensemble.build([tma, tma]), "weigh the same")


def test_different_ions_are_no_ensemble(tma, choline):
    with pytest.raises(InputError, match="not conformers"):
        Ensemble.build([tma, choline])


def test_a_neutral_has_a_cross_section_and_no_mobility():
    neutral = Ion.build(["O", "O"], PAIR, charge=0)
    result = iondrift.ccs(neutral, gas="He")
    assert 15 < result.ccs_A2 < 30
    assert result.k0_cm2_per_Vs is None
    with pytest.raises(InputError, match="no net charge"):
        iondrift.mobility(neutral)
