"""A report in the terminal."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from iondrift.core.columns import COLUMNS
from iondrift.core.progress import printable
from iondrift.report.document import Document
from iondrift.report.layout import blocks_of


def show(document: Document) -> None:
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = 1000  # never cut a number short in a pipe or a log
    for block in blocks_of(document):
        if isinstance(block, str):
            console.print(Text(printable(block)), soft_wrap=True)
            continue
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        for key in block.keys:
            heading = "\n".join(filter(None, (COLUMNS[key].heading, COLUMNS[key].unit)))
            table.add_column(heading, justify="left" if key == "name" else "right", overflow="fold")
        for row in block.rows:
            table.add_row(*(Text(printable(value)) for value in row))
        console.print(table)
