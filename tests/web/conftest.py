import os

import pytest
from browsing import Page, chromium, serving


@pytest.fixture(scope="session")
def data_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("data")


@pytest.fixture(scope="session")
def address(data_folder):
    pytest.importorskip("nicegui")
    with serving(data_folder) as found:
        yield found


@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("nicegui")
    with chromium() as chrome:
        yield chrome


@pytest.fixture
def page(browser, address, tmp_path, request):
    (tmp_path / "downloads").mkdir()
    shown = Page(browser, address, tmp_path / "downloads")
    yield shown
    if folder := os.environ.get("IONDRIFT_SCREENSHOTS"):
        shown.screenshots(folder, request.node.name)
