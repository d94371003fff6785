import importlib.util
import re
import shutil

import pytest
from prerequisites import need
from small_sites import HALL, changed

from followspot_core.simulation.closed_loop import simulate
from followspot_core.simulation.report import write_report
from followspot_core.site import Obstacle, Receiver

NAME = '</script><img src=x onerror="document.title=1"> & $data <!-- Säge'


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    site = changed(HALL, "ceiling", zones=(3, 2))
    site = changed(
        site,
        receivers=(Receiver(NAME, (30, 8, 1)),),
        obstacles=(Obstacle(NAME, (50, 3), (9, 1, 3)),),
    )
    run, path = simulate(site, duration=12), tmp_path_factory.mktemp("report") / "report.html"
    write_report(path, run, NAME)
    return run, path


@pytest.fixture(scope="module")
def browser():
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    need(binary and driver, "needs chromium and chromedriver")
    need(importlib.util.find_spec("selenium"), "needs selenium")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = binary
    for flag in ("--headless", "--no-sandbox", "--disable-dev-shm-usage", "--no-proxy-server"):
        options.add_argument(flag)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chromium:
        yield chromium


@pytest.fixture
def page(browser, report):
    browser.get(report[1].as_uri())
    yield browser
    assert browser.get_log("browser") == []


def picture(page, canvas):
    return page.execute_script("return document.getElementById(arguments[0]).toDataURL()", canvas)


def test_the_page_refers_to_nothing_outside_itself(report):
    assert not re.search(r"https?:|<img|<script src|url\(", report[1].read_text("utf-8"))


def test_names_stay_text(page):
    assert page.find_element("tag name", "h1").text == NAME
    assert page.find_element("tag name", "option").text == NAME
    assert page.title.startswith(NAME)
    assert not page.find_elements("tag name", "img")


def test_the_table_has_the_runs_figures(page, report):
    for policy, score in report[0].table.items():
        cell = page.find_element("css selector", f"tr.{policy} td")
        assert float(cell.text) == pytest.approx(score.stopped_snr_db, abs=0.051)


def test_the_slider_moves_the_floor_plan_and_the_readings(page, report):
    before = picture(page, "floor")
    page.find_element("id", "time").send_keys("\ue010")  # End
    page.find_elements("tag name", "option")[1].click()
    assert page.find_element("id", "clock").text == "14.9 s"
    assert picture(page, "floor") != before
    shown = float(page.find_element("id", "snr-follow").text.split()[0])
    assert shown == pytest.approx(report[0].traces["follow"].snr_db[-1, 1], abs=0.051)


def test_a_policy_can_be_hidden_from_the_chart(page):
    before = picture(page, "chart")
    page.find_element("id", "show-static").click()
    assert picture(page, "chart") != before
