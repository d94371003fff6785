"""Heads in rviz's markers, and on their way there."""

import json
import math
from functools import partial
from itertools import permutations

import numpy as np
import pytest
import turning_hall
from ros_harness import qos, wait_for
from turning_hall import aim_onto, normal_onto

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
from builtin_interfaces.msg import Time
from rviz_markers import added, complaints, turn, xyz
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from visualization_msgs.msg import Marker, MarkerArray

from followspot_core.errors import InputError
from followspot_core.planning.display.scene import HeadView, ReceiverView, Scene
from followspot_core.planning.display.spots import LiveBeams
from followspot_ros.messages.scene import scene_from_message, scene_message
from followspot_ros.messages.stages import joint_state_message

PRESS = ReceiverView("press", (6, 2, 1), 30, 20, None, "model")
SCENE = Scene((PRESS,), (), (HeadView(0, "press", 0.0, 0.01), HeadView(2, None, 0.0, 0.03)))


def test_a_scene_keeps_its_heads_and_an_older_one_still_reads():
    scene = Scene((PRESS,), (), (HeadView(0, "press", 0.05, 0.01, "knocked", (0.03, 0.04)),))
    assert scene_from_message(scene_message(scene)) == scene
    older = {"receivers": [dict(list(vars(PRESS).items())[:10])], "vehicles": []}
    assert scene_from_message(String(data=json.dumps(older))) == Scene((PRESS,), ())


@pytest.mark.parametrize("bad", [{"lean": [0]}, {"offset": math.nan}, {"zone": [0]}])
def test_a_scene_with_a_malformed_head_is_refused(bad):
    parts = {"receivers": [], "vehicles": [], "heads": [vars(SCENE.heads[0]) | bad]}
    with pytest.raises(InputError, match="not a scene"):
        scene_from_message(String(data=json.dumps(parts)))


def test_a_head_that_makes_up_for_its_learnt_offset_is_drawn_on_target(tmp_path):
    beams, (pan, tilt) = LiveBeams(turning_hall.load(tmp_path)), aim_onto(PRESS.position)
    aims, leaning = {0: (pan, tilt - 0.05)}, HeadView(0, "press", 0.05, 0.01, "", (0, 0.05))
    assert math.dist(beams.beams(aims, SCENE)[0].spot, PRESS.position) > 0.5
    spot = beams.beams(aims, Scene((PRESS,), (), (leaning,)))[0].spot
    assert spot == pytest.approx(PRESS.position, abs=0.01)


def test_a_beam_is_of_its_receivers_access_point_and_one_that_rises_has_no_spot(tmp_path):
    two = "access_points: [{name: a, position: [0, 5, 3]}, {name: b, position: [0, 9, 3]}]"
    beams = LiveBeams(turning_hall.load(tmp_path, ("controller: [0, 5, 3]", two)))
    roamed = ReceiverView("press", (6, 2, 1), 30, 20, None, "model", access_point=1)
    aims = {0: aim_onto((6, 2, 1), source=(0, 9, 3)), 2: (math.pi, 1.55)}
    drawn = beams.beams(aims, Scene((roamed,), (), SCENE.heads))
    assert (drawn[0].spot, drawn[2].spot) == (pytest.approx((6, 2, 1)), None)


def test_the_panel_its_beam_and_the_snr_map_follow_the_reported_aim(bringup, client, tmp_path):
    turning_hall.load(tmp_path, ("direct_path: clear", "direct_path: blocked"))
    drawings = client.collect(MarkerArray, "markers", qos(latched=True))
    bringup("--site", tmp_path / "site.yaml", "--only", "markers")
    joints = client.publisher(JointState, "joint_states")
    scenes = client.publisher(String, "_scene")

    def report(point):
        aims = {0: aim_onto(point), 2: aim_onto((18, 2, 1), centre=(16, 8, 5))}
        joints.publish(joint_state_message(dict.fromkeys(range(3), (0.0, 0.0)), Time(), aims))
        scenes.publish(scene_message(SCENE))

    def green(tiles, point):
        return tiles.colors[np.argmin([math.dist(xyz(p), point) for p in tiles.points])].g

    def shown(point, other):
        drawing = drawings[-1] if drawings else MarkerArray()
        beams, tiles = added(drawing, "beams"), added(drawing, "snr_map")
        there = beams and np.allclose(xyz(beams[0].points[1]), point)
        return there and green(tiles[0], point) > green(tiles[0], other) + 0.1 and drawing

    for point, other in permutations([(6, 2, 1), (6, 8, 1)]):
        drawing = wait_for(
            partial(shown, point, other), "the beam's bright spot", meanwhile=partial(report, point)
        )
        panel = added(drawing, "panels")[0]
        assert turn(panel).apply([0, 0, -1]) == pytest.approx(normal_onto(point))
    (idle,) = (m for m in added(drawing, "idle_beams") if m.type == Marker.CYLINDER)
    assert xyz(idle.pose.position) == pytest.approx((18, 2, 1))
    assert {p.x for m in added(drawing, "rays") for p in m.points} == {0, 14, 6}  # the fixed one
    assert [(p.x, p.y) for p in added(drawing, "lanes")[0].points] == [(6, 1), (6, 9)]
    assert complaints(drawing.markers) == []
