"""Calibrate an instrument on ions of known mobility, and apply that to unknowns."""

from iondrift.measure.calibration.calibrated import Calibrated as Calibrated
from iondrift.measure.calibration.fitted import Calibration as Calibration
