"""The tables for an ion's conformers in a mixture's gases, grown until a result is precise enough."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from iondrift.compute.processes import compiling_ahead
from iondrift.compute.stopping import Convergence, GrowthRule, check_converging, until_precise
from iondrift.compute.threads import Workers
from iondrift.core.checks import cold_gas_warnings, number
from iondrift.core.errors import InputError, unique
from iondrift.core.records import JsonObject
from iondrift.core.sampled import rows_from_replicates, standard_error, value_and_error
from iondrift.core.units import DALTON_KG, Array
from iondrift.model.ensemble import Ensemble
from iondrift.model.forcefield import FIRST, versioned
from iondrift.model.gas import DEFAULT_GAS, Mixture, load_mixture
from iondrift.model.geometry import in_principal_axes
from iondrift.model.ideal import IdealIon
from iondrift.model.ion import Ion
from iondrift.model.protocol import Protocol
from iondrift.model.settings import DEFAULT_TEMPERATURE_K, Model, Run
from iondrift.model.stability import hot_gas_warnings
from iondrift.scattering.grid import COLDEST_K, HOTTEST_K, REPLICATES, energies_eV, thermal_nodes, thermal_weights
from iondrift.scattering.methods import make_scatterer, settings_read
from iondrift.scattering.scatterer import Recipe
from iondrift.scattering.table import ScatteringTable
from iondrift.transport.missing_charges import charged_for, with_missing_charges
from iondrift.transport.parent_gas import parent_gas_warnings
from iondrift.transport.protocol_used import protocol_used
from iondrift.transport.representatives import StratifiedSample, representatives
from iondrift.transport.search_error import search_error
from iondrift.transport.theories.collisions import Collisions, Partner

Subject: TypeAlias = Ion | Ensemble | IdealIon | ScatteringTable

HOTTEST_GAS_K = 20_000.0
_FIRST_TRAJECTORIES = 3072  # enough for an error estimate, and seldom enough to stop at by luck
_MIN_TRAJECTORIES = 256  # for a minor conformer, besides one for each replicate at each energy
_QUICK_PERCENT = 0.3  # from this precision on, the error of long steps is a small part of it
_WARNING_FRACTION = 0.01
# Sobol errors fall a little faster than 1/√n, and an early estimate is rough: aim short.
_PACE = GrowthRule(margin=1.03, power=1.8, least=1.1, most=64, first_fraction=0.7)
_STATUS_WARNINGS = {
    "trapped": "were still orbiting at the step limit, and were counted as scattered at random",
    "drifted": "needed a large correction to their energy",
}


def ion_of(subject: Subject) -> Ion | Ensemble | IdealIon:
    """The ion itself, or the one that a table was made for."""
    if isinstance(subject, ScatteringTable):
        return subject.scatterer.ion
    if not isinstance(subject, Ion | Ensemble | IdealIon):
        raise InputError(f"Expected an ion, not {type(subject).__name__}. Get one with iondrift.read(...).")
    return subject


def default_temperature_K(subject: Subject) -> float:
    if isinstance(subject, ScatteringTable):
        return subject.scatterer.recipe.temperature_K
    return ion_of(subject).conditions.temperature_K or DEFAULT_TEMPERATURE_K


def _recipe_choices(model: Model) -> JsonObject:
    """The settings that were given, and that a Recipe holds."""
    return {name: getattr(model, name) for name in model.given if name not in ("gas", "all_conformers")}


def _check_reusable(table: ScatteringTable, temperature_K: float, model: Model) -> None:
    """Refuse a table that was made with other settings than those given."""
    scatterer = table.scatterer
    remedy = "Leave that setting out, or start from the structure."
    made = vars(scatterer.recipe) | scatterer.settings
    if "forcefield" in scatterer.settings:
        made["forcefield"] = versioned(str(made["forcefield"]), FIRST)
    wanted = _recipe_choices(model)
    if model.accommodation is not None:
        wanted.setdefault("reemission_speed", 1.0)
    if model.radii:
        wanted["radii"] = model.radii["name"]
    if model.forcefield:
        wanted["forcefield"] = model.forcefield.name
    for name, value in wanted.items():
        if value != made[name]:
            raise InputError(f"The table was made with {name} {made[name]}, not {value}. {remedy}")
    if model.gas and [gas.is_same_as(scatterer.gas) for gas in model.gas.gases] != [True]:
        raise InputError(f"The table was made in {scatterer.gas.name}, not {model.gas.name}. {remedy}")
    if scatterer.temperature_bound and temperature_K != scatterer.recipe.temperature_K:
        made_K = scatterer.recipe.temperature_K
        raise InputError(f"This table's model depends on the gas temperature, which was {made_K:g} K. {remedy}")


def _ignored_settings(model: Model, ion: Ion | Ensemble | IdealIon, mixture: Mixture) -> tuple[str, ...]:
    """The settings that were given, but have no effect on this method, ion and gas."""
    read = {"gas", "method", *settings_read(model.method or "tm", ion)}
    if isinstance(ion, Ensemble):
        read.add("all_conformers")
    if not any(gas.as_measured().site_charge_e for gas in mixture.gases):
        read.discard("quadrupole")
    return tuple(name for name in model.given if name not in read)


def _fraction_with(status: str, table: ScatteringTable, temperature_K: float) -> float:
    """The thermally weighted fraction of a table's trajectories that have a status: "trapped" or "drifted"."""
    by_node = getattr(table.tally, status) / (REPLICATES * table.tally.counts)
    return float(thermal_weights(table.levels, np.array(temperature_K)) @ by_node)


def _mixed_forcefield_warnings(tables: list[ScatteringTable]) -> tuple[str, ...]:
    """A warning if the gases of a mixture have different force fields."""
    names = {table.scatterer.gas.name: used.name for table in tables if (used := table.scatterer.forcefield)}
    if len(set(names.values())) < 2:
        return ()
    listed = ", ".join(f"{name} in {gas}" for gas, name in names.items())
    return (
        f"Each gas has the force field that it would have alone: {listed}. `forcefield='iondrift'` serves for all.",
    )


def _check_hits(table: ScatteringTable, target: float) -> None:
    """Refuse a table in which few trajectories or none hit the ion, before anything is worked out from it."""
    if table.scatterer.exact:
        return
    transfer, error = value_and_error(rows_from_replicates(table.tally.transfer.sum(axis=(0, 2))))
    check_converging(error / transfer if transfer else math.inf, target, table.trajectories)


@dataclass
class Study:
    """The scattering tables of one ion, as `tables[conformer][gas]`, and what is needed to grow them."""

    ion: Ion | Ensemble | IdealIon
    mixture: Mixture
    tables: list[list[ScatteringTable]]
    precision_percent: float
    workers: Workers
    sample: StratifiedSample | None = None  # if `ion` represents a larger ensemble
    # Rows of a factor on every cross section, which carries the error of having sampled or searched for the conformers.
    sampling_factor: Array = field(default_factory=lambda: np.ones(REPLICATES + 1))
    ignored: tuple[str, ...] = ()  # settings that were given, and that the method has no use for
    is_compared: bool = False  # with other ions, so its results keep what each replicate adds to their errors

    @classmethod
    def start(cls, subject: Subject, temperature_K: float, model: Model, run: Run) -> "Study":
        """Set up empty tables, or take the one given."""
        number("temperature", temperature_K, COLDEST_K, HOTTEST_GAS_K, "K")
        ion = ion_of(subject)
        if isinstance(subject, ScatteringTable):
            _check_reusable(subject, temperature_K, model)
            pure = Mixture.pure(subject.scatterer.gas)
            return cls(ion, pure, [[subject]], run.precision_percent, run.workers, is_compared=run.common_numbers)
        mixture = model.gas or load_mixture(ion.conditions.gas or DEFAULT_GAS)
        recipe = Recipe(temperature_K=temperature_K, **_recipe_choices(model))
        ion, sample = with_missing_charges(ion, mixture, recipe), None
        if isinstance(ion, Ensemble) and not (model.all_conformers or ion.has_repeated_searches):
            sample = representatives(ion, temperature_K, run.precision_percent, run.seed)
        if sample:
            ion = sample.ensemble
        tables = []
        for conformer, member in enumerate(ion.conformers if isinstance(ion, Ensemble) else (ion,)):
            if run.common_numbers and isinstance(member, Ion):
                member = replace(member, positions_A=in_principal_axes(member.positions_A))
            with compiling_ahead("iondrift.scattering.compile_ahead", run.workers.threads):
                scatterers = [make_scatterer(charged_for(member, gas, recipe), gas, recipe) for gas in mixture.gases]
            table = functools.partial(ScatteringTable, common_numbers=run.common_numbers)
            tables.append([table(one, (run.seed, conformer, gas)) for gas, one in enumerate(scatterers)])
        ignored = _ignored_settings(model, ion, mixture)
        return cls(
            ion,
            mixture,
            tables,
            run.precision_percent,
            run.workers,
            sample,
            ignored=ignored,
            is_compared=run.common_numbers,
        )

    @property
    def all_tables(self) -> list[ScatteringTable]:
        return [table for row in self.tables for table in row]

    @property
    def only_table(self) -> ScatteringTable | None:
        return self.tables[0][0] if len(self.all_tables) == 1 else None

    @property
    def serves_any_temperature(self) -> bool:
        return not (self.sample or any(table.scatterer.temperature_bound for table in self.all_tables))

    @functools.cached_property
    def protocol(self) -> Protocol | None:
        """The protocol of an ion from a SMILES, with the force field that is really used."""
        scatterers = [table.scatterer for table in self.tables[0]]
        return self.ion.protocol and protocol_used(self.ion.protocol, scatterers)

    @property
    def settings(self) -> JsonObject:
        first = self.tables[0][0]
        settings: JsonObject = {"gas": self.mixture.name, "method": first.scatterer.recipe.method}
        for table in self.tables[0]:
            for name, value in table.scatterer.settings.items():
                if settings.setdefault(name, value) != value:
                    settings[name] = f"{settings[name]}, {value}"
        if protocol := self.protocol:
            settings["protocol"] = protocol.label
        return settings | {"precision_percent": self.precision_percent, "seed": first.stream[0]}

    @property
    def citations(self) -> tuple[str, ...]:
        return unique(citation for table in self.tables[0] for citation in table.scatterer.citations)

    def weights(self, temperature_K: float) -> Array:
        """The conformers' populations at a temperature."""
        return self.ion.weights(temperature_K) if isinstance(self.ion, Ensemble) else np.ones(1)

    def warnings(self, temperature_K: float) -> tuple[str, ...]:
        warnings = [*self.ion.warnings, *(warning for table in self.all_tables for warning in table.scatterer.warnings)]
        warnings += self.protocol.warnings if self.protocol else ()
        warnings += _mixed_forcefield_warnings(self.tables[0])
        warnings += parent_gas_warnings(self.tables[0][0].scatterer.ion, self.mixture.gases)
        warnings += cold_gas_warnings(temperature_K)
        warnings += hot_gas_warnings(self.ion.atoms, temperature_K)
        warnings += [f"`{name}=` has no effect on this method, ion and gas." for name in self.ignored]
        for status, meaning in _STATUS_WARNINGS.items():
            share = float(np.mean([_fraction_with(status, table, temperature_K) for table in self.all_tables]))
            if share > _WARNING_FRACTION:
                warnings.append(f"{share:.1%} of the collisions {meaning}.")
        return unique(warnings)

    def add_sampling_error(self, temperature_K: float) -> None:
        """Add the error of having sampled or searched for the conformers to every later result, from grown tables."""
        if not isinstance(self.ion, Ensemble) or not (self.sample or self.ion.has_repeated_searches):
            return
        energy_nodes = thermal_nodes(temperature_K, temperature_K)
        weights = thermal_weights(energy_nodes, np.array(temperature_K))
        areas = np.array([row[0].total_rows(energy_nodes) @ weights for row in self.tables])
        error = self.sample.relative_error(areas) if self.sample else search_error(self.ion, areas, temperature_K)
        # Rows have a mean of zero, so an equal step in each is independent of every other error.
        step = error / REPLICATES**0.5
        self.sampling_factor = np.append(1, np.full(REPLICATES, 1 + step))

    def collisions(self, conformer: int, temperature_K: float) -> Collisions:
        """One conformer's input to the kinetic theories."""
        tables = self.tables[conformer]
        ion = tables[0].scatterer.ion
        energy_nodes = thermal_nodes(temperature_K / 30, 20 * HOTTEST_K)
        mass_kg = ion.mass_Da * DALTON_KG
        partners = []
        for fraction, gas, table in zip(self.mixture.fractions, self.mixture.gases, tables, strict=True):
            transfer_A2 = table.transfer_rows(energy_nodes) * self.sampling_factor[:, None, None]
            partners.append(Partner(fraction, gas.mass_Da * DALTON_KG, mass_kg, energy_nodes, transfer_A2))
        return Collisions(mass_kg, ion.charge, temperature_K, tuple(partners))

    def grow(
        self, temperatures_K: list[Array], weights: Array, trajectories: float, workers: Workers | None = None
    ) -> None:
        """Grow the tables to about `trajectories` for each gas's temperatures, shared among conformers by weight."""
        workers = workers or self.workers.part(0, 0)
        done = 0.0
        for gas, (fraction, wanted_K) in enumerate(zip(self.mixture.fractions, temperatures_K, strict=True)):
            energy_nodes = thermal_nodes(wanted_K.min(), wanted_K.max())
            # Each energy node gets what its most demanding temperature needs. Slow collisions count for
            # a little more than their thermal weight, because their cross sections are larger.
            need = thermal_weights(energy_nodes, np.exp(np.unique(np.log(wanted_K).round(1))))
            need *= energies_eV(energy_nodes) ** -0.15
            shares = (need / need.sum(axis=1, keepdims=True)).max(axis=0) / REPLICATES
            for weight, row in zip(weights, self.tables, strict=True):
                counts = np.rint(shares * max(trajectories * weight * fraction, _MIN_TRAJECTORIES)).astype(np.int64)
                part = workers.part(done, done + weight * fraction)
                row[gas] = row[gas].grown(energy_nodes, counts, part, is_quick=self.precision_percent >= _QUICK_PERCENT)
                _check_hits(row[gas], self.precision_percent / 100)
                done += weight * fraction

    def covers(self, temperatures_K: list[Array]) -> bool:
        """Whether every table holds the energy nodes that its gas's temperatures need."""
        energy_nodes = [thermal_nodes(wanted_K.min(), wanted_K.max()) for wanted_K in temperatures_K]
        return all(table.covers(wanted) for row in self.tables for table, wanted in zip(row, energy_nodes, strict=True))

    def converge(
        self, temperatures_K: list[Array], weights: Array, measure: Callable[[], Array], share: float = 1.0
    ) -> None:
        """Grow the tables until every number in the rows that `measure` gives is precise enough.

        They may use up `share` of the error allowed.
        """
        self.sampling_factor = np.ones(REPLICATES + 1)
        target = share * self.precision_percent / 100
        if self.sample:
            target *= 0.9  # the rest is for the sampling of conformers
        trajectories = float(_FIRST_TRAJECTORIES)
        counted = (table for weight, row in zip(weights, self.tables, strict=True) if weight for table in row)
        if not self.covers(temperatures_K) or sum(table.trajectories for table in counted) < trajectories:
            self.grow(temperatures_K, weights, trajectories)

        def check_precision() -> Convergence:
            rows = measure()
            error = float(np.max(standard_error(rows) / np.abs(rows[0])))
            check_converging(error, target, trajectories)
            return Convergence(error / target)

        def sample_more(factor: float, workers: Workers) -> None:
            nonlocal trajectories
            trajectories *= factor
            self.grow(temperatures_K, weights, trajectories, workers)

        until_precise(check_precision, sample_more, _PACE, self.workers)
        self.add_sampling_error(float(temperatures_K[0].min()))
