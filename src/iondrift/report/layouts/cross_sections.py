"""The layouts of cross sections, calculated or predicted, and of the models and ions behind them."""

from iondrift.core.columns import MOST_ROWS, Block, table
from iondrift.core.records import JsonObject
from iondrift.model.protocol import Protocol
from iondrift.report.document import Document
from iondrift.report.layouts.parts import (
    ABOUT_DIAMETERS,
    DIAMETERS,
    EXPECTED,
    MOST_CONFORMERS,
    PROTOMER_KEYS,
    conformer_blocks,
    member_blocks,
    model_footnote,
    quantity,
    title,
)


def _composition(result: JsonObject) -> str:
    chains = ", ".join(chain or "unnamed" for chain in result["chains"])
    return f"{result['name']}: chain(s) {chains}; stoichiometry {result['stoichiometry']}; {result['mass_Da']:,.0f} Da"


def ccs_blocks(document: Document) -> list[Block]:
    results = document["results"]
    keys: tuple[str, ...] = (
        "name",
        "mz",
        "charge",
        "gas",
        "temperature_K",
        "method",
        "ccs_A2",
        "ccs_low_90_A2",
        "ccs_high_90_A2",
    )
    has_interval = any(result["ccs_low_90_A2"] for result in results)
    keys += ("k0_cm2_per_Vs",) if has_interval else ("ccs_spread_A2", "k0_cm2_per_Vs")
    shows_diameter = any(result["pressure_Pa"] or result["method"] in ("dhss", "tdhss", "lxpa") for result in results)
    blocks: list[Block] = [table(results, (*keys, "k_cm2_per_Vs", *DIAMETERS) if shows_diameter else keys)]
    blocks += dict.fromkeys(_composition(result) for result in results[:MOST_CONFORMERS] if result.get("chains"))
    if chains := [result for result in results if result.get("radius_of_gyration_A")]:
        blocks.append(table(chains, ("name", "charge", "radius_of_gyration_A", "globule_fraction"), "Shapes"))
    if measured := [row for row in document.get("measured", ()) if row["name"]]:
        heading = "Each measurement, against the nearest calculated ion of its charge"
        blocks.append(table(measured, ("protein", "charge", "measured_ccs_A2", "name", "deviation_percent"), heading))
    for result in results[:MOST_CONFORMERS]:
        blocks += member_blocks(result) if len(results) <= (1 if chains else MOST_CONFORMERS) else []
        if integrals := result["integrals"]:
            ratios = ", ".join(quantity(integrals, key) for key in ("a_star", "b_star", "c_star"))
            blocks.append(table(integrals["omega"], ("l", "s", "omega_A2"), f"{title(result)}: {ratios}"))
        if drag := result["drag"]:
            principals = zip(drag["principal_A2"], drag["principal_error_A2"], drag["axes"], strict=True)
            rows = [
                {"principal_A2": v, "principal_error_A2": e, "axis": "{:+.3f} {:+.3f} {:+.3f}".format(*axis)}
                for v, e, axis in principals
            ]
            heading = f"{title(result)}, {result['method']}: {quantity(drag, 'happel_brenner_A2')}"
            blocks.append(table(rows, ("principal_A2", "axis"), heading))
    blocks += [ABOUT_DIAMETERS] if shows_diameter and results[0]["mobility_diameter_nm"] else []
    return [*blocks, model_footnote(results, beside_interval=has_interval)]


def many_ccs_blocks(document: Document) -> list[Block]:
    """With the protomers of all the ions in one table, where there are too many ions for a table each."""
    results, blocks = document["results"], ccs_blocks(document)
    protomers = [
        protomer | {"name": result["name"]}
        for result in (results if len(results) > MOST_CONFORMERS else ())
        for protomer in result.get("protomers") or ()
    ]
    return blocks + ([table(protomers, ("name", *PROTOMER_KEYS), "Protomers")] if protomers else [])


def predict_blocks(document: Document) -> list[Block]:
    first = document["results"][0]
    shown = document["results"][:MOST_ROWS]
    keys: tuple[str, ...] = ("name", "adduct", "mz", "ccs_A2", "ccs_low_90_A2", "ccs_high_90_A2", "similarity")
    keys += ("inverse_k0_Vs_per_cm2", "second_ccs_A2")
    sources = dict.fromkeys("the peptide model" if one.get("sequence") else "descriptors" for one in shown)
    footnotes = [
        EXPECTED,
        *["Similarity: to the nearest training molecule, from 0 to 1"] * ("descriptors" in sources),
        f"From {' and '.join(sources)}, for room temperature in the model's gas: {first['gas']}",
    ]
    if any(one.get("trajectory_ccs_A2") for one in shown):
        keys += ("descriptor_ccs_A2", "trajectory_ccs_A2")
        footnotes[-1] = "The weighted mean of descriptors and trajectories, for room temperature in N2"
    if offset := first.get("instrument_offset_percent"):
        footnotes.append(f"Shifted by {offset:+.1f}%, to the usual scale of {first['instrument']} instruments")
    offsets = {one["charge"] * bool(one.get("sequence")): one.get("library_offset_percent") for one in shown}
    shifts = [f"{offset:+.1f}%" + f" at {z}+" * bool(z) for z, offset in sorted(offsets.items()) if offset is not None]
    if shifts:
        footnotes.append(f"Shifted by {', '.join(shifts)}, to the scale of your library")
    return [
        table(document["results"], (*keys, "nearest_name", "nearest_similarity", "nearest_ccs_A2")),
        "\n".join(footnotes),
    ]


def prepare_blocks(document: Document) -> list[Block]:
    (result,) = document["results"]
    facts = f"{result['formula']}, charge {result['charge']:+d}, charges: {result['charge_source']}"
    if result["protocol"]:
        facts += f", protocol: {Protocol.from_dict(result['protocol']).label}"
    return [*conformer_blocks(result), f"Wrote {result['file']} ({facts})"]


def fit_blocks(document: Document) -> list[Block]:
    (result,) = document["results"]
    terms = [one | {"determined": "yes" if one["determined"] else "no"} for one in result["parameters"]]
    worst = sorted(result["points"], key=lambda point: -abs(point["left_out_percent"] or point["deviation_percent"]))
    keys = ("name", "field_Td", "measured_ccs_A2", "ccs_A2", "measured_k0_cm2_per_Vs", "k0_cm2_per_Vs")
    errors = "Mean error: {start_error_percent:.2f}% at the start, {fitted_error_percent:.2f}% fitted"
    if result["left_out_error_percent"] is not None:
        errors += ", {left_out_error_percent:.2f}% for a molecule left out (bias {left_out_bias_percent:+.2f}%)"
    return [
        "{ions} ion(s) of {molecules} molecule(s) in {gas}".format(**result),
        table(terms, ("element", "term", "start", "value", "determined")),
        table(worst[:10], (*keys, "deviation_percent", "left_out_percent"), "The largest deviations"),
        errors.format(**result),
    ]


def train_blocks(document: Document) -> list[Block]:
    return [
        "Trained on {rows:,} rows of {molecules:,} molecules. For molecules left out, the median error is "
        "{median_error_percent:.2f}% and the mean {mean_error_percent:.2f}%.".format(**document["results"][0])
    ]
