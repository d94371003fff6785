"""TF messages, both ways."""

import math
from typing import Any

from geometry_msgs.msg import TransformStamped

from followspot_core.errors import InputError
from followspot_core.tracking.frames import FrameEdge
from followspot_ros.messages.poses import stamp_of


def tf_message_type(vehicle: str) -> Any:
    """tf2_msgs is imported only for a site that needs it, as the ROS wheels lack it."""
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError as error:
        raise InputError(
            f"vehicle {vehicle!r} takes its pose from TF, which needs tf2_msgs. Every ROS 2 "
            "install has it, but the ROS wheels from pip do not: source a ROS 2 install, "
            "or give the vehicle a pose_topic and an odom_topic instead of tf"
        ) from error
    return TFMessage


def link_from_message(message: Any, heard: float | None) -> tuple[str, FrameEdge]:
    """A TransformStamped's child frame, and where that lies. ROS 1 bridges keep a leading slash."""
    shift, turn = message.transform.translation, message.transform.rotation
    parent, stamp = message.header.frame_id.lstrip("/"), stamp_of(message) or 0.0
    link = FrameEdge(
        parent, (shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w), stamp, heard
    )
    return message.child_frame_id.lstrip("/"), link


def transform_message(parent: str, child: str, x: float, y: float, yaw: float, stamp: Any) -> Any:
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp = parent, stamp
    shift, turn = message.transform.translation, message.transform.rotation
    shift.x, shift.y = float(x), float(y)
    turn.z, turn.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message
