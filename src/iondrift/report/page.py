"""A report as one HTML page that needs no other file, and runs no script."""

import base64
import json
from collections.abc import Iterable
from html import escape
from typing import Any

from iondrift.core.columns import label
from iondrift.report import plots
from iondrift.report.document import grouped_warnings
from iondrift.report.layout import Block, blocks_of, failure_text

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2rem; border-bottom: 1px solid #ccd; font-size: 1.15rem }
p { white-space: pre-line } img { max-width: 100% } div { overflow-x: auto }
table { border-collapse: collapse; margin: .6rem 0; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .7rem; text-align: right; border-bottom: 1px solid #e4e6ec }
th:first-child, td:first-child, .settings * { text-align: left } li, .settings td { overflow-wrap: anywhere }
"""


def _rows(rows: Iterable[Iterable[str]], tag: str = "td") -> str:
    return "\n".join("<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>" for row in rows)


def _block(block: Block) -> str:
    if isinstance(block, str):
        return f"<p>{escape(block)}</p>"
    return f"<div><table>{_rows([map(label, block.keys)], 'th')}\n{_rows(block.rows)}</table></div>"


def _list(heading: str, items: Iterable[str]) -> str:
    body = "\n".join(f"<li>{escape(item)}</li>" for item in items)
    return body and f"<h2>{heading}</h2>\n<ul>{body}</ul>"


def page_of(document: dict[str, Any]) -> str:
    results, settings, title = document["results"], document["settings"], f"iondrift {document['settings']['command']}"
    cited = [document.get("calibration", {})], results
    citations = dict.fromkeys(citation for group in cited for one in group for citation in one.get("citations", ()))
    shown = {
        name: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        for name, value in settings.items()
        if value is not None
    }
    picture = base64.b64encode(plots.png_of(document)).decode() if plots.can_draw(document) else ""
    parts = (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n<h1>{title}</h1>",
        _list("Warnings", grouped_warnings(results)),
        _list("Failures", map(failure_text, document["failures"])),
        "<h2>Results</h2>",
        picture and f'<img alt="A plot of the results" src="data:image/png;base64,{picture}">',
        *map(_block, blocks_of(document)),
        f'<h2>Settings</h2>\n<table class="settings">{_rows(shown.items())}</table>',
        _list("Please cite", [f"iondrift {document['version']}", *citations]),
        "</html>\n",
    )
    return "\n".join(filter(None, parts))
