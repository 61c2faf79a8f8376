"""The forms that take measured tables: drift times, a calibration, and features to match."""

from nicegui import ui

from iondrift.core.errors import InputError
from iondrift.instruments.kinds import INSTRUMENTS
from iondrift.web.calls import Call
from iondrift.web.panel import Panel, Upload, gases, two_columns


def _hint(text: str) -> None:
    ui.label(text).classes("text-sm text-gray-600")


def _add_buttons(panel: Panel, function: str, required: int, missing_message: str) -> None:
    """Add the buttons that call `function` on the uploads, of which the first `required` must be given."""

    async def calculate() -> None:
        names = [upload.path.name if upload.path else None for upload in panel.uploads]
        if not all(names[:required]):
            raise InputError(missing_message)
        call = Call(function, names[0], panel.values(*panel.fields), *names[1:])
        panel.show(await panel.report(call), call)

    panel.buttons(calculate)


def drift_form() -> None:
    panel = Panel()
    fields = panel.fields
    with panel.form:
        Upload(panel, "Drop a table of drift times here")
        _hint("CSV or Excel, with headings like drift time (ms) and voltage (V). Fill in what it lacks.")
        with two_columns():
            fields["mass_Da"] = ui.number("Mass (Da)")
            fields["charge"] = ui.number("Charge", step=1, precision=0)
            fields["gas"] = ui.select(gases(), label="Gas", clearable=True)
            fields["length_cm"] = ui.input("Length", placeholder="306.5mm")
            fields["pressure_Pa"] = ui.input("Pressure", placeholder="14mbar")
            fields["temperature_K"] = ui.input("Temperature", placeholder="43.5C")
            fields["voltage_V"] = ui.input("Voltage (V)")
            fields["dead_time_ms"] = ui.number("Dead time (ms)")
        fields["stepped_field"] = ui.checkbox("Find the dead time by stepped field")
        _add_buttons(panel, "drift", 1, "Drop a table of drift times.")


def calibration_form() -> None:
    panel = Panel()
    fields = panel.fields
    with panel.form:
        Upload(panel, "Drop the calibrants here")
        _hint("Each one's m/z and reading. The tune mix, polyalanine and native proteins need no CCS column.")
        Upload(panel, "Drop the unknowns here")
        _hint("Each one's m/z, charge and reading.")
        with two_columns():
            fields["instrument"] = ui.select(
                {name: one.label for name, one in INSTRUMENTS.items()}, label="Instrument", value="drift-tube"
            )
            fields["gas"] = ui.select(gases(), label="Gas", clearable=True)
            fields["temperature_K"] = ui.number("Temperature (K)", placeholder="298")
            fields["charge"] = ui.number("Charge", step=1, precision=0)
            fields["edc"] = ui.number("EDC", placeholder="1.35")
        _add_buttons(panel, "calibrate", 1, "Drop a table of calibrants.")


def match_form() -> None:
    panel = Panel()
    fields = panel.fields
    with panel.form:
        Upload(panel, "Drop the features here")
        _hint("CSV or Excel, with m/z, and CCS or 1/K0.")
        Upload(panel, "Drop the candidates here")
        _hint("With a column of SMILES, and any measured CCS beside its adduct.")
        with two_columns():
            fields["ppm"] = ui.number("Tolerance (ppm)", value=10)
            fields["polarity"] = ui.select(["positive", "negative"], label="Polarity", clearable=True)
        _add_buttons(panel, "match", 2, "Drop a table of features, and one of candidates.")
