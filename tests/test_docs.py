"""Every `sh` block of iondrift commands and every `python` block in the manual runs, in order, page by page."""

import json
import re
import shlex
import shutil

import manual
import pytest
from helpers import EXAMPLES, ROOT, run
from typer.main import get_command

import iondrift
from iondrift.cli import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
            continue
        for line in code.replace("\\\n", " ").splitlines():
            if line.startswith("iondrift "):
                result = run(*shlex.split(line, comments=True)[1:])
                assert result.exit_code == 0, f"{line}\n{result.stderr}"


def test_the_notebook_runs_and_each_cell_shows_something():
    names = {}
    for cell in json.loads(text_of(EXAMPLES / "tour.ipynb"))["cells"]:
        if cell["cell_type"] == "code":
            *statements, last = cell["source"]
            exec("".join(statements), names)
            shown = eval(last, names)
            assert hasattr(shown, "savefig") or "<table" in shown._repr_html_()


@each_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "code", text_of(page), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_manual_and_the_program_have_the_same_flags():
    commands = get_command(app).commands.values()
    real = {flag for command in commands for one in command.params for flag in (*one.opts, *one.secondary_opts)}
    lines = [line for page in PAGES for line in text_of(page).splitlines() if "benchmarks/" not in line]
    named = set(re.findall(r"(?<![\w-])--[a-z][a-z0-9-]*", "\n".join(lines)))
    assert named - real <= {"--help", "--version"}
    assert {flag for flag in real - named if flag.startswith("--")} <= {"--ligands", "--quadrupole", "--browser"}


def measured_blocks():
    return [(page.name, block) for page in PAGES for block in manual.BLOCK.finditer(text_of(page))]


@pytest.mark.parametrize(
    ("page", "block"), measured_blocks(), ids=lambda one: one if isinstance(one, str) else one["name"]
)
def test_a_measured_table_is_as_its_benchmark_wrote_it_under_todays_defaults(page, block):
    remedy = f"Run its benchmark again: {block['name']}"
    assert block["digest"] == manual.digest(block["text"]), f"The table was edited by hand. {remedy}"
    assert block["state"] == manual.bases()[block["basis"]].state, f"The default has changed. {remedy}"


@each_page
def test_no_table_of_figures_is_written_by_hand(page):
    """A table is one of figures if half of its cells, after the first column, are numbers."""
    for table in re.findall(r"^\|.*\n\|[-| ]+\n((?:\|.*\n)+)", manual.BLOCK.sub("", text_of(page)), re.MULTILINE):
        cells = [cell.strip() for line in table.splitlines() for cell in line.split("|")[2:-1]]
        figures = [cell for cell in cells if re.fullmatch(r"[-−+±%()\d.,; V]+", cell) and re.search(r"\d\.\d", cell)]
        assert 2 * len(figures) < len(cells) or page.name == "README.md", table


def test_the_readmes_headline_figures_stand_in_the_measured_tables():
    tables = " ".join(block["text"] for _, block in measured_blocks())
    (headlines,) = re.findall(r"^\| \| iondrift .*\n((?:\|.*\n)+)", text_of(ROOT / "README.md"), re.MULTILINE)
    assert [
        one for one in re.findall(r"\d+\.\d+(?: ± [\d.]+)?", headlines) if not re.search(rf"[ (]{one}[ )]", tables)
    ] == []


def test_the_reference_names_the_whole_public_interface():
    assert [name for name in iondrift.__all__ if f"`{name}" not in text_of(ROOT / "docs/python.md")] == []
