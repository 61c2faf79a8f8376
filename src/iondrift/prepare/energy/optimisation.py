"""Geometry optimisation and harmonic frequencies, with any energy model that has forces."""

import math
from dataclasses import replace

import numpy as np

from iondrift.core.units import CHARGE_C, DALTON_KG, PLANCK_J_S, Array
from iondrift.model.ion import Ion
from iondrift.model.thermo import WAVENUMBER_EV, rotating_moments_Da_A2
from iondrift.prepare.energy.model import EnergyModel

USUAL_ACCURACY = 10.0  # as tblite has it, where a greater number is rougher
_DAMPING_EV_PER_A2 = 1.0  # added to every curvature, since a soft mode is harmonic only for a short way
_SOFTEST_EV_PER_A2, _STIFFEST_EV_PER_A2 = 0.15, 200.0
_SOFT_PER_CM = 450.0
_MODE_PER_CM = PLANCK_J_S / (2 * math.pi) * math.sqrt(CHARGE_C * 1e20 / DALTON_KG) / CHARGE_C / WAVENUMBER_EV


def with_relaxed_energy(model: EnergyModel, ion: Ion, hessian: Array | None, accuracy: float = USUAL_ACCURACY) -> Ion:
    """The ion with its charges, and the energy that one Newton step would bring it to. The geometry stays.

    So the energy hardly depends on whose bond lengths the ion has. Without a Hessian or forces it is a single point.
    """
    if not model.has_forces:
        return model.single_point(ion)
    with model.attached(ion, accuracy) as atoms:
        forces = atoms.get_forces().ravel()
        ion = model.read_back(ion, atoms)
    if hessian is None:
        return ion
    step = np.linalg.solve(hessian + _DAMPING_EV_PER_A2 * np.eye(forces.size), forces)
    relaxation_eV = 0.5 * float(forces @ step)
    return replace(ion, energy_eV=(ion.energy_eV or 0.0) - relaxation_eV)


def partly_optimised(
    model: EnergyModel, ion: Ion, hessian: Array | None, force_eV_per_A: float, steps: int
) -> tuple[Ion, bool]:
    """The ion after at most `steps` BFGS steps from a guess at the Hessian, and whether its forces converged."""
    from ase.optimize import BFGS  # slow to import

    with model.attached(ion, accuracy=min(300 * force_eV_per_A, USUAL_ACCURACY)) as atoms:
        optimiser = BFGS(atoms, logfile=None, maxstep=0.3)
        if hessian is not None:
            curvatures, modes = np.linalg.eigh(hessian)
            optimiser.H0 = (modes * np.abs(curvatures).clip(_SOFTEST_EV_PER_A2, _STIFFEST_EV_PER_A2)) @ modes.T
        with optimiser:  # an older ASE opens a log
            has_converged = optimiser.run(force_eV_per_A, steps)
        return model.read_back(ion, atoms), bool(has_converged)


def optimised(model: EnergyModel, ion: Ion, hessian: Array | None, force_eV_per_A: float, steps: int) -> Ion:
    """The ion at the nearest minimum, with a warning if the optimisation did not converge."""
    ion, has_converged = partly_optimised(model, ion, hessian, force_eV_per_A, steps)
    if has_converged:
        return ion
    problem = f"The geometry optimisation of {ion.formula} with {model.name} did not converge in {steps} steps"
    return replace(ion, notes=(*ion.notes, f"{problem}, so its structure and energy are approximate."))


def _vibrational_basis(ion: Ion) -> Array:
    """(mode, coordinate): displacements that neither translate nor rotate the ion, orthonormal when mass-weighted."""
    root_masses = np.repeat(np.sqrt(ion.masses_Da), 3)
    translations = [np.tile(axis, ion.atoms) for axis in np.eye(3)]
    rotations = [np.cross(axis, ion.centred_A()).ravel() for axis in np.eye(3)]
    _, _, basis = np.linalg.svd(np.array(translations + rotations) * root_masses)
    rigid_motions = 3 + len(rotating_moments_Da_A2(ion))
    return basis[rigid_motions:] / root_masses


def with_frequencies(model: EnergyModel, ion: Ion, rough_hessian: Array | None = None, step_A: float = 0.005) -> Ion:
    """The ion with its harmonic frequencies, from central differences. Imaginary ones are negative.

    With a force field's Hessian, only the soft modes are calculated, since clustering hardly changes the rest.
    """
    modes = _vibrational_basis(ion)
    rough_curvatures = np.zeros(len(modes))
    if rough_hessian is not None:
        rough_curvatures, mixing = np.linalg.eigh(modes @ rough_hessian @ modes.T)
        modes = mixing.T @ modes
    hessian = np.diag(rough_curvatures)
    with model.attached(ion, accuracy=0.1) as atoms:

        def gradient(displacement_A: Array) -> Array:
            """The gradient of the energy, with the atoms displaced from the ion's positions."""
            atoms.set_positions(ion.positions_A + displacement_A.reshape(-1, 3))
            return -atoms.get_forces().ravel()

        for soft in np.flatnonzero(rough_curvatures < (_SOFT_PER_CM / _MODE_PER_CM) ** 2):
            amplitude = step_A / np.abs(modes[soft]).max()
            change = gradient(amplitude * modes[soft]) - gradient(-amplitude * modes[soft])
            hessian[soft] = hessian[:, soft] = modes @ change / (2 * amplitude)
    curvatures = np.linalg.eigvalsh(hessian)
    return replace(ion, frequencies_per_cm=_MODE_PER_CM * np.sign(curvatures) * np.sqrt(np.abs(curvatures)))
