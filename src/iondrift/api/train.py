"""Public functions."""

from iondrift.descriptors.training import train as train
