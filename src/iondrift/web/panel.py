"""One tab: a form with its Calculate button, and beside it the run that was started or opened last."""

import contextlib
from collections.abc import Awaitable, Callable, Mapping

from nicegui import run, ui

import iondrift
from iondrift.core.errors import InputError
from iondrift.report.messages import Message
from iondrift.web.forms.form import Form
from iondrift.web.forms.request import Request
from iondrift.web.forms.spelling import Named, settings_in
from iondrift.web.runs.launcher import INTERRUPTED, RUNNING, Launcher
from iondrift.web.runs.store import CANCELLED, FAILED, KeptRun
from iondrift.web.views import answer, messages, results

_POLL_S = 0.15
_UNFINISHED = {
    CANCELLED: "Cancelled.",
    INTERRUPTED: "This run was stopped before it finished. Press Calculate to run it again: a list goes on from there.",
}


class Panel:
    def __init__(
        self,
        titles: Mapping[str, str],
        launcher: Launcher,
        open_command: Callable[[str], Awaitable[None]],
        *,
        reads_paths: bool,
    ) -> None:
        self._launcher, self._open_command = launcher, open_command
        self.kept: KeptRun | None = None
        self._is_waiting = False
        with ui.element().classes("panel"):
            left = ui.column().classes("items-stretch gap-2 form")
            with ui.column().classes("min-w-0 items-stretch gap-2"):
                previews = ui.column().classes("w-full gap-2 previews")
                self._old = ui.label("This is an earlier run: the form has changed since. Calculate for a new one.")
                self._old.classes("notice warning old").visible = False
                self._output = ui.column().classes("w-full gap-3 output")
        with left:
            self.form = Form(titles, previews, self._mark_if_old, self._calculate, reads_paths=reads_paths)
            with ui.row().classes("actions"):
                ui.button("Calculate", on_click=self._calculate).props("no-caps unelevated").classes("grow")
        with self._output:
            ui.label("Fill in the form, and press Calculate. Each run is kept under Runs.").classes("muted")
        ui.timer(_POLL_S, self._follow)

    def _mark_if_old(self) -> None:
        self._old.visible = self.kept is not None and self.form.request() != self.kept.request
        self._output.classes(**{"add" if self._old.visible else "remove": "outdated"})

    async def _go_to(self, named: Named) -> None:
        await self.form.switch_to(named.command)
        self.form.reveal([named])
        self.form.go_to(named)

    def _guide(self, command: str) -> messages.Guide:
        return messages.Guide(command, self.kept.request.values if self.kept else {}, self._go_to, self._open_command)

    def _show_error(self, error: InputError) -> None:
        with self._output:
            messages.show([messages.Alike("error", [Message("", str(error))])], self._guide(self.form.command))

    def clear(self) -> None:
        self.kept, self._is_waiting = None, False
        self._output.clear()
        self._mark_if_old()

    def _scroll_to_output(self) -> None:
        """On a phone the answer is below the form, and on a laptop a long form may have left it above."""
        with self._output:
            ui.run_javascript(f"showOutput({self._output.id})")

    async def _calculate(self) -> None:
        request, earlier = self.form.request(), self.kept
        if earlier and self._is_waiting and request == earlier.request:
            return
        self.clear()
        try:
            kept = await run.io_bound(self._launcher.start, request)
        except InputError as error:
            self._show_error(error)
            self._scroll_to_output()
            return
        if earlier and earlier.outcome == FAILED and not earlier.report_path.exists():
            self._launcher.delete(earlier.number)  # a slip that was corrected is no work to keep
        self.form.files.open_previews(False)
        await self._show(kept)
        await self._show_prediction(kept)

    async def open(self, kept: KeptRun) -> None:
        """Show a kept run, with its settings and files in the form."""
        self.clear()
        try:
            await self.form.fill(kept.request)
        except OSError as error:
            self._show_error(InputError(f"{error.filename}: this run's file is gone. Drop it on the form again."))
        await self._show(kept)

    def _heading(self, kept: KeptRun) -> None:
        def rename() -> None:
            with contextlib.suppress(InputError):  # it was deleted in another window
                self._launcher.store.rename(kept.number, name.value or "")

        name = ui.input(value=kept.name, on_change=rename).props("dense borderless debounce=300")
        name.classes("w-full run-name").props["aria-label"] = "The name of this run"
        with name.add_slot("prepend"):
            ui.label(f"Run {kept.number}").classes("text-sm muted")
        with name.add_slot("append"):
            ui.icon("edit", size="xs").classes("muted")

    async def _show(self, kept: KeptRun) -> None:
        self.kept = kept
        with self._output:
            ui.navigate.history.replace(f"?run={kept.number}")
            self._heading(kept)
            self._body = ui.column().classes("w-full gap-3")
        with self._body:
            self._bar = ui.linear_progress(show_value=False).props('aria-label="Progress" instant-feedback')
            with ui.row().classes("items-center"):
                self._status = ui.label().classes("muted status").props("role=status")
                ui.button("Cancel", on_click=lambda: self._launcher.cancel(kept)).props("outline dense no-caps")
        self._is_waiting = True
        self._mark_if_old()
        self._scroll_to_output()
        await self._follow()

    async def _show_prediction(self, kept: KeptRun) -> None:
        """Show one molecule's instant prediction while its trajectories run. Bad input is reported by that run."""
        if not _can_be_predicted(kept.request):
            return
        values = kept.request.values
        with contextlib.suppress(InputError):
            found = await run.io_bound(iondrift.predict, [values["smiles"]], values.get("adduct"))
            if found and self.kept is kept and self._is_waiting:
                with self._body:
                    answer.show_cards(found.to_dict())

    async def _follow(self) -> None:
        """Show the progress of a run that goes on, and its outcome once it has ended."""
        kept = self.kept
        if kept is None or not self._is_waiting:
            return
        if (state := self._launcher.state(kept)) == RUNNING:
            self._bar.value, note = kept.progress()
            self._status.text = note or "Calculating. It goes on if you close this page."
            return
        self._is_waiting = False
        try:
            outcome = None if state in _UNFINISHED else await run.io_bound(results.outcome_of, kept)
        except InputError as error:
            self._body.clear()
            self._show_error(error)
            return
        if self.kept is not kept:
            return
        self._body.clear()
        with self._body:
            if outcome is None:
                ui.label(_UNFINISHED[state] if kept.files.exists() else "This run has been deleted.").classes(
                    "notice note unfinished"
                )
                return
            results.show(outcome, self._guide(kept.request.command))
        if self.form.command == kept.request.command:
            texts = [group.messages[0].text for group in outcome.groups]
            self.form.reveal([named for text in texts for named in settings_in(text, self.form.command)])
        self._scroll_to_output()


def _can_be_predicted(request: Request) -> bool:
    is_usual = request.values.keys() <= {"smiles", "adduct", "precision", "measured", "resolving_power"}
    return request.command == "ccs" and "smiles" in request.values and is_usual and not request.files
