"""A report as a list of paragraphs and tables, ready for any display."""

from iondrift.core.columns import Block
from iondrift.report.document import Document
from iondrift.report.layouts import cross_sections, curves, readings
from iondrift.report.layouts.comparisons import answer_blocks

FEW_RESULTS = 6

_LAYOUTS = {
    "ccs": cross_sections.ccs_blocks,
    "predict": cross_sections.predict_blocks,
    "prepare": cross_sections.prepare_blocks,
    "fit": cross_sections.fit_blocks,
    "train": cross_sections.train_blocks,
    "mobility": curves.mobility_blocks,
    "dms": curves.dms_blocks,
    "drift": curves.drift_blocks,
    "simulate": curves.simulate_blocks,
    "shift": curves.shift_blocks,
    "spectrum": readings.spectrum_blocks,
    "extract": readings.extract_blocks,
    "calibrate": readings.calibrate_blocks,
    "convert": readings.convert_blocks,
    "match": readings.match_blocks,
}
_LAYOUTS_OF_MANY = {
    "ccs": cross_sections.many_ccs_blocks,
    "mobility": curves.many_mobility_blocks,
    "dms": curves.many_dms_blocks,
    "drift": curves.many_drift_blocks,
}


def blocks_of(document: Document, *, whole: bool = False) -> list[Block]:
    """The report in its command's layout. With `whole`, no ion is left out, and many ions share their tables."""
    if not document["results"]:
        return []
    layouts = _LAYOUTS | _LAYOUTS_OF_MANY if whole and len(document["results"]) > FEW_RESULTS else _LAYOUTS
    return layouts[document["settings"]["command"]](document) + answer_blocks(document)
