"""A report as a figure."""

import contextlib
import io
import logging
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from iondrift.core.errors import InputError
from iondrift.io.atomic import writing
from iondrift.report.document import Document
from iondrift.report.drawings.answers import draw_answers, draw_matches, draw_spectrum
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
from iondrift.report.drawings.runs import draw_extract
from iondrift.report.fonts import add_fallback_fonts

if TYPE_CHECKING:
    from iondrift.report.figure import ShownFigure

SUFFIXES = (".png", ".svg", ".pdf")

_DRAWING = threading.RLock()  # the style is global, and the web page draws in several threads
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
    "extract": draw_extract,
    "calibrate": draw_calibrate,
    "ccs": draw_ccs,
    "mobility": draw_mobility,
    "spectrum": draw_spectrum,
}


def can_draw(document: Document) -> bool:
    has_content = bool(document["results"]) or "calibration" in document
    return has_content and document["settings"]["command"] in _DRAWINGS


def _is_not_about_weight(record: logging.LogRecord) -> bool:
    """Whether to show a line of Matplotlib's log. That a fallback font is lighter or bolder is no news."""
    return "font weight" not in record.getMessage()


@contextlib.contextmanager
def _styled() -> Iterator[None]:
    import matplotlib

    logging.getLogger("matplotlib.font_manager").addFilter(_is_not_about_weight)  # adding it again changes nothing
    with _DRAWING, matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")  # a figure has its own warning of missing glyphs
        yield


def figure_of(document: Document) -> "ShownFigure":
    from iondrift.report.figure import ShownFigure

    if not can_draw(document):
        raise InputError(f"There is nothing to plot in the results of {document['settings']['command']}.")
    with _styled():
        figure = ShownFigure(figsize=(9, 4), layout="constrained")
        has_comparison = "ranking" in document or "resolution" in document
        (draw_answers if has_comparison else _DRAWINGS[document["settings"]["command"]])(figure, document)
        figure.warnings = tuple(add_fallback_fonts(figure))
    return figure


def picture_of(document: Document, format: str, warnings: list[str]) -> bytes:
    """The figure as the bytes of a file. Its warnings are added to `warnings`."""
    figure = figure_of(document)
    warnings += figure.warnings
    with _styled():
        figure.savefig(buffer := io.BytesIO(), format=format)
    return buffer.getvalue()


def save_plot(document: Document, path: Path) -> list[str]:
    """Write the figure to a file. Returns its warnings."""
    warnings: list[str] = []
    picture = picture_of(document, path.suffix.lower()[1:], warnings)  # in memory: a full disk derails the PDF writer
    with writing(path) as temporary:
        temporary.write_bytes(picture)
    return warnings
