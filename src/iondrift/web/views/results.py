"""A run that has ended: its answer first, then its messages, and then the rest."""

from typing import NamedTuple

from nicegui import ui

from iondrift.core.columns import Block
from iondrift.report.document import Document
from iondrift.report.layout import FEW_RESULTS, blocks_of
from iondrift.report.layouts.comparisons import separation_blocks, verdicts_of
from iondrift.web.forms.spelling import with_labels
from iondrift.web.runs.picture import Picture, load_picture
from iondrift.web.runs.store import KeptRun
from iondrift.web.views import answer, charts, downloads, messages, viewer
from iondrift.web.views.tables import show_block

_ANSWERED_BY_A_PLOT = ("mobility", "dms", "spectrum")


class Outcome(NamedTuple):
    """All that is shown of a run. A long report takes seconds to prepare, so that is done in a thread."""

    kept: KeptRun
    document: Document | None  # None if there are no results
    groups: list[messages.Alike]
    blocks: list[Block]
    plot: charts.Plot
    picture: Picture | None


def outcome_of(kept: KeptRun) -> Outcome:
    document = kept.report()
    groups = messages.groups_of(document, kept.log())
    if not document or not document["results"]:
        return Outcome(kept, None, groups, [], charts.Plot("", []), None)
    is_one_point = kept.request.command in ("ccs", "predict") and len(document["results"]) == 1
    has_no_plot = is_one_point and not verdicts_of(document)
    plot = charts.Plot("", []) if has_no_plot else charts.plot_of(document)
    return Outcome(kept, document, groups, blocks_of(document, whole=True), plot, load_picture(kept.view_path))


def _through_the_first_table(blocks: list[Block]) -> int:
    """How many blocks come before the second table. So the first has its footnotes."""
    tables = [place for place, block in enumerate(blocks) if not isinstance(block, str)]
    return tables[1] if len(tables) > 1 else len(blocks)


def show(outcome: Outcome, guide: messages.Guide) -> None:
    kept, document, groups, blocks, plot, picture = outcome
    if document is None:
        messages.show(groups, guide)
        return
    is_few = len(document["results"]) <= FEW_RESULTS
    verdicts = verdicts_of(document) + (list(map(str, separation_blocks(document))) if is_few else [])
    for verdict in verdicts:
        with ui.row().classes("items-center gap-1"):
            ui.label(with_labels(verdict, guide.command)).classes("text-base font-medium whitespace-pre-line verdict")
            messages.buttons(verdict, guide)
    blocks = [block for block in blocks if block not in verdicts]
    is_plot_first = is_few and guide.command in _ANSWERED_BY_A_PLOT
    first = 0 if answer.show_cards(document) or is_plot_first else _through_the_first_table(blocks)
    if is_plot_first:
        charts.show(plot)
    for block in blocks[:first]:
        show_block(block)
    messages.show(groups, guide, is_of_one_ion=len(document["results"]) == 1 and not document["failures"])
    downloads.show_reports(kept, document)
    if not is_plot_first:
        charts.show(plot)
    answer.show_protomers(document)
    for block in blocks[first:]:
        show_block(block)
    if picture:
        viewer.show(picture)
    downloads.show_command(kept)
