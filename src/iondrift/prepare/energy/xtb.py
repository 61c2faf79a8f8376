"""GFN2-xTB (Bannwarth, Ehlert & Grimme, J. Chem. Theory Comput. 2019, 15, 1652), from tblite.

tblite has no wheel for some platforms, so it is imported only when it is needed.
"""

import contextlib
import functools
import importlib
from collections.abc import Iterable
from typing import Any

from iondrift.core import documents
from iondrift.core.errors import InputError
from iondrift.core.records import JsonObject
from iondrift.model.elements import RADON
from iondrift.model.ion import Ion
from iondrift.model.sites import ProtonSite
from iondrift.prepare.energy.ase_model import AseModel, electron_count
from iondrift.prepare.energy.openblas import use_openblas_in_tblite

NOT_INSTALLED = "GFN2-xTB is not installed"
HOW_TO_INSTALL = (
    "Install tblite-python from conda-forge, or with a Fortran compiler run pip install '.[xtb]' in iondrift's folder."
)
MAX_XTB_ATOMS = 1500
_RETRIES = ({"mixer_damping": 0.1}, {"mixer_damping": 0.03, "guess": "eeq", "max_iterations": 500})
_CHARGED_KINDS = ("anion", "cation")  # of site, whose error no measurement or label tells
_LANTHANUM, _LUTETIUM = 57, 71


@functools.cache
def _persistent_tblite() -> Any:
    """tblite's calculator, changed to try again where its SCF does not converge, as at a salt bridge."""
    from ase.calculators.calculator import CalculationFailed
    from tblite.ase import TBLite

    use_openblas_in_tblite()

    class Persistent(TBLite):
        def calculate(self, *arguments: Any, **keywords: Any) -> None:
            """Calculate, with more damping or another first guess after each failure."""
            for retry in _RETRIES:
                with contextlib.suppress(CalculationFailed):
                    return super().calculate(*arguments, **keywords)
                self.parameters.update(retry)
                self._xtb = self._res = None  # so that it starts afresh
            return super().calculate(*arguments, **keywords)

    return Persistent


@functools.cache
def _site_corrections() -> JsonObject:
    return documents.load(documents.DATA / "site_corrections.toml")


class Gfn2Xtb(AseModel):
    name, key = "GFN2-xTB", "xtb"

    def site_correction_eV(self, sites: Iterable[ProtonSite]) -> float:
        """A constant for each kind of site, and a term for fluorine, whose pull on the electrons it overrates."""
        corrections, total_eV = _site_corrections(), 0.0
        for site in sites:
            by_kind = corrections["gain" if site.change > 0 else "loss"]
            total_eV += 0.0 if site.kind in _CHARGED_KINDS else by_kind.get(site.kind, by_kind["other"])
            total_eV += corrections["fluorine_eV"] * site.change * site.fluorines
        return total_eV

    def why_missing(self) -> str | None:
        """Import tblite, and give None, or else the reason that it failed.

        `in_parallel` can limit tblite's threads only after this import.
        """
        try:
            importlib.import_module("tblite.ase")
        except ModuleNotFoundError as error:
            if (error.name or "").startswith("tblite"):
                return f"{NOT_INSTALLED}. {HOW_TO_INSTALL}"
            reason: Exception = error
        except (ImportError, OSError) as error:
            reason = error
        else:
            use_openblas_in_tblite()
            return None
        return f"GFN2-xTB is installed, but tblite cannot be imported ({reason}). Install tblite 0.6 or later again."

    def calculator(self, ion: Ion, accuracy: float) -> Any:
        """A new tblite calculator for the ion's charge and its lowest multiplicity."""
        if ion.atoms > MAX_XTB_ATOMS or ion.elements.min() == 0 or ion.elements.max() > RADON:
            raise InputError(
                f"GFN2-xTB is limited here to {MAX_XTB_ATOMS} atoms, up to radon. Choose other `charges=`."
            )
        lanthanides = ion.elements[(ion.elements > _LANTHANUM) & (ion.elements <= _LUTETIUM)]
        in_core = int((lanthanides - _LANTHANUM).sum(dtype=int))  # GFN2-xTB keeps f electrons there
        multiplicity = 1 + (electron_count(ion) - in_core) % 2
        calculator = _persistent_tblite()(charge=ion.charge, multiplicity=multiplicity, accuracy=accuracy, verbosity=0)
        # By this ASE ties it to itself, and megabytes that Python cannot see would wait for the garbage collector.
        vars(calculator).pop("get_spin_polarized", None)
        return calculator


XTB = Gfn2Xtb()


def has_xtb() -> bool:
    """Whether GFN2-xTB can be run here."""
    return XTB.why_missing() is None
