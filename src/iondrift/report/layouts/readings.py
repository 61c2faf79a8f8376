"""The layouts of an instrument's readings: its peaks, their calibration, and their candidates."""

from iondrift.core.columns import Block, table
from iondrift.core.records import JsonObject
from iondrift.instruments.kinds import instrument_of
from iondrift.instruments.peak import AXES, axis_of
from iondrift.report.document import Document
from iondrift.report.layouts.parts import ABOUT_DIAMETERS, DIAMETERS, model_footnote


def spectrum_blocks(document: Document) -> list[Block]:
    results, spectrum = document["results"], document["spectrum"]
    axis, pairs = AXES[spectrum["reading"]], spectrum["pairs"]
    keys = ("name", "mz", "amount", axis.place, axis.width, "transmission", "field_Td", "k0_cm2_per_Vs")
    heading = "The {instrument} spectrum in {gas} at {temperature_K:g} K".format(**document["settings"] | results[0])
    named = [result | {"name": peak["name"]} for result, peak in zip(results, spectrum["peaks"], strict=True)]
    blocks: list[Block] = [table(named, keys, heading)]
    if pairs:
        keys_of_pairs = ("first", "second", "resolution", "resolution_low_90", "resolution_high_90")
        blocks.append(table(pairs, keys_of_pairs, "Each pair of peaks"))
        blocks.append("Peaks are apart from a resolution of 1.")
    if any(pair["resolution_high_90"] for pair in pairs):
        blocks.append("Expect from, to: where 9 in 10 measured resolutions fall, by the model's errors at low field")
    if any(result["protomer"] for result in results):
        blocks.append("The amounts of protomers are a guess, since they depend on the ion source.")
    return [*blocks, model_footnote(results)]


def extract_blocks(document: Document) -> list[Block]:
    axis = axis_of(document["results"][0])
    keys = ("name", "mz", "charge", axis.place, axis.width, "intensity")
    return [table(document["results"], keys), "± is one standard error of the fitted centre"]


def calibration_terms(calibration: JsonObject) -> list[JsonObject]:
    errors = calibration["parameter_errors"]
    return [{"term": name, "value": value, "error": errors[name]} for name, value in calibration["parameters"].items()]


def calibrate_blocks(document: Document) -> list[Block]:
    made = document["calibration"]
    keys = (
        "name",
        "mz",
        "charge",
        "reading",
        "ccs_A2",
        "ccs_low_95_A2",
        "ccs_high_95_A2",
        "inverse_k0_Vs_per_cm2",
        "deviation_percent",
    )
    of_calibrants = ("name", "reading", "reference_inverse_k0_Vs_per_cm2", "deviation_percent")
    at_field = f"; CCS is two-temperature, at {made['field_Td']:g} Td" if made["field_Td"] else ""
    settings = document["settings"]
    has_no_unknowns = settings.get("calibrants") and not settings.get("unknowns")
    heading = "Calibrated ions of the calibrants' own file" if has_no_unknowns else "Unknowns"
    law = f"{made['instrument']} calibration in {made['gas']} at {made['temperature_K']:g} K"
    return [
        table(document["results"], (*keys, "k0_shift_percent", "uncorrected_ccs_A2"), heading),
        f"± is one standard error of a new measurement{at_field}",
        table(calibration_terms(made), ("term", "value"), f"The {law}"),
        f"Its equation: {instrument_of(made['instrument']).equation}",
        *([table(made["residuals"], of_calibrants, "Calibrants")] if made["residuals"] else []),
    ]


def convert_blocks(document: Document) -> list[Block]:
    keys = ("k_cm2_per_Vs", "k0_cm2_per_Vs", "inverse_k0_Vs_per_cm2", "ccs_A2", *DIAMETERS)
    if document["settings"].get("table"):
        results = document["results"]
        conditions = [key for key in ("temperature_K", "pressure_Pa") if len({row[key] for row in results}) > 1]
        state = "" if conditions else " at {temperature_K:g} K and {pressure_Pa:g} Pa".format(**results[0])
        shown = ("name", "mz", "charge", *conditions, *keys[1:4])
        return [table(results, shown), f"In {results[0]['gas']}{state}, at low field"]
    footnote = [ABOUT_DIAMETERS] if document["results"][0]["dma_diameter_nm"] else []
    assumed = "In {gas} at {temperature_K:g} K and {pressure_Pa:g} Pa, for charge {charge:+d} at low field"
    return [table(document["results"], keys), assumed.format(**document["results"][0]), *footnote]


def match_blocks(document: Document) -> list[Block]:
    ppm = document["settings"].get("ppm")  # which rows that were picked from a report lack
    unmatched = {"candidate": f"no candidate within {ppm:g} ppm" if ppm else "no candidate"}
    rows = [row if row["candidate"] else row | unmatched for row in document["results"]]
    keys = ("name", "mz", "ccs_A2", "rank", "candidate", "adduct", "mz_error_ppm", "candidate_ccs_A2", "ccs_source")
    top_ranked = [row for row in rows if row["rank"] in (1, None)]
    by_mass, fitting = sum(row["rank"] == 1 for row in top_ranked), sum(bool(row["fits"]) for row in top_ranked)
    return [
        f"Of {len(top_ranked):,} features, {by_mass:,} match by mass, and {fitting:,} of those by CCS too.",
        table(rows, (*keys, "deviation_percent", "probability", "fits")),
        "A probability holds only if the right molecule is in the library.",
    ]
