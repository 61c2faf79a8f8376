"""The page: a form for an ion and a form for a drift table, each with its results beside it."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from nicegui import run, ui

from iondrift import __version__
from iondrift.core.documents import shipped
from iondrift.core.errors import InputError
from iondrift.prepare.charges import SOURCES
from iondrift.report.document import Document
from iondrift.report.layout import failure_text
from iondrift.report.spelling import with_labels
from iondrift.scattering.methods import METHODS
from iondrift.transport.theories.theory import THEORIES
from iondrift.web import results, viewer
from iondrift.web.calls import Call, filled
from iondrift.web.guard import MAX_UPLOAD_BYTES
from iondrift.web.workspace import Workspace

_JOBS = {"ccs": "CCS", "mobility": "Mobility", "dispersion": "Dispersion"}
_OWN_FIELDS = {"ccs": (), "mobility": ("field_Td", "theory"), "dispersion": ("sv_V", "gap_mm", "theory")}
_ADDUCTS = ["[M+H]+", "[M-H]-", "[M+Na]+", "[M+K]+", "[M+NH4]+", "[M]+", "[M+2H]2+", "[M-2H]2-"]
_AT_A_FIELD = ["tm", "pa", "ehss"]
_MODIFIERS = ["water", "methanol", "acetonitrile", "acetone", "isopropanol"]


def _gases() -> list[str]:
    return list(dict.fromkeys(["N2", "He", "air", *shipped("gases")]))


class Panel:
    """A form's upload, its Calculate and Cancel buttons, and the place where its results go."""

    def __init__(self) -> None:
        self.workspace = Workspace()
        self.file: Path | None = None
        self.fields: dict[str, Any] = {}  # by keyword
        self._task: asyncio.Task[Any] | None = None
        ui.context.client.on_delete(self.workspace.close)
        with ui.row().classes("w-full items-start gap-8"):
            self.form = ui.column().classes("w-80 items-stretch gap-2")
            self.output = ui.column().classes("grow min-w-0 basis-96 output")

    def upload(self, prompt: str, on_change: Callable[[], Any] = lambda: None) -> None:
        async def keep(event: Any) -> None:
            self.forget_file()
            await event.file.save(path := self.workspace.place_for(event.file.name))
            self.file, self._chosen.text = path, f"File: {path.name}"
            box.reset()
            on_change()

        def refuse() -> None:
            ui.notify("Give one file of up to 200 MB. The command line takes larger ones.", type="negative")

        box = ui.upload(
            label=prompt, auto_upload=True, max_file_size=MAX_UPLOAD_BYTES, on_upload=keep, on_rejected=refuse
        )
        box.props("flat bordered").classes("w-full")
        self._chosen = ui.label().classes("font-medium break-all chosen-file")

    def forget_file(self) -> None:
        self.file, self._chosen.text = None, ""

    def buttons(self, calculate: Callable[[], Awaitable[None]]) -> None:
        async def start() -> None:
            if self._task:
                return
            self._set_task(asyncio.current_task())
            self.output.clear()
            with self.output:
                try:
                    await calculate()
                except InputError as error:
                    results.message(self.spell(str(error)), "error")
                except asyncio.CancelledError:
                    ui.label("Cancelled.")
                finally:
                    self._set_task(None)

        with ui.row().classes("mt-2"):
            self._start = ui.button("Calculate", on_click=start).props("no-caps")
            self._cancel = ui.button("Cancel", on_click=lambda: self._task and self._task.cancel()).props(
                "flat no-caps"
            )
        self._bar, self._status = (
            ui.linear_progress(show_value=False),
            ui.label().classes("text-sm text-gray-600 status"),
        )
        self._set_task(None)

    def _set_task(self, task: asyncio.Task[Any] | None) -> None:
        self._task, self._status.text = task, ""
        self._start.enabled, self._cancel.enabled, self._bar.visible = not task, bool(task), bool(task)

    def values(self, *keywords: str) -> dict[str, object]:
        return filled(**{keyword: self.fields[keyword].value for keyword in keywords})

    def spell(self, message: str) -> str:
        labels = {keyword: field.props.get("label") or field.text for keyword, field in self.fields.items()}
        return with_labels(message, labels)

    async def run(self, call: Call, output: Path, doing: str) -> None:
        def tell(kind: str, text: str) -> None:
            if kind == "Progress":
                self._bar.value = float(text)
                self._status.text = doing
            elif kind == "Note":
                self._status.text = text

        tell("Progress", "0")
        await self.workspace.run(call, output, tell)

    async def report(self, call: Call) -> Document:
        output = self.workspace.scratch("report.json")
        await self.run(call, output, "Calculating…")
        document: Document = json.loads(output.read_bytes())
        if not document["results"]:
            raise InputError("\n".join(map(failure_text, document["failures"][:10])))
        return document

    def show(self, document: Document, call: Call) -> Any:
        return results.show(document, call.as_command(), self.workspace, self.spell)


def _ion_fields(panel: Panel) -> Any:
    """Fill the form, and return the choice of job."""
    fields = panel.fields

    def offer_methods() -> None:
        names = list(METHODS) if job.value == "ccs" else _AT_A_FIELD
        chosen = fields["method"].value
        fields["method"].set_options(names, value=chosen if chosen in names else "tm")

    panel.upload("Drop a structure file here", lambda: smiles.set_value(""))
    smiles = ui.input("or type a SMILES", on_change=lambda event: panel.forget_file() if event.value else None)
    fields["smiles"] = smiles
    fields["adduct"] = ui.select(_ADDUCTS, label="Adduct", clearable=True).bind_visibility_from(smiles, "value", bool)
    with ui.grid(columns=2).classes("gap-x-4").bind_visibility_from(smiles, "value", lambda text: not text):
        fields["charge"] = ui.number("Net charge", placeholder="the file's", step=1, precision=0)
        fields["charges"] = ui.select(list(SOURCES), label="Partial charges", clearable=True)
    job = ui.toggle(_JOBS, value="ccs", on_change=offer_methods).props("no-caps spread")
    with ui.grid(columns=2).classes("gap-x-4 gap-y-1"):
        fields["gas"] = ui.select(_gases(), label="Gas", value="N2")
        fields["method"] = ui.select(list(METHODS), label="Method", value="tm")
        fields["temperature_K"] = ui.number("Temperature (K)", value=298)
        fields["precision_percent"] = ui.number("Precision (%)", value=0.5, step=0.1)
    fields["theory"] = ui.select(list(THEORIES), label="Theory", value="three-temperature")
    fields["theory"].bind_visibility_from(job, "value", lambda name: name != "ccs")
    fields["field_Td"] = ui.input("E/N in Td, as start:stop:step", value="0:200:20")
    fields["field_Td"].bind_visibility_from(job, "value", value="mobility")
    with ui.grid(columns=2).classes("gap-x-4 gap-y-1").bind_visibility_from(job, "value", value="dispersion"):
        fields["sv_V"] = ui.input("SV (V)", value="0:4000:500")
        fields["gap_mm"] = ui.number("Gap (mm)", value=1)
        fields["modifier"] = ui.select(_MODIFIERS, label="Modifier", clearable=True)
        fields["modifier_percent"] = ui.number("mol%", value=1.5)
    return job


def _ion_form() -> None:
    panel = Panel()
    prepared: dict[str, object] = {}  # the molecule whose conformers are in the scratch file

    def settings() -> dict[str, object]:
        values = panel.values("gas", "temperature_K", "precision_percent", "method", *_OWN_FIELDS[job.value])
        if job.value == "dispersion" and panel.values("modifier"):
            values |= panel.values("modifier", "modifier_percent")
        return values

    async def of_molecule(molecule: dict[str, object]) -> tuple[Document, Call, Path]:
        path = panel.workspace.scratch("ion.json")
        if molecule != prepared:
            prepared.clear()
            await panel.run(Call("ions", None, molecule), path, "Searching for conformers…")
            prepared.update(molecule)
        values = settings()
        document = await panel.report(Call(job.value, str(path), values))
        # The record should name what the user gave, and not our scratch file.
        document["settings"] |= {"inputs": None} | {name: [value] for name, value in molecule.items()}
        return document, Call(job.value, None, molecule | values), path

    async def calculate() -> None:
        charge = None
        if panel.values("smiles"):
            document, call, path = await of_molecule(panel.values("smiles", "adduct"))
        elif panel.file:
            path = panel.file
            charge = panel.fields["charge"].value
            call = Call(job.value, path.name, panel.values("charge", "charges") | settings())
            document = await panel.report(call)
        else:
            raise InputError("Drop a structure file, or type a SMILES.")
        place = panel.show(document, call)
        first = document["results"][0]
        if picture := await run.io_bound(viewer.picture_of, path, charge, first["gas"], first["temperature_K"]):
            with place:
                viewer.show(picture)

    with panel.form:
        job = _ion_fields(panel)
        panel.buttons(calculate)


def _drift_form() -> None:
    panel = Panel()
    fields = panel.fields

    async def calculate() -> None:
        if not panel.file:
            raise InputError("Drop a table of drift times.")
        call = Call("drift", panel.file.name, panel.values(*fields))
        panel.show(await panel.report(call), call)

    with panel.form:
        panel.upload("Drop a table of drift times here")
        advice = "CSV or Excel, with headings like drift time (ms) and voltage (V). Fill in what it lacks."
        ui.label(advice).classes("text-sm")
        with ui.grid(columns=2).classes("gap-x-4 gap-y-1"):
            fields["mass_Da"] = ui.number("Mass (Da)")
            fields["charge"] = ui.number("Charge", step=1, precision=0)
            fields["gas"] = ui.select(_gases(), label="Gas", clearable=True)
            fields["length_cm"] = ui.input("Length", placeholder="306.5mm")
            fields["pressure_Pa"] = ui.input("Pressure", placeholder="14mbar")
            fields["temperature_K"] = ui.input("Temperature", placeholder="43.5C")
            fields["voltage_V"] = ui.input("Voltage (V)")
            fields["dead_time_ms"] = ui.number("Dead time (ms)")
        fields["stepped_field"] = ui.checkbox("Find the dead time by stepped field")
        panel.buttons(calculate)


def page() -> None:
    ui.colors(primary="#1f5fa8")
    with ui.header().classes("items-center py-0"):
        ui.label("iondrift").classes("text-xl font-bold")
        with ui.tabs().props("no-caps") as tabs:
            ion, drift = ui.tab("From a structure"), ui.tab("From drift times")
        ui.label(__version__).classes("ml-auto opacity-70")
    with ui.tab_panels(tabs, value=ion, animated=False).classes("w-full max-w-7xl"):
        with ui.tab_panel(ion):
            _ion_form()
        with ui.tab_panel(drift):
            _drift_form()
