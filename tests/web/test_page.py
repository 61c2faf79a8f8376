import http.client
import json
import os
import shlex
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from helpers import EXAMPLES, csv_rows, run_json, start, wait_for

import iondrift
from iondrift.web.calls import Call
from iondrift.web.workspace import Workspace

pytest.importorskip("nicegui")


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with start("serve", "--port", 0, cwd=tmp_path_factory.mktemp("serve"), stderr=subprocess.DEVNULL) as server:
        try:
            yield server.stdout.readline().split()[3]
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def browser():
    webdriver = pytest.importorskip("selenium.webdriver")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program or not (driver := shutil.which("chromedriver")):
        pytest.skip("install Chromium and its driver to test the page, as in: apt install chromium chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in ("headless=new", "window-size=1300,1500", "enable-unsafe-swiftshader", "disable-dev-shm-usage"):
        options.add_argument(f"--{flag}")
    for feature in ("background-networking", "component-update", "sync", "quic"):
        options.add_argument(f"--disable-{feature}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")  # the page must work offline
    if os.name == "posix" and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium will not start as root otherwise
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


class Page:
    def __init__(self, browser, folder):
        self.browser, self.folder = browser, folder

    def find(self, selector):
        way = "xpath" if selector.startswith("//") else "css selector"
        return wait_for(lambda: [one for one in self.browser.find_elements(way, selector) if one.is_displayed()])[0]

    def click(self, text):
        self.find(f"//*[text()='{text}']").click()

    def type(self, label, text):
        self.find(f"input[aria-label^='{label}']").send_keys("\ue009a\ue000", text)  # Ctrl-A first

    def upload(self, path, box=0):
        boxes = wait_for(lambda: self.browser.find_elements("css selector", "input[type=file]"))
        boxes[box].send_keys(str(path))
        self.find(f"//*[text()='File: {path.name}']")

    def open(self, tab, prompt):
        self.click(tab)
        self.find(f"//*[text()='{prompt}']")

    def calculate(self):
        self.click("Calculate")
        return self.find(".command, .error-message").text

    def download(self, button, name):
        self.click(button)
        wait_for(lambda: (self.folder / name).exists() and (self.folder / name).stat().st_size)
        return self.folder / name


@pytest.fixture
def page(browser, address, tmp_path, request):
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    browser.get(address)
    wait_for(lambda: browser.execute_script("return window.did_handshake"))
    yield Page(browser, tmp_path)
    if folder := os.environ.get("IONDRIFT_SCREENSHOTS"):
        for width, height in ((390, 2200), (1300, 1500)):
            size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
            browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
            browser.save_screenshot(str(Path(folder, f"{request.node.name}-{width}.png")))


def test_from_upload_to_download(page, address, monkeypatch):
    page.upload(EXAMPLES / "choline.xyz")
    page.click("Mobility")
    page.type("Precision", "2")
    command = page.calculate()
    page.find(".ion-view canvas")
    assert page.find("img.plot").get_property("naturalWidth") > 300
    monkeypatch.chdir(EXAMPLES)
    same = run_json(*shlex.split(command)[1:])
    assert json.loads(page.download("JSON", "iondrift-mobility.json").read_text())["results"] == same["results"]
    assert len(csv_rows(page.download("CSV", "iondrift-mobility.csv"))) == 11
    loaded = page.browser.execute_script("return performance.getEntriesByType('resource').map(one => one.name)")
    assert all(name.startswith((address, "data:", "blob:")) for name in loaded)


def test_from_a_smiles_to_a_dispersion_curve(page):
    page.type("or type a SMILES", "C[N+](C)(C)C")
    page.click("Dispersion")
    page.type("Precision", "2")
    assert page.calculate().startswith("iondrift dms --smiles 'C[N+](C)(C)C'")
    page.find(".ion-view canvas")
    assert "CV" in page.find("table").text


def test_a_broken_file(page, write):
    page.upload(write("broken.xyz", "2\n\nC 0 0 0\nC 0 zero 1\n"))
    assert page.calculate().startswith("broken.xyz, line 4")


def test_a_message_names_the_field(page, write):
    page.upload(write("argon.xyz", "1\n\nAr 0 0 0\n"))
    page.calculate()
    assert "Set it with “Net charge”" in page.find(".output").text


def test_a_name_stays_text(page, tma, tmp_path):
    name = "<script>window.ran=1</script><img src=x onerror='window.ran=1'>"
    iondrift.write(replace(tma, name=name), tmp_path / "named.json")
    page.upload(tmp_path / "named.json")
    page.calculate()
    assert name in page.find(".output").text
    assert page.browser.execute_script("return window.ran") is None
    page.browser.get(page.download("Report", "iondrift-ccs.html").as_uri())
    assert name in page.find("body").text
    assert page.browser.execute_script("return window.ran") is None


def test_cancel(page):
    page.upload(EXAMPLES / "protonated-caffeine.xyz")
    page.type("Precision", "0.02")
    page.click("Calculate")
    page.find(".q-linear-progress")
    page.click("Cancel")
    assert page.find("//*[text()='Cancelled.']")
    page.type("Precision", "3")
    assert "--precision 3" in page.calculate()


@pytest.mark.xtb
def test_a_smiles_gets_its_drawing_and_a_prediction_and_then_trajectories(page):
    page.type("or type a SMILES", "C[N+](C)(C)CCO")
    page.click("Calculate")
    assert "Instant prediction" in page.find(".answer").text
    page.find(".command")
    assert page.find(".drawing").get_property("naturalWidth") > 100
    assert all(words in page.find(".answer").text for words in ("m/z 104.1070", "Calculated by tm", "Expect"))


def test_pasted_isomers_are_ranked_and_the_runs_are_kept(page):
    page.find("textarea").send_keys(
        "CN(C)CCCN1c2ccccc2CCc2ccccc21 imipramine\nCN(C)c1ccc(/C=C/c2ccc(NC(C)C)cc2)cc1 =stilbene"
    )
    page.click("Instant")
    page.type("Measured CCS", "166")
    page.type("Resolving power", "60")
    assert page.calculate() == "iondrift predict pasted.smi --measured 166 --resolving-power 60"
    assert page.find(".verdict").text == "These cannot be told apart by this CCS: imipramine, =stilbene."
    assert "NAME: imipramine" in page.download("MS-DIAL", "iondrift-predict.msp").read_text()

    page.type("or type a SMILES", "CCCCCNCCCCC")
    page.type("Resolving power", "\ue003")
    page.click("Calculate")
    wait_for(lambda: len(page.browser.find_elements("css selector", ".runs tbody tr")) == 3)
    rows = csv_rows(page.download("Download all", "iondrift-runs.csv"))
    assert [(row["run"], row["name"]) for row in rows] == [
        ("1", "imipramine"),
        ("1", "'=stilbene"),
        ("2", "CCCCCNCCCCC"),
    ]
    for box in page.browser.find_elements("css selector", ".runs tbody .q-checkbox")[:2]:
        box.click()
    gap_percent = 100 * (float(rows[0]["ccs_A2"]) / float(rows[2]["ccs_A2"]) - 1)
    page.find(f"//*[starts-with(text(), 'imipramine (run 1) is {gap_percent:+.1f}%')]")
    page.find("//*[contains(@class, 'runs')]//td[text()='imipramine']").click()
    page.find("//*[starts-with(text(), 'These cannot be told apart by this CCS: imipramine')]")


@pytest.mark.parametrize(
    ("tab", "prompt", "files", "command"),
    [
        ("Match features", "Drop the features here", ("features.csv", "candidates.csv"), "match"),
        ("Calibrate", "Drop the calibrants here", ("calibrants.csv", "unknowns.csv"), "calibrate"),
    ],
    ids=["match", "calibrate"],
)
def test_two_tables_give_what_the_command_gives(page, monkeypatch, tab, prompt, files, command):
    page.open(tab, prompt)
    assert page.calculate().startswith("Drop a table")
    for box, name in enumerate(files):
        page.upload(EXAMPLES / name, box)
    page.click("Calculate")
    monkeypatch.chdir(EXAMPLES)
    same = run_json(*shlex.split(page.find(".command").text)[1:])
    assert json.loads(page.download("JSON", f"iondrift-{command}.json").read_text())["results"] == same["results"]
    assert same["results"][-1]["name"] in page.find(".output").text


def test_a_drift_table(page):
    page.open("From drift times", "Drop a table of drift times here")
    page.upload(EXAMPLES / "drift-times.csv")
    assert page.calculate() == "iondrift drift drift-times.csv"
    assert "E/N" in page.find(".output").text


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Host": "elsewhere.example"}, 403),
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Content-Length": str(300 * 1024**2)}, 413),
        ({"Transfer-Encoding": "chunked"}, 411),
        ({"Origin": "http://elsewhere.example", "Upgrade": "websocket", "Connection": "Upgrade",
          "Sec-WebSocket-Version": "13", "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA=="}, 403),
    ],
)  # fmt: skip
def test_foreign_requests_and_large_uploads_are_refused(address, headers, status):
    assert urlsplit(address).hostname == "127.0.0.1"
    connection = http.client.HTTPConnection(urlsplit(address).netloc)
    path = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket" if "Upgrade" in headers else "/"
    connection.request("GET", path, headers=headers)
    assert connection.getresponse().status == status
    connection.close()


def test_what_a_user_types_cannot_become_a_path_or_a_flag():
    workspace = Workspace()
    for name in ("../../up.xyz", "C:\\folder\\a.xyz", "--output=a", "..", ".iondrift"):
        assert (place := workspace.place_for(name)).parent == workspace.folder
        assert place.name[0] not in ".-"
    workspace.close()
    assert shlex.split(Call("ccs", None, {"smiles": "C; rm $HOME", "field_Td": "--help"}).as_command()) == [
        *("iondrift", "ccs", "--smiles", "C; rm $HOME", "--field=--help")
    ]
