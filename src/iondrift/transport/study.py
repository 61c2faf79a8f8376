"""The tables for an ion's conformers in a mixture's gases, grown until a result is precise enough."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias, TypedDict

import numpy as np

from iondrift.compute.threads import Workers, thread_count
from iondrift.core.checks import kelvin_doubt, number, whole_number
from iondrift.core.errors import InputError, check_keywords, unique
from iondrift.core.progress import silent
from iondrift.core.sampled import standard_error
from iondrift.core.units import DALTON_KG, Array
from iondrift.model.ensemble import Ensemble
from iondrift.model.forcefield import ForceField, load_forcefield
from iondrift.model.gas import Mixture, load_mixture
from iondrift.model.ideal import IdealIon
from iondrift.model.ion import Ion
from iondrift.model.radii import load_radii
from iondrift.scattering.grid import COLDEST_K, HOTTEST_K, REPLICATES, energies_eV, thermal_levels, thermal_weights
from iondrift.scattering.methods import make_scatterer, settings_read
from iondrift.scattering.scatterer import Recipe
from iondrift.scattering.table import ScatteringTable
from iondrift.transport.representatives import Sample, representatives
from iondrift.transport.theories.collisions import Collisions, Partner

Subject: TypeAlias = Ion | Ensemble | IdealIon | ScatteringTable

DEFAULT_GAS, DEFAULT_TEMPERATURE_K, HOTTEST_GAS_K = "N2", 298.0, 20_000.0

_FIRST_RAYS = 3072  # enough for an error estimate, and seldom enough to stop at by luck
_LEAST_RAYS = 1024  # for a minor conformer
_SUSPECT_SHARE = 0.01


class Options(TypedDict, total=False):
    """The keyword arguments that every calculation on a structure takes. See docs/python.md."""

    gas: str | Path | None
    method: str | None
    forcefield: str | Path | ForceField | None
    quadrupole: bool | None
    forces: str | None
    all_conformers: bool
    radii: str | Path | None
    accommodation: float | None
    reemission_speed: float | None
    precision_percent: float
    seed: int
    threads: int | None
    progress: Callable[[float], None] | None


_MODEL_OPTIONS = ("method", "forcefield", "quadrupole", "forces", "radii", "accommodation", "reemission_speed")


def ion_of(subject: Subject) -> Ion | Ensemble | IdealIon:
    if isinstance(subject, ScatteringTable):
        return subject.scatterer.ion
    if not isinstance(subject, Ion | Ensemble | IdealIon):
        raise InputError(f"Expected an ion, not {type(subject).__name__}. Get one with iondrift.read(...).")
    return subject


def default_temperature_K(subject: Subject) -> float:
    if isinstance(subject, ScatteringTable):
        return subject.scatterer.recipe.temperature_K
    return ion_of(subject).conditions.temperature_K or DEFAULT_TEMPERATURE_K


def _model_choices(options: Options) -> dict[str, Any]:
    check_keywords(options, Options.__annotations__)
    choices: dict[str, Any] = {name: value for name in _MODEL_OPTIONS if (value := options.get(name)) is not None}
    if isinstance(forcefield := choices.get("forcefield"), str | Path):
        choices["forcefield"] = load_forcefield(forcefield)
    if "radii" in choices:
        choices["radii"] = load_radii(choices["radii"])
    return choices


def _check_reusable(table: ScatteringTable, temperature_K: float, options: Options) -> None:
    scatterer, remedy = table.scatterer, "Leave that setting out, or start from the structure."
    made = vars(scatterer.recipe) | scatterer.settings
    choices = _model_choices(options)
    if "accommodation" in choices:
        choices.setdefault("reemission_speed", 1.0)
    for name, value in choices.items():
        if (wanted := value["name"] if name == "radii" else getattr(value, "name", value)) != made[name]:
            raise InputError(f"The table was made with {name} {made[name]}, not {wanted}. {remedy}")
    if (gas := options.get("gas")) and load_mixture(gas).gases != (scatterer.gas,):
        raise InputError(f"The table was made in {scatterer.gas.name}, not {gas}. {remedy}")
    if scatterer.temperature_bound and temperature_K != scatterer.recipe.temperature_K:
        made_K = scatterer.recipe.temperature_K
        raise InputError(f"This table's model depends on the gas temperature, which was {made_K:g} K. {remedy}")


@dataclass
class Study:
    """`tables[conformer][gas]`, and what is needed to grow them."""

    ion: Ion | Ensemble | IdealIon
    mixture: Mixture
    tables: list[list[ScatteringTable]]
    precision_percent: float
    workers: Workers
    sample: Sample | None = None  # if `ion` stands for a larger ensemble
    lot: Array = field(default_factory=lambda: np.ones(REPLICATES + 1))  # rows of a factor on every cross section
    unread: tuple[str, ...] = ()  # settings that were given, and that the method has no use for

    @classmethod
    def start(cls, subject: Subject, temperature_K: float, options: Options) -> "Study":
        """Check the settings and set up empty tables, or take the one given."""
        number("temperature", temperature_K, COLDEST_K, HOTTEST_GAS_K, "K")
        precision = number("precision", options.get("precision_percent", 0.5), 0.005, 50, "percent")
        seed = whole_number("seed", options.get("seed", 0), 0, 2**63)
        workers = Workers(thread_count(options.get("threads")), options.get("progress") or silent)
        ion = ion_of(subject)
        if isinstance(subject, ScatteringTable):
            _check_reusable(subject, temperature_K, options)
            return cls(ion, Mixture.pure(subject.scatterer.gas), [[subject]], precision, workers)
        mixture, choices = (
            load_mixture(options.get("gas") or ion.conditions.gas or DEFAULT_GAS),
            _model_choices(options),
        )
        recipe, sample = Recipe(temperature_K=temperature_K, **choices), None
        if isinstance(ion, Ensemble) and not options.get("all_conformers"):
            sample = representatives(ion, temperature_K, precision, seed)
            ion = sample.ensemble if sample else ion
        tables = [
            [ScatteringTable(make_scatterer(member, gas, recipe), (seed, i, j)) for j, gas in enumerate(mixture.gases)]
            for i, member in enumerate(ion.conformers if isinstance(ion, Ensemble) else (ion,))
        ]
        unread = tuple(name for name in choices if name not in ("method", *settings_read(recipe.method, ion)))
        return cls(ion, mixture, tables, precision, workers, sample, unread=unread)

    @property
    def all_tables(self) -> list[ScatteringTable]:
        return [table for row in self.tables for table in row]

    @property
    def only_table(self) -> ScatteringTable | None:
        return self.tables[0][0] if len(self.all_tables) == 1 else None

    @property
    def settings(self) -> dict[str, Any]:
        first = self.tables[0][0]
        settings: dict[str, Any] = {"gas": self.mixture.name, "method": first.scatterer.recipe.method}
        for table in self.tables[0]:
            for name, value in table.scatterer.settings.items():
                if settings.setdefault(name, value) != value:
                    settings[name] = f"{settings[name]}, {value}"
        return settings | {"precision_percent": self.precision_percent, "seed": first.stream[0]}

    @property
    def citations(self) -> tuple[str, ...]:
        return unique(citation for table in self.tables[0] for citation in table.scatterer.citations)

    def weights(self, temperature_K: float) -> Array:
        return self.ion.weights(temperature_K) if isinstance(self.ion, Ensemble) else np.ones(1)

    def warnings(self, temperature_K: float) -> tuple[str, ...]:
        notes = [*self.ion.warnings, *(note for table in self.all_tables for note in table.scatterer.warnings)]
        notes += kelvin_doubt(temperature_K)
        notes += [f"The setting {name} has no effect on this method and ion." for name in self.unread]
        for fate, meaning in (
            ("trapped", "were still orbiting at the step limit, and were counted as leaving in a random direction"),
            ("drifted", "needed a large correction to their energy"),
        ):
            shares = [
                thermal_weights(table.levels, np.array(temperature_K))
                @ (getattr(table.tally, fate) / table.tally.counts)
                for table in self.all_tables
            ]
            if (share := float(np.mean(shares)) / REPLICATES) > _SUSPECT_SHARE:
                notes.append(f"{share:.1%} of the collisions {meaning}.")
        return unique(notes)

    def allow_for_lot(self, temperature_K: float) -> None:
        """Once the tables are grown: add the error of having sampled the ensemble to every later result."""
        if self.sample:
            levels = thermal_levels(temperature_K, temperature_K)
            areas = np.array(
                [row[0].total_rows(levels) @ thermal_weights(levels, np.array(temperature_K)) for row in self.tables]
            )
            # Rows have a mean of zero, so an equal step in each is independent of every other error.
            self.lot = np.append(1, np.full(REPLICATES, 1 + self.sample.relative_error(areas) / REPLICATES**0.5))

    def collisions(self, conformer: int, temperature_K: float) -> Collisions:
        tables = self.tables[conformer]
        ion = tables[0].scatterer.ion
        levels, mass = thermal_levels(temperature_K / 30, 20 * HOTTEST_K), ion.mass_Da * DALTON_KG
        partners = tuple(
            Partner(
                fraction, gas.mass_Da * DALTON_KG, mass, levels, table.transfer_rows(levels) * self.lot[:, None, None]
            )
            for fraction, gas, table in zip(self.mixture.fractions, self.mixture.gases, tables, strict=True)
        )
        return Collisions(mass, ion.charge, temperature_K, partners)

    def grow(self, temperatures_K: list[Array], weights: Array, rays: float, workers: Workers | None = None) -> None:
        """Spend about `rays` for each gas's temperatures, shared among conformers by weight."""
        workers, done = workers or self.workers.part(0, 0), 0.0
        for gas, (fraction, wanted_K) in enumerate(zip(self.mixture.fractions, temperatures_K, strict=True)):
            levels = thermal_levels(wanted_K.min(), wanted_K.max())
            # Each level gets what its most demanding temperature needs. Slow collisions count for
            # a little more than their thermal weight, because their cross sections are larger.
            need = thermal_weights(levels, np.exp(np.unique(np.log(wanted_K).round(1))))
            need *= energies_eV(levels) ** -0.15
            shares = (need / need.sum(axis=1, keepdims=True)).max(axis=0) / REPLICATES
            for weight, row in zip(weights, self.tables, strict=True):
                counts = np.rint(shares * max(rays * weight * fraction, _LEAST_RAYS)).astype(np.int64)
                row[gas] = row[gas].grown(levels, counts, workers.part(done, done := done + weight * fraction))

    def covers(self, temperatures_K: list[Array]) -> bool:
        levels = [thermal_levels(wanted_K.min(), wanted_K.max()) for wanted_K in temperatures_K]
        return all(table.covers(wanted) for row in self.tables for table, wanted in zip(row, levels, strict=True))

    def converge(
        self, temperatures_K: list[Array], weights: Array, measure: Callable[[], Array], share: float = 1.0
    ) -> None:
        """Grow the tables until every number in the rows that `measure` gives is precise enough.

        They may use up `share` of the error allowed.
        """
        self.lot = np.ones(REPLICATES + 1)
        rays, target = float(_FIRST_RAYS), share * self.precision_percent / 100 * (0.9 if self.sample else 1)
        if not self.covers(temperatures_K) or sum(table.trajectories for table in self.all_tables) < rays:
            self.grow(temperatures_K, weights, rays)
        while True:
            rows = measure()
            excess = float(np.max(standard_error(rows) / np.abs(rows[0]))) / target
            if not excess > 1:
                self.allow_for_lot(float(temperatures_K[0].min()))
                return
            # Sobol errors fall a little faster than 1/√n, and an early estimate is rough: aim short.
            wanted = rays * excess**1.8 * 1.1
            grown = min(max(wanted if wanted < 3 * rays else 0.7 * wanted, 1.15 * rays), 64 * rays)
            goal = max(wanted, grown)
            self.grow(temperatures_K, weights, grown, self.workers.part(rays / goal, grown / goal))
            rays = grown
