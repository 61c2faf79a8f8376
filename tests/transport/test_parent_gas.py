import pytest
from helpers import warned

import iondrift
from iondrift import Ensemble, Ion

PARENT = "parent gas, so the two exchange charge"


def chain(symbols, charge=1):
    return Ion.build(symbols.split(), [[0, 0, 1.2 * place] for place in range(len(symbols.split()))], charge=charge)


@pytest.mark.parametrize(
    ("ion", "gas", "expected"),
    [
        (chain("Ar"), "Ar", True),
        (chain("Ar"), "Ar:0.85,CO2:0.15", True),
        (chain("O C O"), "Ar:0.85,CO2:0.15", True),
        (chain("He").with_isotopes("1:3He"), "He", True),
        (chain("O O", -1), "air", True),
        (Ensemble.build([chain("N N"), chain("N N")]), "N2", True),
        (chain("Ar"), "He", False),
        (chain("Ar Ar"), "Ar", False),
        (chain("C O"), "N2", False),
        (chain("N"), "N2", False),
        (chain("Ar", 0), "Ar", False),
    ],
)
def test_only_an_ion_of_the_gas_itself_is_warned_of(ion, gas, expected):
    assert warned(iondrift.ccs(ion, gas=gas, precision_percent=10), PARENT) == expected


def test_a_users_gas_is_known_by_its_mass_and_a_curve_warns_too(write):
    neon = write("neon.toml", 'format = 1\nname = "neon"\nmass_Da = 20.18\npolarizability_A3 = 0.396\n')
    assert warned(
        iondrift.mobility(chain("Ne"), gas=neon, field_Td=[10], precision_percent=10), f"neon is this ion's {PARENT}"
    )
    assert not warned(iondrift.ccs(chain("F"), gas=neon, precision_percent=10), PARENT)


def test_a_fit_warns_of_the_ion_in_its_parent_gas_alone():
    fit = iondrift.fit_forcefield({"name": ["He+", "K+"], "ccs": [25.0, 30.0]}, gas="He", precision_percent=5)
    (warning,) = (one for one in fit.warnings if PARENT in one)
    assert warning.startswith("He+: He is this ion's")
