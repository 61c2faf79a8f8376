"""The tab of kept runs, where they are opened, compared and deleted."""

from collections.abc import Awaitable, Callable

from nicegui import run, ui

from iondrift.core.errors import InputError
from iondrift.web.runs.launcher import Launcher
from iondrift.web.views import comparison

_HEADINGS = {"number": "Run", "name": "Name", "state": "State", "started": "Started"}
_NAME_CELL = """
<q-td :props="props" class="words">
  <q-btn flat dense no-caps align="left" class="link" @click="$parent.$emit('open', props.row.number)">
    <span class="text-left">{{ props.value }}</span>
  </q-btn>
</q-td>
"""
_MOST_COMPARED = 10


class History:
    def __init__(self, launcher: Launcher, open_run: Callable[[int], Awaitable[None]]) -> None:
        self._launcher = launcher
        self._running: list[int] = []
        with ui.row().classes("w-full items-center gap-2"):
            self._compare = ui.button("Compare", on_click=self._show_comparison).props("no-caps unelevated")
            self._delete = ui.button("Delete", on_click=self._ask_to_delete).props("no-caps outline")
            search = ui.input(placeholder="Search the runs").props('dense outlined aria-label="Search the runs"')
            search.classes("ml-auto")
        columns = [
            {"name": key, "field": key, "label": label, "align": "left", "sortable": True}
            for key, label in _HEADINGS.items()
        ]
        columns[-1] |= {"classes": "gt-xs", "headerClasses": "gt-xs"}
        self._table = ui.table(columns=columns, rows=[], row_key="number", selection="multiple", pagination=10)
        self._table.props("dense flat bordered").classes("w-full runs").bind_filter_from(search, "value")
        self._table.props["no-data-label"] = "There are no runs yet. Each calculation will be kept here."
        self._table.add_slot("body-cell-name", _NAME_CELL)
        self._table.on("open", lambda event: open_run(int(event.args))).on_select(self._enable_buttons)
        ui.label(f"Click a name to open its run. They are kept in {launcher.store.folder}").classes("muted wraps")
        self._place = ui.column().classes("w-full comparison")
        ui.timer(1, lambda: self.refresh() if launcher.running() != self._running else None)

    def _enable_buttons(self) -> None:
        self._compare.enabled = 2 <= len(self._table.selected) <= _MOST_COMPARED
        self._delete.enabled = bool(self._table.selected)

    def refresh(self) -> None:
        self._running = self._launcher.running()
        runs, problems = self._launcher.store.all()
        self._table.rows = [
            {
                "number": kept.number,
                "name": kept.name,
                "state": self._launcher.state(kept),
                "started": kept.started.astimezone().strftime("%Y-%m-%d %H:%M"),
            }
            for kept in runs
        ]
        numbers = {kept.number for kept in runs}
        self._table.selected = [row for row in self._table.selected if row["number"] in numbers]
        self._enable_buttons()
        for problem in problems[:3]:
            ui.notify(problem, type="warning", multi_line=True)

    def _ticked(self) -> list[int]:
        return sorted(int(row["number"]) for row in self._table.selected)

    async def _show_comparison(self) -> None:
        try:
            runs = list(map(self._launcher.store.get, self._ticked()))
            compared = await run.io_bound(comparison.comparison_of, runs)
        except InputError as error:
            ui.notify(str(error), type="negative")
            return
        self._place.clear()
        with self._place:
            comparison.show(compared)

    async def _ask_to_delete(self) -> None:
        numbers = self._ticked()
        with ui.dialog() as dialog, ui.card():
            ui.label(f"Delete {len(numbers)} run(s), with their results and their copies of your files?")
            with ui.row():
                ui.button("Keep them", on_click=dialog.close).props("no-caps flat autofocus")
                ui.button("Delete for good", on_click=lambda: dialog.submit(True), color="negative").props("no-caps")
        if await dialog:
            for number in numbers:
                self._launcher.delete(number)
            self._place.clear()
            self.refresh()
