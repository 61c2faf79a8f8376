"""The page: a tab for each kind of work, and one for the kept runs."""

from pathlib import Path
from typing import Any

from nicegui import ui

from iondrift import __version__
from iondrift.core.errors import InputError
from iondrift.web.forms.wording import TABS
from iondrift.web.history import History
from iondrift.web.panel import Panel
from iondrift.web.runs.launcher import Launcher

THEME_COOKIE = "iondrift-theme"  # which page.js sets

_RUNS = "Runs"
_STYLE = Path(__file__).with_name("page.css")
_SCRIPT = _STYLE.with_suffix(".js")


def _tab_of(command: str) -> str:
    return next(tab for tab, commands in TABS.items() if command in commands)


class Page:
    """One browser window. A tab is built when it is first shown."""

    def __init__(self, launcher: Launcher, theme: str | None, *, reads_paths: bool) -> None:
        self._launcher, self._reads_paths = launcher, reads_paths
        self._panels: dict[str, Panel] = {}
        self._history: History | None = None
        ui.dark_mode({"dark": True, "light": False}.get(theme or ""))
        ui.add_css(_STYLE)
        ui.add_head_html(f"<script>{_SCRIPT.read_text(encoding='utf-8')}</script>")
        with ui.header(fixed=False).classes("items-center py-0 gap-y-0"):
            ui.label("iondrift").classes("text-xl font-bold")
            ui.label(__version__).classes("opacity-80 text-xs")
            with ui.tabs().props("no-caps dense").classes("max-w-full") as self._tabs:
                for name in (*TABS, _RUNS):
                    ui.tab(name)
            switch = ui.button(icon="contrast", color=None).props("flat round dense").classes("ml-auto")
            switch.on("click", js_handler="() => switchTheme()").props["aria-label"] = "Switch between light and dark"
        self._places: dict[str, Any] = {}
        with ui.tab_panels(self._tabs, value=next(iter(TABS)), animated=False).classes("w-full max-w-screen-2xl"):
            for name in (*TABS, _RUNS):
                self._places[name] = ui.tab_panel(name).classes("p-0")
        self._panel(next(iter(TABS)))
        self._tabs.on_value_change(self._on_tab)

    def _panel(self, tab: str) -> Panel:
        if tab not in self._panels:
            with self._places[tab]:
                self._panels[tab] = Panel(TABS[tab], self._launcher, self._open_command, reads_paths=self._reads_paths)
        return self._panels[tab]

    def _on_tab(self) -> None:
        if self._tabs.value == _RUNS:
            with self._places[_RUNS]:
                self._history = self._history or History(self._launcher, self.open_run)
                self._history.refresh()
            ui.navigate.history.replace("?run=all")
            return
        panel = self._panel(self._tabs.value)
        if panel.kept and not panel.kept.files.exists():  # it was deleted
            panel.clear()
        ui.navigate.history.replace(f"?run={panel.kept.number}" if panel.kept else "?")

    async def _open_command(self, command: str) -> None:
        self._tabs.value = _tab_of(command)
        await self._panel(self._tabs.value).form.switch_to(command)

    async def open_run(self, number: int) -> None:
        try:
            kept = self._launcher.store.get(number)
        except InputError as error:
            ui.notify(str(error), type="warning")
            return
        self._tabs.value = _tab_of(kept.request.command)
        await self._panel(self._tabs.value).open(kept)

    async def open_address(self, run: str) -> None:
        """Show what the address names, so that a reload comes back to it."""
        if run == "all":
            self._tabs.value = _RUNS
        elif run.isascii() and run.isdecimal() and len(run) < 20:
            await self.open_run(int(run))
