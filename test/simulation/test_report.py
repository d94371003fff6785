import re

import pytest
from browsers import picture
from PIL import Image
from small_sites import HALL, changed

from followspot_core.simulation.closed_loop import simulate
from followspot_core.simulation.report import write_report
from followspot_core.site import Obstacle, Receiver, load_site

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


@pytest.fixture
def page(browser, report):
    browser.get(report[1].as_uri())
    yield browser
    assert browser.get_log("browser") == []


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


BUILT = """
radio: {frequency_hz: 2.6e9, tx_power_dbm: 10, noise_dbm: -85, controller: [1, 5, 3]}
building: {size: [20, 10], height: 6, map: map.yaml, obstacle_height: 2}
receivers: [{name: press, position: [8, 2, 1]}]
ceiling:
  size: [20, 10]
  height: 5
  slots: [2, 1]
  pitch: [0.1, 0.1]
  mounts: [{position: [5, 8, 5], normal: [0, -0.3, -1]}, {position: [12, 3, 4]}]
"""
# The colour at a point of the hall, which fills the canvas but for its margins.
COLOUR_AT = """
const [x, y] = arguments, canvas = document.getElementById("floor");
const scale = (canvas.height - 40) / 10, left = (canvas.width - 20 * scale) / 2;
const pen = new OffscreenCanvas(1, 1).getContext("2d");
pen.drawImage(canvas, -Math.floor(left + x * scale), -Math.floor(12 + (10 - y) * scale));
return [...pen.getImageData(0, 0, 1, 1).data];
"""


def test_mounts_walls_and_the_map_are_drawn_where_they_are(browser, tmp_path):
    image = Image.new("L", (40, 20), 254)
    image.paste(0, (30, 2, 36, 6))  # x 15 to 18 m, y 7 to 9 m
    image.save(tmp_path / "map.pgm")
    (tmp_path / "map.yaml").write_text(
        "{image: map.pgm, resolution: 0.5, origin: [0, 0, 0], negate: 0,"
        " occupied_thresh: 0.65, free_thresh: 0.2}"
    )
    (tmp_path / "site.yaml").write_text(BUILT)
    write_report(tmp_path / "r.html", simulate(load_site(tmp_path / "site.yaml"), duration=1))
    browser.get((tmp_path / "r.html").as_uri())

    def colour(x, y):
        return "#" + bytes(browser.execute_script(COLOUR_AT, x, y)[:3]).hex()

    solid, wall = browser.execute_script('return [colour("solid"), colour("wall")]')
    assert colour(16.5, 8) == solid != colour(16.5, 2)
    assert colour(10, 10) == wall
    for x, y in ((5, 8), (12, 3)):
        along = {colour(x + end, y) for end in (-0.3, 0.3)}  # its travel, as enlarged
        assert along & {"#ffffff", "#ff8c1a"}
    assert browser.get_log("browser") == []
