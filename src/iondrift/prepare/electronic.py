"""Energies, geometries, charges and frequencies from GFN2-xTB, or from any ASE calculator."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from ase import Atoms
from ase.calculators.calculator import CalculatorError
from ase.optimize import BFGS
from tblite.ase import TBLite
from threadpoolctl import ThreadpoolController

from iondrift.core.errors import InputError
from iondrift.core.units import CHARGE_C, DALTON_KG, PLANCK_J_S, Array
from iondrift.model.ion import Ion
from iondrift.model.thermo import WAVENUMBER_EV, rotating_moments_Da_A2

CITATION = "Bannwarth, Ehlert & Grimme, J. Chem. Theory Comput. 2019, 15, 1652"
MAX_XTB_ATOMS = 1500

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MODE_PER_CM = PLANCK_J_S / (2 * math.pi) * math.sqrt(CHARGE_C * 1e20 / DALTON_KG) / CHARGE_C / WAVENUMBER_EV
_POOLS = ThreadpoolController()


def in_parallel(work: Callable[[Item], Outcome], items: Iterable[Item], threads: int) -> list[Outcome]:
    """One structure to a thread. That is faster than threads within a structure, and repeats exactly."""
    with _POOLS.limit(limits=1):
        pool = ThreadPoolExecutor(threads, initializer=lambda: _POOLS.limit(limits=1, user_api="openmp"))
        try:
            return list(pool.map(work, items))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


@dataclass(frozen=True)
class Engine:
    """`calculator(charge, multiplicity)` makes an ASE calculator. Without one, GFN2-xTB is used."""

    calculator: Callable[[int, int], Any] | None = None

    def atoms(self, ion: Ion, accuracy: float = 10.0) -> Any:
        if self.calculator is None and (
            ion.atoms > MAX_XTB_ATOMS or not 0 < ion.elements.min() <= ion.elements.max() <= 86
        ):
            raise InputError(f"GFN2-xTB is limited here to {MAX_XTB_ATOMS} atoms, up to radon. Use other `charges=`.")
        multiplicity = 1 + (int(ion.elements.sum(dtype=int)) - ion.charge) % 2
        settings = {"charge": ion.charge, "multiplicity": multiplicity, "accuracy": accuracy, "verbosity": 0}
        calculator = self.calculator(ion.charge, multiplicity) if self.calculator else TBLite(**settings)
        return Atoms(ion.elements, ion.positions_A, masses=ion.masses_Da, calculator=calculator)

    def _read_back(self, ion: Ion, atoms: Any) -> Ion:
        ion = replace(ion, positions_A=atoms.get_positions(), energy_eV=float(atoms.get_potential_energy()))
        if self.calculator is None:
            return ion.with_partial_charges(atoms.get_charges(), "GFN2-xTB")
        if "charges" in atoms.calc.implemented_properties:
            return ion.with_partial_charges(atoms.get_charges(), type(atoms.calc).__name__)
        return replace(Engine().single_point(ion), energy_eV=ion.energy_eV)

    def single_point(self, ion: Ion) -> Ion:
        """The ion with its energy and partial charges."""
        try:
            return self._read_back(ion, self.atoms(ion, accuracy=1.0))
        except CalculatorError as error:
            raise InputError(f"The charges did not converge ({error}). Check the geometry and the charge.") from None

    def optimised(self, ion: Ion, stiffness: Array | None, force_eV_per_A: float, steps: int) -> Ion | None:
        """The nearest minimum, starting from a guess at the Hessian. None if the calculation fails."""
        atoms = self.atoms(ion, accuracy=min(300 * force_eV_per_A, 10.0))
        optimiser = BFGS(atoms, logfile=None, maxstep=0.3)
        if stiffness is not None:
            optimiser.H0 = stiffness.copy()
        try:
            optimiser.run(force_eV_per_A, steps)
            return self._read_back(ion, atoms)
        except (CalculatorError, np.linalg.LinAlgError):
            return None

    def with_frequencies(self, ion: Ion, step_A: float = 0.005) -> Ion:
        """The ion with its harmonic frequencies, from central differences. Imaginary ones are negative."""
        atoms, flat = self.atoms(ion, accuracy=0.1), ion.positions_A.ravel()

        def gradient(coordinates: Array) -> Array:
            atoms.set_positions(coordinates.reshape(-1, 3))
            return -atoms.get_forces().ravel()

        hessian = np.array([gradient(flat + h) - gradient(flat - h) for h in step_A * np.eye(flat.size)]) / (2 * step_A)
        root, centred = np.repeat(np.sqrt(ion.masses_Da), 3), ion.centred_A()
        rigid = [np.tile(axis, ion.atoms) for axis in np.eye(3)] + [
            np.cross(axis, centred).ravel() for axis in np.eye(3)
        ]
        internal = np.linalg.svd(np.array(rigid) * root)[2][3 + len(rotating_moments_Da_A2(ion)) :] / root
        squares = np.linalg.eigvalsh(internal @ (hessian + hessian.T) / 2 @ internal.T)
        return replace(ion, frequencies_per_cm=_MODE_PER_CM * np.sign(squares) * np.sqrt(np.abs(squares)))
