"""Predict a dispersion curve from a mobility curve, an ion, or an ion with its clusters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Unpack, cast

import numpy as np

from iondrift.core.checks import number, numbers
from iondrift.core.errors import InputError, check_keywords, emit, unique, unknown
from iondrift.core.sampled import value_and_error
from iondrift.core.units import Array
from iondrift.dms import species
from iondrift.dms.cell import Cell, CellOptions, Response
from iondrift.dms.clusters import ClusterSet
from iondrift.dms.populations import Vapour
from iondrift.dms.result import Dispersion, alpha_points, dispersion_fields
from iondrift.model.gas import load_mixture
from iondrift.transport.curves.curve import MobilityCurve
from iondrift.transport.curves.prediction import MAX_FIELD_TD, Predictor
from iondrift.transport.results import describe
from iondrift.transport.study import Options, Study, Subject, default_temperature_K
from iondrift.transport.theories.theory import Theory
from iondrift.transport.zero_field.cross_section import conformer_rows, zero_field

DEFAULT_SV_V = tuple(range(0, 4001, 500))
CITATION = "Haack, Crouse, Schlüter, Benter & Hopkins, J. Am. Soc. Mass Spectrom. 2019, 30, 2711"

_FIELDS, _FINE_FIELDS = 19, 91  # for each structure's mobility, and for populations, which change faster
_PRECISION_SHARE = 0.4  # CV is a small difference of mobilities, so K0 is run this much finer than asked
_CROWDED = 0.05
_POPULATIONS = ("superposition", "kinetic")


class DispersionOptions(Options, CellOptions, total=False):
    pass


@dataclass(frozen=True)
class _Run:
    cell: Cell
    sv_V: Array
    temperature_K: float
    theory: Theory
    vibrations: bool
    options: Options

    def fields(self, headroom: float) -> Array:
        """A little beyond the peak, since the CV adds to it."""
        top = number("peak field", max(headroom * self.cell.peak_Td(self.sv_V).max(), 1.0), 0, MAX_FIELD_TD, "Td")
        return np.linspace(0, top, _FIELDS)

    def predictor(self, ion: Subject, **changes: Any) -> Predictor:
        options = cast(Options, self.options | changes)
        return Predictor(Study.start(ion, self.temperature_K, options), self.theory, self.temperature_K)

    def heated(self, predictor: Predictor, field_Td: Array) -> species.Heated:
        rigid = species.heated(predictor, field_Td)
        return species.broadened(predictor.study.ion, rigid, field_Td, self.options) if self.vibrations else rigid

    def described(self, predictor: Predictor) -> dict[str, Any]:
        values: dict[str, Any] = describe(predictor.study, self.temperature_K) | {
            "theory": self.theory.name,
            "order": self.theory.order,
        }
        values["settings"] |= {"theory": self.theory.name, "order": self.theory.order, "vibrations": self.vibrations}
        values["citations"] += (self.theory.citation,)
        return values


def _of_curve(curve: MobilityCurve, run: _Run) -> tuple[Response, dict[str, Any]]:
    field_Td = np.linspace(0, run.fields(1.04)[-1], 2 * _FIELDS)
    k0, notes = curve.evaluator(field_Td)
    kept = (
        "name",
        "atoms",
        "mass_Da",
        "charge",
        "charge_source",
        "gas",
        "temperature_K",
        "theory",
        "order",
        "citations",
    )
    values = {name: getattr(curve, name) for name in (*kept, "ccs_A2", "ccs_error_A2")}
    values |= {
        "warnings": (*curve.warnings, *notes),
        "settings": dict(curve.settings),
        "alpha_curve": alpha_points(field_Td, k0),
    }
    return species.even_spline(field_Td, k0), values


def _of_ion(ion: Subject, run: _Run) -> tuple[Response, dict[str, Any]]:
    predictor, field_Td = run.predictor(ion), run.fields(1.04)
    predictor.converge(field_Td, _PRECISION_SHARE)
    k0, effective_K, notes = run.heated(predictor, field_Td)
    law = species.ccs_law(predictor, effective_K[0].max())
    at_rest = zero_field(
        predictor.study, conformer_rows(predictor.study, np.array([run.temperature_K]))[..., 0], run.temperature_K
    )
    values = run.described(predictor) | {name: at_rest[name] for name in ("ccs_A2", "ccs_error_A2")}
    values["warnings"] += (*notes, *predictor.cautions(effective_K[0].max()))
    values["k0_cm2_per_Vs"], values["k0_error_cm2_per_Vs"] = value_and_error(k0[:, 0])
    return species.even_spline(field_Td, k0), values | {"ccs_law": law, "alpha_curve": alpha_points(field_Td, k0)}


def _converged_clusters(vapour: Vapour, run: _Run, field_Td: Array) -> list[Predictor]:
    """A rough pass finds how much each structure is ever populated, and that sets its precision."""
    predictors = [run.predictor(cluster.ion, progress=None) for cluster in vapour.clusters.clusters]
    rough = Theory("two-temperature", 1)
    for predictor in predictors:
        predictor.temperatures(field_Td)
    temperatures = np.column_stack([predictor.mean(rough, field_Td)[1, 0] for predictor in predictors])
    for index, (predictor, most) in enumerate(
        zip(predictors, vapour.superposition(temperatures).max(axis=0), strict=True)
    ):
        predictor.study.precision_percent /= max(most, 0.04) ** 0.5
        predictor.converge(field_Td, _PRECISION_SHARE)
        if progress := run.options.get("progress"):
            progress((index + 1) / len(predictors))
    return predictors


def _of_clusters(vapour: Vapour, frequency_MHz: float | None, run: _Run) -> tuple[Response, dict[str, Any]]:
    field_Td, clusters = run.fields(1.04), vapour.clusters
    predictors = _converged_clusters(vapour, run, field_Td)
    each = [run.heated(predictor, field_Td) for predictor in predictors]
    k0, effective_K = (species.even_spline(field_Td, np.stack([one[n] for one in each], axis=-1)) for n in (0, 1))
    fine = np.linspace(0, field_Td[-1], _FINE_FIELDS)
    populations = (
        vapour.steady(effective_K(fine)[0])[None] if frequency_MHz else vapour.superposition(effective_K(fine))
    )
    mean = (populations * k0(fine)).sum(axis=-1)

    def kinetic(cycle_Td: Array) -> Array:
        steps_s = run.cell.waveform.durations * 1e-6 / (frequency_MHz or 1)
        return (vapour.periodic(effective_K(cycle_Td)[0], steps_s) * k0(cycle_Td)).sum(axis=-1)

    parts, by_size = [run.described(predictor) for predictor in predictors], vapour.by_size(populations[0])
    values: dict[str, Any] = parts[0] | {
        "name": clusters.name,
        "table": None,
        "alpha_curve": alpha_points(fine, mean, by_size),
    }
    values |= {key: sum(part[key] for part in parts) for key in parts[0] if key.endswith("trajectories")}
    values["settings"]["precision_percent"] = run.options.get("precision_percent", 0.5)
    values["warnings"] = (*clusters.warnings, *(note for part in parts for note in part["warnings"]), *each[0].notes)
    if by_size[0, -1] > _CROWDED:
        values["warnings"] += (
            f"The largest cluster holds {by_size[0, -1]:.0%} of the ions at zero field, so larger ones may be missing.",
        )
    values["k0_cm2_per_Vs"], values["k0_error_cm2_per_Vs"] = value_and_error(mean[:, 0])
    areas = (value_and_error(conformer_rows(p.study, np.array([run.temperature_K]))[0, :, 0]) for p in predictors)
    values["clusters"] = tuple(
        {
            "solvent_molecules": size,
            "relative_energy_eV": energy,
            "weight": weight,
            "ccs_A2": area,
            "ccs_error_A2": error,
        }
        for size, energy, weight, (area, error) in zip(
            clusters.sizes.tolist(), clusters.energies_eV().tolist(), populations[0, 0].tolist(), areas, strict=True
        )
    )
    return kinetic if frequency_MHz else species.even_spline(fine, mean), values


def dispersion(
    source: MobilityCurve | ClusterSet | Subject,
    *,
    sv_V: float | Sequence[float] | Array = DEFAULT_SV_V,
    temperature_K: float | None = None,
    theory: str = "three-temperature",
    order: int | None = None,
    vibrations: bool = False,
    modifier_percent: float = 1.5,
    populations: str = "superposition",
    quasi_harmonic: bool = False,
    frequency_MHz: float = 3.0,
    **options: Unpack[DispersionOptions],
) -> Dispersion:
    """The compensation voltage at each separation voltage, in a planar cell. See docs/dms.md.

    `source` is a MobilityCurve, an ion, or a ClusterSet, which the four last named arguments are for.

    >>> from iondrift import alpha_curve
    >>> dispersion(alpha_curve([5e-6], temperature_K=373), sv_V=[0, 2000], gap_mm=1.0).cv_V.round(2)
    array([ 0.  , -3.34])
    """
    check_keywords(options, DispersionOptions.__annotations__)
    if isinstance(source, MobilityCurve):
        if (gas := options.get("gas")) and source.gas not in (gas, load_mixture(gas).name):
            raise InputError(f"The mobility curve is for {source.gas}, not {gas}. Leave the gas out.")
        if temperature_K not in (None, source.temperature_K):
            raise InputError(
                f"The mobility curve is for {source.temperature_K:g} K, not {temperature_K:g} K. Leave the temperature"
                " out."
            )
        temperature_K = source.temperature_K
    elif temperature_K is None:
        temperature_K = default_temperature_K(source.clusters[0].ion if isinstance(source, ClusterSet) else source)
    temperature_K = number("temperature", temperature_K, 1, unit="K")
    cell = Cell.checked(temperature_K, options)
    ion_options = cast(
        Options, {name: value for name, value in options.items() if name not in CellOptions.__annotations__}
    )
    run = _Run(
        cell,
        numbers("SV", sv_V, -1e6, 1e6, "V"),
        temperature_K,
        Theory.checked(theory, order, 0, False),
        vibrations,
        ion_options,
    )
    if isinstance(source, ClusterSet):
        if populations not in _POPULATIONS:
            raise unknown("model of populations", populations, _POPULATIONS)
        fraction = number("modifier's concentration", modifier_percent, 0, 100, "percent") / 100
        frequency = number("frequency", frequency_MHz, 1e-9, 1e6, "MHz") if populations == "kinetic" else None
        vapour = Vapour(source, fraction, temperature_K, cast(float, cell.settings["pressure_Pa"]), quasi_harmonic)
        response, values = _of_clusters(vapour, frequency, run)
        values["settings"] |= {
            "modifier_percent": modifier_percent,
            "populations": populations,
            "quasi_harmonic": quasi_harmonic,
            "frequency_MHz": frequency,
        }
    else:
        response, values = _of_curve(source, run) if isinstance(source, MobilityCurve) else _of_ion(source, run)
    values |= dispersion_fields(cell, response, run.sv_V)
    notes = [*values["warnings"], *cell.waveform.notes]
    if (np.abs(run.sv_V * cell.peak_per_sv + values["cv_V"]) * cell.td_per_V > run.fields(1.08)[-1]).any():
        notes.append("The CV is so large that the mobility curve was extended by a few percent beyond its last field.")
    values |= {
        "warnings": unique(notes),
        "settings": values["settings"] | cell.settings,
        "citations": (*values["citations"], CITATION),
    }
    emit(values["warnings"])
    return Dispersion(**values)
