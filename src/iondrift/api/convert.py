"""Convert among K, K0, 1/K0, CCS and mobility diameter."""

from collections.abc import Sequence
from pathlib import Path

from iondrift.api.keywords import record_of
from iondrift.core.checks import number, numbers, whole_number
from iondrift.core.errors import InputError, emit
from iondrift.core.units import ATMOSPHERE_PA
from iondrift.measure.conversion import Conversion, ConversionSettings, conversions
from iondrift.model.gas import load_mixture
from iondrift.model.ion import MAX_CHARGE
from iondrift.report.document import Report
from iondrift.report.results import Listed

Values = float | Sequence[float] | None


def convert(
    *,
    k_cm2_per_Vs: Values = None,
    k0_cm2_per_Vs: Values = None,
    inverse_k0_Vs_per_cm2: Values = None,
    ccs_A2: Values = None,
    mobility_diameter_nm: Values = None,
    mass_Da: float | None = None,
    charge: int = 1,
    gas: str | Path = "N2",
    temperature_K: float = 298.0,
    pressure_Pa: float = ATMOSPHERE_PA,
) -> Listed[Conversion]:
    """Give one of K, K0, 1/K0, the CCS and the mobility diameter, and get all five.

    Parameters
    ----------
    k_cm2_per_Vs, k0_cm2_per_Vs, inverse_k0_Vs_per_cm2, ccs_A2, mobility_diameter_nm : float or list of float
        Exactly one of these. K is at the given pressure and temperature, and K0 at 1 atm and 273.15 K.
    mass_Da : float, optional
        The ion's mass, not its m/z. Without it the ion is taken as far heavier than the gas.
    charge : int
    gas : str or path
        A name, a mixture like "N2:0.6,He:0.4", or a TOML file.
    temperature_K, pressure_Pa : float

    Returns
    -------
    list of Conversion
        One for each value.

    Notes
    -----
    K = (3/16)(q/N)·√(2π/μkT)/CCS at low field (Mason & Schamp, Ann. Phys. 1958, 4, 233). The diameter is
    Stokes-Millikan's, which needs the gas's viscosity.

    Examples
    --------
    >>> (ion,) = convert(ccs_A2=153.73, mass_Da=322.05, temperature_K=305)
    >>> round(ion.inverse_k0_Vs_per_cm2, 3)
    0.736
    """
    record = record_of(locals())
    forms = {
        "K": k_cm2_per_Vs,
        "K0": k0_cm2_per_Vs,
        "1/K0": inverse_k0_Vs_per_cm2,
        "CCS": ccs_A2,
        "diameter": mobility_diameter_nm,
    }
    given = [form for form, values in forms.items() if values is not None]
    if len(given) != 1:
        raise InputError("Give exactly one of K, K0, 1/K0, the CCS and the diameter.")
    (form,) = given
    settings = ConversionSettings(
        mass_Da=None if mass_Da is None else number("mass", mass_Da, 1e-4),
        charge=whole_number("charge", charge, -MAX_CHARGE, MAX_CHARGE),
        gas=load_mixture(gas),
        temperature_K=number("temperature", temperature_K, 1, 2e4, "K"),
        pressure_Pa=number("pressure", pressure_Pa, 1e-3, 1e8, "Pa"),
    )
    if not settings.charge:
        raise InputError("A neutral has no mobility. Give a charge other than zero.")
    results = conversions(form, numbers(form, forms[form], 1e-12, 1e12), settings)
    emit(results[0].warnings)
    return Listed(results, Report("convert", record))
