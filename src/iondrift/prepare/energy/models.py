"""The energy models by name. A new one is a file and a line here."""

from pathlib import Path

from iondrift.core.errors import InputError, unknown
from iondrift.prepare.energy.mmff94 import Mmff94
from iondrift.prepare.energy.model import Calculator, EnergyModel
from iondrift.prepare.energy.user_calculator import UserCalculator
from iondrift.prepare.energy.xtb import XTB

ENERGY_MODELS: dict[str, EnergyModel] = {"xtb": XTB, "mmff94": Mmff94()}  # the first that can run is the default


def default_energy_model() -> EnergyModel:
    """GFN2-xTB, or MMFF94 where that is missing."""
    return next(model for model in ENERGY_MODELS.values() if not model.why_missing())


def energy_model_of(calculator: Calculator) -> EnergyModel | None:
    """The energy model that the keyword `calculator=` stands for, or None if that was not given."""
    if calculator is None or isinstance(calculator, EnergyModel):
        return calculator
    if callable(calculator):
        return UserCalculator(calculator)
    if not isinstance(calculator, str | Path):
        wanted = "a name, or a function of the charge and the multiplicity that returns a new ASE calculator"
        raise InputError(f"`calculator=` takes {wanted}, not a {type(calculator).__name__}.")
    name = str(calculator).lower()
    if name.endswith(".py"):
        return UserCalculator.from_file(Path(calculator))
    for key, model in ENERGY_MODELS.items():
        if name in (key, model.name.lower()):
            return model
    raise unknown("calculator", str(calculator), ENERGY_MODELS, "or give a .py file")
