"""A report as one HTML page that needs no other file, and runs no script."""

import base64
import itertools
import json
from collections.abc import Iterable
from html import escape

from iondrift.core.errors import unique
from iondrift.core.notebook import html_block, html_rows
from iondrift.io.tables.accounts import in_words
from iondrift.report import plots
from iondrift.report.document import Document
from iondrift.report.layout import blocks_of
from iondrift.report.messages import all_warnings, failure_text

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2rem; border-bottom: 1px solid #ccd; font-size: 1.15rem }
caption { text-align: left; font-weight: 600; padding-top: .6rem }
img { max-width: 100% } div { overflow-x: auto }
table { border-collapse: collapse; margin: .6rem 0; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .7rem; text-align: right; border-bottom: 1px solid #e4e6ec }
th:first-child, td:first-child, .settings * { text-align: left } li, .settings td { overflow-wrap: anywhere }
"""


def _list(heading: str, items: Iterable[str]) -> str:
    body = "\n".join(f"<li>{escape(item)}</li>" for item in items)
    return body and f"<h2>{heading}</h2>\n<ul>{body}</ul>"


def page_of(document: Document) -> str:
    settings = document["settings"]
    title = f"iondrift {settings['command']}"
    cited = itertools.chain([document.get("calibration", {})], document["results"])
    citations = unique(citation for one in cited for citation in one.get("citations", ()))
    shown = {
        name: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        for name, value in settings.items()
        if value is not None
    }
    warnings = all_warnings(document)
    picture = base64.b64encode(plots.picture_of(document, "png", warnings)).decode() if plots.can_draw(document) else ""
    parts = (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n<h1>{title}</h1>",
        _list("Warnings", warnings),
        "<h2>Results</h2>",
        f"<p>{len(document['failures']):,} failed, and are listed below.</p>" if document["failures"] else "",
        picture and f'<img alt="A plot of the results" src="data:image/png;base64,{picture}">',
        *map(html_block, blocks_of(document, whole=True)),
        _list("Failures", map(failure_text, document["failures"])),
        _list("Tables read", map(in_words, document.get("tables", ()))),
        f'<h2>Settings</h2>\n<table class="settings">{html_rows(shown.items())}</table>',
        _list("Please cite", [f"iondrift {document['version']}", *citations]),
        "</html>\n",
    )
    return "\n".join(filter(None, parts))
