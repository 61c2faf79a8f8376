"""The user's own ASE calculator as an energy model."""

import runpy
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from iondrift.core.errors import InputError
from iondrift.model.ion import Ion
from iondrift.prepare.energy.ase_model import AseModel, electron_count
from iondrift.prepare.energy.xtb import XTB

_WANTED = "a function calculator(charge, multiplicity) that returns a new ASE calculator"


def _is_gfn2_xtb(calculator: Any) -> bool:
    """Whether it is tblite's GFN2-xTB in vacuum, whose charges our force fields were fitted with."""
    if not type(calculator).__module__.startswith("tblite"):
        return False
    settings = calculator.parameters
    is_perturbed = any(settings.get(key) is not None for key in ("solvation", "electric_field"))
    return settings.get("method", XTB.name) == XTB.name and not is_perturbed


class UserCalculator(AseModel):
    """It has no `key`, since nothing tells whether the function will do the same next time."""

    ranks_conformers = True

    def __init__(self, make_calculator: Callable[[int, int], Any]) -> None:
        self._make_calculator = make_calculator
        self.name = "the given ASE calculator"  # until one has been made

    @classmethod
    def from_file(cls, path: Path) -> Self:
        """From the function `calculator` of a Python file, which is run."""
        if not path.is_file():
            raise InputError(f"{path}: no such file. Check the name and the folder.")
        try:
            names = runpy.run_path(str(path))
        except Exception as error:
            raise InputError(f"{path}: it cannot be run ({type(error).__name__}: {error}). Correct that.") from None
        if not callable(names.get("calculator")):
            raise InputError(f"{path}: it must define {_WANTED}.")
        return cls(names["calculator"])

    def why_missing(self) -> str | None:
        """None, since a missing program shows only when the calculator runs."""
        XTB.why_missing()  # imports tblite, which may give the charges, in time for the limit on its threads
        return None

    def calculator(self, ion: Ion, accuracy: float) -> Any:
        """Call the user's function for the ion's charge and its lowest multiplicity."""
        try:
            calculator = self._make_calculator(ion.charge, 1 + electron_count(ion) % 2)
        except TypeError as error:
            raise InputError(f"`calculator=` failed (TypeError: {error}). It must be {_WANTED}.") from None
        if not hasattr(calculator, "implemented_properties"):
            raise InputError(f"`calculator=` gave a {type(calculator).__name__}. It must be {_WANTED}.")
        self.name = f"the ASE calculator {type(calculator).__name__}"
        return calculator

    def unexpected(self, error: Exception) -> Exception:
        """An error in the user's own calculator is bad input, and no fault of ours."""
        problem = f"The calculation with {self.name} failed ({type(error).__name__}: {error})."
        return InputError(f"{problem} Correct it, or choose another `calculator=`.")

    def charged(self, ion: Ion, atoms: Any) -> Ion:
        """The ion with the calculator's partial charges, or with GFN2-xTB's if it gives none."""
        if "charges" in atoms.calc.implemented_properties:
            source = XTB.name if _is_gfn2_xtb(atoms.calc) else type(atoms.calc).__name__
            charged = ion.with_partial_charges(atoms.get_charges(), source)
            if charged.charge != ion.charge:
                problem = f"The charges from {self.name} add up to {charged.charge:+d}, for an ion of {ion.charge:+d}."
                raise InputError(f"{problem} Have the function of `calculator=` pass its `charge` on.")
            return charged
        XTB.require("for the charges, since this calculator gives none", "choose a `calculator=` that does")
        return replace(XTB.single_point(ion), energy_eV=ion.energy_eV)
