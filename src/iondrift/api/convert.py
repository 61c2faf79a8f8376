"""Public functions."""

from iondrift.measure.conversion import convert as convert
