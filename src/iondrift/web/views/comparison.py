"""Several runs side by side: the settings that differ, their cross sections, and their curves on one plot."""

import tempfile
from pathlib import Path
from typing import NamedTuple

from nicegui import ui

from iondrift.core.columns import DisplayTable, table
from iondrift.core.records import JsonObject
from iondrift.report import files
from iondrift.report.document import Document
from iondrift.web.forms.controls import controls_of
from iondrift.web.forms.request import InputFile
from iondrift.web.forms.wording import CHOICE_LABELS, TITLES
from iondrift.web.runs.store import KeptRun
from iondrift.web.views import charts
from iondrift.web.views.tables import show_block
from iondrift.web.views.traces import overlaid

_KEYS = ("run", "name", "mz", "gas", "temperature_K", "method", "ccs_A2", "change_percent", "k0_cm2_per_Vs")
_DOWNLOADED = (*_KEYS, "ccs_error_A2", "ccs_low_90_A2", "ccs_high_90_A2")
_NO_SUCH_SETTING = "–"
_MOST_IN_A_LABEL = 2  # of the settings that differ


class Comparison(NamedTuple):
    runs: list[KeptRun]
    settings: dict[str, list[str]]  # those that differ, by label, with each run's value
    results: DisplayTable
    plot: charts.Plot


def _file_text(file: InputFile, namesakes: list[InputFile]) -> str:
    has_twin = any(other.name == file.name and other.digest != file.digest for other in namesakes)
    details = [f"contents {file.digest[:6]}"] * has_twin + [f"sheet {file.sheet}"] * bool(file.sheet)
    details += [f"{heading} as {role}" for heading, role in file.roles.items()]
    return file.name + f" ({', '.join(details)})" * bool(details)


def _settings(run: KeptRun, all_files: list[InputFile]) -> dict[str, str]:
    """The value of each of a run's controls, by label."""
    request = run.request
    found = {"Calculation": TITLES[request.command], "Version of iondrift": run.version}
    for name, control in controls_of(request.command).items():
        value = request.values.get(name, control.default)
        text = ("on" if value else "off") if isinstance(value, bool) else CHOICE_LABELS.get(value, value)
        given = [_file_text(file, all_files) for file in request.files.get(name, ())]
        found[control.label] = ", ".join(given) or text or "not set"
    return found


def differing_settings(runs: list[KeptRun]) -> dict[str, list[str]]:
    """The settings that differ. One that only some of the commands have counts if a run gave it."""
    all_files = [file for run in runs for file in run.request.all_files]
    each = [_settings(run, all_files) for run in runs]
    given = {
        control.label
        for run in runs
        for name, control in controls_of(run.request.command).items()
        if name in run.request.values or name in run.request.files
    }
    labels = dict.fromkeys(label for own in each for label in own)
    rows = {label: [own.get(label, _NO_SUCH_SETTING) for own in each] for label in labels}
    return {
        label: values
        for label, values in rows.items()
        if len(set(values)) > 1 and label in {*given, "Calculation", "Version of iondrift"}
    }


def _result_rows(documents: dict[int, Document]) -> list[JsonObject]:
    """Each CCS, against that of the same ion in the first run. If that has one ion, all are against it."""
    each = [[one | {"run": number} for one in own["results"] if one.get("ccs_A2")] for number, own in documents.items()]
    first, *later = each
    references = {row["name"]: row["ccs_A2"] for row in reversed(first)}
    for row in (row for rows in later for row in rows):
        if reference_A2 := first[0]["ccs_A2"] if len(first) == 1 else references.get(row["name"]):
            row["change_percent"] = 100 * (row["ccs_A2"] / reference_A2 - 1)
    return [row for rows in each for row in rows]


def comparison_of(runs: list[KeptRun]) -> Comparison:
    settings = differing_settings(runs)
    documents = {run.number: document for run in runs if (document := run.report()) and document["results"]}
    by_name = {}
    for place, run in enumerate(runs):
        apart = [f"{label} {values[place]}"[:40] for label, values in settings.items()]
        name = ", ".join([f"Run {run.number}", *(apart if len(apart) <= _MOST_IN_A_LABEL else ())])
        if run.number in documents:
            by_name[name] = charts.plot_of(documents[run.number]).charts
    rows = _result_rows(documents) if documents else []
    return Comparison(runs, settings, table(rows, _KEYS, "Cross sections"), charts.Plot("", overlaid(by_name)))


def _download(results: DisplayTable) -> None:
    with tempfile.TemporaryDirectory(prefix="iondrift-") as folder:
        path = Path(folder, "iondrift-runs.csv")
        files.write_rows(iter([list(_DOWNLOADED), *(list(map(row.get, _DOWNLOADED)) for row in results.rows)]), path)
        ui.download.content(path.read_bytes(), path.name)


def show(comparison: Comparison) -> None:
    runs, settings, results, plot = comparison
    ui.label("The settings that differ" if settings else "Their settings and files are the same.").classes(
        "font-medium"
    )
    if settings:
        headings = {"setting": "Setting"} | {f"run{run.number}": f"Run {run.number}" for run in runs}
        columns = [{"name": key, "field": key, "label": label, "align": "left"} for key, label in headings.items()]
        named = {"Name": [run.name for run in runs]} | settings
        rows = [dict(zip(headings, (label, *values), strict=True)) for label, values in named.items()]
        differences = ui.table(columns=columns, rows=rows, row_key="setting")
        differences.props("dense flat bordered wrap-cells").classes("w-full differences")
    charts.show(plot)
    if results.rows:
        show_block(results)
        ui.button("Download CSV", on_click=lambda: _download(results)).props("outline dense no-caps").classes("px-3")
