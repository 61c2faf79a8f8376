"""Reduce drift times, or measured K0, to the mobility curve, its alpha series and the CCS."""

from iondrift.measure.drift.curve import DriftCurve as DriftCurve
from iondrift.measure.drift.settings import UNCERTAIN as UNCERTAIN
