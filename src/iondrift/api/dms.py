"""DMS and FAIMS dispersion curves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack, overload

from iondrift.api.keywords import (
    SharedKeywords,
    as_tuple,
    from_keywords,
    ignored_setting_warnings,
    models_for,
    record_of,
    run_of,
)
from iondrift.api.running import Where, run_directly, run_each, to_compare
from iondrift.api.sources import Ions
from iondrift.batch.jobs import Calculation, Job
from iondrift.core.checks import numbers
from iondrift.core.errors import InputError, emit, ignored_setting
from iondrift.core.progress import Progress, subprogress
from iondrift.core.units import ATMOSPHERE_PA, Array
from iondrift.dms.cell import Cell
from iondrift.dms.clusters import ClusterSet
from iondrift.dms.inverse import MeasuredDispersion, fit_alpha_to_cv, read_measured, with_measured
from iondrift.dms.prediction import DEFAULT_SV_V, USUAL_FREQUENCY_MHZ, DmsExperiment, Solvation, predict_dispersion
from iondrift.dms.result import BestSv, Dispersion, best_separating_sv
from iondrift.io.atomic import check_writable
from iondrift.io.reading import ReadSettings, read_one
from iondrift.io.tables.accounts import accounted
from iondrift.io.tables.table import TableSource
from iondrift.measure.curve_files import read_curves
from iondrift.model.ensemble import conformers_of
from iondrift.model.forcefield import ForceField
from iondrift.model.settings import DEFAULT_TEMPERATURE_K, Model, Run
from iondrift.prepare.energy.model import Calculator
from iondrift.report.document import Report
from iondrift.report.results import Results
from iondrift.transport.curves.curve import MobilityCurve
from iondrift.transport.study import Subject, default_temperature_K
from iondrift.transport.theories.theory import Theory

_USUAL_PERCENT, _USUAL_TERMS = 1.5, 2
# Keywords that need clusters, and those that need an ion, with their defaults.
_FOR_CLUSTERS = {
    "modifier_percent": None,
    "populations": "superposition",
    "quasi_harmonic": False,
    "frequency_MHz": None,
}
_FOR_IONS = {"theory": "three-temperature", "order": None, "vibrations": False} | vars(Model())
del _FOR_IONS["gas"]


class _DispersionKeywords(SharedKeywords, total=False):
    sv_V: float | Sequence[float] | Array | None
    temperature_K: float | None
    gap_mm: float
    pressure_Pa: float
    waveform: str | Path
    sv_kind: str
    linearised: bool
    measured: TableSource
    modifier: str | None
    modifier_percent: float | None
    populations: str
    quasi_harmonic: bool
    frequency_MHz: float | None
    effort: str | None
    save_clusters: str | Path | None
    theory: str
    order: int | None
    vibrations: bool
    method: str | None


def _read_clusters(paths: Sequence[str | Path]) -> ClusterSet:
    if len(paths) == 1:
        return ClusterSet.load(paths[0])
    structures = [ion for path in paths for ion in conformers_of(read_one(Path(path), ReadSettings()))]
    neutrals = [one for one in structures if not one.charge]
    if len(neutrals) != 1:
        raise InputError("Exactly one of the `clusters=` files must be neutral: the solvent molecule.")
    return ClusterSet.build(neutrals[0], [one for one in structures if one.charge])


def _gas_temperature_K(source: Any, given_K: float | None, model: Model) -> float:
    if isinstance(source, MobilityCurve):
        if model.gas and source.gas.lower() != model.gas.name.lower():
            raise InputError(f"The mobility curve is for {source.gas}, not {model.gas.name}. Leave the gas out.")
        if given_K not in (None, source.temperature_K):
            problem = f"The mobility curve is for {source.temperature_K:g} K, not {given_K:g} K"
            raise InputError(f"{problem}. Leave the temperature out.")
        return source.temperature_K
    if given_K is not None:
        return given_K
    return default_temperature_K(source.clusters[0].ion if isinstance(source, ClusterSet) else source)


def _ignored_setting_warnings(keywords: Mapping[str, Any], sources: Sequence[object]) -> list[str]:
    """A warning for each keyword that no source has a use for. With no source, alpha is fitted to measurements."""
    has_clusters = any(isinstance(source, ClusterSet) for source in sources)
    has_ions = not all(isinstance(source, ClusterSet | MobilityCurve) for source in sources)
    warnings = []
    if keywords["modifier"] and not has_ions:
        raise InputError("`modifier=` needs an ion: a structure file or a SMILES. Saved clusters have their own.")
    if not (keywords["modifier"] or has_clusters):
        if keywords["save_clusters"]:
            raise InputError("`save_clusters=` needs a `modifier=`, or `clusters=`.")
        warnings += ignored_setting_warnings(
            keywords, _FOR_CLUSTERS, "without a `modifier=` or `clusters=` the gas is dry"
        )
    elif keywords["populations"] != "kinetic":
        warnings += ignored_setting_warnings(keywords, {"frequency_MHz": None}, "it needs `populations='kinetic'`")
    if not (has_ions or has_clusters):
        warnings += ignored_setting_warnings(keywords, _FOR_IONS, "it needs an ion, and a curve has its own")
        if keywords["precision_percent"] != 0.5 or keywords["seed"]:
            warnings.append("`precision_percent=` and `seed=` have no effect, since a curve has its own.")
    if keywords["effort"] and not keywords["modifier"]:
        warnings.append("`effort=` has no effect without a `modifier=`.")
    fits_table = keywords["curve"] and Path(keywords["curve"]).suffix.lower() != ".json"
    if keywords["terms"] is not None and sources and not fits_table:
        warnings.append("`terms=` has no effect, since no alpha series is fitted.")
    if keywords["curve"] and not fits_table and not (has_ions or has_clusters):
        given = [name for name in ("temperature_K", "gas") if keywords[name] is not None]
        warnings += [f"`{name}=` has no effect, since a .json curve has its own." for name in given]
    if not sources and keywords["gas"]:
        warnings.append("`gas=` has no effect on a fit of alpha.")
    return warnings


def _fit_each(
    points: list[MeasuredDispersion], terms: int, experiment: DmsExperiment, where: Where, report: Report
) -> Any:
    def fit(one: MeasuredDispersion, progress: Progress) -> list[Dispersion]:
        return [fit_alpha_to_cv(one, terms, experiment.cell)]

    jobs = Ions(tuple(map(Job.of, points)))
    return run_each(jobs, Calculation(fit, None, experiment.run), Where(progress=where.progress), report, Dispersion)


@overload
def dispersion(  # type: ignore[overload-overlap]
    source: MobilityCurve | ClusterSet | Subject, **keywords: Unpack[_DispersionKeywords]
) -> Dispersion: ...
@overload
def dispersion(
    source: object = None,
    *,
    curve: str | Path | None = None,
    clusters: str | Path | Sequence[str | Path] | None = None,
    terms: int | None = None,
    store: str | Path | None = None,
    client: Any = None,
    **keywords: Unpack[_DispersionKeywords],
) -> Results[Dispersion]: ...
@accounted
def dispersion(
    source: object = None,
    *,
    sv_V: float | Sequence[float] | Array | None = None,
    gas: str | Path | None = None,
    temperature_K: float | None = None,
    gap_mm: float = 1.0,
    pressure_Pa: float = ATMOSPHERE_PA,
    waveform: str | Path = "double-sine",
    sv_kind: str = "peak-to-peak",
    linearised: bool = False,
    curve: str | Path | None = None,
    measured: TableSource = None,
    terms: int | None = None,
    modifier: str | None = None,
    clusters: str | Path | Sequence[str | Path] | None = None,
    modifier_percent: float | None = None,
    populations: str = "superposition",
    quasi_harmonic: bool = False,
    frequency_MHz: float | None = None,
    effort: str | None = None,
    save_clusters: str | Path | None = None,
    theory: str = "three-temperature",
    order: int | None = None,
    vibrations: bool = False,
    method: str | None = None,
    calculator: Calculator = None,
    forcefield: str | Path | ForceField | None = None,
    quadrupole: bool | None = None,
    forces: str | None = None,
    all_conformers: bool = False,
    radii: str | Path | None = None,
    accommodation: float | None = None,
    reemission_speed: float | None = None,
    precision_percent: float = 0.5,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | Progress | None = None,
    store: str | Path | None = None,
    client: Any = None,
) -> Dispersion | Results[Dispersion]:
    """The compensation voltage CV at each separation voltage SV, in a planar DMS or FAIMS cell.

    Parameters
    ----------
    source
        A `MobilityCurve`, a `ClusterSet`, or one ion or many as for `ccs`.
    sv_V
        By default 0 to 4000 V, in steps of 500.
    gap_mm, pressure_Pa
        Of the cell.
    waveform
        "double-sine", "rectangular", "rectangular:0.3" for that duty, or a table of time and voltage.
    sv_kind
        "peak-to-peak", or "dispersion" if SV is the high-field peak.
    linearised
        Use the first-order formula for CV (Haack's eq. 18) rather than the exact balance.
    curve
        More sources: the JSON report of `mobility` or `drift`, or a table of K0.
    measured
        A table of SV and CV, to lay over the curves. With no source, alpha is fitted to it.
    terms
        The alpha coefficients in that fit, or in the fit to a `curve` table.
    modifier
        A solvent in the gas, whose clusters with each ion are searched: a name or a SMILES, as for `find_clusters`.
    clusters
        One more source: a saved `ClusterSet`, or the frequency jobs of the solvent, the ion and its clusters.
    modifier_percent
        The solvent's concentration, in mol%. By default 1.5.
    populations, frequency_MHz
        "superposition" of clusters in equilibrium, or "kinetic" for a waveform of this frequency (3 by default).
    quasi_harmonic
        Raise the clusters' soft modes to 100 cm⁻¹.
    effort, save_clusters
        For the search of clusters: "quick" or "thorough", and a .json file to keep one ion's in.
    calculator
        The energy model for SMILES, clusters and vibrations, as for `from_smiles`.
    theory, order, method
        As for `mobility`.
    gas, temperature_K, vibrations, forcefield, quadrupole, forces, all_conformers, radii, accommodation
        As for `ccs`.
    reemission_speed, precision_percent, seed, threads, progress, store, client
        As for `ccs`.

    Returns
    -------
    Dispersion or Results

    Notes
    -----
    The compensation field E_c solves `⟨K(|E + E_c|)·(E + E_c)⟩ = 0` over a cycle, and the high-field peak is positive
    (Haack et al., J. Am. Soc. Mass Spectrom. 2019, 30, 2711). See docs/dms.md.

    Examples
    --------
    >>> from iondrift import alpha_curve
    >>> dispersion(alpha_curve([5e-6], temperature_K=373), sv_V=[0, 2000], gap_mm=1.0).cv_V.round(2)
    array([ 0.  , -3.34])
    """
    keywords = dict(locals())
    (model,) = models_for((method,), keywords)
    run, where = run_of(keywords), from_keywords(Where, keywords)
    percent = _USUAL_PERCENT if modifier_percent is None else modifier_percent
    frequency = USUAL_FREQUENCY_MHZ if frequency_MHz is None else frequency_MHz
    ions = Ions.of(source, calculator)
    experiment = DmsExperiment(
        cell=from_keywords(Cell.checked, keywords),
        sv_V=numbers("SV", DEFAULT_SV_V if sv_V is None else sv_V, -1e6, 1e6, "V"),
        theory=Theory.checked(theory, order, 0, False),
        vibrations=vibrations,
        solvation=Solvation.checked(percent, populations, quasi_harmonic, frequency),
        model=model,
        energy_model=ions.shared_energy_model if modifier else None,
        run=run,
    )
    from_files: list[Any] = []
    if curve:
        from_files += read_curves(Path(curve), temperature_K, terms, str(gas) if gas else None)
    if clusters:
        from_files.append(_read_clusters(as_tuple(clusters)))
    sources = [*from_files, *ions.sources, *ions.smiles]
    cluster_effort = effort or ions.record()["effort"]
    usual = {"sv_V": experiment.sv_V, "effort": cluster_effort, "modifier_percent": percent, "frequency_MHz": frequency}
    report = Report("dms", record_of(keywords, "source") | usual, warnings=_ignored_setting_warnings(keywords, sources))

    points = []
    if measured is not None:
        own_K = next((one.temperature_K for one in sources if isinstance(one, MobilityCurve)), DEFAULT_TEMPERATURE_K)
        measured_in = experiment.cell.at(own_K if temperature_K is None else temperature_K)
        points = read_measured(measured, measured_in)
        if not sources:
            if sv_V is not None:
                report.warnings.append(ignored_setting("`sv_V=` has no effect: alpha is fitted at the table's own SV."))
            terms = _USUAL_TERMS if terms is None else terms
            return _fit_each(points, terms, replace(experiment, cell=measured_in), where, report)

    def compute(subject: Any, progress: Progress) -> list[Dispersion]:
        cell = experiment.cell.at(_gas_temperature_K(subject, temperature_K, model))
        if modifier and not isinstance(subject, ClusterSet):
            from iondrift.api.clusters import find_clusters

            subject = find_clusters(
                subject,
                modifier,
                modifier_percent=percent,
                temperature_K=cell.temperature_K,
                pressure_Pa=cell.pressure_Pa,
                effort=cluster_effort,
                calculator=experiment.energy_model,
                seed=run.seed,
                threads=run.threads,
                progress=subprogress(progress, 0, 0.8),
            )
            progress = subprogress(progress, 0.8, 1)
        if save_clusters:
            subject.save(save_clusters)
        result = predict_dispersion(subject, replace(experiment, cell=cell, run=replace(run, progress=progress)))
        return [with_measured(result, points) if points else result]

    energy_key = experiment.energy_model and experiment.energy_model.store_key
    stored = replace(experiment, run=Run(), energy_model=None)
    settings = ("dms", stored, energy_key, temperature_K, modifier, cluster_effort, points)
    calculation = Calculation(compute, settings, run, by_trajectories=method in (None, "tm"))
    everything = Ions((*from_files, ions))
    if save_clusters:
        check_writable(Path(save_clusters), [".json"])
        if where.always_stores or everything.are_several:
            raise InputError("`save_clusters=` keeps one ion's clusters. Give one input, and no `store=` or `client=`.")
    also_used = ["effort", "calculator"] if modifier else ["calculator"] * bool(vibrations)
    report.warnings += ions.ignored_setting_warnings(*also_used)
    if where.is_direct(source) and not from_files:
        return run_directly(source, calculation, where, report)[0]
    results = run_each(everything, calculation, where, report, Dispersion)
    if curves := to_compare(results):
        report.extras["separation"] = best_separating_sv(curves)
    return results


@accounted
def alpha_from_cv(
    sv_V: Sequence[float] | Array,
    cv_V: Sequence[float] | Array,
    *,
    terms: int = 2,
    temperature_K: float = 298.0,
    name: str = "measured",
    gap_mm: float = 1.0,
    pressure_Pa: float = ATMOSPHERE_PA,
    waveform: str | Path = "double-sine",
    sv_kind: str = "peak-to-peak",
    linearised: bool = False,
) -> Dispersion:
    """Fit α2, α4, ... to a measured dispersion curve.

    Parameters
    ----------
    sv_V, cv_V
        The measured points.
    terms
        How many coefficients to fit.
    temperature_K, gap_mm, pressure_Pa, waveform, sv_kind, linearised
        The cell, as for `dispersion`.

    Returns
    -------
    Dispersion
        Its `series` holds the coefficients. Their errors come from the scatter of the points.

    Examples
    --------
    >>> fit = alpha_from_cv([1000, 1500, 2000], [-0.42, -1.42, -3.34], terms=1, temperature_K=373)
    >>> f"{fit.series[0].value:.1e}"
    '5.0e-06'
    """
    cell = Cell.checked(gap_mm, pressure_Pa, waveform, sv_kind, linearised).at(temperature_K)
    fit = fit_alpha_to_cv(MeasuredDispersion(name, numbers("SV", sv_V), numbers("CV", cv_V)), terms, cell)
    emit(fit.warnings)
    return fit


def best_sv(curves: Sequence[Dispersion]) -> BestSv:
    """The SV, among those of the curves, at which the closest two ions differ most in CV.

    Examples
    --------
    >>> from iondrift import alpha_curve
    >>> best_sv(dispersion([alpha_curve([5e-6]), alpha_curve([2e-6])], sv_V=[1000, 2000])).sv_V
    2000.0
    """
    return best_separating_sv(curves)
