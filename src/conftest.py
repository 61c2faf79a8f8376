"""The docstrings' examples run in a scratch folder that holds examples/."""

import shutil
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def among_the_examples(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[1] / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
