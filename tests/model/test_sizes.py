"""The keys of a force field that make an atom's size depend on charge."""

import math

import pytest

from iondrift import InputError, Ion, ccs, from_smiles
from iondrift.forcefields.loading import load_forcefield
from iondrift.forcefields.sources import pair_parameters
from iondrift.model.gas import load_gas

FILE = """format = 2
[gas.He]
form = "12-6"
anion_scale = 0.9
[gas.He.elements]
O = { epsilon_meV = 1.0, sigma_A = 3.0, shrinkage_per_e = 0.2 }
H = { epsilon_meV = 1.0, sigma_A = 2.0, polar_shrinkage_per_e = 2.0 }
"""


@pytest.mark.parametrize(
    ("charges", "expected_A"),
    [
        ([-0.05, 0.05], [3.0, 2.0]),
        ([0.7, 0.3], [3.0 * math.exp(-0.1), 2.0 * math.exp(-0.4)]),
        ([0.1, 0.9], [3.0 * math.exp(-0.1), 2.0 * math.exp(-0.6)]),  # the hydrogen shrinks no further
        ([-1.0, 0.0], [0.9 * 3.0 * math.exp(0.1), 0.9 * 2.0]),
    ],
)
def test_sizes_follow_the_formula_in_the_manual(write, charges, expected_A):
    ion = Ion.build("OH", [[0, 0, 0], [0, 0, 1]], partial_charges=charges)
    pairs = pair_parameters(load_forcefield(write("own.toml", FILE)), ion, load_gas("He"))
    assert pairs.length_A == pytest.approx(expected_A)


def test_an_absurd_scale_is_refused(write):
    with pytest.raises(InputError, match="anion_scale"):
        load_forcefield(write("own.toml", FILE.replace("0.9", "-1")))


def test_a_core_belongs_to_the_soft_wall(write):
    with pytest.raises(InputError, match="charge_core_eV"):
        load_forcefield(write("own.toml", FILE.replace("anion_scale", "charge_core_eV")))


@pytest.mark.parametrize("gas", ["N2", "CO2", "Ar"])
@pytest.mark.parametrize(("smiles", "adduct"), [("NCC(=O)O", "[M+H]+"), ("CC(=O)O", "[M-H]-"), ("OCCO", "[M+Na]+")])
def test_no_charged_atom_swallows_the_gas(smiles, adduct, gas):
    found = ccs(from_smiles(smiles, adduct), gas=gas, forcefield="iondrift", precision_percent=2)
    assert found.trapped_trajectories < 0.01 * found.trajectories
