"""Each interface takes a new implementation from one small file and one line in its table."""

import pytest
from extensions.toy_energy_model import Electronegativity
from extensions.toy_instrument import Analyser
from extensions.toy_pair_source import Uniform
from helpers import EXAMPLES, run_json, warned

import iondrift
from iondrift import InputError
from iondrift.forcefields.sources import PAIR_SOURCES
from iondrift.instruments.kinds import INSTRUMENTS
from iondrift.prepare.energy.models import ENERGY_MODELS


def test_a_new_energy_model(monkeypatch, choline):
    monkeypatch.setitem(ENERGY_MODELS, "pauling", Electronegativity())
    ion = iondrift.from_smiles("NCCCC(C)=O", "[M+H]+", calculator="pauling", effort="thorough")
    assert "[OH+]" in ion.conformers[0].protomer
    result = iondrift.ccs(ion, precision_percent=3)
    assert (result.protocol.energy_model, result.charge_source) == ("electronegativity", "electronegativity")
    assert warned(result, "The energy model is electronegativity")
    assert iondrift.with_charges(choline, "pauling").partial_charges[choline.elements == 8] < 0
    (command,) = run_json("ccs", "--smiles", "C[NH3+]", "--calculator", "pauling", "--method", "pa")["results"]
    assert command["protocol"]["changed"] == ["energy_model", "charges"]
    with pytest.raises(InputError, match="electronegativity gives no forces"):
        iondrift.snapshots(ion, calculator="pauling")


def test_a_new_source_of_pair_parameters(monkeypatch, write, tma):
    monkeypatch.setitem(PAIR_SOURCES, "uniform", Uniform())
    new = write("new.toml", "format = 2\n[gas.He]\nform = 'uniform'\nuniform.sigma_A = 2.8")
    elements = "".join(f"\nelements.{symbol} = {{ epsilon_meV = 1, sigma_A = 2.8 }}" for symbol in "CHN")
    same = write("same.toml", f"format = 2\n[gas.He]\nform = '12-6'{elements}")
    found, expected = (iondrift.ccs(tma, gas="He", forcefield=path, precision_percent=2) for path in (new, same))
    assert found.ccs_A2 == expected.ccs_A2
    table = {"structure": [str(EXAMPLES / "tetramethylammonium.xyz")], "ccs": [1.1 * found.ccs_A2]}
    fit = iondrift.fit_forcefield(table, gas="He", forcefield=new, precision_percent=1)
    assert fit.parameters[0]["value"] > 2.9
    assert fit.fitted_error_percent < 2
    with pytest.raises(InputError, match=r"bad\.toml.*sigma_A in gas\.He must be between"):
        iondrift.ccs(tma, forcefield=write("bad.toml", new.read_text().replace("2.8", "28")))


def test_a_new_instrument(monkeypatch, tmp_path):
    monkeypatch.setitem(INSTRUMENTS, "analyser", Analyser())
    calibrants = {"m/z": [200, 400, 800], "voltage (V)": [1000, 1500, 2500], "1/K0": [0.6, 0.9, 1.5]}
    iondrift.calibrate(calibrants, instrument="MA", charge=1).save(tmp_path / "saved.json")
    unknowns = iondrift.Calibration.load(tmp_path / "saved.json").apply({"m/z": [600], "voltage (V)": [2000]}, charge=1)
    assert 1 / unknowns.k0_cm2_per_Vs == pytest.approx([1.2])
    assert iondrift.plot(unknowns).axes[0].get_xlabel() == "Voltage (V)"
