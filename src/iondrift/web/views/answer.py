"""The summary cards: each molecule's drawing, its m/z, its CCS and the interval."""

import base64

from nicegui import ui
from rdkit import Chem, rdBase
from rdkit.Chem.Draw import rdMolDraw2D

from iondrift.core.records import JsonObject
from iondrift.report.document import Document
from iondrift.report.layout import FEW_RESULTS

_MOST_DRAWN_ATOMS = 200


def _drawing(smiles: str | None) -> None:
    with rdBase.BlockLogs():
        molecule = Chem.MolFromSmiles(smiles or "")
    if not molecule or not 0 < molecule.GetNumAtoms() <= _MOST_DRAWN_ATOMS:
        return
    drawer = rdMolDraw2D.MolDraw2DSVG(220, 130)
    rdMolDraw2D.PrepareAndDrawMolecule(drawer, molecule)
    drawer.FinishDrawing()
    picture = ui.element("img").classes("drawing rounded")
    picture.props["src"] = f"data:image/svg+xml;base64,{base64.b64encode(drawer.GetDrawingText().encode()).decode()}"
    picture.props["alt"] = "The structure"


def _card(result: JsonObject) -> None:
    with ui.column().classes("framed card answer"):
        ui.label(result["name"]).classes("font-medium wraps")
        facts = [result.get("formula"), result.get("mz") and f"m/z {result['mz']:.4f}"]
        ui.label(", ".join(filter(None, facts)))
        ui.label(f"{result['ccs_A2']:,.1f} Å²").classes("text-3xl font-bold text-primary ccs")
        if result.get("ccs_low_90_A2"):
            ui.label("Expect {ccs_low_90_A2:.0f} to {ccs_high_90_A2:.0f} Å², 9 times in 10".format(**result))
        else:
            ui.label(f"± {result['ccs_error_A2']:.1f} Å², of the sampling alone")
        if result.get("method"):
            ui.label("Calculated by {method}, in {gas} at {temperature_K:g} K".format(**result)).classes("muted")
        else:
            ui.label(f"Instant prediction, in {result['gas']}").classes("muted")
        _drawing(result["protomers"][0]["smiles"] if result.get("protomers") else result.get("smiles"))


def _in_order(document: Document) -> list[JsonObject]:
    """The results that get a card: the likeliest first if they were ranked, and none of a long list otherwise."""
    results = list(document["results"]) if len(document["results"]) <= FEW_RESULTS or "ranking" in document else []
    if ranking := document.get("ranking"):
        ranks = {(one["ccs_A2"]): one["rank"] for one in reversed(ranking["candidates"])}
        results.sort(key=lambda result: ranks.get(result["ccs_A2"], 0))
    return results[:FEW_RESULTS]


def show_cards(document: Document) -> bool:
    """Returns whether there are any."""
    results = _in_order(document) if document["settings"]["command"] in ("ccs", "predict") else []
    if results:
        with ui.row().classes("w-full items-stretch gap-2"):
            for result in results:
                _card(result)
    return bool(results)


def show_protomers(document: Document) -> None:
    """Draw where one ion's protomers have their charge."""
    (result, *others) = document["results"]
    protomers = result.get("protomers") or ()
    if others or len(protomers) < 2:
        return
    with ui.row().classes("w-full items-stretch gap-2"):
        for protomer in protomers[:FEW_RESULTS]:
            with ui.column().classes("framed card protomer"):
                area = f"{protomer['ccs_A2']:,.1f} Å²" if protomer.get("ccs_A2") else "A protomer"
                ui.label(f"{area}, at {protomer['relative_energy_eV']:.2f} eV").classes("font-medium")
                in_water = ", and favoured in water" * bool(protomer.get("in_water"))
                ui.label(f"{protomer['weight']:.0%} in the gas phase{in_water}").classes("muted")
                _drawing(protomer["smiles"])
