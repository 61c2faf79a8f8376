"""The preview of a dropped table, in which the user sets the sheet, and each column's role and unit."""

import itertools
from collections.abc import Awaitable, Callable, Mapping

from nicegui import ui

from iondrift.core.errors import InputError
from iondrift.io.tables import quantities as q
from iondrift.io.tables.headings import Quantity, name_and_unit, plain_key
from iondrift.io.tables.roles import UNUSED
from iondrift.web.forms.contents import ColumnRole, Contents, Preview
from iondrift.web.forms.request import InputFile

_SHOWN_ROWS, _SHOWN_COLUMNS = 5, 200
_NOT_USED = "not used"
_UNITS = {
    q.TIME.role: ("ms", "us", "s"),
    q.DEAD_TIME.role: ("ms", "us", "s"),
    q.VOLTAGE.role: ("V", "kV"),
    q.FIELD.role: ("V/cm", "V/mm", "V/m"),
    q.LENGTH.role: ("cm", "mm", "m"),
    q.PRESSURE.role: ("Torr", "mbar", "Pa", "kPa", "bar", "atm"),
    q.TEMPERATURE.role: ("K", "C"),
    q.MASS.role: ("Da", "kDa"),
    q.NEUTRAL_MASS.role: ("Da", "kDa"),
    q.CCS.role: ("Å²", "nm²"),
    q.DIAMETER.role: ("nm", "um"),
    q.DMA_DIAMETER.role: ("nm", "um"),
}


def with_role(roles: Mapping[str, str], heading: str, role: str | None, unit: str | None = None) -> dict[str, str]:
    """The roles by heading, with one of them changed. Any other column that had that role gives it up."""
    if role is None:
        others = {other: own for other, own in roles.items() if other != heading}
        names = itertools.chain([UNUSED], (f"{UNUSED}-{number}" for number in itertools.count(2)))
        return others | {heading: next(name for name in names if name not in others.values())}
    others = {other: own for other, own in roles.items() if name_and_unit(own)[0] != role}
    return others | {heading: f"{role} ({unit})" if unit else role}


def _unit_shown(quantity: Quantity, unit: str) -> str | None:
    """The listed unit that a column is read in. None if it needs one and has none."""
    factor = quantity.units.get(unit or plain_key(quantity.assumed or ""))
    return next((one for one in _UNITS[quantity.role] if quantity.units[plain_key(one)] == factor), None)


def _role_fields(preview: Preview, heading: str, read: ColumnRole, choose: Callable[..., None] | None) -> None:
    role = read.quantity.role if read.quantity else None
    options = {None: _NOT_USED} | {one.role: name_and_unit(one.title)[0] for one in preview.wanted}
    select = ui.select(options, value=None if read.has_rival else role).props("dense outlined options-dense")
    select.props["aria-label"] = f"Role of {heading}"
    if read.has_rival:
        select.props["display-value"] = f"{options[role]}?"
        ui.label("Another column looks the same. Choose one.").classes("text-xs caution")
    if choose is None:
        select.disable()
        return
    select.on_value_change(lambda event: choose(heading, event.value))
    if read.quantity and role in _UNITS and not read.has_rival:
        shown = _unit_shown(read.quantity, read.unit)
        units = ui.select(list(_UNITS[role]), value=shown).props("dense outlined options-dense")
        units.props["aria-label"] = f"Unit of {heading}"
        units.props["display-value"] = shown or "unit?"
        units.on_value_change(lambda event: choose(heading, role, event.value))


def _columns(preview: Preview, roles: Mapping[str, str], choose: Callable[..., None] | None) -> None:
    try:
        read = preview.column_roles(roles)
    except InputError as error:
        ui.label(str(error)).classes("caution")
        read = [ColumnRole(None)] * len(preview.grid.headings)
    columns = list(zip(preview.grid.headings, preview.grid.columns, read, strict=True))[:_SHOWN_COLUMNS]
    with ui.row(wrap=False).classes("w-full overflow-x-auto gap-2 pb-2 items-stretch"):
        for heading, cells, own in columns:
            with ui.column().classes("w-36 shrink-0 gap-1 items-stretch"):
                ui.label(heading or "(no heading)").classes("font-medium truncate")
                for cell in cells[:_SHOWN_ROWS]:
                    ui.label(cell.strip() or "·").classes("truncate text-xs muted")
                _role_fields(preview, heading, own, choose if heading else None)


def show(
    file: InputFile,
    contents: Contents,
    roles: Mapping[str, str],
    on_sheet: Callable[[str], Awaitable[None]],
    on_roles: Callable[[dict[str, str]], None] | None,
) -> None:
    """Show a table with `roles`. Without `on_roles` they cannot be changed."""
    preview = contents.preview
    if len(contents.sheets) > 1:
        sheet = file.sheet or (preview and preview.grid.sheet)
        select = ui.select(list(contents.sheets), label="Sheet", value=sheet if sheet in contents.sheets else None)
        select.props("dense outlined").classes("w-48").on_value_change(lambda event: on_sheet(event.value))
    if preview is None:
        ui.label("No table is found here.").classes("caution")
        return

    def choose(heading: str, role: str | None, unit: str | None = None) -> None:
        assert on_roles
        on_roles(with_role(roles, heading, role, unit))

    _columns(preview, roles, choose if on_roles else None)
