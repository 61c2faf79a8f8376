"""Tables as HTML, for notebooks and reports. Users' text stays text."""

from collections.abc import Iterable, Sequence
from html import escape

from iondrift.core.columns import Block, Row, abridged, cell, label, table


def html_rows(rows: Iterable[Iterable[str]], tag: str = "td") -> str:
    lines = ("".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) for row in rows)
    return "\n".join(f"<tr>{line}</tr>" for line in lines)


def html_block(block: Block) -> str:
    if isinstance(block, str):
        return "<p>{}</p>".format(escape(block).replace("\n", "<br>"))
    keys = block.filled_keys()
    caption = f"<caption>{escape(block.title)}</caption>" if block.title else ""
    headings = html_rows([map(label, keys)], "th")
    cells = html_rows((cell(row, key) for key in keys) for row in block.rows)
    return f"<div><table>{caption}{headings}\n{cells}</table></div>"


def as_html(caption: str, rows: Sequence[Row], keys: Sequence[str], warnings: Iterable[str]) -> str:
    blocks: list[Block] = [caption, table(rows, keys), *(f"Warning: {warning}" for warning in warnings)]
    return "\n".join(map(html_block, abridged(blocks)))
