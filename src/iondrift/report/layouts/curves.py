"""The layouts of mobilities against the field, calculated or measured."""

from collections.abc import Callable, Sequence
from operator import itemgetter

from iondrift.core.columns import Block, table
from iondrift.core.records import JsonObject
from iondrift.report.document import Document
from iondrift.report.layouts.comparisons import separation_blocks
from iondrift.report.layouts.parts import member_blocks, model_footnote, quantity, theory_of, title

_MOST_CURVES = 40
_DRIFT_KEYS = (
    "field_Td",
    "k0_cm2_per_Vs",
    "alpha",
    "drift_velocity_m_per_s",
    "effective_temperature_K",
    "ion_energy_eV",
)
_DIFFUSION_KEYS = (
    "field_Td",
    "internal_temperature_K",
    "longitudinal_temperature_K",
    "transverse_temperature_K",
    "longitudinal_diffusion_cm2_per_s",
    "transverse_diffusion_cm2_per_s",
)
_MEASURED_KEYS = (_DRIFT_KEYS[0], "replicates", *_DRIFT_KEYS[1:], "range")
_TERM_KEYS = ("term", "value", "low_95", "high_95")
_CONDITIONS = ("charge", "gas", "temperature_K", "modifier_percent", "theory")
_DMS_KEYS = ("sv_V", "peak_field_Td", "cv_V", "measured_cv_V")
_FORMULA_KEYS = tuple(f"ccs_{way}_A2" for way in ("one_temperature", "two_temperature", "siems", "naylor"))
_CURVE_TYPES = {"A": "rises", "B": "one hump", "C": "falls", "D": "two humps", "other": "falls, then rises"}


def _omitted_results(document: Document) -> list[Block]:
    more = len(document["results"]) - _MOST_CURVES
    return [f"... and {more:,} more results. The JSON, the CSV and the HTML report have them all."] if more > 0 else []


def _clusters(result: JsonObject) -> list[Block]:
    if not result.get("clusters"):
        return []
    keys = ("solvent_molecules", "relative_energy_eV", "weight", "ccs_A2")
    return [table(list(result["clusters"]), keys, "Clusters at zero field")]


def _populations(result: JsonObject) -> list[Block]:
    if not result.get("clusters"):
        return []
    points = [one | {"by_size": "  ".join(f"{part:.3f}" for part in one["populations"])} for one in result["points"]]
    return [table(points, ("field_Td", "by_size", "exchange_time_ms"), "Cluster populations")]


def _mobility_footnote(document: Document) -> str:
    return f"{model_footnote(document['results'])}\nK0 and diffusion are at the standard gas density"


def mobility_blocks(document: Document) -> list[Block]:
    blocks: list[Block] = []
    for result in document["results"][:_MOST_CURVES]:
        kind = result["curve_type"]
        shape = f", type {kind} ({_CURVE_TYPES[kind]})" if kind else ""
        if result.get("energy_accommodation"):
            shape += f", {quantity(result, 'energy_accommodation')}"
        size = quantity(result, "ccs_A2") if result["ccs_A2"] else "The mean over its clusters"
        blocks += [f"{title(result)}, {theory_of(result)}\n{size}{shape}"]
        blocks.append(table(result["points"], _DRIFT_KEYS))
        blocks.append(table(result["points"], _DIFFUSION_KEYS, "Temperatures and diffusion"))
        blocks += member_blocks(result) + _populations(result) + _clusters(result)
    blocks += separation_blocks(document)
    return [*blocks, *_omitted_results(document), _mobility_footnote(document)]


def _terms(result: JsonObject) -> list[JsonObject]:
    units = {power: f"alpha{power} (Td^-{power})" if power else "K0(0) (cm²/Vs)" for power in range(0, 99, 2)}
    return [term | {"term": units[term["power"]]} for term in result["series"]]


def _series(result: JsonObject) -> list[Block]:
    return [table(_terms(result), _TERM_KEYS, "The fitted series")] if result["series"] else []


def _dms_points(result: JsonObject) -> list[JsonObject]:
    measured = {point["sv_V"]: point["cv_V"] for point in result["measured"]}
    return [point | {"measured_cv_V": measured.get(point["sv_V"])} for point in result["points"]]


def _dms_footnote(document: Document) -> str:
    cell = "SV is {sv_kind}; {waveform}, {gap_mm:g} mm, {pressure_Pa:g} Pa".format(**document["results"][0]["settings"])
    return f"{model_footnote(document['results'])}\n{cell}. The high-field peak is positive."


def dms_blocks(document: Document) -> list[Block]:
    blocks: list[Block] = []
    for result in document["results"][:_MOST_CURVES]:
        facts = [f"type {result['curve_type']}"] if result["curve_type"] else ["no dispersion beyond its errors"]
        facts += [f"lowest CV at {quantity(result, 'sv_at_minimum_V')}"] if result["sv_at_minimum_V"] else []
        if law := result["ccs_law"]:
            facts.append(
                f"CCS = {law['a']:.5g}·T^{law['b']:.4f} + {law['c']:.2f} Å² from {law['low_K']:.0f} to"
                f" {law['high_K']:.0f} K"
            )
        blocks += [f"{title(result)}, {theory_of(result)}\n{'; '.join(facts)}", *_series(result)]
        blocks.append(table(_dms_points(result), _DMS_KEYS))
        blocks += _clusters(result)
    blocks += separation_blocks(document)
    return [*blocks, *_omitted_results(document), _dms_footnote(document)]


def _drift_points(result: JsonObject) -> list[JsonObject]:
    return [point | {"range": "low" if point["low_field"] else "high"} for point in result["points"]]


def _has_no_fields(document: Document) -> bool:
    """Whether a report of `drift` is only a list of mobilities."""
    return not any(point["field_Td"] for result in document["results"] for point in result["points"])


def drift_blocks(document: Document) -> list[Block]:
    results = document["results"]
    if _has_no_fields(document):
        keys = ("name", "mz", "charge", "gas", "temperature_K", "k0_cm2_per_Vs", "ccs_A2")
        return [table(results, keys), "At low field"]
    blocks: list[Block] = []
    for result in document["results"][:_MOST_CURVES]:
        facts = [quantity(result, key) for key in ("k0_cm2_per_Vs", "ccs_A2", "dead_time_ms") if result[key]]
        facts += [f"R² {result['r_squared']:.4f}"] if result["r_squared"] is not None else []
        points = _drift_points(result)
        blocks += [title(result) + (f"\nAt zero field: {', '.join(facts)}" if facts else ""), *_series(result)]
        blocks.append(table(points, _MEASURED_KEYS, "At each field"))
        if result["mass_Da"]:
            blocks.append(table(points, ("field_Td", *_FORMULA_KEYS), "The CCS by each formula"))
    return [*blocks, *_omitted_results(document), "± is one standard error"]


def simulate_blocks(document: Document) -> list[Block]:
    blocks: list[Block] = []
    for result in document["results"]:
        settings = result["settings"]
        wave = "; {waveform} at {frequency_MHz:g} MHz".format(**settings) if settings["waveform"] else ""
        blocks.append(f"{title(result)} and {result['pressure_Pa']:g} Pa; dipole {result['dipole_D']:.3g} D{wave}")
        points = result["points"]
        blocks.append(table(points, ("field_Td", "k0_cm2_per_Vs", "apparent_ccs_A2", *_DRIFT_KEYS[3:])))
        blocks.append(table(points, _DIFFUSION_KEYS, "Temperatures and diffusion"))
        inner_keys = ("rotational_temperature_K", "vibrational_temperature_K", "alignment_energy_kT")
        blocks.append(table(points, ("field_Td", *inner_keys, "mean_cos", "mean_p2"), "Rotation and alignment"))
    return [*blocks, model_footnote(document["results"])]


def shift_blocks(document: Document) -> list[Block]:
    (result,) = document["results"]
    row = result | {"verdict": "resolved" if result["resolved"] else "not resolved"}
    keys = ("shift_percent", "reduced_mass_shift_percent", "distribution_shift_percent", "verdict")
    return [title(result), table([row], keys), model_footnote([result])]


def _curves_together(
    results: Sequence[JsonObject],
    keys: Sequence[str],
    points_of: Callable[[JsonObject], list[JsonObject]],
    *point_tables: tuple[str, Sequence[str]],
) -> list[Block]:
    """Many curves as one table of the ions, and tables of all their points. Each of those has a title and keys."""
    ions = [result | {"theory": result.get("theory") and theory_of(result)} for result in results]
    varying = [key for key in _CONDITIONS if len({ion.get(key) for ion in ions}) > 1]
    points = [point | {key: ion.get(key) for key in ("name", *varying)} for ion in ions for point in points_of(ion)]
    blocks: list[Block] = [table(ions, ("name", "mz", *_CONDITIONS, *keys), "Each ion")]
    return blocks + [table(points, ("name", *varying, *own), heading) for heading, own in point_tables]


def many_mobility_blocks(document: Document) -> list[Block]:
    points = (("At each field", _DRIFT_KEYS), ("Temperatures and diffusion", _DIFFUSION_KEYS))
    tables = _curves_together(document["results"], ("ccs_A2", "curve_type"), itemgetter("points"), *points)
    return [*tables, *separation_blocks(document), _mobility_footnote(document)]


def many_dms_blocks(document: Document) -> list[Block]:
    points = ("At each SV", _DMS_KEYS)
    tables = _curves_together(document["results"], ("curve_type", "sv_at_minimum_V"), _dms_points, points)
    return [*tables, *separation_blocks(document), _dms_footnote(document)]


def many_drift_blocks(document: Document) -> list[Block]:
    if _has_no_fields(document):
        return drift_blocks(document)
    keys = ("k0_cm2_per_Vs", "ccs_A2", "dead_time_ms", "r_squared")
    points = (("At each field", _MEASURED_KEYS), ("The CCS by each formula", ("field_Td", *_FORMULA_KEYS)))
    terms = [term | {"name": result["name"]} for result in document["results"] for term in _terms(result)]
    return [
        *_curves_together(document["results"], keys, _drift_points, *points),
        *([table(terms, ("name", *_TERM_KEYS), "The fitted series")] if terms else []),
        "Each ion's K0 and CCS are at zero field. ± is one standard error",
    ]
