"""The collision integrals Ω(l,s) and their ratios."""

from dataclasses import dataclass

import numpy as np

from iondrift.core.errors import InputError
from iondrift.core.records import Record
from iondrift.core.sampled import value_and_error
from iondrift.scattering.grid import thermal_weights
from iondrift.transport.study import Study

HIGHEST_HEATING = 2.3  # Ω(l,5) weighs the energies that Ω(1,1) does at this times the temperature

_ORDERS = [(ell, s) for ell in range(1, 5) for s in range(ell, 6)]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Integral(Record):
    """One collision integral Ω(l,s), with its standard error."""

    l: int  # noqa: E741
    s: int
    omega_A2: float
    omega_error_A2: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CollisionIntegrals(Record):
    """Ω(l,s) for l ≤ 4 and l ≤ s ≤ 5, each normalised to πd² for a hard sphere. `[2, 2]` picks one."""

    omega: tuple[Integral, ...]
    a_star: float  # Ω(2,2)/Ω(1,1)
    a_star_error: float
    b_star: float  # (5Ω(1,2) − 4Ω(1,3))/Ω(1,1)
    b_star_error: float
    c_star: float  # Ω(1,2)/Ω(1,1)
    c_star_error: float

    def __getitem__(self, order: tuple[int, int]) -> Integral:
        return {(one.l, one.s): one for one in self.omega}[order]


def check_single(study: Study) -> None:
    """Refuse a study that cannot give collision integrals."""
    if study.only_table is None:
        raise InputError("Collision integrals belong to one rigid ion in a pure gas. Give one conformer and one gas.")
    if reason := study.only_table.scatterer.zero_field_only:
        raise InputError(f"This method has no deflection angles, because it {reason}. Use tm or ehss.")


def collision_integrals(study: Study, temperature_K: float) -> CollisionIntegrals:
    (partner,) = study.collisions(0, temperature_K).partners
    rows = {}
    for ell, s in _ORDERS:
        hard_sphere = 1 - (1 + (-1) ** ell) / (2 * (ell + 1))
        weights = thermal_weights(partner.energy_nodes, np.array(temperature_K), s)
        rows[ell, s] = partner.cross_section_A2(ell) @ weights / hard_sphere
    ratios = {}
    for name, numerator in {
        "a_star": rows[2, 2],
        "b_star": 5 * rows[1, 2] - 4 * rows[1, 3],
        "c_star": rows[1, 2],
    }.items():
        ratios[name], ratios[f"{name}_error"] = value_and_error(numerator / rows[1, 1])
    omega = []
    for (ell, s), integral in rows.items():
        value, error = value_and_error(integral)
        omega.append(Integral(l=ell, s=s, omega_A2=value, omega_error_A2=error))
    return CollisionIntegrals(omega=tuple(omega), **ratios)
