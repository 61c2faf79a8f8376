"""Energies, geometries, charges and frequencies from GFN2-xTB, or from any ASE calculator."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from ase import Atoms
from ase.calculators.calculator import CalculatorError

from iondrift.core.errors import InputError
from iondrift.core.units import CHARGE_C, DALTON_KG, PLANCK_J_S, Array
from iondrift.model.ion import Ion
from iondrift.model.thermo import WAVENUMBER_EV, rotating_moments_Da_A2
from iondrift.prepare.xtb import require_xtb

CITATION = "Bannwarth, Ehlert & Grimme, J. Chem. Theory Comput. 2019, 15, 1652"
MAX_XTB_ATOMS = 1500

CalculatorMaker: TypeAlias = Callable[[int, int], Any]  # an ASE calculator, from a charge and a multiplicity

_HELD_EV_PER_A2 = 1.0  # added to every curvature, since a soft mode is harmonic only for a short way
_SOFTEST_EV_PER_A2, _STIFFEST_EV_PER_A2 = 0.15, 200.0
_SOFT_PER_CM = 450.0
_LANTHANUM, _LUTETIUM, _RADON = 57, 71, 86
_MODE_PER_CM = PLANCK_J_S / (2 * math.pi) * math.sqrt(CHARGE_C * 1e20 / DALTON_KG) / CHARGE_C / WAVENUMBER_EV


def _xtb_calculator(ion: Ion, multiplicity: int, accuracy: float) -> Any:
    from tblite.ase import TBLite

    if ion.atoms > MAX_XTB_ATOMS or ion.elements.min() == 0 or ion.elements.max() > _RADON:
        raise InputError(f"GFN2-xTB is limited here to {MAX_XTB_ATOMS} atoms, up to radon. Choose other `charges=`.")
    calculator = TBLite(charge=ion.charge, multiplicity=multiplicity, accuracy=accuracy, verbosity=0)
    # By this ASE ties it to itself, and megabytes that Python cannot see would wait for the garbage collector.
    vars(calculator).pop("get_spin_polarized", None)
    return calculator


def _vibrations(ion: Ion) -> Array:
    """(mode, coordinate): displacements that neither shift nor turn the ion, orthonormal when weighted by mass."""
    root_masses = np.repeat(np.sqrt(ion.masses_Da), 3)
    shifts = [np.tile(axis, ion.atoms) for axis in np.eye(3)]
    turns = [np.cross(axis, ion.centred_A()).ravel() for axis in np.eye(3)]
    _, _, basis = np.linalg.svd(np.array(shifts + turns) * root_masses)
    rigid_motions = 3 + len(rotating_moments_Da_A2(ion))
    return basis[rigid_motions:] / root_masses


@dataclass(frozen=True)
class Engine:
    """Without a `calculator` it uses GFN2-xTB, so call `require_xtb` first."""

    calculator: CalculatorMaker | None = None

    def atoms(self, ion: Ion, accuracy: float = 10.0) -> Any:
        electrons = int(ion.elements.sum(dtype=int)) - ion.charge
        if not self.calculator:  # GFN2-xTB keeps a lanthanide's f electrons in its core
            lanthanides = ion.elements[(ion.elements > _LANTHANUM) & (ion.elements <= _LUTETIUM)]
            electrons -= int((lanthanides - _LANTHANUM).sum(dtype=int))
        multiplicity = 1 + electrons % 2
        if self.calculator:
            calculator = self.calculator(ion.charge, multiplicity)
        else:
            calculator = _xtb_calculator(ion, multiplicity, accuracy)
        return Atoms(ion.elements, ion.positions_A, masses=ion.masses_Da, calculator=calculator)

    def _read_back(self, ion: Ion, atoms: Any) -> Ion:
        ion = replace(ion, positions_A=atoms.get_positions(), energy_eV=float(atoms.get_potential_energy()))
        if self.calculator is None:
            return ion.with_partial_charges(atoms.get_charges(), "GFN2-xTB")
        if "charges" in atoms.calc.implemented_properties:
            return ion.with_partial_charges(atoms.get_charges(), type(atoms.calc).__name__)
        require_xtb("for the charges, since this calculator gives none", "choose a `calculator=` that does")
        return replace(Engine().single_point(ion), energy_eV=ion.energy_eV)

    def single_point(self, ion: Ion) -> Ion:
        """The ion with its energy and partial charges."""
        try:
            return self._read_back(ion, self.atoms(ion, accuracy=1.0))
        except CalculatorError as error:
            raise InputError(f"The charges did not converge ({error}). Check the geometry and the charge.") from None

    def nearly_relaxed(self, ion: Ion, hessian: Array | None) -> Ion | None:
        """The ion with its charges, and the energy that one Newton step would bring it to.

        So the energy hardly depends on whose bond lengths the ion has. None if the calculation fails.
        """
        atoms = self.atoms(ion)
        try:
            forces = atoms.get_forces().ravel()
            ion = self._read_back(ion, atoms)
        except CalculatorError:
            return None
        if hessian is None:
            return ion
        step = np.linalg.solve(hessian + _HELD_EV_PER_A2 * np.eye(forces.size), forces)
        fall_eV = 0.5 * float(forces @ step)
        return replace(ion, energy_eV=(ion.energy_eV or 0.0) - fall_eV)

    def optimised(self, ion: Ion, hessian: Array | None, force_eV_per_A: float, steps: int) -> Ion | None:
        """The nearest minimum, starting from a guess at the Hessian. None if the calculation fails."""
        from ase.optimize import BFGS  # slow to import

        atoms = self.atoms(ion, accuracy=min(300 * force_eV_per_A, 10.0))
        optimiser = BFGS(atoms, logfile=None, maxstep=0.3)
        if hessian is not None:
            curvatures, modes = np.linalg.eigh(hessian)
            optimiser.H0 = (modes * np.abs(curvatures).clip(_SOFTEST_EV_PER_A2, _STIFFEST_EV_PER_A2)) @ modes.T
        try:
            optimiser.run(force_eV_per_A, steps)
            return self._read_back(ion, atoms)
        except (CalculatorError, np.linalg.LinAlgError):
            return None

    def with_frequencies(self, ion: Ion, hessian: Array | None = None, step_A: float = 0.005) -> Ion:
        """The ion with its harmonic frequencies, from central differences. Imaginary ones are negative.

        With a force field's Hessian, only the soft modes are calculated, since clustering hardly changes the rest.
        """
        atoms = self.atoms(ion, accuracy=0.1)
        flat = ion.positions_A.ravel()

        def gradient(coordinates: Array) -> Array:
            atoms.set_positions(coordinates.reshape(-1, 3))
            return -atoms.get_forces().ravel()

        modes = _vibrations(ion)
        guesses = np.zeros(len(modes))
        if hessian is not None:
            guesses, turn = np.linalg.eigh(modes @ hessian @ modes.T)
            modes = turn.T @ modes
        hessian = np.diag(guesses)
        soft = np.flatnonzero(guesses < (_SOFT_PER_CM / _MODE_PER_CM) ** 2)
        for place in soft:
            amount = step_A / np.abs(modes[place]).max()
            change = gradient(flat + amount * modes[place]) - gradient(flat - amount * modes[place])
            hessian[place] = hessian[:, place] = modes @ change / (2 * amount)
        squares = np.linalg.eigvalsh(hessian)
        return replace(ion, frequencies_per_cm=_MODE_PER_CM * np.sign(squares) * np.sqrt(np.abs(squares)))
