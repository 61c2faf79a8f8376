"""Rigid-rotor, harmonic-oscillator partition functions, as logarithms."""

import math

import numpy as np

from iondrift.core.units import (
    A2_M2,
    BOLTZMANN_EV_PER_K,
    BOLTZMANN_J_PER_K,
    CHARGE_C,
    DALTON_KG,
    LIGHT_CM_PER_S,
    PLANCK_J_S,
    Array,
)
from iondrift.model.ion import Ion

WAVENUMBER_EV = PLANCK_J_S * LIGHT_CM_PER_S / CHARGE_C
SOFT_MODE_PER_CM = 100.0  # Ribeiro, Marenich, Cramer & Truhlar, J. Phys. Chem. B 2011, 115, 14556
_LEAST_MODE_PER_CM = 15.0  # a softer mode is noise, and would count more states than a free rotor has


def inertia_tensor_Da_A2(ion: Ion) -> Array:
    centred = ion.centred_A()
    second = (ion.masses_Da * centred.T) @ centred
    return np.trace(second) * np.eye(3) - second


def rotating_moments_Da_A2(ion: Ion) -> Array:
    """The principal moments that are not zero: none for an atom, two for a linear molecule."""
    moments = np.linalg.eigvalsh(inertia_tensor_Da_A2(ion))
    return moments[moments > max(1e-4 * moments[-1], 1e-6)]


def _modes_eV(ion: Ion, least_per_cm: float = _LEAST_MODE_PER_CM) -> Array:
    """The vibrational quanta. An imaginary mode counts as a real one of the same size."""
    assert ion.frequencies_per_cm is not None
    return WAVENUMBER_EV * np.maximum(np.abs(ion.frequencies_per_cm), least_per_cm)


def ground_energy_eV(ion: Ion) -> float:
    """The electronic energy with the zero-point energy."""
    assert ion.energy_eV is not None
    return ion.energy_eV + float(_modes_eV(ion).sum()) / 2


def ln_internal(ion: Ion, temperature_K: float | Array, *, quasi_harmonic: bool = False) -> Array:
    """ln of the partition function of rotation and vibration. `quasi_harmonic` raises soft modes to 100 cm⁻¹."""
    temperature_K = np.asarray(temperature_K, dtype=float)
    moments = rotating_moments_Da_A2(ion) * DALTON_KG * A2_M2
    rotation = 0.5 * np.log(8 * math.pi**2 * BOLTZMANN_J_PER_K * temperature_K[..., None] * moments / PLANCK_J_S**2)
    modes = _modes_eV(ion, SOFT_MODE_PER_CM if quasi_harmonic else _LEAST_MODE_PER_CM)
    vibration = -np.log(-np.expm1(-modes / (BOLTZMANN_EV_PER_K * temperature_K[..., None])))
    nonlinear = 0.5 * math.log(math.pi) if len(moments) == 3 else 0.0
    constant = nonlinear - math.log(ion.symmetry_number)
    return rotation.sum(axis=-1) + vibration.sum(axis=-1) + constant


def ln_translation(mass_Da: float, temperature_K: float | Array, density_per_m3: float) -> Array:
    """ln of the translational partition function, in the volume that one molecule of the gas has, kT/p."""
    thermal = 2 * math.pi * mass_Da * DALTON_KG * BOLTZMANN_J_PER_K * np.asarray(temperature_K) / PLANCK_J_S**2
    return 1.5 * np.log(thermal) - math.log(density_per_m3)


def free_energy_eV(ion: Ion, temperature_K: float) -> float:
    """The quasi-harmonic free energy without translation, which conformers share."""
    ln_partition = float(ln_internal(ion, temperature_K, quasi_harmonic=True))
    return ground_energy_eV(ion) - BOLTZMANN_EV_PER_K * temperature_K * ln_partition
