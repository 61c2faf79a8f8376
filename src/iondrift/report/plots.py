"""A report as a figure."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from iondrift.core.errors import InputError
from iondrift.io.atomic import writing
from iondrift.report.document import Document
from iondrift.report.drawings.answers import draw_answers, draw_matches
from iondrift.report.drawings.calculated import (
    draw_ccs,
    draw_ccs_against_mass,
    draw_dms,
    draw_mobility,
    draw_shift,
    draw_simulate,
)
from iondrift.report.drawings.drift import draw_drift
from iondrift.report.drawings.fitted import draw_calibrate, draw_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")

_STYLE = {
    "text.parse_math": False,  # users' names are text, dollar signs included
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,  # else a steady K0 seems to lie around zero
    "axes.grid": True,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "legend.fontsize": "small",
    "savefig.dpi": 150,
}


_DRAWINGS = {
    "fit": draw_fit,
    "match": draw_matches,
    "predict": draw_ccs_against_mass,
    "simulate": draw_simulate,
    "shift": draw_shift,
    "dms": draw_dms,
    "drift": draw_drift,
    "calibrate": draw_calibrate,
    "ccs": draw_ccs,
    "mobility": draw_mobility,
}


def can_draw(document: Document) -> bool:
    has_content = bool(document["results"]) or "calibration" in document
    return has_content and document["settings"]["command"] in _DRAWINGS


@contextlib.contextmanager
def _styled() -> Iterator[None]:
    import matplotlib

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")  # of names that the font or the page cannot hold
        yield


def figure_of(document: Document) -> "Figure":
    from iondrift.report.figure import ShownFigure

    if not can_draw(document):
        raise InputError(f"There is nothing to plot in the results of {document['settings']['command']}.")
    with _styled():
        figure = ShownFigure(figsize=(9, 4), layout="constrained")
        has_comparison = "ranking" in document or "resolution" in document
        (draw_answers if has_comparison else _DRAWINGS[document["settings"]["command"]])(figure, document)
    return figure


def _draw(document: Document, target: Path | io.BytesIO) -> None:
    with _styled():
        figure_of(document).savefig(target)


def png_of(document: Document) -> bytes:
    _draw(document, buffer := io.BytesIO())
    return buffer.getvalue()


def save_plot(document: Document, path: Path) -> None:
    with writing(path) as temporary:
        _draw(document, temporary)
