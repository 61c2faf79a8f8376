"""The form for ions: from a file, a SMILES, a sequence or a pasted list."""

import contextlib
from pathlib import Path
from typing import Any

from nicegui import run, ui

import iondrift
from iondrift.api.sources import is_smiles_table
from iondrift.core.errors import InputError
from iondrift.prepare.charges import charge_sources
from iondrift.report.document import Document
from iondrift.scattering.methods import METHODS
from iondrift.transport.theories.theory import THEORIES
from iondrift.web import answer, viewer
from iondrift.web.calls import QUESTIONS, Call
from iondrift.web.panel import Panel, Upload, gases, two_columns
from iondrift.web.runs import Runs

_JOBS = {"ccs": "CCS", "predict": "Instant", "mobility": "Mobility", "dispersion": "Dispersion"}
_MODEL = ("gas", "temperature_K", "precision_percent", "method")
_OWN_FIELDS = {
    "ccs": (*_MODEL, *QUESTIONS),
    "predict": QUESTIONS,
    "mobility": (*_MODEL, "field_Td", "theory"),
    "dispersion": (*_MODEL, "sv_V", "gap_mm", "theory"),
}
_ADDUCTS = ["[M+H]+", "[M-H]-", "[M+Na]+", "[M+K]+", "[M+NH4]+", "[M]+", "[M+H-H2O]+", "[M+2H]2+", "[M-2H]2-"]
_FIELD_METHODS = ["tm", "pa", "ehss"]
_MODIFIERS = ["water", "methanol", "acetonitrile", "acetone", "isopropanol"]
_MAX_PREVIEW_BYTES = 20_000  # of a list that is predicted while its trajectories run


def _pasted_name(text: str) -> str:
    """The file name for pasted text: .csv if it has headings, or .smi for lines of a SMILES and perhaps a name."""
    headings = text.lstrip().partition("\n")[0].lower()
    return "pasted.csv" if "smiles" in headings or "sequence" in headings else "pasted.smi"


class IonForm:
    def __init__(self) -> None:
        self.panel = Panel()
        self.fields = self.panel.fields
        self._prepared: dict[str, object] = {}  # the molecule whose conformers are in the scratch file
        with self.panel.form:
            self._source_fields()
            self._job_fields()
            self.panel.buttons(self._calculate)
        self._runs = Runs(self.panel, self.panel.show)
        with self.panel.output:
            ui.label("Give a molecule or a structure, and press Calculate.").classes("text-gray-600")

    def _source_fields(self) -> None:
        def keep_only(source: Any) -> None:
            if source is not self._upload and not source.value:
                return
            if source is not self._upload:
                self._upload.forget()
            for other in typed:
                other.value = other.value if other is source else ""
            path = self._upload.path
            for_files.visible = bool(path and not is_smiles_table(path))
            self.fields["adduct"].visible = not for_files.visible

        self._upload = Upload(self.panel, "Drop a structure file here", lambda: keep_only(self._upload))
        self.fields["smiles"] = ui.input("or type a SMILES")
        self.fields["sequence"] = ui.input("or a peptide's sequence")
        self._list = ui.textarea("or paste a list", placeholder="A SMILES and a name on each line").props("autogrow")
        typed = [self.fields["smiles"], self.fields["sequence"], self._list]
        for one in typed:
            one.on_value_change(lambda event: keep_only(event.sender))
        self.fields["adduct"] = ui.select(_ADDUCTS, label="Adduct", clearable=True, new_value_mode="add-unique")
        with two_columns() as for_files:
            self.fields["charge"] = ui.number("Net charge", placeholder="the file's", step=1, precision=0)
            self.fields["charges"] = ui.select(list(charge_sources()), label="Partial charges", clearable=True)
            self.fields["gas_phase"] = ui.checkbox("Relax a protein in the gas phase").classes("col-span-2")
        for_files.visible = False

    def _only_for(self, *jobs: str) -> Any:
        return two_columns().bind_visibility_from(self._job, "value", lambda job: job in jobs)

    def _job_fields(self) -> None:
        fields = self.fields

        def offer_methods() -> None:
            names = list(METHODS) if self._job.value == "ccs" else _FIELD_METHODS
            chosen = fields["method"].value
            fields["method"].set_options(names, value=chosen if chosen in names else "tm")

        self._job = ui.toggle(_JOBS, value="ccs", on_change=offer_methods).props("no-caps spread padding=xs")
        with self._only_for("ccs", "predict"):
            fields["measured_A2"] = ui.number("Measured CCS (Å²)")
            fields["resolving_power"] = ui.number("Resolving power")
        with self._only_for("ccs", "mobility", "dispersion"):
            fields["gas"] = ui.select(gases(), label="Gas", value="N2")
            fields["method"] = ui.select(list(METHODS), label="Method", value="tm")
            fields["temperature_K"] = ui.number("Temperature (K)", value=298)
            fields["precision_percent"] = ui.number("Precision (%)", value=0.5, step=0.1)
        with self._only_for("mobility", "dispersion"):
            fields["theory"] = ui.select(list(THEORIES), label="Theory", value="three-temperature")
            fields["theory"].classes("col-span-2")
        with self._only_for("mobility"):
            fields["field_Td"] = ui.input("E/N in Td, as start:stop:step", value="0:200:20").classes("col-span-2")
        with self._only_for("dispersion"):
            fields["sv_V"] = ui.input("SV (V)", value="0:4000:500")
            fields["gap_mm"] = ui.number("Gap (mm)", value=1)
            fields["modifier"] = ui.select(_MODIFIERS, label="Modifier", clearable=True)
            fields["modifier_percent"] = ui.number("mol%", value=1.5)

    def _settings(self) -> dict[str, object]:
        values = self.panel.values(*_OWN_FIELDS[self._job.value])
        if self._job.value == "dispersion" and self.panel.values("modifier"):
            values |= self.panel.values("modifier", "modifier_percent")
        return values

    def _file(self) -> Path | None:
        if not (text := self._list.value.strip()):
            return self._upload.path
        path = self.panel.workspace.place_for(_pasted_name(text))
        path.write_text(text + "\n", encoding="utf-8", errors="replace")
        return path

    async def _show_preview(self, molecules: Path | None, values: dict[str, Any]) -> None:
        """Show the instant prediction while the trajectories run. Bad input is reported by that run."""
        is_long = molecules and molecules.stat().st_size > _MAX_PREVIEW_BYTES
        if self._job.value != "ccs" or self.fields["gas"].value != "N2" or is_long:
            return
        sources = [one for one in (molecules, values.get("smiles")) if one]
        with contextlib.suppress(InputError):
            found = await run.io_bound(iondrift.predict, sources, values.get("adduct"), sequence=values.get("sequence"))
            if found:
                answer.show(found.to_dict())

    async def _of_molecule(self, molecule: dict[str, object]) -> tuple[Document, Path]:
        """Search a molecule's conformers, and run the job on them. They are kept for the next run and the 3-D view."""
        path = self.panel.workspace.scratch("ion.json")
        if molecule != self._prepared:
            self._prepared = {}
            await self.panel.run(Call("ions", None, molecule), path, "Searching for conformers…")
            self._prepared = molecule
        document = await self.panel.report(Call(self._job.value, str(path), self._settings()))
        # The record should name what the user gave, and not our scratch file.
        document["settings"] |= {"inputs": None} | {name: [value] for name, value in molecule.items()}
        return document, path

    async def _calculate(self) -> None:
        job, path = self._job.value, self._file()
        is_structure = bool(path and not is_smiles_table(path))
        if is_structure:
            source = self.panel.values("charge", "charges", "gas_phase") if job != "predict" else {}
        elif path or self.panel.values("smiles", "sequence"):
            source = self.panel.values("smiles", "sequence", "adduct")
            await self._show_preview(path, source)
        else:
            raise InputError("Drop a structure file, or type a SMILES.")
        call = Call(job, path.name if path else None, source | self._settings())
        if path or job == "predict":
            document = await self.panel.report(call)
        else:
            document, path = await self._of_molecule(source)
        place = self.panel.show(document, call)
        self._runs.add(document, call)
        if path and job != "predict" and not is_smiles_table(path) and "gas_phase" not in source:
            first = document["results"][0]
            charge = self.fields["charge"].value if is_structure else None
            if picture := await run.io_bound(viewer.picture_of, path, charge, first["gas"], first["temperature_K"]):
                with place:
                    viewer.show(picture)
