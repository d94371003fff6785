"""Heads on the live page, in a real browser."""

import dataclasses
import math
from contextlib import closing

import pytest
import turning_hall
from ros_harness import wait_for
from turning_hall import aim_onto

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
from followspot_core.planning.display.scene import HeadView, ReceiverView, Scene
from followspot_ros.peers.beacon import StageNews
from followspot_ros.peers.observer import CeilingState
from followspot_ros.runtime.status import Level
from followspot_ros.web.address import listen, url_of
from followspot_ros.web.page import live_page
from followspot_ros.web.server_process import ServerProcess
from followspot_ros.web.state import Diagnostic, describe

HEADS = HeadView(0, "press", math.radians(2.5), 0.005), HeadView(2, None, 0.01, 0.05, "is lost")
NOW = CeilingState(
    Scene((ReceiverView("press", (6, 2, 1), 30, 20, None, "model"),), (), HEADS),
    dict.fromkeys(range(3), (0.0, 0.0)),
    {zone: StageNews(zone, "IDLE", 0, 0) for zone in range(3)},
    aims={0: aim_onto((3, 8, 1)), 2: aim_onto((18, 2, 1), centre=(16, 8, 5))},
)
SUMMARY = Diagnostic("planner", "heads", Level.WARN, "the head of zone 2 is lost")
# How much more red than blue the plan is at a point of the hall: the first receiver's beams are.
WARMTH_AT = """
const [x, y] = arguments, canvas = document.getElementById("floor");
const scale = (canvas.height - 40) / 10, left = (canvas.width - 20 * scale) / 2;
const pen = new OffscreenCanvas(1, 1).getContext("2d");
pen.drawImage(canvas, -Math.floor(left + x * scale), -Math.floor(12 + (10 - y) * scale));
const [red, , blue] = pen.getImageData(0, 0, 1, 1).data;
return red - blue;
"""


def test_the_state_has_each_heads_spot_and_forgets_a_silent_drivers(tmp_path):
    site = turning_hall.load(tmp_path)
    state = describe(site, NOW, [SUMMARY], {}, {})
    assert [(h["zone"], h["spot"], h["receiver"], h["learnt"]) for h in state["heads"]] == [
        (0, [3, 8], "press", True),
        (2, [18, 2], None, False),
    ]
    assert [(p["about"], p["message"]) for p in state["problems"]] == [
        ("zone 2", "the head is lost")
    ]
    head = describe(site, dataclasses.replace(NOW, stages={}), [], {}, {})["heads"][0]
    assert head["aim"] is head["spot"] is None


def test_a_beam_moves_with_its_head_and_the_offset_is_shown(browser, tmp_path):
    site, listener = turning_hall.load(tmp_path), listen("0")
    with closing(ServerProcess(listener, live_page(site, "hall"))) as server:

        def show(now):
            server.show(describe(site, now, [], {}, {}))

        def lit():
            points = (3, 8), (9, 2), (18, 2)
            return [browser.execute_script(WARMTH_AT, *point) > 30 for point in points]

        show(NOW)  # it serves nothing before a first state
        browser.get(url_of(listener))
        wait_for(lambda: lit() == [True, False, False], "the beam", meanwhile=lambda: show(NOW))
        turned = dataclasses.replace(NOW, aims=NOW.aims | {0: aim_onto((9, 2, 1))})
        wait_for(
            lambda: lit() == [False, True, False], "it to move", meanwhile=lambda: show(turned)
        )
        buttons = browser.find_elements("css selector", "#zones button")
        assert [button.text for button in buttons] == ["0\n2.5°", "1", "2\n–"]  # noqa: RUF001
        buttons[0].click()
        assert "serves press. Learnt: it is 2.5°" in browser.find_element("id", "chosen").text
        assert browser.find_element("css selector", ".pill.heads").text == "1 head"
        assert [line for line in browser.get_log("browser") if "503" not in line["message"]] == []
        browser.get("about:blank")
