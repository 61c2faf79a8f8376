"""The summary cards: each molecule's drawing, its m/z, its CCS and the interval."""

import base64

from nicegui import ui
from rdkit import Chem, rdBase
from rdkit.Chem.Draw import rdMolDraw2D

from iondrift.core.records import JsonObject
from iondrift.report.document import Document

MOST_CARDS = 6
_MOST_DRAWN_ATOMS = 200


def _drawing(result: JsonObject) -> None:
    """Draw the ion's first protomer, or else the molecule."""
    protomers = result.get("protomers")
    with rdBase.BlockLogs():
        molecule = Chem.MolFromSmiles(protomers[0]["smiles"] if protomers else result.get("smiles") or "")
    if not molecule or not 0 < molecule.GetNumAtoms() <= _MOST_DRAWN_ATOMS:
        return
    drawer = rdMolDraw2D.MolDraw2DSVG(220, 130)
    rdMolDraw2D.PrepareAndDrawMolecule(drawer, molecule)
    drawer.FinishDrawing()
    picture = ui.element("img").classes("drawing")
    picture.props["src"] = f"data:image/svg+xml;base64,{base64.b64encode(drawer.GetDrawingText().encode()).decode()}"
    picture.props["alt"] = "The structure"


def _card(result: JsonObject, how: str) -> None:
    with ui.card().props("flat bordered").classes("w-64 gap-0 answer"):
        _drawing(result)
        ui.label(result["name"]).classes("font-medium break-all")
        facts = [result.get("formula"), result.get("mz") and f"m/z {result['mz']:.4f}"]
        ui.label(", ".join(filter(None, facts))).classes("text-gray-700")
        ui.label(f"{result['ccs_A2']:,.1f} Å²").classes("text-3xl font-bold text-primary ccs")
        if result.get("ccs_low_90_A2"):
            ui.label("Expect {ccs_low_90_A2:.0f} to {ccs_high_90_A2:.0f} Å², 9 times in 10".format(**result))
        else:
            ui.label(f"± {result['ccs_error_A2']:.1f} Å², of the sampling alone")
        ui.label(f"{how}, in {result['gas']}").classes("text-sm text-gray-600")


def show(document: Document) -> None:
    if ranking := document.get("ranking"):
        ui.label(ranking["verdict"]).classes("text-lg font-medium verdict")
    with ui.row().classes("items-stretch"):
        for result in document["results"][:MOST_CARDS]:
            _card(result, f"Calculated by {result['method']}" if result.get("method") else "Instant prediction")
