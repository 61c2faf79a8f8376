"""The page: a form for an ion and a form for a drift table, each with its results beside it."""

import asyncio
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from nicegui import run, ui

from iondrift import __version__
from iondrift.core.documents import shipped
from iondrift.core.errors import InputError
from iondrift.prepare.charges import SOURCES
from iondrift.report.plots import png_of
from iondrift.scattering.methods import METHODS
from iondrift.transport.theories.theory import THEORIES
from iondrift.web import results, viewer
from iondrift.web.commands import Workspace, as_typed, flags
from iondrift.web.guard import MAX_UPLOAD_BYTES

_JOBS = {"ccs": "CCS", "mobility": "Mobility", "dms": "Dispersion"}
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
                    results.message(str(error), "error")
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

    async def run(self, arguments: list[str], doing: str) -> dict[str, Any]:
        def tell(kind: str, text: str) -> None:
            if kind == "Progress":
                self._bar.value, self._status.text = float(text), doing
            elif kind == "Note":
                self._status.text = text

        tell("Progress", "0")
        return await self.workspace.run(arguments, tell)

    def show(self, document: dict[str, Any], arguments: list[str]) -> Any:
        return results.show(document, png_of(document), as_typed(arguments), self.workspace)


def _ion_form() -> None:
    panel, prepared = Panel(), list[str]()

    async def calculate() -> None:
        typed = flags(smiles=smiles.value, adduct=adduct.value) if smiles.value.strip() else []
        if not typed and not panel.file:
            raise InputError("Drop a structure file, or type a SMILES.")
        path = panel.workspace.scratch("ion.json") if typed or not panel.file else panel.file
        if typed and typed != prepared:
            await panel.run(["prepare", *typed, *flags(output=path)], "Searching for conformers…")
            prepared[:] = typed
        given = None if typed else charge.value
        settings = flags(
            charge=given,
            charges=None if typed else charges.value,
            gas=gas.value,
            temperature=temperature.value,
            precision=precision.value,
        )
        settings += (
            flags(method=method.value)
            + {
                "ccs": [],
                "mobility": flags(field=field.value, theory=theory.value),
                "dms": flags(sv=sv.value, gap=gap.value, theory=theory.value)
                + (flags(modifier=modifier.value, modifier_percent=percent.value) if modifier.value else []),
            }[command := job.value]
        )
        relative = str(path.relative_to(panel.workspace.folder))
        document = await panel.run([command, relative, *settings, "--store=none"], "Calculating…")
        if typed:  # the record should name what the user gave, and not our scratch file
            document["settings"] |= {
                "inputs": None,
                "smiles": [typed[0].partition("=")[2]],
                "adduct": adduct.value and [adduct.value],
            }
        place = panel.show(document, [command, *(typed or [relative]), *settings])
        first = document["results"][0]
        if picture := await run.io_bound(
            viewer.picture_of, path, given and int(given), first["gas"], first["temperature_K"]
        ):
            with place:
                viewer.show(picture)

    def offer_methods() -> None:
        names = list(METHODS) if job.value == "ccs" else _AT_A_FIELD
        method.set_options(names, value=method.value if method.value in names else "tm")

    with panel.form:
        panel.upload("Drop a structure file here", lambda: smiles.set_value(""))
        smiles = ui.input("or type a SMILES", on_change=lambda event: panel.forget_file() if event.value else None)
        adduct = ui.select(_ADDUCTS, label="Adduct", clearable=True).bind_visibility_from(smiles, "value", bool)
        with ui.grid(columns=2).classes("gap-x-4").bind_visibility_from(smiles, "value", lambda text: not text):
            charge = ui.number("Net charge", placeholder="the file's", step=1, precision=0)
            charges = ui.select(list(SOURCES), label="Partial charges", clearable=True)
        job = ui.toggle(_JOBS, value="ccs", on_change=offer_methods).props("no-caps spread")
        with ui.grid(columns=2).classes("gap-x-4 gap-y-1"):
            gas, method = (
                ui.select(_gases(), label="Gas", value="N2"),
                ui.select(list(METHODS), label="Method", value="tm"),
            )
            temperature, precision = (
                ui.number("Temperature (K)", value=298),
                ui.number("Precision (%)", value=0.5, step=0.1),
            )
        theory = ui.select(list(THEORIES), label="Theory", value="three-temperature")
        theory.bind_visibility_from(job, "value", lambda name: name != "ccs")
        field = ui.input("E/N in Td, as start:stop:step", value="0:200:20").bind_visibility_from(
            job, "value", value="mobility"
        )
        with ui.grid(columns=2).classes("gap-x-4 gap-y-1").bind_visibility_from(job, "value", value="dms"):
            sv, gap = ui.input("SV (V)", value="0:4000:500"), ui.number("Gap (mm)", value=1)
            modifier, percent = ui.select(_MODIFIERS, label="Modifier", clearable=True), ui.number("mol%", value=1.5)
        panel.buttons(calculate)


def _drift_form() -> None:
    panel = Panel()

    async def calculate() -> None:
        if not panel.file:
            raise InputError("Drop a table of drift times.")
        arguments = ["drift", panel.file.name, *flags(**{name: one.value for name, one in fields.items()})]
        panel.show(await panel.run(arguments, "Calculating…"), arguments)

    with panel.form:
        panel.upload("Drop a table of drift times here")
        ui.label("CSV or Excel, with headings like drift time (ms) and voltage (V). Fill in what it lacks.").classes(
            "text-sm"
        )
        with ui.grid(columns=2).classes("gap-x-4 gap-y-1"):
            fields: dict[str, Any] = {
                "mass": ui.number("Mass (Da)"),
                "charge": ui.number("Charge", step=1, precision=0),
                "gas": ui.select(_gases(), label="Gas", clearable=True),
                "length": ui.input("Length", placeholder="306.5mm"),
                "pressure": ui.input("Pressure", placeholder="14mbar"),
                "temperature": ui.input("Temperature", placeholder="43.5C"),
                "voltage": ui.input("Voltage (V)"),
                "dead_time": ui.number("Dead time (ms)"),
            }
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
