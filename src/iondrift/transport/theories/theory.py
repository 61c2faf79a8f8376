"""The kinetic theories by name, with what each adds to K0 and where each is not to be trusted."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iondrift.compute.threads import Workers
from iondrift.core.checks import number, whole_number
from iondrift.core.errors import InputError, unknown
from iondrift.core.sampled import standard_error
from iondrift.core.units import Array
from iondrift.transport.theories import wannier
from iondrift.transport.theories.collisions import Collisions
from iondrift.transport.theories.diffusion import diffusion_over_mobility
from iondrift.transport.theories.moments import one_temperature, two_temperature
from iondrift.transport.theories.three_temperature import inelastic, three_temperature


class TheoryEntry(NamedTuple):
    highest_order: int | None  # which is also the default
    citation: str


THEORIES = {
    "three-temperature": TheoryEntry(None, "Lin, Viehland & Mason, Chem. Phys. 1979, 37, 411"),
    "two-temperature": TheoryEntry(4, "Viehland & Mason, Ann. Phys. 1975, 91, 499"),
    "one-temperature": TheoryEntry(3, "Mason & Schamp, Ann. Phys. 1958, 4, 233"),
    "monte-carlo": TheoryEntry(None, "Skullerud, J. Phys. D 1968, 1, 1567"),
    "inelastic": TheoryEntry(None, "Viehland, Lin & Mason, Chem. Phys. 1981, 54, 341"),
}

_ZERO_FIELD_TD = 1e-3  # replaces zero, where K0 is 0/0
_MIN_SWARM_HEATING = 0.01  # below this rise in the ion's energy, thermal noise hides the drift
_DIVERGED = 0.02
_STEEP = 0.1  # d ln K/d ln E, beyond which a Gaussian is a poor approximation to the swarm


class Transport(NamedTuple):
    """The transport properties, each as (row, field). Diffusion is in cm²/s at the standard gas density, like K0."""

    k0: Array
    ion_K: Array
    longitudinal_K: Array
    transverse_K: Array
    longitudinal_d0: Array
    transverse_d0: Array


@dataclass(frozen=True)
class Theory:
    """A kinetic theory of mobility, with its order and options."""

    name: str = "three-temperature"
    order: int | None = None
    inelastic_loss: float = 0.0
    empirical_correction: bool = False

    @classmethod
    def checked(cls, name: str, order: int | None, inelastic_loss: float, empirical_correction: bool) -> "Theory":
        """Make a Theory from a user's settings, and refuse those that are invalid."""
        if name not in THEORIES:
            raise unknown("theory", name, THEORIES)
        highest = THEORIES[name].highest_order
        if order is not None:
            if highest is None:
                raise InputError(
                    f"The {name} theory has no orders. Leave out `order=`, or use `theory='two-temperature'`."
                )
            order = whole_number(f"order of the {name} theory", order, 1, highest)
        loss = number("inelastic loss factor", inelastic_loss, 0, 1)
        if loss and name != "two-temperature":
            raise InputError("The inelastic loss factor belongs to `theory='two-temperature'`.")
        return cls(name, order or highest, loss, bool(empirical_correction))

    @property
    def citation(self) -> str:
        return THEORIES[self.name].citation

    def mobility(self, collisions: Collisions, field_Td: Array) -> tuple[Array, ...]:
        """Rows of K0, of the ion's temperature, and of whatever else the deterministic theory gives."""
        fields = np.maximum(field_Td, _ZERO_FIELD_TD)
        if self.name == "one-temperature":
            return one_temperature(collisions, fields, self.order or 1)
        if self.name == "two-temperature":
            return two_temperature(collisions, fields, self.order or 1, self.inelastic_loss)
        if self.name == "inelastic":
            return inelastic(collisions, fields)[0]
        return three_temperature(collisions, fields)

    def transport(
        self, collisions: Collisions, field_Td: Array, precision: float, stream: tuple[int, ...], workers: Workers
    ) -> tuple[Transport, list[str]]:
        """All properties at the sorted fields, and the warnings. The last three arguments are for the swarm."""
        if self.name == "monte-carlo":
            values, warnings = _swarm(collisions, field_Td, precision, stream, workers)
        else:
            values = self._solved(collisions, field_Td)
            warnings = []
        if self.name in ("three-temperature", "inelastic"):
            warnings = _gaussian_warnings(collisions, field_Td, values)
        if self.name == "one-temperature":
            warnings = _divergence_warnings(collisions, field_Td, values.k0[0])
            # Far beyond its range the series gives negative mobilities.
            in_range = np.abs(values.k0[0] / values.k0[0, 0] - 1) < 0.5
            values = Transport(*(np.where(in_range, rows, np.nan) for rows in values))
        return values._replace(k0=values.k0 * self.correction(field_Td)), warnings

    def internal_K(self, collisions: Collisions, field_Td: Array) -> Array:
        """Rows of the ion's internal temperature, by the inelastic theory."""
        return inelastic(collisions, np.maximum(field_Td, _ZERO_FIELD_TD))[1]

    def correction(self, field_Td: Array) -> Array:
        """MobCal-MPI's factor on K0 (Haack, Ieritano & Hopkins, Analyst 2023, 148, 3257), if it is on."""
        if not self.empirical_correction:
            return np.ones(np.shape(field_Td))
        return 1 + 0.0611 * np.exp(-143 / np.maximum(field_Td, 1.0))

    def _solved(self, collisions: Collisions, field_Td: Array) -> Transport:
        """All transport properties by a deterministic theory."""
        # The series split a heavy ion's energy badly between the directions, so that part is never theirs.
        fields = np.maximum(field_Td, _ZERO_FIELD_TD)
        gaussian = three_temperature(collisions, fields)
        if self.name == "three-temperature":
            k0, ion_K = gaussian.k0, gaussian.ion_K
        else:
            k0, ion_K, *axes_K = self.mobility(collisions, fields)
        along_d0, across_d0 = k0 * diffusion_over_mobility(collisions, fields, gaussian)
        if self.name == "inelastic":  # by the Einstein relations, diffusion goes as the temperature along each axis
            along_K, across_K = axes_K
            along_d0, across_d0 = (
                along_d0 * along_K / gaussian.longitudinal_K,
                across_d0 * across_K / gaussian.transverse_K,
            )
            return Transport(k0, ion_K, along_K, across_K, along_d0, across_d0)
        return Transport(k0, ion_K, gaussian.longitudinal_K, gaussian.transverse_K, along_d0, across_d0)


def _divergence_warnings(collisions: Collisions, field_Td: Array, k0: Array) -> list[str]:
    """Warn where the one-temperature series' `k0` departs from the two-temperature theory."""
    converging_rows, _ = Theory("two-temperature", 4).mobility(collisions, field_Td)
    converging = converging_rows[0]
    lowest = field_Td.argmin()
    gap = np.abs(k0 / k0[lowest] - converging / converging[lowest])
    diverged_Td = field_Td[gap > _DIVERGED]
    if not len(diverged_Td):
        return []
    return [
        f"The one-temperature series diverges: from {diverged_Td.min():.4g} Td it is more than {_DIVERGED:.0%} "
        "from the convergent theories. Use another `theory=` there."
    ]


def _gaussian_warnings(collisions: Collisions, field_Td: Array, values: Transport) -> list[str]:
    """Warn where the three-temperature theory's Gaussian is a poor approximation to the swarm."""
    warnings = []
    check = "Check it with `theory='monte-carlo'`."
    heavier_fraction = sum(p.fraction for p in collisions.partners if p.mass > 1.01 * p.ion_mass)
    if heavier_fraction > 0.1:
        warnings.append(f"The ion is lighter than the gas, where this theory can be out by several percent. {check}")
    _, _, along_K, across_K, along_d0, across_d0 = (rows[0] for rows in values)
    slope = along_d0 / along_K * across_K / across_d0 - 1  # d ln K/d ln E, by the Einstein relations
    if slope.max() > _STEEP and max(p.recoil for p in collisions.partners) > 0.15:
        steepest_Td = field_Td[slope.argmax()]
        warnings.append(f"The mobility rises steeply near {steepest_Td:.4g} Td, where this theory is poorer. {check}")
    return warnings


def _swarm(
    collisions: Collisions, field_Td: Array, precision: float, stream: tuple[int, ...], workers: Workers
) -> tuple[Transport, list[str]]:
    """All transport properties by Monte Carlo simulation, and the warnings. Weak fields use the series instead."""
    from iondrift.transport.theories.swarm import MAX_MASS_RATIO, simulate_swarm

    if collisions.ion_mass > MAX_MASS_RATIO * sum(p.fraction * p.mass for p in collisions.partners):
        raise InputError(
            f"The swarm simulation takes ions up to {MAX_MASS_RATIO:,} times the gas's mass. "
            "Use the default theory, which is exact for heavy ions."
        )
    weak = wannier.estimate(collisions, field_Td).ion_K < (1 + _MIN_SWARM_HEATING) * collisions.temperature_K
    rows = len(collisions.partners[0].transfer_A2)
    values = np.empty((len(Transport._fields), rows, len(field_Td)))
    if weak.any():
        values[..., weak] = Theory("two-temperature", 4)._solved(collisions, field_Td[weak])
    worst = 0.0
    for index in np.flatnonzero(~weak):
        label = round(1e6 * field_Td[index])
        part = workers.part(index / len(weak), (index + 1) / len(weak))
        simulated = simulate_swarm(collisions, float(field_Td[index]), precision, (*stream, label), part)
        worst = max(worst, float(standard_error(simulated[0]) / simulated[0, 0]))
        # The table's own error moves each row as it moves the first approximation.
        first_order = two_temperature(collisions, field_Td[index : index + 1], 1)
        k0, ion_K = (quantity[:, 0] / quantity[0, 0] for quantity in first_order)
        values[..., index] = simulated * np.array([k0, ion_K, ion_K, ion_K, k0 * ion_K, k0 * ion_K])
    warnings = []
    if worst > precision:
        warnings.append(f"The swarm stopped at its limit of collisions, with an error of {worst:.2%}.")
    highest_weak_Td = field_Td[weak].max(initial=0)
    if highest_weak_Td > 0:
        warnings.append(
            f"Up to {highest_weak_Td:.4g} Td noise hides the drift, so the fourth-order series replaces the swarm."
        )
    return Transport(*values), warnings
