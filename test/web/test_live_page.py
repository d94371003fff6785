"""The real server process and a real browser, fed with states that the test makes up."""

import dataclasses
import gzip
import json
import math
import threading
from contextlib import ExitStack, closing

import pytest
from browsers import picture
from prometheus_client.parser import text_string_to_metric_families
from ros_harness import wait_for
from small_sites import HALL, changed
from web_clients import ask, stalled, state_of

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
from followspot_core.errors import InputError
from followspot_core.planning.display.scene import ReceiverView, Scene, VehicleView
from followspot_ros.peers.beacon import StageNews
from followspot_ros.peers.observer import CeilingState
from followspot_ros.runtime.status import Level
from followspot_ros.wear.totals import Wear
from followspot_ros.web.address import listen, url_of
from followspot_ros.web.page import live_page
from followspot_ros.web.server import MOST_CONNECTIONS
from followspot_ros.web.server_process import ServerProcess
from followspot_ros.web.state import Diagnostic, describe

NAME = '</script><img src=x onerror="document.title=1"> \\ & $data Säge'
SITE = changed(HALL, "ceiling", zones=(30, 10))
FAULT, CURE = f"{NAME} hit a limit", f"clear {NAME}, then enable again"
RECEIVER = ReceiverView(
    NAME, (30, 8, 1), 21.0, 9.0, 18.0, "learned", "", 17.0, 4.5, activity="learning"
)
NOW = CeilingState(
    Scene((RECEIVER,), (VehicleView(NAME, 30, 8, 0, (1, 1, 1), (50, 8)),)),
    dict.fromkeys(range(300), (0.3, 0.0)),
    {zone: StageNews(zone, "FAULT" if zone in (4, 5) else "IDLE", 1, 1) for zone in range(299)},
)
TROUBLES = [Diagnostic("driver", f"zone {zone}", Level.ERROR, FAULT, CURE) for zone in (4, 5)]
WEAR = {zone: Wear(zone / 2, zone, 720.0 * (zone == 9)) for zone in range(299)}
YEARLY = {298: 1234.5}


class Feed:
    """Shows `now` five times a second, or nothing while that is None."""

    def __init__(self):
        listener, self.now, self._closing = listen("0"), NOW, threading.Event()
        self.url, self._server = url_of(listener), ServerProcess(listener, live_page(SITE, NAME))
        self._thread = threading.Thread(target=self._work)
        self._thread.start()

    def _work(self):
        while not self._closing.wait(0.2):
            if now := self.now:
                self._server.show(describe(SITE, now, TROUBLES, WEAR, YEARLY))

    def close(self):
        self._closing.set()
        self._thread.join()
        self._server.close()


@pytest.fixture(scope="module")
def running():
    with closing(Feed()) as feed:
        yield feed


@pytest.fixture
def feed(running):
    running.now = NOW
    expected = json.loads(json.dumps(describe(SITE, NOW, TROUBLES, WEAR, YEARLY)))
    wait_for(lambda: expected.items() <= state_of(running.url).items(), "the first state")
    return running


@pytest.fixture
def page(browser, feed):
    browser.get(feed.url)
    wait_for(lambda: "live" in text(browser, "#link"), "the page to be live")
    yield browser
    assert [line for line in browser.get_log("browser") if "503" not in line["message"]] == []
    browser.get("about:blank")


def text(page, selector):
    return "\n".join(found.text for found in page.find_elements("css selector", selector))


def samples(url):
    families = text_string_to_metric_families(ask(url, "/metrics")[1].decode())
    return {
        (sample.name.removeprefix("followspot_"), *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }


def with_receiver(**changes):
    scene = Scene((dataclasses.replace(RECEIVER, **changes),), ())
    return dataclasses.replace(NOW, scene=scene)


@pytest.mark.parametrize("address", ["0", ":0", "localhost:0", "127.0.0.1:0"])
def test_it_listens_on_loopback_unless_told_otherwise(address):
    with listen(address) as listener:
        assert url_of(listener) == f"http://127.0.0.1:{listener.getsockname()[1]}/"


@pytest.mark.parametrize("address", ["", "web", "65536", "-1", "::1:80", "http://localhost:80"])
def test_a_bad_address_is_told_the_right_form(address):
    with pytest.raises(InputError, match=r"expected \[HOST:\]PORT"):
        listen(address)


def test_it_is_read_only_and_answers_to_localhost_alone(feed):
    for method in ("POST", "PUT", "DELETE"):
        assert ask(feed.url, "/state.json", method)[0] == 405
    assert ask(feed.url, "/live.js")[0] == 404
    assert ask(feed.url, "/", Host="plant.example")[0] == 403
    assert ask(feed.url, "/", Host="localhost:9000")[0] == 200  # through an SSH tunnel
    packed = ask(feed.url, "/", **{"Accept-Encoding": "gzip"})[1]
    assert gzip.decompress(packed) == ask(feed.url, "/")[1]


def test_metrics_keep_measured_and_modelled_apart_and_leave_out_the_unknown(feed):
    found = samples(feed.url)
    assert found["receiver_measured_gain_db", NAME] == 4.5
    assert found["receiver_modelled_gain_db", NAME] == 12
    assert found["stage_travel_meters_total", "7"] == 3.5
    assert (found["stage_fault", "4"], found["stage_fault", "6"]) == (1, 0)
    assert found["stage_up", "299"] == 0
    assert ("stage_fault", "299") not in found
    assert ("receiver_measured_snr_db", "agv1") not in found


def test_numbers_and_names_that_cannot_be_written_do_not_stop_it(feed):
    feed.now = with_receiver(name="half \ud83d", snr_db=-math.inf, position=(math.nan, 0, 0))
    wait_for(lambda: ("receiver_measured_snr_db", "half ?") in samples(feed.url), "the receiver")
    receiver = state_of(feed.url)["receivers"][-1]
    assert receiver["predicted_snr_db"] is receiver["position"] is None


def test_stalled_clients_hold_up_nobody_and_the_oldest_are_dropped(feed):
    with ExitStack() as clients:
        oldest = clients.enter_context(stalled(feed.url, 0))
        before = state_of(feed.url)["uptime_s"]
        wait_for(lambda: state_of(feed.url)["uptime_s"] > before + 0.5, "it to be noticed")
        for number in range(MOST_CONNECTIONS):
            clients.enter_context(stalled(feed.url, 2 if number < 3 else number % 2))
        oldest.settimeout(20)  # less than any idle client is allowed
        assert oldest.recv(1) == b""
        before = state_of(feed.url)["uptime_s"]
        wait_for(lambda: state_of(feed.url)["uptime_s"] > before, "a newer state")


def test_the_page_shows_levels_gains_faults_and_wear_and_names_stay_text(page, feed):
    card = page.find_elements("css selector", ".receiver")[1]
    assert text(card, "h3") == NAME
    assert text(card, "dd").split("\n") == ["17.0 dB", "21.0 dB", "18.0 dB", "+4.5 dB", "+12.0 dB"]
    assert text(card, "dd.bad") == "17.0 dB"  # the prediction does not outrank the reading
    assert text(card, ".pill") == "learning"
    assert text(page, ".receiver .pill").startswith("not heard of")
    assert f"zones 4-5: {FAULT}\nTo cure it: {CURE}\nzone 299: no driver" in text(page, "#problems")
    assert text(page, "#working") == "297 of 300"
    page.find_elements("css selector", "#zones button")[9].click()
    assert "idle at slot 1. 4.5 m in 9 moves, and 720° turned" in text(page, "#chosen")
    page.find_element("tag name", "summary").click()
    wait_for(
        lambda: text(page, "#wear-rows tr:first-child") == "298 idle 1 149.0 298 1,235", "the table"
    )
    assert "up to 1,235 km a stage a year" in text(page, "#travel-note")
    assert "720° turned" in text(page, "#travel-note")
    assert page.title.startswith(NAME)
    assert not page.find_elements("tag name", "img")
    loaded = page.execute_script("return performance.getEntriesByType('resource').map(r => r.name)")
    assert set(loaded) == {f"{feed.url}state.json", f"{feed.url}history.json"}


def test_a_panel_that_moves_is_drawn_anew_and_a_phone_needs_no_sideways_scroll(page, feed):
    before = picture(page, "floor")
    feed.now = dataclasses.replace(NOW, offsets=NOW.offsets | {200: (0.0, 0.3)})
    wait_for(lambda: picture(page, "floor") != before, "the panel to move")
    phone = {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": False}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    width = page.execute_script("return document.documentElement.scrollWidth")
    page.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert width <= 360


def test_it_says_when_it_has_lost_touch_and_comes_back(page, feed):
    feed.now = None
    wait_for(lambda: "Nothing below is live" in text(page, "#lost"), "the warning")
    wait_for(lambda: ask(feed.url, "/metrics")[0] == 503, "the metrics to be withheld")
    assert text(page, "#link") == "lost touch"
    assert state_of(feed.url)["receivers"] == []
    feed.now = with_receiver(measured_snr_db=25.0)
    wait_for(lambda: text(page, "dd.good") == "25.0 dB" and not text(page, "#lost"), "its return")
    measured = [row[1] for row in dict(json.loads(ask(feed.url, "/history.json")[1]))[NAME]]
    assert (measured[0], measured[-1]) == (17, 25)


def test_stages_that_differ_only_in_their_port_share_a_problem():
    site = changed(HALL, "stages", port="/dev/zone{zone}")
    stages = {zone: StageNews(zone, "FAULT", None, None) for zone in range(site.ceiling.zone_count)}
    causes = {1: "No such file", 2: "Permission denied", 3: "No such file"}
    troubles = [
        Diagnostic("driver", f"zone {zone}", Level.ERROR, f"cannot open /dev/zone{zone}: {cause}")
        for zone, cause in causes.items()
    ]
    state = describe(site, dataclasses.replace(NOW, stages=stages), troubles, {}, {})
    assert [(problem["about"], problem["message"]) for problem in state["problems"]] == [
        ("zones 1,3", "cannot open the port: No such file"),
        ("zone 2", "cannot open /dev/zone2: Permission denied"),
    ]
    assert state["zones"][3]["problem"] == "cannot open /dev/zone3: No such file"
