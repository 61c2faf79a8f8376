"""The interface of an energy model, and the two ways in which one can fail."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from iondrift.core.errors import InputError
from iondrift.model.ion import Ion
from iondrift.model.sites import ProtonSite

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class MissingProgramError(InputError):
    """The program behind an energy model cannot be run, so no structure will fare better."""


class CalculationError(InputError):
    """The calculation of one structure failed. Another structure's may succeed."""


class EnergyModel(ABC):
    """Gives an ion its energy and partial charges, and says what else it can do."""

    name: str  # as results report it
    key: str | None = None  # names it in stores. None if its results must never be reused.
    has_forces = False  # if so, `attached` works, and so do optimisations, frequencies and dynamics
    ranks_protomers = True  # its energies compare structures whose bonds differ
    ranks_conformers = False  # it optimises and ranks every conformer, in place of the search's MMFF94

    @property
    def store_key(self) -> str:
        """The text that identifies this model in a store. It is random if the model's results must not be reused."""
        return self.key or secrets.token_hex()

    def site_correction_eV(self, sites: Iterable[ProtonSite]) -> float:
        """What to add to a protomer's energy, for the model's known errors at the sites that it was made by."""
        return 0.0

    def why_missing(self) -> str | None:
        """Why its program cannot be run here, and the remedy. None if it can."""
        return None

    def require(self, purpose: str, other_way: str, *, forces: bool = False) -> None:
        """Refuse, before any work is done, a model that is missing or that lacks the forces that are needed."""
        if reason := self.why_missing():
            raise MissingProgramError(f"{reason} It is needed {purpose}. Or {other_way}.")
        if forces and not self.has_forces:
            raise InputError(f"{self.name} gives no forces, which are needed {purpose}. Choose another `calculator=`.")

    @abstractmethod
    def single_point(self, ion: Ion, molecule: Any | None = None) -> Ion:
        """The ion with its `energy_eV` and partial charges. `molecule` is its RDKit molecule, where that is known."""

    def attached(self, ion: Ion, accuracy: float = 10.0) -> AbstractContextManager[Any]:
        """The ion as ASE atoms with a calculator, for a model that has forces. A lower `accuracy` is tighter."""
        raise NotImplementedError

    def read_back(self, ion: Ion, atoms: Any) -> Ion:
        """The ion with the positions, the energy and the charges of atoms that `attached` gave."""
        raise NotImplementedError


# The keyword `calculator=`: a name, a Python file, or a function from a charge and a multiplicity to an ASE calculator.
Calculator: TypeAlias = str | Path | Callable[[int, int], Any] | EnergyModel | None


def attempted(work: Callable[[Item], Outcome]) -> Callable[[Item], Outcome | CalculationError]:
    """`work`, changed to return the error of a failed calculation and not to raise it."""

    def attempt(item: Item) -> Outcome | CalculationError:
        """The outcome of `work` for one item, or its CalculationError."""
        try:
            return work(item)
        except CalculationError as error:
            return error

    return attempt


def successes(outcomes: Iterable[Outcome | CalculationError]) -> list[Outcome]:
    """The outcomes of the calculations that succeeded. If all failed, the first one's error is raised."""
    outcomes = list(outcomes)
    succeeded = [outcome for outcome in outcomes if not isinstance(outcome, CalculationError)]
    if outcomes and not succeeded:
        raise CalculationError(str(outcomes[0]))
    return succeeded
