"""iondrift dms"""

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import iondrift
from iondrift.cli.flags import BatchFlags, IonFlags, ModelFlags, OutputFlags, Temperature, switch

_USUAL_SV, _USUAL_THEORY = "0:4000:500", ("three-temperature", None, None, False)


@dataclass
class CellFlags:
    gap: Annotated[float, Option(metavar="MM", help="Between the electrodes.")] = 1.0
    pressure: Annotated[str, Option(metavar="PA", help="Or with a unit, like 760Torr.")] = "101325"
    waveform: Annotated[
        str, Option(metavar="NAME", help="double-sine, rectangular[:duty], or a table of time and voltage.")
    ] = "double-sine"
    sv_kind: Annotated[str, Option(metavar="KIND", help="peak-to-peak, or dispersion for the peak.")] = "peak-to-peak"
    linearised: Annotated[bool, switch("--linearised", "Haack's eq. 18 in place of the exact CV.")] = False

    def options(self) -> dict[str, Any]:
        from iondrift.io.tables.quantities import PRESSURE, with_unit

        options = vars(self).copy()
        return {
            "gap_mm": options.pop("gap"),
            "pressure_Pa": with_unit(PRESSURE, options.pop("pressure"), "Pa"),
            **options,
        }


@dataclass
class ClusterFlags:
    modifier: Annotated[
        str | None, Option(metavar="SMILES", help="Or water, methanol, acetonitrile, acetone, isopropanol.")
    ] = None
    modifier_percent: Annotated[float, Option(metavar="X", help="In mol%.")] = 1.5
    clusters: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE", help="A saved cluster set; or, repeated, frequency jobs of the solvent, ion and clusters."
        ),
    ] = None
    save_clusters: Annotated[Path | None, Option(metavar="FILE.json", help="Keep the clusters that are found.")] = None
    populations: Annotated[str, Option(metavar="MODEL", help="superposition or kinetic.")] = "superposition"
    frequency: Annotated[float, Option(metavar="MHZ", help="Of the waveform, for the kinetic model.")] = 3.0
    quasi_harmonic: Annotated[bool, switch("--quasi-harmonic", "Raise soft modes to 100 cm⁻¹.")] = False


def _own_clusters(paths: list[Path]) -> Any:
    from iondrift.core.errors import InputError
    from iondrift.model.ensemble import conformers_of

    if len(paths) == 1:
        return iondrift.ClusterSet.load(paths[0])
    structures = [ion for path in paths for ion in conformers_of(iondrift.read(path))]
    neutrals = [one for one in structures if not one.charge]
    if len(neutrals) != 1:
        raise InputError("Exactly one of the --clusters files must be neutral: the solvent molecule.")
    return iondrift.ClusterSet.build(neutrals[0], [one for one in structures if one.charge])


def _other_jobs(
    alpha: str | None,
    curve: Path | None,
    solvation: ClusterFlags,
    temperature: float | None,
    terms: int | None,
    gas: str | None,
) -> list[Any]:
    from iondrift.batch.jobs import Job
    from iondrift.core.lists import number_list
    from iondrift.measure.curve_files import read_curves

    jobs = []
    if alpha is not None:
        series = iondrift.alpha_curve(
            number_list("--alpha", alpha), temperature_K=298 if temperature is None else temperature, gas=gas or "N2"
        )
        jobs.append(Job.of(series))
    if curve:
        jobs += map(Job.of, read_curves(curve, temperature, terms, gas))
    if paths := solvation.clusters:
        jobs.append(Job(str(paths[0]), clusters := _own_clusters(paths), lambda progress: clusters))
    return jobs


def _refuse_idle_flags(ions: IonFlags, solvation: ClusterFlags, model: ModelFlags, *, has_theory: bool) -> None:
    from iondrift.cli.running import refuse_flags
    from iondrift.core.errors import InputError

    if not (solvation.modifier or solvation.clusters):
        refuse_flags(solvation, "needs a --modifier, or --clusters.")
    elif solvation.populations != "kinetic" and solvation.frequency != ClusterFlags.frequency:
        raise InputError("--frequency needs --populations kinetic.")
    if ions.given:
        return
    refuse_flags(ions, "needs an ion: a structure file or a SMILES.")
    if solvation.modifier:
        raise InputError("--modifier needs an ion: a structure file or a SMILES. Saved clusters have their own.")
    if not solvation.clusters:
        refuse_flags(model, "needs an ion. A curve has its own.", but=("gas", "precision", "seed", "threads"))
        if has_theory:
            raise InputError("--theory, --order, --method and --vibrations need an ion. A curve has its own.")


def dms(
    *,
    ions: IonFlags,
    alpha: Annotated[
        str | None, Option(metavar="a2,a4", help="In place of INPUT: alpha coefficients, in Td⁻², Td⁻⁴.")
    ] = None,
    curve: Annotated[
        Path | None, Option(metavar="FILE", help="In place of INPUT: the .json of mobility or drift, or a table of K0.")
    ] = None,
    sv: Annotated[str, Option(metavar="LIST", help="Separation voltages in V.")] = _USUAL_SV,
    measured: Annotated[
        Path | None, Option(metavar="TABLE", help="SV and CV to overlay. With no ion, alpha is fitted to them.")
    ] = None,
    terms: Annotated[
        int | None, Option(metavar="N", help="Alpha coefficients in that fit, or a table's.  [default: 2]")
    ] = None,
    cell: CellFlags,
    temperature: Temperature = None,
    theory: Annotated[str, Option(metavar="NAME", help="As for mobility.")] = "three-temperature",
    order: Annotated[int | None, Option(metavar="N", help="As for mobility.")] = None,
    method: Annotated[str | None, Option(metavar="NAME", help="As for mobility.")] = None,
    vibrations: Annotated[bool, switch("--vibrations", "Average the CCS over a short GFN2-xTB run.")] = False,
    solvation: ClusterFlags,
    model: ModelFlags,
    batch: BatchFlags,
    out: OutputFlags,
) -> None:
    """DMS or FAIMS dispersion curve: CV against SV, with or without a solvent modifier."""
    from iondrift.batch.jobs import Job
    from iondrift.cli import computing, running, sources
    from iondrift.core import lists
    from iondrift.core.errors import InputError
    from iondrift.dms.inverse import read_measured, with_measured
    from iondrift.io.atomic import check_writable
    from iondrift.transport.study import default_temperature_K

    settings: dict[str, Any] = {"sv_V": lists.number_list("--sv", sv), "temperature_K": temperature, "theory": theory}
    settings |= {"order": order, "method": method, "vibrations": vibrations, "frequency_MHz": solvation.frequency}
    settings |= {name: getattr(solvation, name) for name in ("modifier_percent", "populations", "quasi_harmonic")}
    settings |= cell.options() | model.options()
    files = [path for path in (curve, measured, *(solvation.clusters or [])) if path]
    record = {
        "alpha": alpha,
        "curve": curve,
        "measured": measured,
        "modifier": solvation.modifier,
        "clusters": solvation.clusters,
    }
    report = running.start_report("dms", ions, out, files, **settings, **record)
    running.check_settings_used([method], settings)
    _refuse_idle_flags(ions, solvation, model, has_theory=(theory, order, method, vibrations) != _USUAL_THEORY)
    others = _other_jobs(alpha, curve, solvation, temperature, terms, model.gas)
    if measured and not (others or ions.given) and sv != _USUAL_SV:
        raise InputError("Alpha is fitted at the table's own SV. Leave out --sv, then give the result to --alpha.")
    gas_K = temperature or (getattr(others[0].load(None), "temperature_K", 298) if others else 298)
    points = read_measured(measured, gas_K, settings) if measured else []  # type: ignore[arg-type]
    jobs: Any = itertools.chain(
        others, sources.jobs_of(ions, model.seed, model.threads, needed=not (others or measured))
    )
    if solvation.save_clusters:
        check_writable(solvation.save_clusters, [".json"])
        running.check_not_an_input(solvation.save_clusters, [*files, *(ions.inputs or [])])
        if not (solvation.modifier or solvation.clusters) or batch.uses_store:
            raise InputError("--save-clusters needs a --modifier, and neither --store nor --scheduler.")
        jobs = iter([sources.only_one(jobs, "--save-clusters keeps one ion's clusters. Give one input.")])

    def compute(source: Any, progress: Any) -> list[Any]:
        if solvation.modifier and not isinstance(source, iondrift.ClusterSet):
            shared = {name: settings[name] for name in ("modifier_percent", "pressure_Pa", "seed", "threads")}
            at_K = temperature or (default_temperature_K(source) if hasattr(source, "conditions") else 298)
            source = iondrift.find_clusters(
                source, solvation.modifier, temperature_K=at_K, effort=ions.effort, progress=progress, **shared
            )
        if solvation.save_clusters:
            source.save(solvation.save_clusters)
        result = iondrift.dispersion(source, progress=progress, **settings)
        return [with_measured(result, points) if points else result]

    def invert(one: Any, progress: Any) -> list[Any]:
        at_K = 298 if temperature is None else temperature
        return [
            iondrift.alpha_from_cv(
                one.sv_V,
                one.cv_V,
                terms=2 if terms is None else terms,
                temperature_K=at_K,
                name=one.name,
                **cell.options(),
            )
        ]

    if first := list(itertools.islice(jobs, 1)):
        computing.compute_each(report, itertools.chain(first, jobs), compute, batch)
        if curves := report.curves_to_compare():
            report.extras["separation"] = iondrift.best_sv(curves)
    else:
        computing.compute_each(report, map(Job.of, points), invert)
    running.deliver(report, out)
