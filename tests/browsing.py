"""The web page's server, and a browser that uses the page as a person would."""

import contextlib
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from helpers import start, wait_for

SELECT_ALL, ENTER, TAB, DELETE = "\ue009a\ue000", "\ue007", "\ue004", "\ue003"
LAPTOP, PHONE = (1280, 800), (390, 800)


@contextlib.contextmanager
def serving(data, port=0):
    """Yield the address of a server that keeps its runs in `data`."""
    environment = os.environ | {"IONDRIFT_DATA_DIR": str(data)}
    with start("serve", "--port", port, cwd=data, env=environment, stderr=subprocess.STDOUT) as server:
        try:
            yield server.stdout.readline().split()[3]
        finally:
            server.terminate()
            printed = server.communicate()[0]
    assert "Traceback" not in printed, printed


def chromium():
    webdriver = pytest.importorskip("selenium.webdriver")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program or not (driver := shutil.which("chromedriver")):
        pytest.skip("install Chromium and its driver to test the page, as in: apt install chromium chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in ("headless=new", "window-size=1300,1000", "enable-unsafe-swiftshader", "disable-dev-shm-usage"):
        options.add_argument(f"--{flag}")
    for feature in ("background-networking", "component-update", "sync", "quic"):
        options.add_argument(f"--disable-{feature}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")  # the page must work offline
    if os.name == "posix" and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium will not start as root otherwise
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


class Page:
    def __init__(self, browser, address, folder):
        self.browser, self.address, self.folder = browser, address, folder
        browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(folder)})
        self.resize(*LAPTOP)
        self.prefer("light")
        self.load(address)

    def load(self, address):
        self.browser.get(address)
        wait_for(lambda: self.script("return window.did_handshake"))

    def script(self, code, *arguments):
        return self.browser.execute_script(code, *arguments)

    def resize(self, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)

    def prefer(self, theme):
        features = [{"name": "prefers-color-scheme", "value": theme}]
        self.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})

    def until(self, attempt):
        """Try until it is true. The page may be changing meanwhile."""
        from selenium.common import exceptions as errors

        passing = (errors.StaleElementReferenceException, errors.ElementClickInterceptedException)

        def tolerant():
            with contextlib.suppress(*passing, errors.ElementNotInteractableException):
                return attempt()

        return wait_for(tolerant)

    def shown(self, selector):
        way = "xpath" if selector.startswith("//") else "css selector"
        return [one for one in self.browser.find_elements(way, selector) if one.is_displayed()]

    def find(self, selector):
        return self.until(lambda: self.shown(selector))[0]

    def gone(self, selector):
        self.until(lambda: not self.shown(selector))

    def texts(self, selector):
        return self.until(lambda: [one.text for one in self.shown(selector)])

    def says(self, words, selector=".output"):
        self.until(lambda: any(words in one.text for one in self.shown(selector)))

    def press(self, selector):
        def attempt():
            for one in self.shown(selector)[:1]:
                self.script("arguments[0].scrollIntoView({block: 'center', inline: 'center'})", one)
                one.click()
                return True

        self.until(attempt)

    def click(self, text):
        self.press(f"//*[normalize-space(text())='{text}']")

    def job(self, title, purpose):
        """Choose a tab or one of its commands, and wait for its form."""
        self.click(title)
        self.says(purpose, ".form")

    def type(self, label, text):
        selector = f":is(input, textarea)[aria-label^='{label}']"
        self.until(lambda: self.find(selector).send_keys(SELECT_ALL, text or DELETE) or True)

    def choose(self, label, option):
        self.press(f"//*[@aria-label='{label}']/ancestor-or-self::label[1]")
        self.press(f"//*[@role='option']//*[starts-with(text(), '{option}')]")
        self.gone("[role=option]")

    def upload(self, path, control=None):
        box = self.find(f".files-{control}" if control else ".drop")
        box.find_element("css selector", "input[type=file]").send_keys(str(path))
        self.says(path.name, f".files-{control} ~ * .chosen-file" if control else ".chosen-file")

    def calculate(self, act=None):
        """Press Calculate, or do `act`. Returns the command, or else the error."""
        self.script("document.querySelectorAll('.command, .error-message').forEach(one => one.dataset.old = 1)")
        act() if act else self.click("Calculate")
        self.find(":is(.command, .error-message):not([data-old])")
        return (self.shown(".command") or self.shown(".error-message .text"))[0].text

    def rows(self, table=".listing"):
        cells = "return [...arguments[0].querySelectorAll('tbody tr')].map(r => [...r.cells].map(c => c.innerText))"
        return [row for row in self.until(lambda: [self.script(cells, self.find(table))])[0] if any(row)]

    def download(self, button, name):
        path = self.folder / name
        path.unlink(missing_ok=True)
        self.press(f"//button//*[text()='{button}']")
        wait_for(lambda: path.exists() and path.stat().st_size)
        return path

    def is_in_view(self, selector):
        box = self.script("return arguments[0].getBoundingClientRect()", self.find(selector))
        width, height = self.script("return [innerWidth, innerHeight]")
        return box["left"] >= 0 and box["right"] <= width and box["top"] >= 0 and box["bottom"] <= height

    def screenshots(self, folder, name):
        """The whole page, at a laptop's and a phone's width, in both themes."""
        import time

        for width, height in (LAPTOP, PHONE):
            self.resize(width, height)
            time.sleep(0.4)  # for the plots to follow
            self.resize(width, min(self.script("return document.body.scrollHeight"), 3000))
            for theme in ("light", "dark"):
                self.prefer(theme)
                time.sleep(0.5)
                self.browser.save_screenshot(str(Path(folder, f"{name}-{width}-{theme}.png")))
