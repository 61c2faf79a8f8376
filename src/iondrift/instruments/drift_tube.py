"""A drift tube, in a single field: t = β·CCS·√(M/(M + m))/z + t_fix."""

import numpy as np

from iondrift.core.units import Array
from iondrift.instruments.instrument import Instrument


class DriftTube(Instrument):
    name, label = "drift-tube", "Drift tube"
    aliases = ("dt", "dtims")
    citation = "Stow et al., Anal. Chem. 2017, 89, 9048"
    parameters = ("beta_ms_per_A2", "t_fix_ms")
    is_primary = True

    def law(self, parameters: Array, reading: Array) -> Array:
        beta, fixed_ms = parameters
        return (reading - fixed_ms) / beta

    def fitted_parameters(self, reading: Array, y: Array) -> Array:
        """By least squares in time, as is usual for a drift tube."""
        return np.polyfit(y, reading, 1)
