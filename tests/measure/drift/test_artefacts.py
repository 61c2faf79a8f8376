import numpy as np
import pytest
from helpers import run_json
from scipy.ndimage import uniform_filter1d

import iondrift
from iondrift import IondriftWarning

TIMES_MS = np.linspace(20, 30, 200)


def peak(centre_ms=24.0, sigma_ms=0.2):
    return np.exp(-(((TIMES_MS - centre_ms) / sigma_ms) ** 2) / 2)


def counts(expected, seed=0):
    return 1.0 * np.random.default_rng(seed).poisson(expected)


def centres(intensity, **settings):
    return [one.time_ms for one in iondrift.fit_peaks(TIMES_MS, intensity, **settings)]


@pytest.mark.parametrize("count", [None, 1])
@pytest.mark.parametrize("offset", [0, 500])
def test_peaks_may_point_down(offset, count):
    with pytest.warns(IondriftWarning, match="inverted"):
        assert centres(offset - counts(300 * peak() + 10), count=count) == pytest.approx([24], abs=0.02)


@pytest.mark.parametrize("height", [1500, 10000])
def test_a_saturated_peak_is_one_ion(height):
    with pytest.warns(IondriftWarning, match="flat top"):
        (found,) = iondrift.fit_peaks(TIMES_MS, np.minimum(counts(height * peak()), 1000))
    assert found.time_ms == pytest.approx(24, abs=0.02)
    assert found.height == pytest.approx(height, rel=0.2)


@pytest.mark.filterwarnings("error")
def test_a_top_that_is_flat_by_rounding_is_not_saturated():
    assert centres(np.round(100 * peak(25, 1.2))) == pytest.approx([25], abs=0.01)


@pytest.mark.parametrize("height", [100, 20000])
def test_a_spike_is_not_an_ion(height):
    intensity = counts(300 * peak() + 2)
    intensity[160] = height
    with pytest.warns(IondriftWarning, match="spike of a single point"):
        assert centres(intensity) == pytest.approx([24], abs=0.02)


def test_a_spike_alone_is_kept_but_doubted():
    intensity = counts(5 + 0 * TIMES_MS)
    intensity[160] = 500
    with pytest.warns(IondriftWarning, match="may be a spike"):
        assert centres(intensity) == pytest.approx([TIMES_MS[160]], abs=0.05)


@pytest.mark.parametrize("baseline", [5 + 6 * (TIMES_MS - 20), 65 - 6 * (TIMES_MS - 20)])
def test_a_sloping_baseline_is_not_an_ion(baseline):
    with pytest.warns(IondriftWarning, match="taken as baseline"):
        assert centres(counts(300 * peak() + 200 * peak(27) + baseline)) == pytest.approx([24, 27], abs=0.03)


def test_a_broad_peak_inside_the_spectrum_is_an_ion():
    assert centres(counts(500 * peak(21.5, 0.12) + 300 * peak(26, 0.9))) == pytest.approx([21.5, 26], abs=0.05)


def test_smoothing_does_not_shrink_the_error():
    def error_ms(points):
        spectra = (uniform_filter1d(counts(100 * peak() + 5, seed), points) for seed in range(15))
        return np.mean([iondrift.fit_peaks(TIMES_MS, one, count=1)[0].time_error_ms for one in spectra])

    assert 0.6 < error_ms(5) / error_ms(1) < 1.3


@pytest.mark.parametrize("heading", ["#Point,X(Milliseconds),Y(Counts)", "Point,Drift time (milliseconds),Abundance"])
def test_a_spectrum_with_its_unit_spelt_out(write, heading):
    rows = (f"{n},{time},{y}" for n, (time, y) in enumerate(zip(TIMES_MS, counts(300 * peak()), strict=True)))
    path = write("atd.csv", "\n".join(['#"+ESI Drift Spectrum"', heading, *rows]))
    tube = ("--length", "24cm", "--voltage", 240, "--pressure", "76Torr", "--temperature", 273.15, "--mass", 300)
    (result,) = run_json("drift", path, *tube)["results"]
    assert result["k0_cm2_per_Vs"] == pytest.approx(10, rel=2e-3)
