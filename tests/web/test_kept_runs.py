"""Runs outlast the page and its server, and can be named, compared and deleted."""

from urllib.parse import urlsplit

from browsing import Page, serving
from helpers import EXAMPLES, csv_rows, wait_for


def tick(page, *numbers):
    for number in numbers:
        page.press(f"//*[contains(@class, 'runs')]//tr[td[2][text()='{number}']]//*[@role='checkbox']")


def number_of(page):
    return int(page.browser.current_url.rpartition("=")[2])


def test_a_run_outlasts_a_reload_and_a_restart(browser, tmp_path):
    with serving(tmp_path) as address:
        page = Page(browser, address, tmp_path)
        page.upload(EXAMPLES / "choline.xyz")
        page.type("Temperature", "350")
        command, answer = page.calculate(), page.find(".answer").text
        page.type("The name of this run", "Warm choline")
        wait_for(lambda: "Warm choline" in (tmp_path / "runs/1/run.json").read_text())
        page.load(browser.current_url)
        assert page.find(".answer").text == answer
        page.type("Precision", "0.01")
        page.click("Calculate")
        page.says("Calculating")
    with serving(tmp_path, urlsplit(address).port):
        page.says("This run was stopped before it finished")  # the page comes back by itself
        page.click("Runs")
        assert [row[1:4] for row in page.until(lambda: page.rows(".runs"))] == [
            ["2", "CCS: choline.xyz", "interrupted"],
            ["1", "Warm choline", "done"],
        ]
        page.click("Warm choline")
        assert (page.find(".answer").text, page.find(".command").text) == (answer, command)
        page.find(".ion-view canvas")
        assert not page.shown(".old")
        assert (page.calculate(), page.find(".answer").text) == (command, answer)  # from its own copy of the file


def test_a_run_goes_on_while_the_page_is_closed(page, data_folder):
    page.upload(EXAMPLES / "protonated-caffeine.xyz")
    page.type("Precision", "0.15")
    page.click("Calculate")
    page.says("Calculating")
    address, outcome = page.browser.current_url, data_folder / "runs" / str(number_of(page)) / "outcome.txt"
    page.browser.get("about:blank")
    wait_for(outcome.exists)
    page.load(address)
    assert "m/z 195.0877" in page.find(".answer").text


def test_a_comparison_has_the_settings_that_differ_and_the_curves_on_one_plot(page, data_folder):
    page.upload(EXAMPLES / "protonated-caffeine.xyz")
    page.job("Mobility", "against the field")
    page.type("Precision", "3")
    page.calculate()
    first = number_of(page)
    page.type("Temperature", "400")
    page.calculate()
    page.click("Runs")
    tick(page, first, first + 1)
    page.click("Compare")
    assert page.rows(".differences")[1:] == [["Temperature (K)", "298", "400"]]
    names = [f"Run {first}, Temperature (K) 298", f"Run {first + 1}, Temperature (K) 400"]
    assert page.texts(".comparison .chart:first-child .legendtext") == names
    cold, warm = csv_rows(page.download("Download CSV", "iondrift-runs.csv"))
    assert float(warm["change_percent"]) == 100 * (float(warm["ccs_A2"]) / float(cold["ccs_A2"]) - 1) < -3


def test_a_deleted_run_is_gone_and_its_number_is_not_used_again(page, data_folder):
    page.upload(EXAMPLES / "choline.xyz")
    page.calculate()
    number = number_of(page)
    page.click("Runs")
    tick(page, number)
    page.click("Delete")
    page.click("Delete for good")
    page.until(lambda: not any((data_folder / "runs" / str(number)).iterdir()))
    page.click("From a structure")
    page.gone(".answer")
    page.calculate()
    assert number_of(page) == number + 1
