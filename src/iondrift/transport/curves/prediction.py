"""Predict the mobility at any field."""

import contextlib
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from iondrift.compute.threads import Workers
from iondrift.core.errors import InputError, unique
from iondrift.core.records import JsonObject
from iondrift.core.sampled import shifts_of, value_and_error
from iondrift.core.units import BOLTZMANN_EV_PER_K, Array
from iondrift.model.stability import FRAGMENTATION_K
from iondrift.scattering.grid import HOTTEST_K
from iondrift.transport.curves.curve import MobilityCurve, mobility_fields, tabulated, with_errors
from iondrift.transport.curves.shape import curve_type
from iondrift.transport.results import ResultFields, describe
from iondrift.transport.study import Study
from iondrift.transport.theories import wannier
from iondrift.transport.theories.collisions import Collisions
from iondrift.transport.theories.newton import NoSteadyStateError
from iondrift.transport.theories.theory import Theory, Transport
from iondrift.transport.zero_field.cross_section import zero_field_ccs

if TYPE_CHECKING:
    from iondrift.transport.curves.inelastic_sampling import InelasticSampler

MAX_FIELD_TD = 10_000.0
DEFAULT_FIELDS_TD = tuple(range(0, 201, 20))

_FIRST_APPROXIMATION = Theory("two-temperature", 1)
_SHAPE_POINTS = 21
_TO_SHOW_MISSES = 10_000  # trajectories
_HEADROOM = 1.25  # better theories run up to so much hotter than the first
_MOST_RESAMPLINGS = 3
# In a swarm run the table and the simulation share the error allowed: 0.8² + 0.6² = 1.
_TABLE_SHARE, _SWARM_SHARE = 0.8, 0.6


def transport_fields(mean: Transport, effective_K: Array, asked: Array, study: Study) -> JsonObject:
    """What a kinetic theory gives a curve besides K0, at the `asked` places among its fields."""
    return {
        **with_errors("effective_temperature", "K", effective_K[:, asked]),
        **with_errors("ion_energy", "eV", 1.5 * BOLTZMANN_EV_PER_K * mean.ion_K[:, asked]),
        **with_errors("longitudinal_temperature", "K", mean.longitudinal_K[:, asked]),
        **with_errors("transverse_temperature", "K", mean.transverse_K[:, asked]),
        **with_errors("longitudinal_diffusion", "cm2_per_s", mean.longitudinal_d0[:, asked]),
        **with_errors("transverse_diffusion", "cm2_per_s", mean.transverse_d0[:, asked]),
        "k0_shifts_cm2_per_Vs": shifts_of(mean.k0[:, asked]) if study.is_compared else None,
    }


class MobilityPredictor:
    """Predicts K0 against E/N at one gas temperature, from a study's tables and a kinetic theory."""

    def __init__(self, study: Study, theory: Theory, temperature_K: float) -> None:
        if not study.ion.charge:
            raise InputError(f"{study.ion.name} has no net charge, so it has no mobility. Set one with `charge=`.")
        self.study, self.theory, self.temperature_K = study, theory, temperature_K
        self.weights = study.weights(temperature_K)
        self._inelastic_samplers: dict[int, InelasticSampler] = {}  # by gas

    def collisions(self) -> list[Collisions]:
        """Each conformer's input to the kinetic theories."""
        by_conformer = [self.study.collisions(conformer, self.temperature_K) for conformer in range(len(self.weights))]
        return list(map(self._with_inelastic, by_conformer)) if self._inelastic_samplers else by_conformer

    def _with_inelastic(self, collisions: Collisions) -> Collisions:
        partners = list(collisions.partners)
        for gas, sampler in self._inelastic_samplers.items():
            partners[gas] = replace(partners[gas], inelastic=sampler.fitted)
        return replace(collisions, partners=tuple(partners))

    def _sample_inelastic(self, temperatures_K: list[Array]) -> None:
        """Run the flexible ion's collisions in each gas, unless those that were run cover these temperatures."""
        from iondrift.transport.curves.inelastic_sampling import InelasticSampler

        for index, (gas, wanted_K) in enumerate(zip(self.study.mixture.gases, temperatures_K, strict=True)):
            hottest_K = self.temperature_K + (float(wanted_K.max()) - self.temperature_K) / _HEADROOM
            is_elastic = self.study.ion.atoms == 1 and gas.sites == 1
            is_covered = (
                index in self._inelastic_samplers and _HEADROOM * self._inelastic_samplers[index].hottest_K >= hottest_K
            )
            if not (is_elastic or is_covered):
                self._inelastic_samplers[index] = InelasticSampler(self.study, index, self.temperature_K, hottest_K)

    def _inelastic_fields(self, field_Td: Array) -> JsonObject:
        """The internal temperature and the energy accommodation, which only the inelastic theory gives."""
        if not self._inelastic_samplers:
            return {}
        each = [self.theory.internal_K(collisions, field_Td) for collisions in self.collisions()]
        dominant = self._inelastic_samplers[max(self._inelastic_samplers, key=self.study.mixture.fractions.__getitem__)]
        accommodation, error = value_and_error(dominant.fitted.accommodation)
        columns = with_errors("internal_temperature", "K", np.tensordot(self.weights, each, 1))
        return columns | {"energy_accommodation": accommodation, "energy_accommodation_error": error}

    def cover(self, temperatures_K: list[Array]) -> bool:
        """Extend the tables to these effective temperatures, with few trajectories. Returns whether they grew."""
        if max(wanted.max() for wanted in temperatures_K) > HOTTEST_K:
            # A rough table that missed the ion gives such heat too. More trajectories show that, with its own error.
            self.study.grow([np.array([self.temperature_K])] * len(temperatures_K), self.weights, _TO_SHOW_MISSES)
            raise InputError(f"This field heats the ion beyond the limit of {HOTTEST_K:,.0f} K. Use a lower field.")
        if self.study.covers(temperatures_K):
            return False
        self.study.grow(temperatures_K, self.weights, 0)
        return True

    def temperatures(self, field_Td: Array) -> list[Array]:
        """The effective temperatures that the fields reach in each gas. The tables are made to cover them."""
        scatterer = self.study.tables[0][0].scatterer
        if scatterer.zero_field_only and field_Td.any():
            raise InputError(
                f"The method {scatterer.recipe.method} gives the mobility at zero field only, because it "
                f"{scatterer.zero_field_only}. Use tm, ehss, pa, or tdhss with `accommodation=0`."
            )
        wanted = [np.array([self.temperature_K])] * len(self.study.mixture.gases)
        self.cover(wanted)
        while True:
            by_conformer = self.collisions()
            ion_K = np.max([wannier.estimate(one, field_Td).ion_K for one in by_conformer], axis=0)
            heating = _HEADROOM * (ion_K - self.temperature_K)
            wanted = [self.temperature_K + partner.recoil * heating for partner in by_conformer[0].partners]
            if not self.cover(wanted):
                return wanted

    def converge(self, field_Td: Array, share: float = 1.0) -> None:
        """Grow the tables until the error of K0 at every field is within `share` of the precision."""
        # The first approximation's errors are much the same as any theory's, at a tenth of the cost.
        probes = np.unique(field_Td) if len(field_Td) <= 12 else np.linspace(0, field_Td.max(), 12)
        share = min(share, _TABLE_SHARE) if self.theory.name == "monte-carlo" else share
        self.study.converge(
            self.temperatures(probes), self.weights, lambda: self.mean(_FIRST_APPROXIMATION, probes)[0], share
        )
        if self.theory.name == "inelastic":
            self._sample_inelastic(self.temperatures(probes))
            self._sample_until_steady(probes)

    def _sample_until_steady(self, field_Td: Array) -> None:
        """Sample more collisions while their noise leaves the inelastic theory with no steady state."""
        for _ in range(_MOST_RESAMPLINGS if self._inelastic_samplers else 0):
            with contextlib.suppress(NoSteadyStateError):
                self.mean(self.theory, field_Td)
                return
            self._inelastic_samplers = {
                gas: one.doubled(self.study.workers) for gas, one in self._inelastic_samplers.items()
            }

    def mean(self, theory: Theory, field_Td: Array) -> Array:
        """Rows of K0 and of the effective temperature, averaged over the conformers."""
        parts = []
        for collisions in self.collisions():
            k0, ion_K, *_ = theory.mobility(collisions, field_Td)
            parts.append([k0 * theory.correction(field_Td), collisions.effective_temperature(ion_K)])
        return np.tensordot(self.weights, parts, 1)

    def fields_for(self, effective_K: Array) -> Array:
        """The fields that heat the ion to these effective temperatures."""
        self.cover([np.append(effective_K, self.temperature_K)] * len(self.study.mixture.gases))
        theory = Theory() if self.theory.name == "monte-carlo" else self.theory
        hot = effective_K > self.temperature_K * (1 + 1e-6)
        fields = np.zeros(len(hot))
        if not hot.any():
            return fields
        # The secant method, on the logarithms of the field and of the heating.
        wanted = np.log(effective_K[hot] - self.temperature_K)
        guess = np.zeros(len(wanted))
        slope = np.full(len(wanted), 2.0)  # at low field the heating goes as the square
        last_guess = last_heating = guess
        for _ in range(60):
            reached_K = self.mean(theory, np.exp(guess))[1, 0]
            heating = np.log(np.maximum(reached_K - self.temperature_K, 1e-9))
            if np.abs(heating - wanted).max() < 1e-6:
                fields[hot] = np.exp(guess)
                return fields
            moved = np.abs(guess - last_guess) > 1e-9
            slope[moved] = np.clip((heating - last_heating)[moved] / (guess - last_guess)[moved], 0.7, 8)
            last_guess, last_heating = guess, heating
            guess = guess + np.clip((wanted - heating) / slope, -2, 2)
        raise InputError("This theory reaches no such effective temperature. Give fields, or another `theory=`.")

    def transport(self, field_Td: Array) -> tuple[Transport, Array, list[str]]:
        """The weighted means, the effective temperature, and the theory's warnings."""
        study = self.study
        total = np.zeros(1)
        warnings: list[str] = []
        for index, (weight, collisions) in enumerate(zip(self.weights, self.collisions(), strict=True)):
            precision = _SWARM_SHARE * study.precision_percent / 100 / max(float(weight), 0.01) ** 0.5
            values, theory_warnings = self.theory.transport(
                collisions, field_Td, precision, study.tables[index][0].stream, study.workers
            )
            total = total + weight * np.array(values)
            if index == self.weights.argmax():
                warnings = theory_warnings
        mean = Transport(*total)
        if self.theory.name != "one-temperature":
            reached = [p.effective_temperature(mean.ion_K[0], self.temperature_K) for p in collisions.partners]
            if self.cover([np.maximum(temperatures, self.temperature_K) for temperatures in reached]):
                return self.transport(field_Td)
        return mean, collisions.effective_temperature(mean.ion_K), warnings

    def _evaluate(self, field_Td: Array) -> tuple[Array, list[str]]:
        """K0 at other fields. The tables grow in a copy, so one call never changes the next."""
        study = replace(
            self.study, tables=[list(row) for row in self.study.tables], workers=Workers(self.study.workers.threads)
        )
        copy = MobilityPredictor(study, self.theory, self.temperature_K)
        copy._inelastic_samplers = dict(self._inelastic_samplers)
        copy.converge(field_Td)
        return copy.mean(self.theory, field_Td)[0], []

    def _type(self, field_Td: Array, k0_rows: Array) -> str | None:
        """The curve's type, from A to D. See `curve_type`."""
        if self.theory.name == "monte-carlo" or len(field_Td) > _SHAPE_POINTS:
            rows = k0_rows[:, np.argsort(field_Td)[:: 1 + len(field_Td) // 200]]
        else:
            rows = self.mean(self.theory, np.linspace(0, field_Td.max(), _SHAPE_POINTS))[0]
        return curve_type(rows, least=1e-3 * rows[0, 0])

    def warnings_for(self, hottest_K: float) -> list[str]:
        """The warnings about the theory and its settings, given the highest effective temperature."""
        theory, warnings = (
            self.theory,
            [warning for sampler in self._inelastic_samplers.values() for warning in sampler.warnings],
        )
        if hottest_K > FRAGMENTATION_K and self.study.ion.atoms > 1:
            warnings.append(
                f"The effective temperature reaches {hottest_K:.0f} K, where a real ion may unfold or break."
            )
        as_fitted = (theory.name, theory.order) == ("two-temperature", 2) and self.study.mixture.name == "N2"
        if theory.empirical_correction and not as_fitted:
            warnings.append("The empirical correction was fitted for `theory='two-temperature'` `order=2` in N2 only.")
        if self.study.ion.conditions.empirical_correction and not theory.empirical_correction:
            warnings.append(
                "The file asks for MobCal-MPI's empirical correction, which needs `empirical_correction=True`."
            )
        return warnings

    def described(self) -> ResultFields:
        """The result fields that describe the ion, the settings and the theory."""
        theory, described = self.theory, describe(self.study, self.temperature_K)
        described["trajectories"] += sum(sampler.trajectories for sampler in self._inelastic_samplers.values())
        described["citations"] += (theory.citation,)
        described["settings"] |= {
            "theory": theory.name,
            "order": theory.order,
            "inelastic_loss": theory.inelastic_loss,
            "empirical_correction": theory.empirical_correction,
        }
        return described

    def curve(self, field_Td: Array) -> MobilityCurve:
        """The curve from the tables as they are."""
        distinct, order = np.unique(np.append(0.0, field_Td), return_inverse=True)
        mean, effective_K, warnings = self.transport(distinct)
        theory, described = self.theory, self.described()
        described["warnings"] = unique([*described["warnings"], *warnings, *self.warnings_for(effective_K[0].max())])
        return MobilityCurve(
            theory=theory.name,
            order=theory.order,
            evaluator=tabulated(distinct, mean.k0) if theory.name == "monte-carlo" else self._evaluate,
            curve_type=self._type(distinct, mean.k0),
            **described,
            **zero_field_ccs(self.study, self.temperature_K),
            **self._inelastic_fields(field_Td),
            **mobility_fields(field_Td, mean.k0[:, order]),
            **transport_fields(mean, effective_K, order[1:], self.study),
        )

    def at_fields(self, field_Td: Array) -> MobilityCurve:
        """Converge the tables, and return the curve at these fields."""
        self.converge(np.append(0.0, field_Td))
        return self.curve(field_Td)

    def at_effective_temperatures(self, effective_K: Array) -> MobilityCurve:
        """Converge the tables, and return the curve at the fields that give these effective temperatures."""
        self.converge(np.append(0.0, self.fields_for(effective_K)))
        return self.curve(self.fields_for(effective_K))  # which have moved a little, now that the tables are precise
