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
    warnings: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        number("mass", self.mass_Da, 1e-4, 1e15, "Da")
        whole_number("charge", self.charge, -MAX_CHARGE, MAX_CHARGE)


@dataclass(frozen=True, kw_only=True)
class Sphere(IdealIon):
    """A hard sphere. `radius_A` is the contact distance: the ion's radius plus the gas's."""

    radius_A: float
    name: str = "sphere"

    def __post_init__(self) -> None:
        super().__post_init__()
        number("sphere's radius", self.radius_A, 0.1, 1e5, "Å")


@dataclass(frozen=True, kw_only=True)
class CcsLaw(IdealIon):
    """An ion whose CCS in Å² is a·T^b + c, in whichever gas it is put."""

    a: float
    b: float
    c: float
    name: str = "CCS law"

    def __post_init__(self) -> None:
        super().__post_init__()
        number("exponent b of the CCS law", self.b, -1.5, 0)
        if number("factor a of the CCS law", self.a, 0) + number("constant c of the CCS law", self.c, 0) == 0:
            raise InputError("The CCS law a·T^b + c must be positive.")
