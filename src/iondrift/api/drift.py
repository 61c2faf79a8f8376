"""Public functions."""

from iondrift.measure.drift import drift as drift
from iondrift.measure.peaks import fit_peaks as fit_peaks
