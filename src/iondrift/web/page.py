"""The page: a tab for each job."""

from nicegui import ui

from iondrift import __version__
from iondrift.web.ion_form import IonForm
from iondrift.web.table_forms import calibration_form, drift_form, match_form

_TABS = {
    "From a structure": IonForm,
    "Match features": match_form,
    "Calibrate": calibration_form,
    "From drift times": drift_form,
}
# A drop box needs no list of files, and a narrow screen needs every tab in sight.
_STYLE = """
.q-uploader__list { min-height: 0; padding: 0 } .q-uploader__subtitle { display: none }
.q-uploader__header { background: #e8eff8; color: #1f5fa8 } .q-tabs__content { flex-wrap: wrap }
"""


def page() -> None:
    ui.colors(primary="#1f5fa8")
    ui.add_css(_STYLE)
    with ui.header(fixed=False).classes("items-center py-0 gap-y-0"):
        ui.label("iondrift").classes("text-xl font-bold")
        with ui.tabs().props("no-caps dense").classes("max-w-full") as tabs:
            for name in _TABS:
                ui.tab(name)
        ui.label(__version__).classes("ml-auto opacity-70 gt-xs")
    with ui.tab_panels(tabs, value=next(iter(_TABS)), animated=False).classes("w-full max-w-7xl"):
        for name, form in _TABS.items():
            with ui.tab_panel(name).classes("p-0 sm:p-4"):
                form()
