"""Which structure it is, what the features are, and whether ions will separate."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from warnings import catch_warnings

from iondrift.api.keywords import as_tuple, record_of
from iondrift.api.output import report_of
from iondrift.batch.jobs import Failure
from iondrift.core.checks import number, whole_number
from iondrift.core.errors import InputError, IondriftWarning, emit, ignored_setting, unique
from iondrift.core.progress import Progress, watched
from iondrift.core.units import TIMS_TEMPERATURE_K
from iondrift.identify.candidates import Candidate, candidate_of, candidates_of
from iondrift.identify.isomers import assignment
from iondrift.identify.likelihood import DEFAULT_MEASURED_ERROR_PERCENT
from iondrift.identify.ranking import Ranking, ranking
from iondrift.identify.resolution import MAX_IONS, Resolution, resolution
from iondrift.io.tables.accounts import accounted
from iondrift.io.tables.table import TableSource
from iondrift.model.gas import load_mixture
from iondrift.report.document import Report
from iondrift.report.results import ResultList, Results

_REFINED_PERCENT = 0.3  # the precision for isomers, which differ by 1 or 2%


def _candidates(report: Report, model_error_percent: float | None, warnings: list[str]) -> list[Candidate]:
    error = None if model_error_percent is None else number("model's error", model_error_percent, 0, 100, "percent")
    return candidates_of(report.results, error, warnings)


def rank(
    results: object,
    measured_A2: float,
    *,
    measured_error_percent: float = DEFAULT_MEASURED_ERROR_PERCENT,
    model_error_percent: float | None = None,
) -> Ranking:
    """Rank isomers, protomers or protein models against a measured cross section.

    Parameters
    ----------
    results
        Of `ccs` or `predict`. Several ions are ranked against each other, and one ion's protomers likewise.
        Or a `Ranking`, to rank its ions against a further measurement: a report then has them all,
        and for isomers from `ccs` the `assignment` says which peak is which.
    measured_A2, measured_error_percent
        The measurement, and its own standard error.
    model_error_percent
        The standard deviation of the model from measurements. By default each result's interval gives it.

    Returns
    -------
    Ranking
        Each candidate's deviation and probability, and a `verdict`. `plot` and `export` take it.

    Notes
    -----
    A probability is in proportion to the density of Student's t (ν = 4) at the deviation, with both errors together.

    Examples
    --------
    >>> from iondrift import predict
    >>> rank(predict(["CCCCCCCCCCN", "CCCN(CCC)C(C)(C)C"], "[M+H]+"), 153).candidates[0].name
    'CCCCCCCCCCN'
    """
    report = report_of(results)
    warnings: list[str] = []
    candidates = _candidates(report, model_error_percent, warnings)
    each_mz = [one["mz"] for one in report.results if one.get("mz")]
    if each_mz and max(each_mz) - min(each_mz) > 0.5 and not report.results[0].get("chains"):
        warnings.append("The candidates differ in m/z, which the ranking does not use.")
    measured = number("measured CCS", measured_A2, 1, 1e9, "Å²")
    error = number("measurement's error", measured_error_percent, 0.001, 100, "percent")
    found = ranking(candidates, measured, error, warnings)
    emit(found.warnings)
    extras: dict[str, Any] = report.extras | {"ranking": found}
    if "ranking" in report.extras:
        extras["rankings"] = [*extras.get("rankings", [report.extras["ranking"]]), found]
        if assigned := assignment(candidates, [one.measured_A2 for one in extras["rankings"]]):
            extras["assignment"] = assigned
        else:
            extras.pop("assignment", None)
    whole = replace(report, warnings=list(unique([*report.warnings, *warnings])), extras=extras)
    return replace(found, report=whole, assignment=extras.get("assignment"))


def resolve(results: object, resolving_power: float, *, model_error_percent: float | None = None) -> Resolution:
    """Whether each pair of ions will separate, and the resolving power that would part them.

    Parameters
    ----------
    results
        Of `ccs` or `predict`: 2 to 40 ions, or one that has several protomers.
    resolving_power
        The instrument's: a CCS over its peak's width at half height.
    model_error_percent
        As for `rank`.

    Returns
    -------
    Resolution
        `plot` draws the expected peaks.

    Notes
    -----
    The resolution is 0.589 × the resolving power × the relative difference in mobility (Dodds, May & McLean, Anal.
    Chem. 2017, 89, 12176).

    Examples
    --------
    >>> from iondrift import predict
    >>> resolve(predict(["CCCCCCCCCCN", "CCCN(CCC)C(C)(C)C"], "[M+H]+"), 60)
    Resolution(1 of 1 pair(s) part at a power of 60)
    """
    report = report_of(results)
    warnings: list[str] = []
    candidates = _candidates(report, model_error_percent, warnings)
    try:
        gas_Da = load_mixture(report.settings.get("gas") or report.results[0]["gas"]).mass_Da
    except InputError:  # a gas from a file that has gone. Isomers do not need its mass.
        gas_Da = load_mixture("N2").mass_Da
    found = resolution(candidates, number("resolving power", resolving_power, 1, 1e5), gas_Da, warnings)
    emit(found.warnings)
    return replace(
        found,
        report=replace(report, warnings=[*report.warnings, *warnings], extras=report.extras | {"resolution": found}),
    )


def answered(
    results: object,
    *,
    measured_A2: float | Sequence[float] | None = None,
    measured_error_percent: float | None = None,
    model_error_percent: float | None = None,
    resolving_power: float | None = None,
) -> object:
    """The results with their ranking or resolution, whichever the command line or the page asked for."""
    if (measured_A2 is not None or resolving_power is not None) and not report_of(results).results:
        return results  # every ion failed, and the user needs to see why
    if measured_A2 is not None:
        error = DEFAULT_MEASURED_ERROR_PERCENT if measured_error_percent is None else measured_error_percent
        for one_A2 in as_tuple(measured_A2):
            results = rank(results, one_A2, measured_error_percent=error, model_error_percent=model_error_percent)
    elif measured_error_percent is not None:
        emit([ignored_setting("`measured_error_percent=` has no effect without `measured_A2=`.")])
    if resolving_power is not None:
        report = report_of(results)
        if not 2 <= len(_candidates(report, None, [])) <= MAX_IONS:  # which is no reason to lose the results
            no_pairs = (
                f"`resolving_power=` has no effect here: it compares 2 to {MAX_IONS} ions, or the protomers of one."
            )
            return replace(report, warnings=[*report.warnings, no_pairs])
        return resolve(results, resolving_power, model_error_percent=model_error_percent)
    if measured_A2 is None and model_error_percent is not None:
        emit([ignored_setting("`model_error_percent=` needs `measured_A2=` or `resolving_power=`.")])
    return results


def _by_trajectories(smiles: str, adduct: str, threads: int | None) -> Candidate:
    from iondrift.api.ccs import ccs  # the trajectory method is slow to import
    from iondrift.api.molecules import from_smiles

    with catch_warnings(action="ignore", category=IondriftWarning):  # one that matters takes the interval away
        found = ccs(from_smiles(smiles, adduct, threads=threads), precision_percent=_REFINED_PERCENT, threads=threads)
    return candidate_of(found.to_dict(), None, [])


@accounted
def match(
    features: TableSource,
    library: object,
    *,
    ppm: float = 10.0,
    polarity: str | None = None,
    adduct: str | Iterable[str] | None = None,
    top: int = 5,
    measured_error_percent: float = DEFAULT_MEASURED_ERROR_PERCENT,
    temperature_K: float | None = None,
    model: object = None,
    instrument: str | None = None,
    refine: bool = False,
    columns: Mapping[str, str] | None = None,
    library_columns: Mapping[str, str] | None = None,
    threads: int | None = None,
    progress: bool | Progress | None = None,
) -> Results[Any]:
    """Annotate a table of features from a list of candidates, by m/z and CCS.

    Parameters
    ----------
    features
        A table with m/z, and CCS or 1/K0. A charge, a polarity or an adduct in it narrows the search.
    library
        The candidates, as `predict` takes them. Where a table has a CCS and its adduct, that value is used.
    ppm
        The tolerance in m/z.
    polarity, adduct
        "positive" or "negative", for the features that state none. Or the adducts to try, in place of the usual ones
        and the library's own.
    top
        The most candidates to list for a feature.
    measured_error_percent
        The standard error of the features' CCS.
    temperature_K
        For turning a 1/K0 into a CCS. By default 305 K, as timsTOF software has it.
    model, instrument
        As for `predict`.
    refine
        Run trajectories for the predicted isomers that compete for a feature, which takes seconds for each.
    columns, library_columns
        The heading of a column for any role, as in {"m/z": "Mass"}: of the features, and of the library.
    threads, progress
        As for `ccs`.

    Returns
    -------
    Results
        A row for each feature and candidate, the likeliest first, with the features' own columns. A feature with no
        match has one row, whose `candidate` is None.

    Examples
    --------
    >>> rows = match({"m/z": [195.0877, 300.0], "CCS": [140.0, 170.0]}, "examples/candidates.csv", polarity="positive")
    >>> [row.candidate for row in rows if row.rank in (1, None)]
    ['caffeine', None]
    """
    from iondrift.api.predict import entries_of  # RDKit is slow to import
    from iondrift.api.sources import flattened
    from iondrift.descriptors.choice import predictor_for
    from iondrift.identify.features import read_features
    from iondrift.identify.matching import matches
    from iondrift.identify.scores import MatchSettings
    from iondrift.io.tables.gases import only_gas

    inputs = {
        name: str(one) if isinstance(one, str | Path) else None
        for name, one in (("features", features), ("library", library), ("model", model))
    }
    given = {
        "ppm": ppm,
        "polarity": polarity,
        "adduct": adduct,
        "top": top,
        "instrument": instrument,
        "refine": refine,
        "columns": columns,
    }
    report = Report("match", record_of(given) | inputs)
    report.settings |= {"library_columns": dict(library_columns)} if library_columns else {}
    predictor = predictor_for(model, instrument)
    settings = MatchSettings(
        ppm=number("ppm", ppm, 0.01, 5000),
        top=whole_number("top", top, 1),
        measured_error_percent=number("measurement's error", measured_error_percent, 0.001, 100, "percent"),
        temperature_K=number(
            "temperature", TIMS_TEMPERATURE_K if temperature_K is None else temperature_K, 1, 2e4, "K"
        ),
        gas_Da=load_mixture(predictor.gas).mass_Da,
        threads=threads,
        has_chosen_adducts=bool(as_tuple(adduct)),
        trajectories=functools.cache(functools.partial(_by_trajectories, threads=threads)) if refine else None,
    )
    if refine and predictor.gas != "N2":
        raise InputError("`refine=True` is tested in N2 only, and this model is for another gas. Leave it out.")
    read = read_features(features, as_tuple(adduct), polarity, columns)
    if (only_gas(read.table) or predictor.gas) != predictor.gas:
        raise read.table.error(
            None, f"the features are not in {predictor.gas}, as the model is. Give a `model=` for their gas."
        )
    if (read.inverse_k0_Vs_per_cm2 > 0).any():
        report.warnings.append(f"Each 1/K0 is turned into a CCS at {settings.temperature_K:g} K.")
    elif temperature_K is not None:
        report.warnings.append(ignored_setting("`temperature_K=` has no effect, since the features have a CCS."))
    try:
        entries = entries_of(list(flattened([library])), report.warnings, columns=library_columns, gas=predictor.gas)
    except InputError as error:
        raise InputError(str(error).replace("`columns=`", "`library_columns=`")) from None
    with watched(progress) as tell:
        rows, unread = matches(read, list(entries), predictor, settings, tell)
    report.settings |= {
        "measured_error_percent": settings.measured_error_percent,
        "temperature_K": settings.temperature_K,
    }
    report.warnings = list(unique([*read.table.warnings, *report.warnings]))
    report.failures = [Failure(*one) for one in (*read.table.failures(read.names), *unread)]
    results = ResultList(rows, report)
    emit(results.warnings)
    return results
