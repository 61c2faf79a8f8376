"""Whether any ion of a given mass could have a given cross section."""

import numpy as np

from iondrift.core.units import Array

# Over mass^(2/3), in Å² and Da. Gold clusters in helium have about 0.4, and unfolded proteins in nitrogen up to 10.
_DENSEST, _LOOSEST = 0.3, 15.0
_POLARISATION_A2 = 250.0  # what the lightest ions may have in a cold or polarisable gas


def is_implausible_ccs(ccs_A2: Array | float, mass_Da: Array | float) -> Array:
    """For each ion. The bounds are wide, to catch a wrong unit or column in any gas. NaN is never implausible.

    >>> is_implausible_ccs(np.array([2.03, 203, 5426]), 622).tolist()
    [True, False, True]
    """
    bulk = np.asarray(mass_Da) ** (2 / 3)
    return np.asarray((ccs_A2 < _DENSEST * bulk) | (ccs_A2 > _POLARISATION_A2 + _LOOSEST * bulk))
