"""Run the scripts of examples/papers, and put their tables and pictures into docs/gallery.md."""

import argparse
import contextlib
import runpy

import matplotlib.pyplot as plt
from manual import DOCS, bases, markdown_table, write_block
from timing import EXAMPLES

SCRIPTS = {path.stem: path for path in sorted((EXAMPLES / "papers").glob("*.py"))}


def make(name: str) -> None:
    with contextlib.chdir(DOCS / "images"), plt.rc_context({"savefig.dpi": 80}):
        table = runpy.run_path(str(SCRIPTS[name]))["table"]
    plt.close("all")
    caption = f"From [`{name}.py`](../examples/papers/{name}.py), {bases()['protocol'].words}."
    text = f"{markdown_table(list(table.columns), table.to_numpy(dtype=object))}\n\n{caption}"
    write_block("gallery.md", f"gallery.py {name}", text, "protocol")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scripts", nargs="*", help=f"by default all of {', '.join(SCRIPTS)}")
    for script in parser.parse_args().scripts or SCRIPTS:
        make(script)
