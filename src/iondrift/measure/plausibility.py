"""Whether any ion of a given mass could have a given cross section."""

import numpy as np

from iondrift.core.units import Array

# CCS/mass^(2/3), in Å² and Da. Gold clusters in helium have about 0.4, and unfolded proteins in nitrogen up to 10.
_MIN_RATIO, _MAX_RATIO = 0.3, 15.0
_POLARISATION_A2 = 250.0  # what the lightest ions may have in a cold or polarisable gas


def is_implausible_ccs(ccs_A2: Array | float, mass_Da: Array | float) -> Array:
    """Whether each ion's CCS is implausible for its mass. NaN is never implausible.

    The bounds are wide, to catch a wrong unit or column in any gas.

    >>> is_implausible_ccs(np.array([2.03, 203, 5426]), 622).tolist()
    [True, False, True]
    """
    mass_scaling = np.asarray(mass_Da) ** (2 / 3)
    return np.asarray((ccs_A2 < _MIN_RATIO * mass_scaling) | (ccs_A2 > _POLARISATION_A2 + _MAX_RATIO * mass_scaling))
