"""Run `followspot` as a user would, and talk to it over DDS from a separate rclpy client."""

import array
import fcntl
import importlib.util
import itertools
import json
import os
import signal
import struct
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest
from prerequisites import need

DEADLINE = 40.0
FOLLOWSPOT = [sys.executable, "-m", "followspot_ros"]
_domains = itertools.count(os.getpid())


def wait_for(condition, what, timeout=DEADLINE, meanwhile=None):
    """Return `condition()` once it is true. `meanwhile` runs five times a second until then."""
    deadline, due = time.monotonic() + timeout, 0.0
    while not (result := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"timed out waiting for {what}")
        if meanwhile and time.monotonic() > due:
            meanwhile()
            due = time.monotonic() + 0.2
        time.sleep(0.01)
    return result


@contextmanager
def private_domain():
    """A ROS_DOMAIN_ID that no other test on this machine holds."""
    for number in _domains:
        domain = 30 + number % 70
        path = Path(tempfile.gettempdir()) / f"followspot-test-domain-{os.getuid()}-{domain}"
        with path.open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            yield domain
            return


def environment_with(package):
    """The variables with which a process finds a message package that has no wheel."""
    if importlib.util.find_spec(package):
        return {}
    lib = Path(__file__).parents[2] / ".tf2_msgs" / "lib"
    found = next(lib.glob(f"python*/*-packages/{package}"), None)
    need(found, f"{package} is missing; install it, or under the wheels run .ci/tf2_msgs")
    folders = {"PYTHONPATH": found.parent, "LD_LIBRARY_PATH": lib}
    return {k: ":".join(filter(None, (str(v), os.environ.get(k)))) for k, v in folders.items()}


def has_ended(process):
    """Of a psutil.Process. An orphan stays a zombie where nothing reaps it, as in a container."""
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Process:
    """A child process whose output can be read while it runs."""

    def __init__(self, command, folder, env):
        self.command = [str(word) for word in command]
        stem = Path(tempfile.mkdtemp(dir=folder))
        self._out, self._err = stem / "stdout", stem / "stderr"
        with self._out.open("w") as out, self._err.open("w") as err:
            self.popen = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=out, stderr=err, env=env, cwd=folder
            )

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    def wait_for_output(self, text):
        def printed():
            ended = self.popen.poll() is not None
            found = text in self.stdout + self.stderr
            assert found or not ended, f"it ended without printing {text!r}"
            return found

        wait_for(printed, repr(text))
        return self

    def wait(self, timeout=DEADLINE):
        return self.popen.wait(timeout)

    def stop(self, number=signal.SIGINT):
        self.popen.send_signal(number)
        return self.wait()


class Client:
    """A node in the test's own process, spinning on a thread."""

    def __init__(self, domain):
        import rclpy
        from diagnostic_msgs.msg import DiagnosticArray
        from rclpy.executors import SingleThreadedExecutor

        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context, domain_id=domain)
        self.node = rclpy.create_node("client", namespace="followspot", context=self.context)
        self.diagnostics = {}  # the newest status of each name
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._note, 50)
        self._executor = SingleThreadedExecutor(context=self.context)
        self._executor.add_node(self.node)
        self._closing = False
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def _spin(self):
        while not self._closing:
            self._executor.spin_once(timeout_sec=0.1)

    def _note(self, message):
        self.diagnostics = self.diagnostics | {status.name: status for status in message.status}

    def close(self):
        self._closing = True
        self._thread.join()
        self._executor.shutdown()
        self.node.destroy_node()
        self.context.try_shutdown()

    def stamp(self, age=0.0):
        from rclpy.time import Time

        return Time(nanoseconds=time.time_ns() - int(age * 1e9)).to_msg()

    def collect(self, kind, topic, qos=50):
        """A list that fills with the topic's messages."""
        messages = []
        self.node.create_subscription(kind, topic, lambda message: messages.append(message), qos)
        return messages

    def publisher(self, kind, topic, qos=10):
        """A publisher that somebody is listening to."""
        publisher = self.node.create_publisher(kind, topic, qos)
        wait_for(publisher.get_subscription_count, f"a subscriber to {topic}")
        return publisher

    def targets(self, topic="targets"):
        """A list that fills with each placement, as a list of slots."""
        from std_msgs.msg import Int32MultiArray

        placements = []
        self.node.create_subscription(
            Int32MultiArray, topic, lambda m: placements.append(list(m.data)), qos(latched=True)
        )
        return placements

    def joints(self, topic="joint_states"):
        """A dictionary that holds the newest position of each joint."""
        from sensor_msgs.msg import JointState

        positions = {}
        self.node.create_subscription(
            JointState, topic, lambda m: positions.update(zip(m.name, m.position, strict=True)), 50
        )
        return positions

    def scene(self):
        """A dictionary that holds the planner's newest `receivers` and `vehicles`."""
        from std_msgs.msg import String

        scene = {"receivers": [], "vehicles": []}
        self.node.create_subscription(
            String, "_scene", lambda m: scene.update(json.loads(m.data)), 1
        )
        return scene

    def status(self, name, level=None, saying=""):
        """The newest diagnostic whose name ends in `name`, if it has this level and text."""
        for full_name, status in self.diagnostics.items():
            fits = level in (None, status.level[0]) and saying in status.message
            if full_name.endswith(name) and fits:
                return status
        return None

    def enable(self, value, service="enable"):
        from std_srvs.srv import SetBool

        client = self.node.create_client(SetBool, service)
        wait_for(client.service_is_ready, service)
        # A reply is lost if the server has not yet discovered this client, so ask until answered.
        futures = []
        wait_for(
            lambda: any(future.done() for future in futures),
            f"an answer from {service}",
            meanwhile=lambda: futures.append(client.call_async(SetBool.Request(data=value))),
        )
        return next(future.result() for future in futures if future.done())


def qos(reliable=True, latched=False, depth=10):
    from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


def csi_cloud(receiver, rows, stamp=None):
    """Rows of (zone, slot, gain), packed without the product's own converter."""
    from sensor_msgs.msg import PointCloud2, PointField

    layout = [("zone", 0, 5), ("slot", 4, 5), ("re", 8, 8), ("im", 16, 8)]
    data = b"".join(struct.pack("<iidd", m, slot, h.real, h.imag) for m, slot, h in rows)
    cloud = PointCloud2(height=1, width=len(rows), point_step=24, row_step=len(data))
    cloud.fields = [PointField(name=n, offset=at, datatype=kind, count=1) for n, at, kind in layout]
    cloud.data = array.array("B", data)
    cloud.header.frame_id = receiver
    if stamp is not None:
        cloud.header.stamp = stamp
    return cloud


def random_channel(seed, zones=8, slots=6):
    """(direct, reflected, rows for `csi_cloud`)."""
    values = np.random.default_rng(seed).normal(size=(zones * slots + 1, 2)) @ [1e-5, 1e-5j]
    direct, reflected = values[0], values[1:].reshape(zones, slots)
    return direct, reflected, [(-1, 0, direct), *((*at, h) for at, h in np.ndenumerate(reflected))]


def brute_force(direct, reflected):
    """The best placement, by adding up every one. Give a fixed zone NaN in its other slots."""
    sums = np.asarray(direct)
    for row in reflected:
        sums = sums[..., None] + row
    return [int(slot) for slot in np.unravel_index(np.nanargmax(np.abs(sums)), sums.shape)]


def parked_at(joints, slots, pitch=0.05, columns=3, zones=None):
    """Whether the panels of `zones` (default: all) stand at `slots`, to half a millimetre."""
    return all(
        abs(joints.get(f"zone_{zone}_{axis}", np.inf) - steps * pitch) < 5e-4
        for zone in (range(len(slots)) if zones is None else zones)
        for axis, steps in zip("yx", divmod(slots[zone], columns), strict=True)
    )
