"""Public functions."""

from iondrift.measure.calibration import calibrate as calibrate
