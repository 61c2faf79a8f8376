"""The base of the energy models that run through an ASE calculator."""

import contextlib
import re
import threading
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from subprocess import CalledProcessError
from typing import Any

import numpy as np

from iondrift.core.errors import InputError
from iondrift.model.ion import Ion
from iondrift.prepare.energy.model import CalculationError, EnergyModel, MissingProgramError

_NO_SUCH_COMMAND = re.compile(r"(error code|exit status) (126|127|9009)\b")  # as POSIX and Windows shells report it
_ONE_FOLDER = threading.RLock()  # calculators that write files would read each other's


def _is_missing_program(error: Exception) -> bool:
    """Whether an error means that a calculator's program is absent or not set up, and not that a structure failed."""
    from ase.calculators import calculator

    if isinstance(error, calculator.InputError):  # a kind of CalculatorSetupError, but about the structure
        return False
    kinds = (ImportError, FileNotFoundError, PermissionError, calculator.CalculatorSetupError)
    is_unconfigured = type(error).__name__ == "BadConfiguration"  # whose module differs among ASE's releases
    return isinstance(error, kinds) or is_unconfigured or bool(_NO_SUCH_COMMAND.search(str(error)))


def _writes_files(calculator: Any) -> bool:
    """Whether an ASE calculator runs an outside program through files."""
    from ase.calculators.calculator import FileIOCalculator
    from ase.calculators.genericfileio import GenericFileIOCalculator

    return isinstance(calculator, FileIOCalculator | GenericFileIOCalculator)


class AseModel(EnergyModel):
    """An energy model that needs only to make its ASE calculator."""

    has_forces = True

    @abstractmethod
    def calculator(self, ion: Ion, accuracy: float) -> Any:
        """A new ASE calculator for the ion's charge and its lowest multiplicity."""

    @contextlib.contextmanager
    def attached(self, ion: Ion, accuracy: float = 10.0) -> Iterator[Any]:
        """Give the ion as ASE atoms with a new calculator, and turn its exceptions into plain messages."""
        from ase import Atoms  # slow to import
        from ase.calculators.calculator import CalculatorError, PropertyNotImplementedError

        try:
            calculator = self.calculator(ion, accuracy)
            with _ONE_FOLDER if _writes_files(calculator) else contextlib.nullcontext():
                yield Atoms(ion.elements, ion.positions_A, masses=ion.masses_Da, calculator=calculator)
        except InputError:
            raise
        except PropertyNotImplementedError as error:
            raise InputError(f"{self.name} cannot do this ({error}). Choose another `calculator=`.") from None
        except Exception as error:
            reason = str(error).rstrip(".") or type(error).__name__
            if _is_missing_program(error):
                problem = f"The program behind {self.name} is missing or not set up ({reason})."
                raise MissingProgramError(f"{problem} Install it, or choose another `calculator=`.") from None
            if isinstance(error, CalculatorError | CalledProcessError | np.linalg.LinAlgError):
                problem = f"The calculation of {ion.formula} with {self.name} failed ({reason})."
                raise CalculationError(f"{problem} Check the structure and the charge.") from None
            raise self.unexpected(error)  # noqa: B904 (it may be the same error)

    def unexpected(self, error: Exception) -> Exception:
        """What to raise for an exception of no kind that a calculator is meant to raise."""
        return error

    def charged(self, ion: Ion, atoms: Any) -> Ion:
        """The ion with the partial charges that the atoms' calculator has found."""
        return ion.with_partial_charges(atoms.get_charges(), self.name)

    def read_back(self, ion: Ion, atoms: Any) -> Ion:
        """The ion with the positions, the energy and the charges of the calculated atoms."""
        moved = replace(ion, positions_A=atoms.get_positions(), energy_eV=float(atoms.get_potential_energy()))
        return self.charged(moved, atoms)

    def single_point(self, ion: Ion, molecule: Any | None = None) -> Ion:
        """The ion with the energy and partial charges of one tightly converged calculation."""
        with self.attached(ion, accuracy=1.0) as atoms:
            return self.read_back(ion, atoms)


def electron_count(ion: Ion) -> int:
    """The number of the ion's electrons."""
    return int(ion.elements.sum(dtype=int)) - ion.charge
