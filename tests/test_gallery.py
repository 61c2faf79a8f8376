"""The gallery's quicker scripts run, and give what their papers state."""

import runpy

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::iondrift.IondriftWarning")


@pytest.fixture
def script(tmp_path, monkeypatch):
    """Runs one, and gives its variables."""
    monkeypatch.chdir(tmp_path)

    def run(name):
        names = runpy.run_path(str(EXAMPLES / f"papers/{name}.py"))
        plt.close("all")
        assert (tmp_path / f"{name}.png").stat().st_size
        return names

    return run


def test_the_lorentz_model(script):
    errors = script("review_lorentz")["errors"]
    assert errors[1][0] == pytest.approx(100 * (9 * np.pi / 32 - 1), abs=0.1)  # known exactly at zero field
    worst = [np.abs(error).max() for error in errors.values()]
    assert worst == sorted(worst, reverse=True)
    assert worst[1] < 10


def test_the_second_order_is_within_four_percent_of_the_fourth(script):
    assert script("review_orders")["table"].iloc[:, -1].astype(float).between(0.5, 4).all()


def test_the_third_and_fourth_orders_differ_little_in_helium(script):
    table = script("imos_helium")["table"]
    assert (table["Order 3"].astype(float) < table["Order 1"].astype(float) / 4).all()


def test_tetramethylammonium_follows_haacks_fit(script):
    names = script("haack_ccs")
    ours_A2 = [float(cell.split()[0]) for cell in names["table"]["`mobcal-mpi`"]]
    np.testing.assert_allclose(ours_A2, names["paper_A2"], rtol=0.035)


def test_mason_schamp_is_as_far_from_siems_as_naylor_states(script):
    one, two = script("naylor_ccs")["table"].iloc[:-1, 1:].astype(float).to_numpy().T
    assert 25 < one.min() < one.max() < 55
    assert two.max() < 5
