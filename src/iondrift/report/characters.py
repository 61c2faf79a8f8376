"""Users' text, made fit for a file format."""

import re

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Verbatim(str):
    """Text that goes into a CSV file with no guard against being taken for a formula."""

    __slots__ = ()


def without_controls(text: str) -> str:
    """The text with a question mark for each character that XML, and so Excel and SVG, cannot hold."""
    return _NOT_IN_XML.sub("?", text)


def starts_as_formula(text: str) -> bool:
    """Whether a spreadsheet would take this CSV cell for a formula, or our reader for a guarded one."""
    return text.lstrip("'").lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
