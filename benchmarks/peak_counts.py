"""How often a spectrum of one peak gets a false second one, and how often a real shoulder is found."""

import numpy as np
import timing  # noqa: F401 (it silences the warnings)
from manual import write_table
from scipy.ndimage import uniform_filter1d

import iondrift

TRIALS = 300  # of each kind
TIMES_MS = np.linspace(20, 24, 200)
SIGMA_MS = 0.12
random = np.random.default_rng(0)


def peak(sigmas_later=0.0):
    return np.exp(-(((TIMES_MS - 22) / SIGMA_MS - sigmas_later) ** 2) / 2)


def shouldered(share, sigmas_later):
    return peak() + share * peak(sigmas_later)


def count(step, intensity):
    try:
        return len(iondrift.fit_peaks(TIMES_MS[::step], intensity[::step]))
    except iondrift.InputError:
        return 0


# The true number of peaks, the step between the points that are used, and a noisy spectrum.
KINDS = {
    "10 counts": (1, 1, lambda: random.poisson(10 * peak())),
    "500 counts": (1, 1, lambda: random.poisson(500 * peak())),
    "100,000 counts": (1, 1, lambda: random.poisson(1e5 * peak())),
    "500 counts on a baseline of 50": (1, 1, lambda: random.poisson(500 * peak() + 50)),
    "The same, less the baseline and scaled": (1, 1, lambda: 0.037 * (random.poisson(500 * peak() + 50) - 50)),
    "500 counts, 3.5 points across the peak": (1, 4, lambda: random.poisson(500 * peak() + 2)),
    "500 counts, smoothed": (1, 1, lambda: uniform_filter1d(1.0 * random.poisson(500 * peak() + 5), 5)),
    "Gaussian noise of 3%": (1, 1, lambda: random.normal(peak(), 0.03)),
    "30% shoulder at 2σ, 500 counts": (2, 1, lambda: random.poisson(500 * shouldered(0.3, 2) + 5)),
    "10% shoulder at 3σ, 500 counts": (2, 1, lambda: random.poisson(500 * shouldered(0.1, 3) + 5)),
    "30% shoulder at 3σ, 50 counts": (2, 1, lambda: random.poisson(50 * shouldered(0.3, 3) + 1)),
    "30% shoulder at 2.5σ, Gaussian noise of 2%": (2, 1, lambda: random.normal(shouldered(0.3, 2.5), 0.02)),
}

rows = []
for name, (truth, step, spectrum) in KINDS.items():
    found = np.array([count(step, spectrum()) for _ in range(TRIALS)])
    rows.append([name, f"{np.mean(found > truth):.1%}", f"{np.mean(found < truth):.1%}"])
write_table("measurements.md", "peak_counts.py", ["Spectrum", "Too many peaks", "Too few"], rows, "code")
