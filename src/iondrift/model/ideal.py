"""Ions that are given by a formula rather than by atoms."""

from dataclasses import dataclass
from typing import ClassVar

from iondrift.core.checks import number, whole_number
from iondrift.core.errors import InputError
from iondrift.model.ion import MAX_CHARGE, Conditions


@dataclass(frozen=True, kw_only=True)
class IdealIon:
    mass_Da: float
    charge: int = 1
    name: str

    atoms: ClassVar[int] = 0
    charge_source: ClassVar[str] = "given"
    conditions: ClassVar[Conditions] = Conditions()
    protocol: ClassVar[None] = None
    warnings: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        number("mass", self.mass_Da, 1e-4, 1e15, "Da")
        whole_number("charge", self.charge, -MAX_CHARGE, MAX_CHARGE)


@dataclass(frozen=True, kw_only=True)
class Sphere(IdealIon):
    """A hard sphere, whose CCS is π·r² at any temperature.

    Parameters
    ----------
    radius_A : float
        The contact distance: the ion's radius plus the gas's.
    mass_Da : float
    charge : int, default 1
    name : str, optional

    Examples
    --------
    >>> import iondrift
    >>> round(iondrift.ccs(Sphere(radius_A=5, mass_Da=100)).ccs_A2, 1)
    78.5
    """

    radius_A: float
    name: str = "sphere"

    def __post_init__(self) -> None:
        super().__post_init__()
        number("sphere's radius", self.radius_A, 0.1, 1e5, "Å")


@dataclass(frozen=True, kw_only=True)
class CcsLaw(IdealIon):
    """An ion whose CCS in Å² is a·T^b + c, in whichever gas it is put.

    Parameters
    ----------
    a, b, c : float
        With T in kelvin. The exponent b is from −1.5 to 0, and a and c are not negative.
    mass_Da : float
    charge : int, default 1
    name : str, optional

    Examples
    --------
    >>> import iondrift
    >>> law = CcsLaw(a=1000, b=-0.5, c=50, mass_Da=100)
    >>> round(iondrift.ccs(law, temperature_K=400).ccs_A2)
    100
    """

    a: float
    b: float
    c: float
    name: str = "CCS law"

    def __post_init__(self) -> None:
        super().__post_init__()
        number("exponent b of the CCS law", self.b, -1.5, 0)
        factor = number("factor a of the CCS law", self.a, 0)
        constant = number("constant c of the CCS law", self.c, 0)
        if factor == 0 and constant == 0:
            raise InputError("The CCS law a·T^b + c must be positive.")
