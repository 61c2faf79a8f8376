"""Public functions."""

from iondrift.fitting.forcefield_fit import fit_forcefield as fit_forcefield
