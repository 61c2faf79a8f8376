"""An ion in its parent gas, such as Ar+ in Ar, where an electron hops between the two."""

from collections.abc import Iterable

from iondrift.chemistry.formulas import in_hill_order
from iondrift.model.elements import AVERAGE_MASS_DA
from iondrift.model.gas import Gas
from iondrift.model.ideal import IdealIon
from iondrift.model.ion import Ion

_SAME_MASS_DA = 0.012  # closer than D2 is to He


def _is_parent(gas: Gas, ion: Ion) -> bool:
    if formula := in_hill_order(gas.name):
        return formula == ion.formula
    # A user's gas may be named "neon". Mass alone would not tell CO from N2, so it serves for one element only.
    one_element = ion.atoms == gas.sites and ion.elements[0] == ion.elements[-1]
    return bool(one_element and abs(AVERAGE_MASS_DA[ion.elements].sum() - gas.mass_Da) < _SAME_MASS_DA)


def parent_gas_warnings(ion: Ion | IdealIon, gases: Iterable[Gas]) -> list[str]:
    """A warning for each gas with which the ion would undergo resonant charge exchange."""
    if not isinstance(ion, Ion) or not ion.charge:
        return []
    return [
        f"{gas.name} is this ion's parent gas, so the two exchange charge, which the model lacks. The true mobility "
        f"in {gas.name} may be less than half of the calculated one, whatever the force field."
        for gas in gases
        if _is_parent(gas, ion)
    ]
