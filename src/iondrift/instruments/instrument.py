"""The interface of an instrument: how its reading depends on an ion's mobility, and what else callers need to know."""

from abc import ABC, abstractmethod

import numpy as np

from iondrift.core.units import Array


class Instrument(ABC):
    """Its law gives y from a reading. y is in proportion to the reduced CCS, CCS·√(M/(M + m))/z, and so to 1/K0."""

    name: str  # as the keyword `instrument=` and stored files have it
    label: str  # for people
    aliases: tuple[str, ...] = ()
    citation: str
    parameters: tuple[str, ...]  # of its law
    equation: str  # its law, for people, in the names of its parameters

    reading_label = "Arrival time (ms)"
    reads_time = True  # an arrival time, which rises with size. If not, it reads a voltage, a scan number or 1/K0.
    reads_voltage = False  # and never a time, a scan number or 1/K0
    is_primary = False  # it measures a mobility without calibrants, so it sets the scale of predictions
    usual_edc: float | None = None  # the coefficient of a transfer delay that grows as √(m/z), if it has one
    depends_on_charge = False  # so a calibration holds only for the calibrants' charge states
    software_temperature_K: float | None = None  # at which its maker's software converts between 1/K0 and CCS

    @abstractmethod
    def law(self, parameters: Array, reading: Array) -> Array:
        """y at each reading."""

    def for_ions(self, mz: Array) -> "Instrument":
        """The instrument for the ions of these m/z, one for each reading, if its law depends on that."""
        return self

    def first_guess(self, reading: Array, y: Array) -> Array:
        """The parameters that a least-squares fit starts from."""
        return np.ones(len(self.parameters))

    def fitted_parameters(self, reading: Array, y: Array) -> Array:
        """The parameters that fit the calibrants, by least squares in y."""
        from scipy.optimize import least_squares  # slow to import

        def residuals(parameters: Array) -> Array:
            return self.law(parameters, reading) - y

        start = self.first_guess(reading, y)
        return np.asarray(least_squares(residuals, start, x_scale="jac", ftol=1e-12, xtol=1e-12).x)

    def slopes(self, parameters: Array) -> Array:
        """Those parameters that are positive if y rises with the reading."""
        return parameters[:1]

    def y_per_reduced_ccs(self, gas_mass_Da: float, temperature_K: float) -> float:
        """The factor from the reduced CCS in Å² to the y that is customary for this instrument."""
        return 1.0
