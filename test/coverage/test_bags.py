"""Bags that `rosbags` writes: a vehicle drives along y = 7 at 1 m/s, and is weak from 20 to 30."""

import dataclasses
import importlib.util
import sqlite3
import struct
import sys

import numpy as np
import pytest
from prerequisites import need

from followspot_core.coverage.analysis import analyse
from followspot_core.coverage.reading import Choices, read_logs
from followspot_core.errors import FollowSpotError
from followspot_core.site import Vehicle, find_site, load_site
from followspot_core.site.floor import Transform

START = 1_700_000_000
CONNECTION = """float32 bitrate
int16 txpower
string link_quality_raw
float32 link_quality
int16 signal_level
int16 noise_level
string essid
string bssid
float64 frequency"""


class Bag:
    def __init__(self, folder, form):
        need(importlib.util.find_spec("rosbags"), "needs the bags extra")
        from rosbags import typesys

        self.form, self.path = form, folder / ("run.bag" if form == "ros1" else "run")
        stores = typesys.Stores
        self.store = typesys.get_typestore(stores.ROS1_NOETIC if form == "ros1" else stores.LATEST)
        for name, fields in (
            ("wireless_msgs/msg/Connection", CONNECTION),
            ("tf2_msgs/msg/TFMessage", "geometry_msgs/TransformStamped[] transforms"),
        ):
            self.store.register(typesys.get_types_from_msg(fields, name))
        self.messages = []

    def new(self, kind, *values):
        return self.store.types[kind.replace("/", "_msgs/msg/")](*values)

    def header(self, t, frame):
        stamp = self.store.types["builtin_interfaces/msg/Time"](int(t), round(t % 1 * 1e9))
        return self.new("std/Header", *([0] if self.form == "ros1" else []), stamp, frame)

    def poses(self, topic, frame="map", y=7.0):
        for t in np.arange(0, 50.1, 0.5):
            point, turn = (
                self.new("geometry/Point", t, y, 0),
                self.new("geometry/Quaternion", 0, 0, 0, 1),
            )
            pose = self.new("geometry/Pose", point, turn)
            message = self.new("geometry/PoseStamped", self.header(START + t, frame), pose)
            self.messages.append((t, topic, message))

    def tf(self):
        """Odometry runs along -y of a frame that is turned by 90 degrees. Time is simulated."""

        def link(t, topic, parent, child, x, y, z_and_w):
            turn = self.new("geometry/Quaternion", 0, 0, *z_and_w)
            shift = self.new("geometry/Transform", self.new("geometry/Vector3", x, y, 0), turn)
            one = self.new("geometry/TransformStamped", self.header(9 + t, parent), child, shift)
            self.messages.append((t, topic, self.new("tf2/TFMessage", [one])))

        link(1, "/tf_static", "base_footprint", "base_link", 0, 0, (0, 1))
        for t in np.arange(0, 50.1, 0.5):
            link(t, "/tf", "odom", "base_footprint", 0, 5 - t, (0, 1))
            if t % 2 == 0:
                link(t, "/tf", "/map", "odom", 5, 7, (0.5**0.5, 0.5**0.5))

    def connection(self, topic):
        """Silent from 38 to 45 s, and then on another access point."""
        for t in (*range(39), *range(45, 51)):
            values = -80 if 20 <= t < 30 else -55, -90, "plant", "aa" if t < 40 else "bb", 2.4
            self.messages.append((t, topic, self.new("wireless/Connection", 1, 20, "", 1, *values)))

    def table(self, topic, receiver, column="power_dbm", late=0.0):
        fields = [self.new("sensor/PointField", column, 0, 8, 1)]
        for t in np.arange(0, 50, 0.5):
            data = np.array([-80.0 if 20 <= t < 30 else -55.0]).view(np.uint8)
            header = self.header(START + t, receiver)
            message = self.new("sensor/PointCloud2", header, 1, 1, fields, False, 8, 8, data, True)
            self.messages.append((t + late, topic, message))

    def write(self):
        from rosbags import rosbag1, rosbag2

        if self.form == "ros1":
            writer, pack = rosbag1.Writer(self.path), self.store.serialize_ros1
        else:
            plugin = rosbag2.StoragePlugin[self.form.upper()]
            writer = rosbag2.Writer(self.path, version=9, storage_plugin=plugin)
            pack = self.store.serialize_cdr
        with writer:
            kinds = {topic: message.__msgtype__ for _, topic, message in self.messages}
            topics = {
                t: writer.add_connection(t, k, typestore=self.store) for t, k in kinds.items()
            }
            for t, topic, message in sorted(self.messages, key=lambda each: each[0]):
                writer.write(
                    topics[topic], START * 10**9 + round(t * 1e9), pack(message, kinds[topic])
                )
        return self.path


def found(path, **choices):
    return analyse(read_logs([path], Choices(**choices)), -67)


def ends(stretch):
    return np.ravel(sorted(stretch.points[[0, -1]].tolist()))


@pytest.mark.parametrize("form", ["ros1", "sqlite3", "mcap"])
def test_tf_and_connection_give_the_stretch_the_gap_and_the_handover(tmp_path, form):
    bag = Bag(tmp_path, form)
    bag.tf()
    bag.poses("/odom", "odom")
    bag.poses("/goal_pose")
    bag.table("/lidar", "laser", "x")
    bag.connection("/connection")
    result = found(bag.write())
    (stretch,), (gap,), (handover,) = result.weak, result.gaps, result.handovers
    assert ends(stretch) == pytest.approx([20, 7, 30, 7], abs=1.6)
    assert (gap.time_s, gap.duration_s, gap.tracked) == (38, 7, True)
    assert (handover.access_points, handover.point) == (("aa", "bb"), pytest.approx((45, 7)))
    assert not result.notes


def test_late_readings_are_placed_by_their_stamps_in_a_bare_mcap_file(tmp_path):
    bag = Bag(tmp_path, "mcap")
    bag.poses("/odom", "odom")
    bag.table("/readings", "agv", late=4)
    result = found(next(bag.write().glob("*.mcap")))
    assert ends(result.weak[0]) == pytest.approx([20, 7, 30, 7], abs=1)
    assert "in the frame 'odom' and not 'map'" in result.notes[0]


def test_the_wifi_nodes_bssids_and_lost_link_give_the_handover_and_the_gap(tmp_path):
    bag = Bag(tmp_path, "mcap")
    bag.poses("/amcl_pose")
    for t in range(51):
        lost = 38 < t < 45
        data = struct.pack("<di4x", np.nan, -1) if lost else struct.pack("<dd", -55, 10 + (t > 40))
        second = ("access_point", 8, 5) if lost else ("bssid", 8, 8)
        fields = [bag.new("sensor/PointField", *each, 1) for each in (("power_dbm", 0, 8), second)]
        rest = 1, 1, fields, False, 16, 16, np.frombuffer(data, np.uint8), True
        bag.messages.append(
            (t, "/readings", bag.new("sensor/PointCloud2", bag.header(START + t, "agv"), *rest))
        )
    result = found(bag.write())
    assert [(gap.time_s, gap.duration_s) for gap in result.gaps] == [(38, 7)]
    assert result.handovers[0].access_points == ("00:00:00:00:00:0a", "00:00:00:00:00:0b")
    assert not result.notes


def test_a_bag_without_definitions_as_humble_records_is_read(tmp_path):
    bag = Bag(tmp_path, "sqlite3")
    bag.poses("/amcl_pose")
    bag.connection("/connection")
    with sqlite3.connect(next(bag.write().glob("*.db3"))) as database:
        database.execute("DROP TABLE message_definitions")
        database.execute("UPDATE schema SET schema_version = 3")
    assert len(found(bag.path).weak) == 1


def test_several_vehicles_are_listed_and_can_be_paired(tmp_path):
    bag = Bag(tmp_path, "sqlite3")
    for name, y in (("a", 7), ("b", 17)):
        bag.poses(f"/{name}/pose", y=y)
        bag.table("/readings", name)
    listing = "--pose /a/pose --level /readings:a.*/readings:a, /readings:b.*/a/pose, /b/pose"
    with pytest.raises(FollowSpotError, match=listing):
        found(bag.write())
    result = found(bag.path, poses=["/b/pose", "/a/pose"], levels=["/readings:b", "a"])
    assert {d.receiver: d.points[0, 1] for d in result.drives} == {"a": 7, "b": 17}
    with pytest.raises(FollowSpotError, match="no poses in /c/pose; the bag has /a/pose, /b/pose"):
        found(bag.path, poses=["/c/pose"], levels=["a"])


def test_a_bag_with_no_levels_or_cut_short_says_so(tmp_path):
    bag = Bag(tmp_path, "ros1")
    bag.poses("/amcl_pose")
    with pytest.raises(FollowSpotError, match=r"Its levels: none\. Its poses: /amcl_pose"):
        found(bag.write())
    bag.path.write_bytes(bag.path.read_bytes()[:6000])
    with pytest.raises(FollowSpotError, match=r"cannot read the bag.*reindex"):
        found(bag.path)


def test_without_the_extra_the_error_names_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rosbags.highlevel", None)
    (tmp_path / "run.mcap").touch()
    with pytest.raises(FollowSpotError, match="pip install rosbags"):
        found(tmp_path / "run.mcap")


def test_a_site_pairs_its_vehicles_and_moves_their_poses_into_its_frame(tmp_path):
    bag = Bag(tmp_path, "mcap")
    for name, frame in (("a", "map"), ("b", "yard")):
        bag.poses(f"/{name}/pose", frame)
        bag.table("/readings", name)
    shift = Transform("yard", y=10)
    vehicles = Vehicle("a", "/a/pose"), Vehicle("b", "/b/pose", transform=shift)
    site = dataclasses.replace(load_site(find_site("bench")), vehicles=vehicles)
    log = read_logs([bag.write()], Choices(), site)
    assert ({d.receiver: d.points[0, 1] for d in log.drives}, log.notes) == ({"a": 7, "b": 17}, ())
