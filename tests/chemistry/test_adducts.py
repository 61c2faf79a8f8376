"""Every spelling of an adduct has one meaning."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iondrift import InputError
from iondrift.chemistry.adducts import parse_adduct

SPELLINGS = {
    "1M+1H +1": "[M+H]+ [M+H] M+H M+H+ [M+H]1+ [M+H]+1 (M+H)+ [M+H+] MH+ +H [m+h]+ [M+H]⁺ [M+1H]+ M+H1+",
    "1M-1H -1": "[M-H]- [M-H] M-H M-H- [M\u2212H]\u2212 [M\u2013H]\u2013 -H [M-H]1-",
    "1M+2H +2": "[M+2H]2+ [M+2H] M+2H M+2H2+ [M+2H]++ [M+2H]+2 M+2H++ [M+H+H]2+ M+2H+2",
    "1M+4H+1N +1": "[M+NH4]+ M+NH4+ M+NH4 [M+H+NH3]+ [M+H4N]+",
    "1M+8H+2N +2": "[M+2(NH4)]2+ [M+2NH4]2+ M+2NH4",
    "1M +1": "[M]+ [M+] M+ [M]+. [M]+* M+• [M].+ [Cat]+ [M-e]+ [M-e]",
    "1M +2": "[M]2+ [M+2] M2+ [M]++",
    "1M+1C+1H+2O -1": "[M+HCOO]- [M+FA-H]- M+FA-H [M+FA]- [M+CHO2]- [M-H+HCOOH]- [M+HCOO] +HCOO [M+COOH]-",
    "1M+2C+3H+2O -1": "[M+CH3COO]- [M+Hac-H]- [M+HAc-H] [M+OAc]- [M+Ac]- [M+Ac-H]- M+CH3COOH-H",
    "1M-1H-1O +1": "[M+H-H2O]+ [M-H2O+H]+ M-H2O+H [M-OH]+ M+H-H2O+",
    "1M-2H+1Na -1": "[M+Na-2H]- M+Na-2H [M-2H+Na]-",
    "2M+1Na +1": "[2M+Na]+ 2M+Na [2M+NA]+",
    "1M+1Ca +2": "[M+Ca]2+ M+Ca M+Ca2+",
    "1M-1C-3H -1": "[M-CH3]- [M-CH3]",
    "1M+12H +12": "[M+12H]12+ M+12H",
}


@pytest.mark.parametrize("key", SPELLINGS)
def test_the_spellings_of_one_adduct_agree(key):
    adducts = {text: parse_adduct(text) for text in SPELLINGS[key].split()}
    assert {text: adduct.key for text, adduct in adducts.items()} == dict.fromkeys(adducts, key)
    assert {parse_adduct(adduct.text).key for adduct in adducts.values()} == {key}


@pytest.mark.parametrize("text", ["[M+H]-", "[M+Na]-", "[M+Cl]+", "[M+FA-H]+", "[M+2H]2-"])
def test_a_charge_of_the_wrong_sign_is_refused(text):
    with pytest.raises(InputError, match="does not match"):
        parse_adduct(text)


@pytest.mark.parametrize("text", ["", "M", "[M-H2O]", "[0M+H]+", "[M+Xx]+", "[M+H]0+", "[M+0H]+", "[M6C13+H]", "H+"])
def test_what_names_no_ion_is_refused(text):
    with pytest.raises(InputError, match="Cannot read the adduct"):
        parse_adduct(text)


@pytest.mark.parametrize(
    ("text", "mz"),
    [("M+H", 195.08765), ("M-H", 193.07310), ("M+Na", 217.06960), ("2M+H", 389.16803), ("M+2H", 98.04746)],
)
def test_the_mz_of_caffeine_counts_the_electrons(text, mz):
    assert parse_adduct(text).mz(194.080376) == pytest.approx(mz, abs=1e-5)


@settings(derandomize=True, max_examples=500, deadline=None)
@given(st.lists(st.sampled_from([*"[]()M+-+-20He.", "Na", "FA", "NH4", "H2O", "Cl"]), max_size=12))
def test_any_text_is_an_ion_or_is_refused(pieces):
    try:
        adduct = parse_adduct("".join(pieces))
    except InputError:
        return
    assert adduct.charge
    assert parse_adduct(adduct.text).key == adduct.key
