"""What an onlooker can learn from the topics, for the markers, the terminal and the live page."""

import math
import time
from dataclasses import dataclass, field
from typing import Any, Literal

from sensor_msgs.msg import JointState
from std_msgs.msg import String

from followspot_core.planning.display.scene import Scene
from followspot_ros.messages.scene import EMPTY_SCENE, SCENE_TOPIC, scene_from_message
from followspot_ros.messages.stages import Aims, Offsets, aims_from_message, offsets_from_message
from followspot_ros.peers.beacon import StageNews
from followspot_ros.peers.topic import SILENT_AFTER, Peers
from followspot_ros.runtime.node import SiteNode


@dataclass(frozen=True)
class CeilingState:
    """`offsets` and `aims` are the last known; `stages` has only zones whose driver is heard."""

    scene: Scene
    offsets: Offsets
    stages: dict[int, StageNews]
    planner: Literal["planning", "paused", "silent"] = "planning"
    aims: Aims = field(default_factory=dict)


class Observer:
    def __init__(self, node: SiteNode) -> None:
        self._node = node
        self._scene = (-math.inf, EMPTY_SCENE)
        self._offsets: Offsets = {}
        self._aims: Aims = {}
        self._peers = Peers(node)
        node.create_subscription(String, SCENE_TOPIC, self._on_scene, 1)
        node.create_subscription(JointState, "joint_states", self._on_joint_states, 10)

    def snapshot(self) -> CeilingState:
        """Any thread may call. A silent planner's scene is not shown as if it were live."""
        at, scene = self._scene
        site = self._node.site.fingerprint
        drivers = [driver for driver in self._peers.alive("driver") if driver.site == site]
        heard = time.monotonic() - at < SILENT_AFTER
        paused = any(planner.paused for planner in self._peers.alive("planner"))
        return CeilingState(
            scene if heard else EMPTY_SCENE,
            self._offsets,
            {stage.zone: stage for driver in drivers for stage in driver.stages},
            "silent" if not heard else "paused" if paused else "planning",
            self._aims,
        )

    def _on_scene(self, message: Any) -> None:
        with self._node.dropping(SCENE_TOPIC):
            self._scene = (time.monotonic(), scene_from_message(message))

    def _on_joint_states(self, message: Any) -> None:
        with self._node.dropping("joint_states"):
            self._offsets = self._offsets | offsets_from_message(self._node.site, message)
            self._aims = self._aims | aims_from_message(self._node.site, message)
