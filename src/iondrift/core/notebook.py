"""Tables as HTML, for notebooks and reports. Users' text stays text."""

from collections.abc import Iterable, Sequence
from html import escape

from iondrift.core.columns import Block, Row, label, table


def html_rows(rows: Iterable[Iterable[str]], tag: str = "td") -> str:
    lines = ("".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) for row in rows)
    return "\n".join(f"<tr>{line}</tr>" for line in lines)


def html_block(block: Block) -> str:
    if isinstance(block, str):
        return "<p>{}</p>".format(escape(block).replace("\n", "<br>"))
    headings = html_rows([map(label, block.keys)], "th")
    return f"<div><table>{headings}\n{html_rows(block.rows)}</table></div>"


def as_html(caption: str, rows: Sequence[Row], keys: Sequence[str], warnings: Iterable[str]) -> str:
    blocks = [caption, *table(rows, keys), *(f"Warning: {warning}" for warning in warnings)]
    return "\n".join(map(html_block, blocks))
