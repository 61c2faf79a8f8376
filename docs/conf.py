"""Sphinx's settings for `make docs`. Two pages of the reference are made here, from the code."""

from typer.testing import CliRunner

import iondrift
from iondrift.cli import app

project, release = "iondrift", iondrift.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_typehints = "none"
napoleon_use_rtype = False
html_theme, html_title = "furo", f"iondrift {release}"
html_show_copyright = html_show_sphinx = html_copy_source = False


def every_call() -> str:
    kinds = {name: "class" if name[0].isupper() else "function" for name in sorted(iondrift.__all__, key=str.lower)}
    return "".join(f"\n```{{eval-rst}}\n.. auto{kind}:: iondrift.{name}\n```\n" for name, kind in kinds.items())


def every_flag() -> str:
    names = [command.callback.__name__ for command in app.registered_commands]
    helps = [CliRunner().invoke(app, [name, "--help"], prog_name="iondrift", terminal_width=100) for name in names]
    return "".join(f"\n## {name}\n\n```text\n{one.stdout}```\n" for name, one in zip(names, helps, strict=True))


def setup(sphinx) -> None:
    def fill(_, page: str, source: list[str]) -> None:
        if maker := {"every-call": every_call, "every-flag": every_flag}.get(page):
            source[0] += maker()

    sphinx.connect("source-read", fill)
