"""Run the command that opens each how-to, and put its output and its plot into the page."""

import argparse
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

from manual import DOCS, write_block
from timing import EXAMPLES, IONDRIFT

_MOST_LINES = 44
PAGES = [page.stem for page in sorted(DOCS.glob("*.md")) if "measured: how_to.py" in page.read_text(encoding="utf-8")]


def show(page: str) -> None:
    before = (DOCS / f"{page}.md").read_text(encoding="utf-8").partition("<!-- measured: how_to.py")[0]
    command = re.findall(r"^```sh\n(.*?)^```", before, re.MULTILINE | re.DOTALL)[-1]
    arguments = shlex.split(command.replace("\\\n", " "))[1:]
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(EXAMPLES, Path(folder, "examples"))
        settings = {"cwd": folder, "env": os.environ | {"COLUMNS": "100"}, "text": True, "check": True}
        done = subprocess.run([*IONDRIFT, *arguments], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **settings)
        if "--plot" in arguments:
            shutil.copy(Path(folder, arguments[arguments.index("--plot") + 1]), DOCS / f"images/{page}.png")
    lines = [line.rstrip() for line in done.stdout.strip("\n").splitlines()]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES // 2 : -_MOST_LINES // 2] = ["…"]
    write_block(f"{page}.md", f"how_to.py {page}", "\n".join(["```text", *lines, "```"]), "both")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", help=f"by default all of {', '.join(PAGES)}")
    for name in parser.parse_args().pages or PAGES:
        show(name)
