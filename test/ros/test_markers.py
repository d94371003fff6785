import math
from pathlib import Path

import numpy as np
import pytest
import yaml
from ros_harness import qos, wait_for

from followspot_core.site import find_site

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
from rviz_markers import added, complaints, turn, xyz
from visualization_msgs.msg import Marker, MarkerArray

AIMED = Path(__file__).parents[1] / "data" / "warehouse" / "aimed.yaml"


def test_the_rules_catch_a_blank_marker():
    assert len(complaints([Marker(type=Marker.LINE_LIST)] * 2)) > 4


def by_namespace(message):
    return {marker.ns: marker for marker in message.markers if marker.action == Marker.ADD}


def test_the_hall_is_drawn_whole_and_by_rviz2s_rules(bringup, client):
    drawings, joints = client.collect(MarkerArray, "markers", qos(latched=True)), client.joints()
    bringup()
    wanted = {"zones", "slots", "panels", "targets", "controller", "vehicles", "receivers", "rays"}
    wait_for(lambda: drawings and wanted | {"snr_map"} <= by_namespace(drawings[-1]).keys(), "all")
    assert "dB" in by_namespace(drawings[-1])["receiver_labels"].text

    def panels_are_where_the_stages_say():
        points = by_namespace(drawings[-1])["panels"].points
        return any(joints.values()) and all(
            math.isclose(p.x, (m % 6 + 0.5) * 100 / 6 - 0.3 + joints[f"zone_{m}_x"])
            for m, p in enumerate(points)
        )

    wait_for(panels_are_where_the_stages_say, "true positions")
    assert [complaint for drawing in drawings for complaint in complaints(drawing.markers)] == []


def test_what_is_gone_is_deleted_even_on_a_ceiling_of_one_slot(bringup, client, tmp_path):
    text = find_site("bench").read_text().replace("[4, 2]", "[1, 1]").replace("[3, 2]", "[1, 1]")
    (site := tmp_path / "site.yaml").write_text(text.replace("[0.05, 0.05]", "[0, 0]"))
    drawings = client.collect(MarkerArray, "markers", qos(latched=True))
    bringup("--site", site, "--only", "markers")
    planner = bringup("--site", site, "--only", "planner")
    wait_for(lambda: drawings and "receivers" in by_namespace(drawings[-1]), "the receiver")
    planner.stop()
    wait_for(
        lambda: any(
            (m.ns, m.action) == ("receivers", Marker.DELETE) for d in drawings for m in d.markers
        ),
        "its deletion",
    )
    assert [complaint for drawing in drawings for complaint in complaints(drawing.markers)] == []


def test_mounts_are_drawn_at_their_height_and_tilt_inside_the_walls(bringup, client):
    drawings = client.collect(MarkerArray, "markers", qos(latched=True))
    bringup("--site", AIMED, "--only", "driver,markers")
    wait_for(lambda: drawings and len(added(drawings[-1], "panels")) == 30, "every panel")
    drawing, mounts = drawings[-1], yaml.safe_load(AIMED.read_text())["ceiling"]["mounts"]
    for panel, mount in zip(added(drawing, "panels"), mounts, strict=True):
        first_slot = np.subtract(mount["position"], (0.3, 0.15, 0))
        assert xyz(panel.pose.position) == pytest.approx(first_slot, abs=1e-3)
        assert turn(panel).apply([0, 0, -1]) == pytest.approx(mount["normal"], abs=2e-3)
        assert turn(panel).apply([1, 0, 0])[2] == pytest.approx(0)
    walls = [m for m in added(drawing, "walls") if m.type == Marker.CUBE]
    centres = sorted(tuple(xyz(wall.pose.position)) for wall in walls)
    assert centres == [(0, 10, 3), (20, 0, 3), (20, 20, 3), (40, 10, 3)]
    assert complaints(drawing.markers) == []


def test_the_occupied_cells_of_a_map_are_drawn_where_they_stand(bringup, client, tmp_path):
    cells = np.full((8, 8), 254, np.uint8)
    cells[0, 1:4] = cells[5:7, 6] = 0  # the image's first row is the far one
    (tmp_path / "map.pgm").write_bytes(b"P5 8 8 255\n" + cells.tobytes())
    (tmp_path / "map.yaml").write_text(
        "{image: map.pgm, resolution: 0.5, origin: [2, -1, 0], negate: 0, "
        "occupied_thresh: 0.65, free_thresh: 0.25}"
    )
    (site := tmp_path / "site.yaml").write_text(
        find_site("bench").read_text() + "building: {map: map.yaml, obstacle_height: 1.5}\n"
    )
    drawings = client.collect(MarkerArray, "markers", qos(latched=True))
    bringup("--site", site, "--only", "markers")
    drawing = wait_for(lambda: drawings, "a drawing")[-1]

    def is_drawn(point):
        return any(
            (abs(turn(marker).inv().apply(point) - xyz(centre)) < xyz(marker.scale) / 2).all()
            for marker in added(drawing, "map")
            for centre in marker.points
        )

    for (row, column), cell in np.ndenumerate(cells):
        x, y = 2.25 + column / 2, 2.75 - row / 2
        assert (is_drawn((x, y, 1.4)), is_drawn((x, y, 1.6))) == (cell == 0, False)
    assert complaints(drawing.markers) == []
