"""How likely a deviation from a measurement is. Misses have long tails, so they follow Student's t, with ν = 4."""

import numpy as np
from numpy.typing import ArrayLike

from iondrift.core.units import Array

IN_90_PERCENT, IN_95_PERCENT = 2.132, 2.776  # half-widths, over the scale
DEVIATION = 1.645 / IN_90_PERCENT  # the scale for a standard deviation of 1, with the same 90% interval
USUAL_MEASURED_ERROR_PERCENT = 0.5  # of a repeat. How laboratories differ is in the model's error already.
_ISOMER_POWER = 0.5


def density(deviations: ArrayLike, scales: ArrayLike) -> Array:
    return (1 + (np.divide(deviations, scales)) ** 2 / 4) ** -2.5 / scales


def among_predicted_isomers(likelihoods: Array) -> Array:
    """Shared out more evenly, since the descriptor model overstates how isomers differ. Their sum is kept."""
    shares = likelihoods**_ISOMER_POWER
    return likelihoods.sum() * shares / shares.sum()


def scale_of(ccs_low_90_A2: float, ccs_high_90_A2: float) -> float:
    """In ln CCS."""
    return float(np.log(ccs_high_90_A2 / ccs_low_90_A2)) / (2 * IN_90_PERCENT)
