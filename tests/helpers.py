import ast
import csv
import json
import math
import subprocess
import sys
import time
from pathlib import Path

from typer.testing import CliRunner

from iondrift.cli import app

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"


def run(*arguments):
    """Run the command line in this process. Any exception but an exit is a failure."""
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def run_json(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def csv_rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def sigmas(first, second):
    """How many standard errors apart two cross sections are."""
    return abs(first.ccs_A2 - second.ccs_A2) / math.hypot(first.ccs_error_A2, second.ccs_error_A2)


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def start(*arguments, module="iondrift", **settings):
    """Start a command in a process of its own."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-m", module, *map(str, arguments)], **pipes | settings)


def wait_for(condition, seconds=120):
    """Poll until `condition()` is true, and return its value. The limit only keeps a fault from hanging the tests."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


def messages():
    """Every string of the library, but for docstrings."""
    package = ROOT / "src/iondrift"
    for path in package.rglob("*.py"):
        if {"cli", "web"} & set(path.relative_to(package).parts) or path.name == "spelling.py":
            continue
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.JoinedStr):
                yield "".join(part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in docstrings:
                yield node.value
