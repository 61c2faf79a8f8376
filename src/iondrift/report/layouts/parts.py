"""What the layouts share: titles, footnotes, and an ion's conformers or protomers."""

from collections.abc import Sequence
from typing import Any

from iondrift.core.columns import COLUMNS, Block, cell, table
from iondrift.core.records import JsonObject
from iondrift.report.layouts.comparisons import modifier_text

MOST_CONFORMERS = 20
PROTOMER_KEYS = ("smiles", "relative_energy_eV", "weight", "ccs_A2", "in_water")
EXPECTED = "Expect from, to: where 9 in 10 measurements of such an ion fall"
DIAMETERS = ("mobility_diameter_nm", "dma_diameter_nm")
ABOUT_DIAMETERS = "The DMA diameter, which aerosol work quotes, is the ion's own diameter plus that of a gas molecule."


def quantity(result: JsonObject, key: str) -> str:
    return f"{COLUMNS[key].heading} {cell(result, key)} {COLUMNS[key].unit}".strip()


def title(result: JsonObject) -> str:
    in_gas = f" in {result['gas']}" if result.get("gas") else ""
    percent = result.get("modifier_percent")
    modifier = "" if percent is None else f" ({modifier_text(percent)})"
    return f"{result['name']}{modifier}{in_gas} at {result['temperature_K']:g} K"


def theory_of(result: JsonObject) -> str:
    return result["theory"] + (f", order {result['order']}" if result.get("order") else "")


def conformer_blocks(result: JsonObject) -> list[Block]:
    numbered = [{"conformer": i + 1} | one for i, one in enumerate(result.get("conformers", ()))]
    most_populated = sorted(numbered, key=lambda one: -one["weight"])[:MOST_CONFORMERS]
    if not numbered:
        return []
    count = (
        f"The {len(most_populated)} most populated of {len(numbered)}"
        if len(most_populated) < len(numbered)
        else len(numbered)
    )
    keys = ("conformer", "file", "weight", "relative_energy_eV", "ccs_A2", "smiles")
    return [table(most_populated, keys, f"{count} conformer(s) of {title(result)}")]


def member_blocks(result: JsonObject) -> list[Block]:
    """A table of a searched ion's protomers, or else of an ensemble's conformers."""
    protomers = result.get("protomers")
    if not protomers:
        return conformer_blocks(result)
    files = conformer_blocks(result) if any(one.get("file") for one in result.get("conformers", ())) else []
    if len(protomers) == 1 and result["name"].split()[:1] == [protomers[0]["smiles"]]:
        return []
    if len(protomers) == 1:
        return [*files, f"{result['name']} is taken as {protomers[0]['smiles']}"]
    marked = [one | {"in_water": one.get("in_water") or None} for one in protomers]
    trapped = "the one that water favours" if any(one["in_water"] for one in marked[1:]) else "a higher one"
    heading = f"Protomers of {title(result)}. Electrospray can trap {trapped} as a peak of its own."
    return [*files, table(marked, PROTOMER_KEYS, heading)]


def model_footnote(results: Sequence[JsonObject], *, beside_interval: bool = False) -> str:
    """The footnote that says what ± means, and names the protocol, force field, radii and charges."""

    def named(values: Any) -> str:
        return ", ".join(dict.fromkeys(str(value) for value in values if value))

    parts = ["± is one standard error"]
    if beside_interval:
        parts = [f"{EXPECTED}\n± is only the standard error of the sampling"]
    if protocols := named(result["settings"].get("protocol") for result in results):
        parts.append(f"protocol: {protocols}")
    if fields := named(name for result in results for name in result["settings"].get("forcefield", "").split(", ")):
        parts.append(f"force field: {fields}")
    if radii := named(result["settings"].get("radii") for result in results):
        parts.append(f"radii: {radii}")
    if sources := named(result["charge_source"] for result in results if result["atoms"]):
        parts.append(f"charges: {sources}")
    return "; ".join(parts)
