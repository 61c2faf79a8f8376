import numpy as np
import pytest
from scipy.stats import exponnorm

import iondrift
from iondrift import IondriftWarning

TIMES_MS = np.linspace(20, 24, 120)
SIGMA_MS = 0.12


def peak(sigmas_later=0.0):
    return np.exp(-(((TIMES_MS - 22) / SIGMA_MS - sigmas_later) ** 2) / 2)


def test_noise_is_not_taken_for_peaks():
    random = np.random.default_rng(0)
    spectra = []
    for _ in range(20):
        spectra += [random.poisson(height * peak()) for height in (15, 500, 1e5)]
        spectra.append(0.037 * (random.poisson(500 * peak() + 50) - 50))
        spectra.append(random.normal(peak(), 0.03))
    assert [len(iondrift.fit_peaks(TIMES_MS, spectrum)) for spectrum in spectra] == [1] * 100


@pytest.mark.parametrize("scale", [1, 1e-12])
def test_a_shoulder_is_found(scale):
    random = np.random.default_rng(1)
    for _ in range(5):
        counts = random.poisson(5 + 1000 * peak() + 300 * peak(2.5))
        peaks = iondrift.fit_peaks(TIMES_MS, scale * counts)
        assert [one.time_ms for one in peaks] == pytest.approx([22, 22.3], abs=0.05)


def test_a_spectrum_without_noise():
    assert len(iondrift.fit_peaks(TIMES_MS, peak())) == 1
    assert len(iondrift.fit_peaks(TIMES_MS, peak(-6) + peak() + 0.4 * peak(3))) == 3


@pytest.mark.parametrize(
    ("shape", "warning"),
    [
        (exponnorm.pdf(TIMES_MS, 1.5, 22, SIGMA_MS), "not Gaussian"),
        (peak() + 0.02 * peak(8), "under 5% of the tallest"),
        (peak(16.4), "cut off"),
    ],
)
def test_a_doubtful_peak_is_one_ion_with_a_warning(shape, warning):
    counts = np.random.default_rng(2).poisson(5 + 20_000 * shape)
    with pytest.warns(IondriftWarning, match=warning):
        assert len(iondrift.fit_peaks(TIMES_MS, counts)) == 1
